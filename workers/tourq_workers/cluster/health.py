"""A worker's continuous check that it can run tasks, which a heartbeat alone does not show."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from tourq_storage import queue, services, stores
from tourq_storage.database import Transaction
from tourq_storage.errors import ServiceError
from tourq_storage.secrets import redacted
from tourq_storage.statuses import Role
from tourq_workers import PROTOCOL
from tourq_workers.cluster.broker import Broker

_PROBE_SECONDS = 2.0
_POLL_SECONDS = 0.05
_MAX_SILENT_SECONDS = 6.0
_FULL_DISK_SECONDS = 15.0
"""A worker that has found its disk full is unhealthy for this long."""
_MAX_STARVING_SECONDS = queue.REPUBLISH_SECONDS + 3


class Verdicts:
    """The file through which pool children report an error, or success, to their parent.

    They cannot use the database for that, since it may be the thing that is failing.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def of_full_disk(self) -> Self:
        """Return a file for that error alone, which success with a small task does not refute."""
        return type(self)(self._path.with_name("full-disk"))

    def write(self, trouble: str | None) -> None:
        own = self._path.with_suffix(f".{os.getpid()}")
        with suppress(OSError):  # The parent treats a missing verdict as a failure.
            self._path.parent.mkdir(mode=0o700, exist_ok=True)
            own.write_text(redacted(trouble or ""), encoding="utf-8")
            own.replace(self._path)

    def take(self) -> str | None:
        """Return the error written since the last call, "" for success, or None if nothing was."""
        try:
            taken = self._path.replace(self._path.with_suffix(".taken"))
        except OSError:
            return None
        return taken.read_text(encoding="utf-8")


class Health:
    """A monitor that sends probes through Redis to the worker's own pool and reads the verdicts."""

    def __init__(
        self, broker_url: str, worker_name: str, store: str | None, verdicts: Verdicts
    ) -> None:
        self._store = store
        self._broker = Broker(broker_url)
        self._name = worker_name
        self._verdicts = verdicts
        self._verdict = ""
        self._heard_at = time.monotonic()
        self._full_disk = ""
        self._full_disk_until = 0.0
        self._is_busy = False
        self._waiting_task: tuple[int | None, float] = (None, 0.0)
        self._has_heard = threading.Event()
        self._stopping = threading.Event()

    def start(self) -> None:
        self._heard_at = time.monotonic()
        threading.Thread(target=self._keep_probing, daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def wait_for_first_verdict(self) -> None:
        self._has_heard.wait(_MAX_SILENT_SECONDS)

    def trouble(self, tx: Transaction) -> str | None:
        """Say why this worker cannot run tasks, or return None if it can."""
        alive = services.alive(tx)
        self._is_busy = any(each.name == self._name and each.busy for each in alive)
        if self._is_busy:  # Running tasks prove health, and a probe may have to wait for a slot.
            self._heard_at = time.monotonic()
            self._verdict = ""
        schedulers = [
            each
            for each in alive
            if each.role == Role.SCHEDULER and each.protocol == PROTOCOL and not each.trouble
        ]
        is_starving = self._is_starving(tx) and bool(schedulers)
        if schedulers and not any(each.store in (None, self._store) for each in schedulers):
            theirs, own = (
                stores.described(tx, each) for each in (schedulers[0].store, self._store)
            )
            return f"it has {own}, and the scheduler has {theirs}: set TOURQ_BLOB_URL to that"
        if broker_trouble := self._broker.trouble:
            return broker_trouble
        if full_disk := self._verdicts.of_full_disk().take():
            self._full_disk = full_disk
            self._full_disk_until = time.monotonic() + _FULL_DISK_SECONDS
        if time.monotonic() < self._full_disk_until:
            return self._full_disk
        if self._verdict:
            return f"its pool fails: {self._verdict}"
        if time.monotonic() - self._heard_at >= _MAX_SILENT_SECONDS:
            return "its pool does not run a test task: read its log, and restart it"
        if is_starving:
            return "tasks are waiting, but none reaches it: give it the scheduler's broker URL"
        return None

    def _is_starving(self, tx: Transaction) -> bool:
        """Say whether one task has stayed unclaimed for long while this worker was idle."""
        oldest = None if self._is_busy else queue.oldest_waiting(tx, PROTOCOL, self._store)
        if oldest != self._waiting_task[0]:
            self._waiting_task = (oldest, time.monotonic())
        waited = time.monotonic() - self._waiting_task[1]
        return oldest is not None and waited > _MAX_STARVING_SECONDS

    def _keep_probing(self) -> None:
        while not self._stopping.is_set():
            if not self._is_busy or self._broker.trouble:
                with suppress(ServiceError):  # `Broker.trouble` records the cause.
                    self._broker.send_probe(self._name)
            self._listen(until=time.monotonic() + _PROBE_SECONDS)
        self._broker.close()

    def _listen(self, until: float) -> None:
        while not self._stopping.wait(
            _PROBE_SECONDS / 4 if self._has_heard.is_set() else _POLL_SECONDS
        ):
            if (verdict := self._verdicts.take()) is not None:
                self._verdict = verdict
                self._heard_at = time.monotonic()
                self._has_heard.set()
            if time.monotonic() >= until:
                return
