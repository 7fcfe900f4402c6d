"""Runs jobs in this process: the cluster's path, with a thread pool for Celery."""

import functools
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import TypeAlias

from tourq_scheduler import methods
from tourq_scheduler.engine import resumption
from tourq_scheduler.engine.cleaning import emptying_trash
from tourq_scheduler.engine.coordinator import IDLE_SECONDS, Coordinator, JobFinder
from tourq_solvers.model.spec import Spec
from tourq_storage import clock, experiments, instances, jobs, queue, stores
from tourq_storage.database import Database
from tourq_storage.errors import ServiceError, UnknownJobError
from tourq_workers import PROTOCOL, tasks
from tourq_workers.context import Instance
from tourq_workers.kernels import compilation
from tourq_workers.messages.base import TASK_TYPES
from tourq_workers.pool import Pool

Reporter: TypeAlias = Callable[[str | None], None]
"""It is called often, now and then with a notice."""

_MIN_BYTES_TO_FREE = 500 * 10**6
"""Less free space than this is left for the next job to reuse."""


def run(
    database: Database,
    job_id: int,
    problem: Spec,
    workers: int,
    report: Reporter,
    only_served: bool = False,
) -> None:
    """Return when the job has ended, or with `only_served` when it is no longer the server's."""
    store = stores.register(database)
    resumption.replan_if_older(database, job_id, problem)
    with database.read() as tx:
        job = jobs.get(tx, job_id)
        if job.store not in (None, store):
            theirs, own = (stores.described(tx, each) for each in (job.store, store))
            raise ServiceError(
                f"job {job_id} uses {theirs}, and this process has {own}: set TOURQ_BLOB_URL"
            )
    instance = Instance(problem)
    engine = _Engine(database, lambda _: instance, workers, report)
    engine.run(lambda tx, _: queue.embedded_job(tx, job_id, only_served), store)


def run_experiment(
    database: Database, name: str, workers: int, report: Reporter, only_served: bool = False
) -> None:
    """Return when none of the experiment's jobs is left that this process could work on."""
    store = stores.register(database)
    with database.read() as tx:
        older_jobs = experiments.embedded_jobs_older_than(tx, name, PROTOCOL)
    for job_id in older_jobs:
        resumption.replan_if_older(database, job_id)

    @functools.lru_cache(workers + 1)
    def load_instance(key: str) -> Instance:
        return Instance(instances.load(database, key))

    find_jobs = functools.partial(
        queue.experiment_jobs, protocol=PROTOCOL, name=name, store=store, only_served=only_served
    )
    _Engine(database, load_instance, workers, report).run(find_jobs, store)


class _Engine:
    """A coordinator and a pool.

    Kernels are loaded when the first task needs them, so a task that needs none stores its route
    before anything is compiled. No task runs meanwhile, so no job's clock does.
    """

    def __init__(
        self,
        database: Database,
        load_instance: Callable[[str], Instance],
        workers: int,
        report: Reporter,
    ) -> None:
        self._database = database
        self._load_instance = load_instance
        self._workers = workers
        self._report = report
        self._pool = Pool(database, load_instance, workers)
        self._ready: set[tuple[str, str]] = set()
        """Each instance and kind of task whose kernels are loaded."""

    def run(self, find_jobs: JobFinder, store: str | None) -> None:
        coordinator = Coordinator(self._database, find_jobs, self._publish, store)
        with emptying_trash(self._database), closing(self._pool):
            while coordinator.step(self._workers):
                self._report(None)
                self._pool.wait(IDLE_SECONDS, for_all=coordinator.awaits_all)
        self._database.shrink(_MIN_BYTES_TO_FREE)

    def _publish(self, task_ids: Sequence[int]) -> None:
        with self._database.read() as tx:
            described = queue.described(tx, task_ids)
        for task_id, job_id, instance, kind in described:
            with suppress(UnknownJobError):
                if (instance, kind) not in self._ready:
                    self._load_kernels(job_id, self._load_instance(instance).problem, kind)
                    self._ready.add((instance, kind))
                self._pool.publish([task_id])

    def _load_kernels(self, job_id: int, problem: Spec, kind: str) -> None:
        """If the task needs new kernels, load the whole plan's, which compile in parallel."""
        if compilation.are_loaded(tasks.kernels_for([TASK_TYPES[kind]], problem)):
            return
        with self._database.write() as tx:
            job = jobs.lock_with_plan(tx, job_id)
        planned_types = methods.restored_plan(job.method, job.plan).task_types()
        groups = tasks.kernels_for([TASK_TYPES[kind], *planned_types], problem)
        self._pool.wait(IDLE_SECONDS, for_all=True)
        while job.experiment is not None and self._pool.is_busy:  # They would share the cores.
            self._report(None)
            self._pool.wait(IDLE_SECONDS, for_all=True)

        def while_compiling(notice: str) -> None:
            with self._database.write() as tx:
                clock.tick(tx, jobs.lock(tx, job_id))  # This shows that the job is not abandoned.
            self._report(notice)

        compilation.load(groups, while_compiling)
