"""The embedded pool: threads that stand in for Celery workers. Kernels release the GIL."""

import queue
import threading
import time
from collections.abc import Sequence

from tourq_solvers.problem import Problem
from tourq_storage.database import Database
from tourq_workers import settings
from tourq_workers.context import Instance
from tourq_workers.runner import Runner

_JOIN_SECONDS = 0.1


class Pool:
    """This runs the tasks of one job, on the problem that the caller already holds."""

    def __init__(self, database: Database, problem: Problem, threads: int) -> None:
        instance = Instance(problem)
        self._runner = Runner(database, settings.process_name(), lambda key: instance)
        self._waiting: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._finished = threading.Event()
        self._closed = False
        self._threads = [threading.Thread(target=self._work) for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    def publish(self, task_ids: Sequence[int]) -> None:
        for task_id in task_ids:
            self._waiting.put(task_id)

    def wait(self, seconds: float) -> None:
        """Return when a task has finished, or after `seconds`."""
        self._finished.wait(seconds)
        self._finished.clear()

    def close(self) -> None:
        """Stop the threads. One that is deep in a library call ends by itself, after it."""
        self._closed = True
        self._runner.interrupt()
        for _ in self._threads:
            self._waiting.put(None)
        deadline = time.monotonic() + _JOIN_SECONDS
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))

    def _work(self) -> None:
        while (task_id := self._waiting.get()) is not None and not self._closed:
            self._runner.run(task_id)
            self._finished.set()
