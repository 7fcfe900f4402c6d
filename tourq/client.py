"""Submitting and finding jobs."""

import datetime
import importlib
import os
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from typing import Any, Self, Unpack

import platformdirs

from tourq import drafting, scratch
from tourq.experiments.experiment import Experiment
from tourq.experiments.records import ExperimentStatus
from tourq.job import Job, Progress, checked_workers, handle_on, stored_jobs
from tourq.keywords import JobKeywords, SubmitKeywords
from tourq.names import checked_experiment_name, checked_name, checked_tags
from tourq.result import Result, Status
from tourq_scheduler.engine.submission import Draft
from tourq_scheduler.methods import DEFAULT_METHOD
from tourq_scheduler.planning.options import Options
from tourq_solvers.base.arrays import without_numpy
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_storage import experiments, instances, jobs, readonly, services, stores, uploads
from tourq_storage.database import Database
from tourq_storage.errors import UnknownJobError
from tourq_storage.jobs import Filter, RunBy
from tourq_storage.readonly import Parameters
from tourq_storage.statuses import ACTIVE_JOB


def default_database() -> str:
    """Return TOURQ_DATABASE_URL, or else SQLite in the user's data folder."""
    path = platformdirs.user_data_path("tourq") / "tourq.db"
    return os.environ.get("TOURQ_DATABASE_URL") or str(path)


def server_address(given: object) -> str | None:
    """Return the web address that a client with this first argument uses, if it uses one."""
    address = given or os.environ.get("TOURQ_SERVER")
    if isinstance(address, str) and address.lower().startswith(("http://", "https://")):
        return address
    if address and not given:
        raise InputError("TOURQ_SERVER must begin with https:// or http://")
    return None


DEFAULT_SEED: int = Options.model_fields["seed"].default
_SECONDS_TO_FINISH = 0.15
"""The last tasks get this long to store their routes, and the result to be read."""
_LEAST_TIME_LIMIT = 0.01


class Client:
    """Submits and finds the jobs of one database, or of one web server.

    The jobs run on the cluster if there is a broker, and otherwise in this process. Use a client
    in a `with` block, or close it.

    Args:
        database_url: a PostgreSQL or SQLite URL, the path of an SQLite file, or the address of a
            `tourq web`. The default is TOURQ_SERVER, TOURQ_DATABASE_URL, or the command line's
            database in the user's data folder.
        broker_url: a Redis URL. The default is TOURQ_BROKER_URL; "" means no broker.
        blob_url: a folder or an S3 bucket for large arrays. The default is TOURQ_BLOB_URL; ""
            means that the database holds them.
        token: for a web address, which needs neither of the other two. The default is TOURQ_TOKEN.
    """

    server_url: str | None = None
    """The web address, if the client has one in place of a `database`."""
    _run_by_without_a_broker = RunBy.PROGRAM

    def __new__(
        cls,
        database_url: Any = None,
        broker_url: Any = None,
        blob_url: Any = None,
        *subclass_arguments: Any,
        token: Any = None,
        **subclass_keywords: Any,
    ) -> "Client":
        """A web address gives the subclass in `remote/`, which imports this module."""
        if cls is Client and server_address(database_url) is not None:
            return super().__new__(importlib.import_module("tourq.remote.client").RemoteClient)
        return super().__new__(cls)

    def __init__(
        self,
        database_url: str | os.PathLike[str] | Database | None = None,
        broker_url: str | None = None,
        blob_url: str | os.PathLike[str] | None = None,
        *,
        token: str | None = None,
    ) -> None:
        if blob_url is None:
            blob_url = os.environ.get("TOURQ_BLOB_URL", "")
        if not isinstance(database_url, Database):
            url = os.fspath(database_url or default_database())
            database_url = Database(url, blob_url=os.fspath(blob_url))
        self.database = database_url
        """The database that holds the jobs. A client for a web address has none."""
        self.broker_url = (
            os.environ.get("TOURQ_BROKER_URL", "") if broker_url is None else broker_url
        )
        """The URL of the cluster's Redis, or "" if the client has no broker."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the client's connections. Its jobs stay stored, and a cluster's go on."""
        self.database.close()

    def create(
        self,
        problem: Any,
        *,
        method: str = DEFAULT_METHOD,
        initial_tour: Iterable[Any] | str | os.PathLike[str] | Job | Result | None = None,
        start: Any = None,
        end: Any = None,
        closed: bool | None = None,
        **options: Any,
    ) -> Job:
        """Check a problem and its options, store a job for them, and return a handle on it.

        The options are those of `solve`. A cluster begins the job by itself. Without a broker,
        nothing works on it until `Job.run`.
        """
        ends = {"start": start, "end": end, "closed": closed}
        draft = self._draft(problem, method=method, initial_tour=initial_tour, **ends, **options)
        return self._store([draft])[0]

    def submit(self, problem: Any, **options: Unpack[SubmitKeywords]) -> Job:
        """Queue a job on the cluster and return at once. The options are those of `solve`."""
        return self.submit_all([problem], **options)[0]

    def submit_all(self, problems: Iterable[Any], **options: Unpack[SubmitKeywords]) -> list[Job]:
        """Queue a job on the cluster for each problem, all with the same options of `solve`.

        If one of the problems is refused, no job is queued. Through a web address, they are sent
        one by one, so the earlier ones stay queued if the server itself refuses one.
        """
        if not self.broker_url and self.server_url is None:
            raise InputError(
                "submitting needs a cluster: set TOURQ_SERVER, or TOURQ_BROKER_URL and "
                "TOURQ_DATABASE_URL, or use `solve` to run the job here"
            )
        problems = list(problems)
        drafts = []
        for place, problem in enumerate(problems, 1):
            try:
                drafts.append(self._draft(problem, **options))
            except InputError as error:
                if len(problems) == 1:
                    raise
                name = getattr(problem, "name", f"problem {place}")
                raise type(error)(f"{name}: {error}; nothing is queued") from None
        return self._store(drafts)

    def job(self, job_id: int) -> Job:
        """Return a handle on the job with this id, or raise UnknownJobError."""
        job = self._handle(job_id)
        job.status()
        return job

    def jobs(
        self,
        limit: int = 50,
        before: int | None = None,
        status: str | None = None,
        *,
        name: str | None = None,
        tags: Iterable[str] | str | None = None,
        experiment: str | None = None,
    ) -> list[Status]:
        """Return the status of the newest jobs that meet all the given conditions, newest first.

        Args:
            limit: the most jobs to list.
            before: only jobs with a lower id. Give the last id of one page to get the next.
            status: only jobs in this state, such as "running".
            name: only jobs of this name. A `*` stands for any text, and case does not matter.
            tags: only jobs that have all of these.
            experiment: only the jobs of the experiment with this name.
        """
        if name is not None:
            checked_name(name, option("name"))
        if experiment is not None:
            checked_experiment_name(experiment)
        return self._newest(limit, Filter(before, status, name, checked_tags(tags), experiment))

    def experiment(self, name: str) -> Experiment:
        """Return a handle on the experiment with this name, which need not exist yet."""
        return Experiment(self.database, name, self._run_by)

    def experiments(self) -> list[ExperimentStatus]:
        """Count each experiment's jobs by status. The one that was added to last comes first."""
        with self.database.read() as tx:
            return [ExperimentStatus(**row._asdict()) for row in experiments.counts(tx)]

    def services(self) -> list[dict[str, Any]]:
        """List the live schedulers and workers, each as a dict with its role, slots and health."""
        with self.database.read() as tx:
            return [service._asdict() for service in services.alive(tx)]

    def sql(self, query: str, parameters: Parameters | None = None) -> list[dict[str, Any]]:
        """Run a read-only SQL query, and return its rows as dicts.

        `parameters` is a list for the query's `?` marks, or a dict for its `:name` marks.
        """
        columns, rows = self.table(query, parameters)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def table(
        self, query: str, parameters: Parameters | None = None
    ) -> tuple[list[str], list[tuple[Any, ...]]]:
        """Run a read-only SQL query, and return the columns' names and the rows as tuples."""
        return readonly.query(self.database, query, parameters=parameters)

    def prune(self, older_than_days: float | None = None) -> int:
        """Free the stored data that no result needs, and return the number of jobs deleted.

        Jobs are deleted only with `older_than_days`: those that ended at least that long ago.
        """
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
            experiments.forget_unused_references(tx)
            uploads.delete_abandoned(tx)
        stores.empty_trash(self.database)
        stores.delete_orphans(self.database)
        self.database.shrink()
        return len(old)

    def check_broker(self) -> None:
        """Raise a ServiceError unless the cluster's broker, which is Redis, answers."""
        from tourq_workers.cluster.broker import Broker

        broker = Broker(self.broker_url)
        broker.check()
        broker.close()

    @property
    def _run_by(self) -> RunBy:
        """Who runs the jobs that this client queues."""
        return RunBy.CLUSTER if self.broker_url else self._run_by_without_a_broker

    def _draft(self, problem: Any, **options: Any) -> Draft:
        return drafting.draft(problem, lambda job_id: self._handle(job_id).result(), **options)

    def _handle(self, job_id: int) -> Job:
        return handle_on(self.database, job_id, self._run_by)

    def _store(self, drafts: Sequence[Draft]) -> list[Job]:
        if self.broker_url:
            self.check_broker()
        return stored_jobs(self.database, drafts, self._run_by)

    def _newest(self, limit: int, wanted: Filter) -> list[Status]:
        with self.database.read() as tx:
            return [Status.of(row) for row in jobs.newest(tx, limit, wanted)]


def solve(
    problem: Any,
    *,
    method: str = DEFAULT_METHOD,
    time_limit: float | None = None,
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
    progress: Progress | None = None,
    database_url: str | os.PathLike[str] | None = None,
    deadline: float | datetime.datetime | None = None,
    **options: Unpack[JobKeywords],
) -> Result:
    """Solve a problem in this process, and return the best route that is found.

    Nothing is printed, and the job is kept only if `database_url` is given.

    Args:
        problem: a Problem, or anything that `read` takes.
        method: "auto", "barketau", "c-approx", "kotov" or "dp".
        time_limit: in seconds of work. Without one, "auto" returns when its search has converged,
            within 60 s, and the other methods run to their end.
        seed: a job that no time limit cuts gives the same tour for the same seed.
        workers: threads; by default one for each core.
        progress: called with a Status several times a second, on the calling thread. It may raise
            `tourq.EndJob` to get the best route so far.
        database_url: where to keep the job.
        deadline: return the best route by this moment, or within this many seconds. Unlike the
            time limit, it counts reading and compiling too, and never makes a job take longer.
        options: `start`, `end`, `closed`, `k`, `precedence`, `initial_tour`, `repair`, `name`,
            `tags`, `slots`, `target_cost`, `target_gap`, the method's own, and those of `read`.

    Raises:
        InputError: the problem or an option is wrong.
        NoRouteError: no route exists, or none was found.
    """
    due = None if deadline is None else time.monotonic() + _seconds_until(deadline)
    checked_workers(workers)
    with ExitStack() as stack:
        if database_url:
            client = stack.enter_context(Client(database_url, broker_url=""))
        else:
            client = Client(stack.enter_context(scratch.database()), broker_url="")
        given: dict[str, Any] = {"time_limit": time_limit, "seed": seed, **options}
        if due is None:
            return client.create(problem, method=method, **given).run(workers, progress)
        problem, given = drafting.stated_problem(problem, method, given)
        left = max(due - time.monotonic() - 2 * _SECONDS_TO_FINISH, _LEAST_TIME_LIMIT)
        job = client.create(problem, method=method, max_seconds=left, **given)
        return job.run(workers, progress, due - time.monotonic() - _SECONDS_TO_FINISH)


def _seconds_until(deadline: Any) -> float:
    if isinstance(deadline, datetime.datetime):
        return deadline.timestamp() - time.time()
    if isinstance(deadline, datetime.timedelta):
        return deadline.total_seconds()
    if (
        isinstance(deadline, bool)
        or not isinstance(without_numpy(deadline), int | float)
        or not 0 < deadline < 1e9
    ):
        raise InputError(
            f"{option('deadline')} must be a datetime, or a number of seconds from now, "
            f"not {deadline!r}"
        )
    return float(deadline)
