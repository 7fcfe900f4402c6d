"""Submitting and finding jobs."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from typing import Any, Self

import platformdirs

from tourq import scratch
from tourq.formats import as_route, constraints, own_route, read
from tourq.formats.checks import doubts
from tourq.formats.hints import Hints
from tourq.job import Job, Progress, checked_workers
from tourq.result import Result, Status
from tourq_scheduler.engine import submission
from tourq_scheduler.methods import DEFAULT_METHOD
from tourq_scheduler.planning.options import Options
from tourq_solvers.base.errors import InputError
from tourq_solvers.model.solution import Solution
from tourq_storage import instances, jobs, readonly, services, stores, uploads
from tourq_storage.database import Database
from tourq_storage.errors import UnknownJobError
from tourq_storage.statuses import ACTIVE_JOB


def default_database() -> str:
    """Return TOURQ_DATABASE_URL, or else SQLite in the user's data folder."""
    path = platformdirs.user_data_path("tourq") / "tourq.db"
    return os.environ.get("TOURQ_DATABASE_URL") or str(path)


class Client:
    """The jobs of one database. They run on the cluster if there is a broker, and otherwise here.

    Args:
        database_url: a PostgreSQL or SQLite URL, or the path of an SQLite file. The default is
            TOURQ_DATABASE_URL, or the command line's database in the user's data folder.
        broker_url: a Redis URL. The default is TOURQ_BROKER_URL; "" means no broker.
        blob_url: a folder or an S3 bucket for large arrays. The default is TOURQ_BLOB_URL; ""
            means that the database holds them.
    """

    def __init__(
        self,
        database_url: str | os.PathLike[str] | Database | None = None,
        broker_url: str | None = None,
        blob_url: str | os.PathLike[str] | None = None,
    ) -> None:
        if blob_url is None:
            blob_url = os.environ.get("TOURQ_BLOB_URL", "")
        if not isinstance(database_url, Database):
            url = os.fspath(database_url or default_database())
            database_url = Database(url, blob_url=os.fspath(blob_url))
        self.database = database_url
        self.broker_url = (
            os.environ.get("TOURQ_BROKER_URL", "") if broker_url is None else broker_url
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def create(
        self,
        problem: Any,
        *,
        method: str = DEFAULT_METHOD,
        initial_tour: Iterable[Any] | str | os.PathLike[str] | None = None,
        start: Any = None,
        end: Any = None,
        closed: bool | None = None,
        **options: Any,
    ) -> Job:
        """Store a job. Without a broker, nothing works on it until `Job.run`. See `solve`."""
        for_reading = (*Hints.model_fields, *constraints.names())
        problem = read(
            problem, **{name: options.pop(name) for name in for_reading if name in options}
        )
        k = None if method == "c-approx" else options.pop("k", None)  # There, k means the passes.
        problem = problem.constrained(k=k, start=start, end=end, closed=closed)
        problem.doubts = problem.doubts + doubts.about_order(problem)
        route = own_route(problem)
        if initial_tour is not None:
            route = as_route(problem, initial_tour)
        if self.broker_url:
            self.check_broker()
        job_id = submission.submit(
            self.database, problem, method, options, Solution.of_route(route), not self.broker_url
        )
        return Job(self.database, job_id, bool(self.broker_url), problem)

    def submit(self, problem: Any, **options: Any) -> Job:
        """Queue a job on the cluster and return at once. The options are those of `solve`."""
        if not self.broker_url:
            raise InputError(
                "submitting needs a cluster: set TOURQ_BROKER_URL and TOURQ_DATABASE_URL, or use "
                "`solve` to run the job here"
            )
        return self.create(problem, **options)

    def job(self, job_id: int) -> Job:
        """Return a handle on an existing job."""
        job = Job(self.database, job_id, bool(self.broker_url))
        job.status()
        return job

    def jobs(
        self, limit: int = 50, before: int | None = None, status: str | None = None
    ) -> list[Status]:
        """List the newest jobs, newest first. With `before`, list only those with a lower id."""
        with self.database.read() as tx:
            return [Status.of(row) for row in jobs.newest(tx, limit, before, status)]

    def services(self) -> list[dict[str, Any]]:
        """List the live schedulers and workers."""
        with self.database.read() as tx:
            return [service._asdict() for service in services.alive(tx)]

    def sql(self, query: str) -> list[dict[str, Any]]:
        """Return the rows of a read-only query."""
        columns, rows = readonly.query(self.database, query)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def prune(self, older_than_days: float | None = None) -> int:
        """Free data that no result needs. Delete and count the jobs that ended this long ago."""
        old: Sequence[int] = ()
        if older_than_days is not None:
            with self.database.read() as tx:
                old = jobs.ended_before(tx, older_than_days * 86_400)
        for job_id in old:
            with suppress(UnknownJobError), self.database.write() as tx:
                if jobs.lock(tx, job_id).status not in ACTIVE_JOB:  # it may have been resumed
                    jobs.delete(tx, job_id)
        with self.database.write() as tx:
            jobs.forget_task_data(tx)
            instances.delete_unused(tx)
            uploads.delete_abandoned(tx)
        stores.empty_trash(self.database)
        stores.delete_orphans(self.database)
        self.database.shrink()
        return len(old)

    def check_broker(self) -> None:
        """Raise a ServiceError unless Redis answers."""
        from tourq_workers.cluster.broker import Broker

        broker = Broker(self.broker_url)
        broker.check()
        broker.close()


def solve(
    problem: Any,
    *,
    method: str = DEFAULT_METHOD,
    time_limit: float | None = None,
    seed: int = Options.model_fields["seed"].default,
    workers: int | None = None,
    progress: Progress | None = None,
    database_url: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Result:
    """Solve a problem in this process. Nothing is printed, and no job is kept without a database.

    Args:
        problem: a Problem, a path, or a cost matrix as an array, nested lists or a pandas frame.
        method: "auto", "barketau", "c-approx", "kotov" or "dp".
        time_limit: in seconds; 60 for "auto", and none for the others.
        seed: a job that no time limit cuts gives the same tour for the same seed.
        workers: threads; by default one for each core.
        progress: called with a Status several times a second, on the calling thread.
        database_url: where to keep the job.
        options: `start`, `end`, `closed`, `k`, `precedence`, `initial_tour`, `target_cost`,
            `target_gap`, the method's own, and those of `read`.

    Raises:
        InputError: the problem or an option is wrong.
        NoRouteError: no route exists, or none was found.
    """
    checked_workers(workers)
    with ExitStack() as stack:
        if database_url:
            client = stack.enter_context(Client(database_url, broker_url=""))
        else:
            client = Client(stack.enter_context(scratch.database()), broker_url="")
        job = client.create(problem, method=method, time_limit=time_limit, seed=seed, **options)
        return job.run(workers, progress)
