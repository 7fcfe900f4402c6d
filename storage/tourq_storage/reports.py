"""Queries for pictures, pages and metrics. Each stays quick however large the database grows."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from tourq_storage.database import NOW, Row, Transaction
from tourq_storage.jobs import AWAITS_SLOTS, IS_ACTIVE, IS_UNFINISHED
from tourq_storage.schema import attempts, best_bounds, best_tours, jobs, measurements, tasks
from tourq_storage.statuses import FAILED_ATTEMPT, AttemptOutcome, JobStatus, TaskStatus

RECENT_TASKS = 3_000


class History(NamedTuple):
    """Each improvement of the cost and of the bound, as (seconds, value)."""

    costs: list[tuple[float, float]]
    bounds: list[tuple[float, float]]


def history(tx: Transaction, job_id: int) -> History:
    def steps(table: sa.Table, value: str) -> list[tuple[float, float]]:
        query = sa.select(table.c.seconds, table.c[value]).filter_by(job_id=job_id)
        return [(seconds, reached) for seconds, reached in tx.execute(query.order_by(table.c.id))]

    return History(steps(best_tours, "cost"), steps(best_bounds, "lower_bound"))


def series(tx: Transaction, job_id: int, name: str) -> Sequence[Row]:
    """Return a measured series as (position, total)."""
    query = sa.select(measurements.c.position, sa.func.sum(measurements.c.value))
    query = query.filter_by(job_id=job_id, series=name).group_by(measurements.c.position)
    return tx.execute(query.order_by(measurements.c.position)).all()


def timeline(tx: Transaction, job_id: int) -> Sequence[Row]:
    """Return the attempts at the job's most recent tasks, in the order that they began."""
    issued = sa.select(jobs.c.issued).where(jobs.c.id == job_id).scalar_subquery()
    until = sa.func.coalesce(attempts.c.finished_at, NOW).label("until")
    columns = (*attempts.c["worker", "outcome", "started_at"], until, tasks.c.kind)
    query = sa.select(*columns).join(tasks)
    query = query.where(tasks.c.job_id == job_id, tasks.c.number >= issued - RECENT_TASKS)
    return tx.execute(query.order_by(attempts.c.started_at)).all()


def recent_work(tx: Transaction) -> Sequence[Row]:
    """Sum up what each worker did among the most recent tasks, with the latest active first."""
    newest = sa.select(sa.func.max(tasks.c.id)).scalar_subquery()
    query = sa.select(
        attempts.c.worker,
        sa.func.count().filter(attempts.c.outcome == AttemptOutcome.DONE).label("done"),
        sa.func.count().filter(attempts.c.outcome.in_(FAILED_ATTEMPT)).label("failed"),
        sa.func.sum(attempts.c.finished_at - attempts.c.started_at).label("seconds"),
        (NOW - sa.func.max(attempts.c.started_at)).label("since"),
    ).where(attempts.c.task_id > newest - RECENT_TASKS)
    return tx.execute(query.group_by(attempts.c.worker).order_by("since").limit(200)).all()


def job_counts(tx: Transaction) -> dict[str, int]:
    return _counts(tx, sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status))


def unfinished_task_counts(tx: Transaction) -> dict[str, int]:
    query = sa.select(tasks.c.status, sa.func.count()).where(IS_UNFINISHED)
    return _counts(tx, query.group_by(tasks.c.status))


def waiting_tasks(tx: Transaction) -> int:
    """Count the cluster's tasks that only lack a slot, with those that have no row yet."""
    unissued = jobs.c.stage_end - jobs.c.issued + jobs.c.side_stage_end - jobs.c.side_issued
    wanted = sa.case((AWAITS_SLOTS, jobs.c.slots), (jobs.c.slots.is_(None), unissued), else_=0)
    on_cluster = IS_ACTIVE & ~jobs.c.embedded
    queued = sa.select(sa.func.count()).join_from(tasks, jobs).where(on_cluster, ~AWAITS_SLOTS)
    queued = queued.where(IS_UNFINISHED, tasks.c.status == TaskStatus.QUEUED)
    without_rows = sa.select(sa.func.sum(sa.cast(wanted, sa.Double))).where(on_cluster)
    return int((tx.scalar(queued) or 0) + (tx.scalar(without_rows) or 0))


def reserved_slots(tx: Transaction) -> int:
    holders = (jobs.c.status == JobStatus.RUNNING) & ~jobs.c.embedded
    return int(tx.scalar(sa.select(sa.func.sum(jobs.c.slots)).where(holders)) or 0)


def _counts(tx: Transaction, query: sa.Executable) -> dict[str, int]:
    return {row[0]: row[1] for row in tx.execute(query)}
