"""Tasks as a worker sees them. Each claim is a numbered attempt, and only the newest may commit."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from tourq_storage import jobs, news
from tourq_storage.database import NOW, Row, Transaction
from tourq_storage.errors import LostDataError
from tourq_storage.schema import attempts, tasks
from tourq_storage.schema import jobs as job_table
from tourq_storage.secrets import redacted
from tourq_storage.statuses import AttemptOutcome, EndReason, JobStatus, TaskStatus

MAX_FAILURES = 4
"""A task that raises an error or loses its worker this many times fails its job."""

_task = tasks.c.id == sa.bindparam("task")
_running = tasks.c.status == TaskStatus.RUNNING
_newest = _task & _running & (tasks.c.attempt == sa.bindparam("number_of_attempt"))
_lease_end = NOW + sa.bindparam("lease", type_=sa.Double)
_job = job_table.c

_JOB_OF_TASK = (
    sa.select(
        *_job["id", "status", "instance", "seed", "cost", "best_task", "store"],
        *tasks.c["number", "kind", "member", "unit", "params", "attempt"],
        jobs.IDLE.label("idle"),
        jobs.SECONDS_LEFT.label("left"),
    )
    .join_from(job_table, tasks)
    .where(_task, tasks.c.status == TaskStatus.QUEUED)
    .where(_job.protocol == sa.bindparam("own_protocol"), jobs.SUITS_OWN_STORE)
)
_WAKE_JOB = (
    job_table.update()
    .where(_job.id == sa.bindparam("job"), jobs.IS_ACTIVE)
    .values(
        status=JobStatus.RUNNING, started_at=sa.func.coalesce(_job.started_at, NOW), **jobs.TICK
    )
)
_CLAIM = (
    tasks.update()
    .where(_task, tasks.c.status == TaskStatus.QUEUED)
    .where(tasks.c.attempt == sa.bindparam("last_attempt"))
    .values(status=TaskStatus.RUNNING, attempt=tasks.c.attempt + 1, due_at=_lease_end)
)
_BEGIN_ATTEMPT = attempts.insert().values(
    outcome=AttemptOutcome.RUNNING, bytes_read=0, bytes_written=0, started_at=NOW
)
_COMPLETE = tasks.update().where(_newest).values(status=TaskStatus.DONE)
_END_ATTEMPT = (
    attempts.update()
    .where(attempts.c.task_id == sa.bindparam("task"))
    .where(attempts.c.attempt == sa.bindparam("number_of_attempt"))
    .values(finished_at=NOW)
)
_END_AND_ANNOUNCE = _END_ATTEMPT.returning(news.NOTICE)


@dataclass(frozen=True)
class Lease:
    """A worker's right to run one attempt at a task."""

    task_id: int
    worker: str
    instance: str
    seed: int
    seconds_left: float | None
    max_cost: float
    """A tour from this task can replace the incumbent only if it costs at most this."""
    job_id: int
    store: str | None
    number: int
    kind: str
    member: str
    unit: int
    params: str
    attempt: int

    @property
    def key(self) -> dict[str, Any]:
        return {"task": self.task_id, "number_of_attempt": self.attempt}


def claim(
    tx: Transaction,
    task_id: int,
    worker: str,
    protocol: int,
    seconds: float,
    store: str | None = None,
) -> Lease | None:
    """Take a queued task. Return None if the message is stale, repeated or not for this worker."""
    own = {"own_protocol": protocol, "own_store": store}
    job = tx.execute(_JOB_OF_TASK, {"task": task_id, **own}).first()
    if job is None:
        return None
    # Most claims find the job running and its clock fresh, and need not lock its row.
    if job.status == JobStatus.QUEUED or job.idle > jobs.TICK_SECONDS:
        tx.execute(_WAKE_JOB, {"job": job.id})
    values = {"task": task_id, "last_attempt": job.attempt, "lease": seconds}
    if tx.execute(_CLAIM, values).rowcount == 0:
        return None
    attempt = job.attempt + 1
    tx.execute(_BEGIN_ATTEMPT, {"task_id": task_id, "attempt": attempt, "worker": worker})
    of_job = (job.instance, job.seed, job.left, _max_cost(job, job.number), job.id, job.store)
    of_task = (job.number, job.kind, job.member, job.unit, job.params)
    return Lease(task_id, worker, *of_job, *of_task, attempt)


def _max_cost(job: Row, task_number: int) -> float:
    if job.cost is None:
        return math.inf
    if task_number < job.best_task:  # The earlier task wins a tie.
        return float(job.cost)
    return math.nextafter(job.cost, -math.inf)


def check_access(tx: Transaction) -> None:
    """Raise the error that a claim would get for lack of permissions, but change nothing."""
    tx.execute(_CLAIM, {"task": -1, "last_attempt": 0, "lease": 0})


def is_held(tx: Transaction, lease: Lease) -> bool:
    return tx.scalar(sa.select(tasks.c.id).where(_newest), lease.key) is not None


def renew(tx: Transaction, lease: Lease, seconds: float) -> bool:
    """Extend the lease. Return False if the task was stopped or given to someone else."""
    extend = tasks.update().where(_newest).values(due_at=_lease_end)
    return tx.execute(extend, {**lease.key, "lease": seconds}).rowcount == 1


def complete(tx: Transaction, lease: Lease, output: str, read: int, written: int) -> bool:
    """Mark the task done. Return False if the lease is gone; the caller must then roll back."""
    if tx.execute(_COMPLETE, {**lease.key, "output": output}).rowcount == 0:
        return False
    sizes = {"bytes_read": read, "bytes_written": written}
    end = _END_AND_ANNOUNCE if tx.dialect.name == "postgresql" else _END_ATTEMPT
    tx.execute(end, {**lease.key, "outcome": AttemptOutcome.DONE, **sizes})
    return True


def fail(tx: Transaction, lease: Lease, error: Exception) -> None:
    jobs.lock(tx, lease.job_id)
    cause = redacted(f"{type(error).__name__}: {error}")
    for task in tx.execute(sa.select(tasks).where(_newest), lease.key).all():
        has_failed_job = not _retry(tx, task, AttemptOutcome.ERROR, cause)
        if has_failed_job and isinstance(error, LostDataError):
            jobs.update(tx, lease.job_id, protocol=jobs.NO_PROTOCOL)


def expire(tx: Transaction, job_id: int, task_ids: Collection[int]) -> None:
    """Take back those of these tasks whose lease has run out."""
    jobs.lock(tx, job_id)
    overdue = sa.select(tasks).where(tasks.c.id.in_(task_ids), _running, tasks.c.due_at <= NOW)
    for task in tx.execute(overdue.with_for_update(key_share=True)).all():
        cause = "its worker stopped answering (killed, out of memory, frozen or cut off)"
        if not _retry(tx, task, AttemptOutcome.LOST, cause):
            return


def _retry(tx: Transaction, task: Row, outcome: AttemptOutcome, cause: str) -> bool:
    """Queue the task again, or fail its job and return False."""
    key = {"task": task.id, "number_of_attempt": task.attempt}
    tx.execute(_END_ATTEMPT, {**key, "outcome": outcome, "error": cause})
    failures = task.failures + 1
    may_retry = failures < MAX_FAILURES
    status = TaskStatus.QUEUED if may_retry else TaskStatus.FAILED
    this_task = tasks.update().where(tasks.c.id == task.id)
    tx.execute(this_task.values(status=status, failures=failures, due_at=None))
    if not may_retry:
        error = f"task {task.number} ({task.kind}) failed {MAX_FAILURES} times: {cause}"
        jobs.end(tx, task.job_id, JobStatus.FAILED, EndReason.ERROR, error)
    news.announce(tx)
    return may_retry
