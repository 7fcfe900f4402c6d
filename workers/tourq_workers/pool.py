"""The embedded pool: threads in place of Celery workers. Kernels release the GIL."""

import time
from collections.abc import Callable, Sequence
from concurrent import futures

from tourq_storage.database import Database
from tourq_workers import settings
from tourq_workers.context import Instance
from tourq_workers.runner import Runner

_JOIN_SECONDS = 0.1
_IDLE_POLL_SECONDS = 0.01
"""With no task of its own, the pool may be waiting for another process's lease to run out."""


class Pool:
    def __init__(
        self, database: Database, load_instance: Callable[[str], Instance], threads: int
    ) -> None:
        self._runner = Runner(database, settings.embedded_name(), load_instance)
        self._executor = futures.ThreadPoolExecutor(threads)
        self._unfinished: set[futures.Future[None]] = set()

    @property
    def is_busy(self) -> bool:
        return bool(self._unfinished)

    def publish(self, task_ids: Sequence[int]) -> None:
        self._unfinished |= {self._executor.submit(self._runner.run, each) for each in task_ids}

    def wait(self, seconds: float, for_all: bool) -> None:
        """Return when a task or all tasks have finished, or after `seconds`."""
        if not self._unfinished:
            time.sleep(min(seconds, _IDLE_POLL_SECONDS))
        until = futures.ALL_COMPLETED if for_all else futures.FIRST_COMPLETED
        done, self._unfinished = futures.wait(self._unfinished, seconds, until)
        for future in done:
            future.result()

    def close(self) -> None:
        """Stop the threads. One that is inside a long library call ends when that returns."""
        self._executor.shutdown(wait=False, cancel_futures=True)
        self._runner.interrupt()
        self._unfinished = {future for future in self._unfinished if not future.cancelled()}
        futures.wait(self._unfinished, _JOIN_SECONDS)
