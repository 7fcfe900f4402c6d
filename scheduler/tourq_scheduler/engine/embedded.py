"""Runs one job in this process: the cluster's path, with a thread pool for Celery."""

from collections.abc import Callable, Sequence
from contextlib import closing

from tourq_scheduler import methods
from tourq_scheduler.engine import submission
from tourq_scheduler.engine.cleaning import emptying_trash
from tourq_scheduler.engine.coordinator import IDLE_SECONDS, Coordinator
from tourq_solvers.model.spec import Spec
from tourq_storage import jobs, queue, stores
from tourq_storage.database import Database
from tourq_storage.errors import ServiceError
from tourq_workers import tasks
from tourq_workers.kernels import compilation
from tourq_workers.messages.base import TASK_TYPES, TaskType
from tourq_workers.pool import Pool

_MIN_BYTES_TO_FREE = 500 * 10**6
"""Less free space than this is left for the next job to reuse."""


def run(
    database: Database,
    job_id: int,
    problem: Spec,
    workers: int,
    report: Callable[[str | None], None],
) -> None:
    """Return when the job has ended. `report` is called often, now and then with a notice.

    Kernels are loaded when the first task needs them, so a task that needs none stores its route
    before anything is compiled. The job's clock stands still meanwhile.
    """
    store = stores.register(database)
    submission.replan_if_older(database, job_id, problem)
    with database.write() as tx:
        job = jobs.lock_with_plan(tx, job_id)
        if job.store not in (None, store):
            theirs, own = (stores.described(tx, each) for each in (job.store, store))
            raise ServiceError(
                f"job {job_id} uses {theirs}, and this process has {own}: set TOURQ_BLOB_URL"
            )
    planned_types = methods.restored_plan(job.method, job.plan).task_types()
    pool = Pool(database, problem, workers)
    ready_kinds: set[str] = set()

    def hold_clock() -> None:
        with database.write() as tx:
            jobs.hold_clock(tx, job_id)

    def while_compiling(notice: str) -> None:
        hold_clock()
        report(notice)

    def load_kernels(task_type: TaskType) -> None:
        """If the task needs kernels, load the whole plan's, so that they compile in parallel."""
        if not tasks.kernels_for([task_type], pool.problem):
            return
        groups = tasks.kernels_for([task_type, *planned_types], pool.problem)
        if compilation.are_loaded(groups):
            return
        pool.wait(IDLE_SECONDS, for_all=True)
        with database.write() as tx:
            jobs.tick(tx, job_id)
        compilation.load(groups, while_compiling)
        hold_clock()

    def publish(task_ids: Sequence[int]) -> None:
        with database.read() as tx:
            kinds = queue.kinds(tx, task_ids)
        for task_id, kind in kinds:
            if kind not in ready_kinds:
                load_kernels(TASK_TYPES[kind])
                ready_kinds.add(kind)
            pool.publish([task_id])

    coordinator = Coordinator(database, lambda tx: queue.embedded_job(tx, job_id), publish, store)
    with emptying_trash(database), closing(pool):
        while coordinator.step(workers):
            report(None)
            pool.wait(IDLE_SECONDS, for_all=coordinator.awaits_all)
    database.shrink(_MIN_BYTES_TO_FREE)
