"""Runs a server's jobs when there is no broker: one job or experiment at a time.

The queue is in the database. So it outlasts a restart, a kill and an outage.
"""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from tourq_scheduler.engine import embedded, resumption
from tourq_scheduler.engine.coordinator import failing_only_the_job
from tourq_storage import instances, served, stores
from tourq_storage.database import Database, Row
from tourq_storage.errors import ServiceError
from tourq_storage.jobs import RunBy
from tourq_workers import PROTOCOL, settings

log = logging.getLogger("tourq.web")

_RETRY_SECONDS = 1.0


class _ClosingError(BaseException):
    """Stops the work when the server closes. An Exception would count as a fault of the job."""


class Runner:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._thread = ThreadPoolExecutor(1)
        self._closing = threading.Event()
        self.current: Row | None = None
        """The job that is being run, which may stand for its experiment."""
        self.notice: str | None = None
        """What that job waits for, such as its kernels."""

    def wake(self) -> None:
        self._thread.submit(self._run_all)

    def close(self) -> None:
        """Put the running jobs back in the queue, for the next server."""
        self._closing.set()
        self._thread.shutdown(cancel_futures=True)

    def _run_all(self) -> None:
        while not self._closing.is_set():
            try:
                store = stores.register(self._database)
                with self._database.read() as tx:
                    self.current = served.next_job(tx, settings.cores(), PROTOCOL, store)
                if self.current is None:
                    return
                self._run(self.current)
            except ServiceError as error:
                log.warning("%s", error)
                self._closing.wait(_RETRY_SECONDS)
            finally:
                self.current = self.notice = None

    def _run(self, job: Row) -> None:
        database, cores = self._database, settings.cores()
        with suppress(_ClosingError), failing_only_the_job(database, job.id):
            if job.experiment is not None:
                embedded.run_experiment(
                    database, job.experiment, cores, self._report, only_served=True
                )
            else:
                problem = instances.load(database, job.instance)
                threads = job.slots or cores
                embedded.run(database, job.id, problem, threads, self._report, only_served=True)
        if self._closing.is_set():
            self._requeue(job)

    def _report(self, notice: str | None) -> None:
        self.notice = notice
        if self._closing.is_set():
            raise _ClosingError

    def _requeue(self, job: Row) -> None:
        """Queue the running jobs again, so that the next server need not wait for their leases."""
        with self._database.write() as tx:
            for job_id in served.running_with(tx, job):
                resumption.resume(tx, job_id, RunBy.SERVER)
