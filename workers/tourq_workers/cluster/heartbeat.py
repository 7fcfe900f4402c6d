"""The heartbeat that tells the database that a scheduler or worker is alive, and if it is well."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress

from tourq_storage import queue, services, stalls, stores
from tourq_storage.database import Database, Transaction
from tourq_storage.errors import ServiceError
from tourq_storage.statuses import Role
from tourq_workers import PROTOCOL, settings

log = logging.getLogger("tourq")


class Heartbeat:
    def __init__(
        self,
        database: Database,
        role: Role,
        slots: int,
        store: str | None,
        find_trouble: Callable[[Transaction], str | None],
    ) -> None:
        self._find_trouble = find_trouble
        self._trouble: str | None = None
        self.name = settings.process_name()
        self._database = database
        self._role = role
        self._slots = slots
        self._store = store
        self._refusals: set[str] = set()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, after: Callable[[], None] = lambda: None) -> None:
        """Start a thread that calls `after`, which may block, and then sends heartbeats."""
        self._thread = threading.Thread(target=self._run, args=(after,), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self) -> None:
        self.stop()
        if self._thread is not None:
            self._thread.join()

    def _run(self, wait: Callable[[], None]) -> None:
        wait()
        while not self._stopping.is_set():
            try:
                self._beat()
            except ServiceError as error:
                log.warning("%s", error)
            self._stopping.wait(services.HEARTBEAT_SECONDS)
        with suppress(ServiceError), self._database.write() as tx:
            services.leave(tx, self.name, self._role)

    def _beat(self) -> None:
        with self._database.statements() as tx:
            trouble = self._find_trouble(tx)
            own = {"slots": self._slots, "protocol": PROTOCOL, "store": self._store}
            services.beat(tx, self.name, self._role, trouble=trouble, **own)
            refusals = set(self._reasons_to_refuse_jobs(tx))
            # This is done here, since the scheduler's main thread may be the one that waits.
            if self._role is Role.SCHEDULER and (ended := stalls.end_blockers(tx)):
                log.warning("ended %d frozen session(s) that held locks", ended)
        if trouble != self._trouble:
            state = f"unhealthy: {trouble}" if trouble else "well again"
            log.warning("this %s is %s", self._role, state)
            self._trouble = trouble
        for refusal in refusals - self._refusals:
            log.warning("refusing jobs %s", refusal)
        self._refusals = refusals

    def _reasons_to_refuse_jobs(self, tx: Transaction) -> Iterator[str]:
        for protocol, store in queue.needs_of_jobs(tx):
            if protocol > PROTOCOL:
                yield (
                    f"from an incompatible version of tourq: they use protocol {protocol}, and "
                    f"this {self._role} uses {PROTOCOL}"
                )
            elif store not in (None, self._store):
                theirs, own = (stores.described(tx, each) for each in (store, self._store))
                yield f"that use {theirs}: this {self._role} has {own}"
