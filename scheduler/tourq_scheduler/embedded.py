"""Runs one job in this process: the cluster's path, with a thread pool for Celery."""

from collections.abc import Callable

from tourq_scheduler import methods, submission
from tourq_scheduler.coordinator import IDLE_SECONDS, Coordinator
from tourq_solvers.problem import Problem
from tourq_storage import jobs, queue
from tourq_storage.database import Database
from tourq_workers import tasks
from tourq_workers.pool import Pool

_MIN_BYTES_TO_FREE = 500 * 10**6
"""Less free space than this is left for the next job to reuse."""


def run(
    database: Database,
    job_id: int,
    problem: Problem,
    workers: int,
    report: Callable[[str | None], None],
) -> None:
    """Return when the job has ended. `report` is called often, now and then with a notice."""
    submission.replan_if_older(database, job_id, problem)
    with database.write() as tx:
        job = jobs.lock(tx, job_id)
    tasks.warm_up(report, methods.restored_plan(job.method, job.plan).task_types())
    pool = Pool(database, problem, workers)
    coordinator = Coordinator(database, lambda tx: queue.embedded_job(tx, job_id), pool.publish)
    try:
        while coordinator.step(workers):
            report(None)
            pool.wait(IDLE_SECONDS)
    finally:
        pool.close()
    database.shrink(_MIN_BYTES_TO_FREE)
