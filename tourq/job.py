"""Running, watching and ending a job."""

import dataclasses
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

from tourq.layout import Layout
from tourq.result import Result, Status, fields_of
from tourq_scheduler.engine import embedded, submission
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.problem import Problem
from tourq_storage import attachments, instances, jobs, reports, results, services, stores
from tourq_storage.database import Database, Row, Transaction
from tourq_storage.errors import ServiceError
from tourq_storage.itinerary import Itinerary
from tourq_storage.statuses import ACTIVE_JOB, JobStatus, Role
from tourq_workers import settings

Progress: TypeAlias = Callable[[Status], object]

MAX_WORKERS = 1024
_REPORT_SECONDS = 0.1
_OUTAGE_SECONDS = 60.0
_ABANDONED_SECONDS = 10.0


class Job:
    """A handle on a job, from `Client.submit`, `Client.create` or `Client.job`."""

    def __init__(
        self, database: Database, job_id: int, on_cluster: bool, problem: Problem | None = None
    ) -> None:
        self.id = job_id
        self._database = database
        self._on_cluster = on_cluster
        self._problem = problem

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    def status(self) -> Status:
        """Return the job's state now."""
        with self._database.read() as tx:
            row = jobs.get(tx, self.id)
            return Status.of(row, _obstacle(tx, row))

    def result(self) -> Result:
        """Return the job's state now, with its best tour so far."""
        with self._database.snapshot() as tx:
            row = jobs.get(tx, self.id)
            notice = _obstacle(tx, row)
            history = reports.history(tx, self.id)
            solution = results.incumbent(tx, self.id) if row.has_points else None
            texts = results.itinerary_texts(tx, self.id) if solution is None else ()
        itinerary = Itinerary.from_texts(*texts)
        layout = None
        if solution is not None:
            # The layout needs the problem anyway, and rebuilding the stops beats parsing them.
            itinerary = Itinerary.of(self.problem(), solution)
            layout = Layout.of(self.problem(), solution.visited)
        more = {"layout": layout, "history": history, "clock_unit": row.clock_unit}
        return Result.of(row, notice, **fields_of(itinerary), **more)

    def problem(self) -> Problem:
        if self._problem is None:
            row = self._row()
            self._problem = instances.load(self._database, row.instance)
            self._problem.name = row.name
            attachments.restore(self._database, self.id, self._problem)
        return self._problem

    def wait(self, timeout: float | None = None, progress: Progress | None = None) -> Result:
        """Wait for the job to end, through a restart of the database if need be.

        Raises JobError if it failed, and TimeoutError after `timeout` seconds.
        """
        began = last_contact = time.monotonic()
        status = self.status()
        while status.active:
            if progress is not None:
                progress(status)
            waited = time.monotonic() - began
            if timeout is not None and waited > timeout:
                raise TimeoutError(f"job {self.id} is {status.status} after {timeout} s")
            time.sleep(min(0.01 + waited / 20, 2 * _REPORT_SECONDS))
            try:
                status = self.status()
                last_contact = time.monotonic()
            except ServiceError as error:
                if time.monotonic() - last_contact > _OUTAGE_SECONDS:
                    raise
                status = dataclasses.replace(status, notice=str(error))
        result = self.result()
        if progress is not None:
            progress(result)
        result.raise_if_failed()
        return result

    def run(self, workers: int | None = None, progress: Progress | None = None) -> Result:
        """Do as `wait` does, but work on the job here if it is not the cluster's.

        An interruption, by Ctrl-C or by an error in `progress`, cancels the job and is re-raised.
        """
        threads = checked_workers(workers)
        try:
            row = self._row()
            if row.embedded and row.status in ACTIVE_JOB:
                embedded.run(
                    self._database, self.id, self.problem(), threads, self._reporter(progress)
                )
            return self.wait(progress=progress)
        except ServiceError:
            raise
        except BaseException:
            self.cancel()
            raise

    def cancel(self) -> None:
        """Stop the job if it is active. Its best tour is kept, and it can be resumed."""
        with self._database.write() as tx:
            jobs.cancel(tx, self.id)

    def resume(self) -> None:
        """Queue what is left of a cancelled, failed or abandoned job. Follow with `run`."""
        submission.resume(self._database, self.id, embedded=not self._on_cluster)

    def delete(self) -> None:
        """Remove the job and all that was stored for it."""
        with self._database.write() as tx:
            jobs.delete(tx, self.id)
        with suppress(ServiceError):  # The scheduler or `prune` will delete its files.
            stores.empty_trash(self._database)
        self._database.shrink()

    def _row(self) -> Row:
        with self._database.read() as tx:
            return jobs.get(tx, self.id)

    def _reporter(self, progress: Progress | None) -> Callable[[str | None], None]:
        due = 0.0

        def report(notice: str | None) -> None:
            nonlocal due
            if progress is not None and (notice or time.monotonic() >= due):
                due = time.monotonic() + _REPORT_SECONDS
                progress(Status.of(self._row(), notice))

        return report


def checked_workers(workers: int | None) -> int:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(
            f"{option('workers')} must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}"
        )
    return workers or settings.cores()


def _obstacle(tx: Transaction, job: Row) -> str | None:
    """Say why nothing is happening to an active job, if nothing is."""
    if job.status not in ACTIVE_JOB:
        return None
    if job.embedded:
        if job.status == JobStatus.RUNNING and job.idle_seconds > _ABANDONED_SECONDS:
            return f"no process is working on this job: run `tourq resume {job.id}`"
        return None
    alive = services.alive(tx)
    # A newer scheduler takes the job over, and then workers of that scheduler's protocol will do.
    usable_protocols = {job.protocol} | {
        service.protocol
        for service in alive
        if service.role == Role.SCHEDULER and service.protocol > job.protocol
    }
    obstacles = []
    for role in Role:
        own = [service for service in alive if service.role == role]
        usable = [service for service in own if service.protocol in usable_protocols]
        if not own:
            obstacles.append(f"no {role} is running: start `tourq {role}`")
        elif not usable:
            obstacles.append(
                f"every {role} is of an incompatible version: the job needs protocol {job.protocol}"
            )
        elif job.store is not None and all(service.store != job.store for service in usable):
            obstacles.append(f"no {role} has {stores.described(tx, job.store)}, which the job uses")
        elif not any(service.healthy for service in usable):
            obstacles.append(f"no {role} can work; {usable[0].name}: {usable[0].trouble}")
    return "; ".join(obstacles) or None
