"""Tells the database that a scheduler or a worker is alive."""

import logging
import threading
from contextlib import suppress

from tourq_storage import queue, services
from tourq_storage.database import Database
from tourq_storage.errors import ServiceError
from tourq_storage.statuses import Role
from tourq_workers import PROTOCOL, settings

log = logging.getLogger("tourq")


class Heartbeat:
    def __init__(self, database: Database, role: Role, slots: int = 0) -> None:
        self.name = settings.process_name()
        self._database = database
        self._role = role
        self._slots = slots
        self._refused: set[int] = set()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self) -> None:
        self.stop()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._beat()
            except ServiceError as error:
                log.warning("%s", error)
            self._stopping.wait(services.HEARTBEAT_SECONDS)
        with suppress(ServiceError), self._database.write() as tx:
            services.leave(tx, self.name, self._role)

    def _beat(self) -> None:
        with self._database.write() as tx:
            services.beat(tx, self.name, self._role, self._slots, PROTOCOL)
            refused = set(queue.newer_protocols(tx, PROTOCOL))
        for protocol in refused - self._refused:
            log.warning(
                "refusing jobs from an incompatible version of tourq: they use protocol %d, and "
                "this %s uses %d",
                protocol,
                self._role,
                PROTOCOL,
            )
        self._refused = refused
