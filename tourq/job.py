"""Running, watching and ending a job."""

import json
import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from tourq import drafting, waiting
from tourq.errors import EndJob
from tourq.layout import Layout
from tourq.result import Result, Status, fields_of
from tourq_scheduler import methods
from tourq_scheduler.engine import embedded, lifecycle, resumption, submission
from tourq_scheduler.engine.submission import Draft
from tourq_solvers.base.arrays import without_numpy
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem
from tourq_storage import (
    attachments,
    experiments,
    instances,
    jobs,
    reports,
    results,
    services,
    stores,
)
from tourq_storage.database import Database, Row, Transaction
from tourq_storage.errors import ServiceError
from tourq_storage.itinerary import Itinerary
from tourq_storage.jobs import RunBy
from tourq_storage.statuses import ACTIVE_JOB, EndReason, JobStatus, Role
from tourq_workers import settings
from tourq_workers.kernels import compilation

Progress: TypeAlias = Callable[[Status], object]

MAX_WORKERS = 1024
_REPORT_SECONDS = 0.1
ABANDONED_SECONDS = 10.0


class _DeadlineError(compilation.LeftCompilingError):
    pass


class Job:
    """A handle on a stored job, with which to run, watch, stop and repeat it.

    Get one from `Client.submit`, `Client.create` or `Client.job`.
    """

    def __init__(
        self,
        database: Database,
        job_id: int,
        on_cluster: bool,
        problem: Problem | None = None,
    ) -> None:
        self.id = job_id
        """The job's number in its database, which `Client.job` and the commands take."""
        self._database = database
        self._run_by = RunBy.CLUSTER if on_cluster else RunBy.PROGRAM
        """Who will run the job if this handle resumes it, and any job that `rerun` makes."""
        self._problem = problem

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    def status(self) -> Status:
        """Return the job's state now, without its tour."""
        with self._database.read() as tx:
            row = jobs.get(tx, self.id)
            return Status.of(row, obstacle(tx, row))

    def result(self) -> Result:
        """Return the job's state now, with its best tour so far."""
        with self._database.snapshot() as tx:
            row = jobs.get(tx, self.id)
            notice = obstacle(tx, row)
            history = reports.history(tx, self.id)
            solution = results.incumbent(tx, self.id) if row.has_points else None
            texts = results.itinerary_texts(tx, self.id) if solution is None else ()
        itinerary = Itinerary.from_texts(*texts)
        layout = None
        if solution is not None:
            # The layout needs the problem anyway, and rebuilding the stops beats parsing them.
            itinerary = Itinerary.of(self.problem(), solution)
            layout = Layout.of(self.problem(), solution)
        more = {"layout": layout, "history": history, "clock_unit": row.clock_unit}
        return self._with_objects(Result.of(row, notice, **fields_of(itinerary), **more))

    def problem(self) -> Problem:
        """Return the problem that the job solves. It is loaded once for each handle."""
        if self._problem is None:
            row = self._row()
            self._problem = instances.load(self._database, row.instance)
            self._problem.name = row.name
            self._problem.doubts = [Doubt(*doubt) for doubt in json.loads(row.doubts)]
            attachments.restore(self._database, self.id, self._problem)
        return self._problem

    def arguments(self) -> dict[str, Any]:
        """Return the keywords of `Client.create` that would make this job from its problem."""
        with self._database.read() as tx:
            row = jobs.get(tx, self.id)
            initial_tour = results.initial_tour(tx, self.id)
        given = methods.given_options(row.method, row.settings, row.options)
        labels = {"tags": json.loads(row.tags), "initial_tour": initial_tour}
        return {"method": row.method, **given, **labels}

    def wait(self, timeout: float | None = None, progress: Progress | None = None) -> Result:
        """Wait for the job to end, and return its result. This does no work on the job.

        It waits through a restart of the database if need be.

        Args:
            timeout: in seconds. The job goes on when it passes.
            progress: called with a Status several times a second. It may raise `tourq.EndJob`.

        Raises:
            JobError: the job failed.
            TimeoutError: the job is still active after `timeout`.
        """
        try:
            waiting.until_ended(
                self.status, f"job {self.id}", timeout, progress, 2 * _REPORT_SECONDS
            )
        except (EndJob, _DeadlineError) as signal:
            return self._ended_by(signal)
        result = self.result()
        if progress is not None:
            with suppress(EndJob):
                progress(result)
        result.raise_if_failed()
        return result

    def run(
        self,
        workers: int | None = None,
        progress: Progress | None = None,
        seconds: float | None = None,
    ) -> Result:
        """Run the job in this process, or wait for it if it is the cluster's. Return its result.

        An interruption, by Ctrl-C or by an error in `progress`, cancels the job and is re-raised.

        Args:
            workers: threads; by default one for each core.
            progress: called with a Status several times a second. It may raise `tourq.EndJob`.
            seconds: after these, the job ends with its best route so far, even while kernels
                compile.

        Raises:
            JobError: the job failed.
        """
        checked_workers(workers)
        due = math.inf if seconds is None else time.monotonic() + seconds

        def report(status: Status) -> None:
            if progress is not None:
                progress(status)
            if status.active and time.monotonic() >= due:
                raise _DeadlineError

        watcher = progress if seconds is None else report
        try:
            try:
                self._work_here(workers, watcher)
            except (EndJob, _DeadlineError) as signal:
                return self._ended_by(signal)
            return self.wait(progress=watcher)
        except ServiceError:
            raise
        except BaseException:
            self.cancel()
            raise

    def end(self) -> None:
        """End the job as done, with its best route so far. Without one, it fails."""
        self._end(EndReason.STOPPED)

    def cancel(self) -> None:
        """Stop the job if it is active. Its best tour is kept, and it can be resumed."""
        with self._database.write() as tx:
            jobs.cancel(tx, self.id)

    def resume(self, time_limit: float | None = None) -> None:
        """Queue what is left of a job that was cancelled, failed by an error, or lost its process.

        Call `run` next. With `time_limit`, a finished job goes on too, from its tour and its
        bound, for that many more seconds. A job stays as it is if more time could not change its
        result.
        """
        if time_limit is not None:
            resumption.extend(self._database, self.id, time_limit, self._run_by)
            return
        with self._database.write() as tx:
            resumption.resume(tx, self.id, self._run_by)

    def rerun(self, **changes: Any) -> "Job":
        """Store and return a new job like this one, with these options of `solve` changed.

        Call its `run` next. None restores an option's default. If the method is changed, the
        options that both methods have are kept.
        """
        given = self.arguments()
        dropped = methods.option_names(given["method"])
        dropped -= methods.option_names((given | changes)["method"] or methods.DEFAULT_METHOD)
        kept = {name: value for name, value in given.items() if name not in dropped}
        options = {name: value for name, value in (kept | changes).items() if value is not None}
        problem = self.problem().replace()
        problem.doubts = [doubt for doubt in problem.doubts if not doubt.concerns_request]
        draft = drafting.draft(problem, lambda other: self._other(other).result(), **options)
        return self._of_draft(draft)

    def delete(self) -> None:
        """Remove the job and all that was stored for it."""
        with self._database.write() as tx:
            jobs.delete(tx, self.id)
        clean_up_after_deleting(self._database)

    def _ended_by(self, signal: Exception) -> Result:
        self._end(EndReason.STOPPED if isinstance(signal, EndJob) else EndReason.TIME_LIMIT)
        return self.wait()

    def _end(self, reason: EndReason) -> None:
        with self._database.write() as tx:
            lifecycle.end_now(tx, self.id, reason)

    def _with_objects(self, result: Result) -> Result:
        return result.with_objects(None if self._problem is None else self._problem.reading.objects)

    def _row(self) -> Row:
        with self._database.read() as tx:
            return jobs.get(tx, self.id)

    def _of_draft(self, draft: Draft) -> "Job":
        return stored_jobs(self._database, [draft], self._run_by)[0]

    def _other(self, job_id: int) -> "Job":
        return handle_on(self._database, job_id, self._run_by)

    def _work_here(self, workers: int | None, progress: Progress | None) -> None:
        row = self._row()
        if row.embedded and row.status in ACTIVE_JOB:
            check_slots([row.slots], workers)
            threads = row.slots or checked_workers(workers)
            report = waiting.reporter(lambda: Status.of(self._row()), progress, _REPORT_SECONDS)
            embedded.run(self._database, self.id, self.problem(), threads, report)


def handle_on(
    database: Database, job_id: int, run_by: RunBy, problem: Problem | None = None
) -> Job:
    """Make a `Job`. Its own signature is released, and cannot say that a web server runs it."""
    job = Job(database, job_id, run_by is RunBy.CLUSTER, problem)
    job._run_by = run_by
    return job


def stored_jobs(database: Database, drafts: Sequence[Draft], run_by: RunBy) -> list[Job]:
    submission.check_texts(database, drafts)
    stored = []
    for draft in drafts:
        seeds = [draft.options.seed]
        (job_id,) = submission.store(database, draft, seeds, None, run_by)
        stored.append(handle_on(database, job_id, run_by, draft.problem))
    return stored


def clean_up_after_deleting(database: Database) -> None:
    """Remove what only the deleted jobs needed."""
    with database.write() as tx:
        instances.delete_unused(tx)
        experiments.forget_unused_references(tx)
    with suppress(ServiceError):  # The scheduler or `prune` will delete their files.
        stores.empty_trash(database)
    database.shrink()


def checked_workers(workers: int | None) -> int:
    workers = without_numpy(workers)
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(
            f"{option('workers')} must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}"
        )
    return workers or settings.cores()


def check_slots(wanted: Iterable[Any], workers: int | None) -> None:
    """Refuse these values of the option `slots` if one is too large for a job that runs here."""
    threads = checked_workers(workers)
    for value in wanted:
        slots = methods.checked_options(methods.DEFAULT_METHOD, {"slots": value}).slots
        if slots is not None and slots > threads:
            raise InputError(
                f"a job asks for {slots} slots, and this process has {threads}: ask for fewer, or "
                f"raise {option('workers')}"
            )


def obstacle(tx: Transaction, job: Row) -> str | None:
    """Say why nothing is happening to an active job, if nothing is."""
    if job.status not in ACTIVE_JOB:
        return None
    if job.embedded:
        if job.status == JobStatus.RUNNING and job.idle_seconds > ABANDONED_SECONDS:
            if job.served:
                return "no process is working on this job: `tourq web` will go on with it"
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
    if not obstacles and job.slots is not None:
        slots = services.usable_slots(alive, max(usable_protocols), job.store)
        if slots < job.slots:
            return f"the job needs {job.slots} slots, and the cluster has {slots}: add workers"
    return "; ".join(obstacles) or None
