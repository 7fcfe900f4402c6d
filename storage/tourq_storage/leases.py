"""Tasks as a worker sees them. Each claim is a numbered attempt, and only the newest may commit."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from tourq_storage import clock, jobs, news
from tourq_storage.database import NOW, Row, Transaction
from tourq_storage.errors import LostDataError
from tourq_storage.schema import attempts, tasks
from tourq_storage.schema import jobs as job_table
from tourq_storage.secrets import redacted
from tourq_storage.statuses import AttemptOutcome, EndReason, JobStatus, TaskStatus

MAX_FAILURES = 4
"""A task that raises an error or loses its worker this many times fails its job."""

_SEED_STRIDE = 0x9E3779B97F4A7C15

_task = tasks.c.id == sa.bindparam("task")
_running = tasks.c.status == TaskStatus.RUNNING
_newest = _task & _running & (tasks.c.attempt == sa.bindparam("number_of_attempt"))
_lease_end = NOW + sa.bindparam("lease", type_=sa.Double)
_job = job_table.c

_OF_JOB = (
    *_job["instance", "seed", "cost", "best_task", "store", "replans"],
    *_job["extensions", "ticking_since"],
    clock.ESTIMATED_SECONDS_LEFT.label("left"),
)
_OF_TASK = tasks.c["job_id", "number", "kind", "member", "unit", "params", "attempt"]
_may_claim = sa.and_(
    _task,
    tasks.c.status == TaskStatus.QUEUED,
    _job.id == tasks.c.job_id,
    _job.protocol == sa.bindparam("own_protocol"),
    jobs.SUITS_OWN_STORE,
    ~jobs.AWAITS_SLOTS,
)
_WAKE_JOB = (
    job_table.update()
    .where(_job.id == sa.bindparam("job"), jobs.IS_ACTIVE)
    .where(_job.ticking_since.is_(None) | _job.started_at.is_(None) | jobs.IS_QUEUED)
    .values(
        status=JobStatus.RUNNING,
        started_at=sa.func.coalesce(_job.started_at, NOW),
        ticking_since=sa.func.coalesce(_job.ticking_since, NOW),
    )
)
_CLAIM = tasks.update().values(
    status=TaskStatus.RUNNING,
    attempt=tasks.c.attempt + 1,
    due_at=_lease_end,
    awake_since=NOW,
    seen_at=NOW,
)
_CLAIM_IF_FREE = _CLAIM.where(sa.exists().where(_may_claim).correlate(tasks), _task)
_SIGN_OF_LIFE = tasks.update().where(_newest).values(clock.SIGN_OF_LIFE)
_COMPLETE = _SIGN_OF_LIFE.values(status=TaskStatus.DONE, output=sa.bindparam("report"))
_RENEW = _SIGN_OF_LIFE.values(due_at=_lease_end)
_END_ATTEMPT = (
    attempts.update()
    .where(attempts.c.task_id == sa.bindparam("task"))
    .where(attempts.c.attempt == sa.bindparam("number_of_attempt"))
    .values(finished_at=NOW)
)
_END_AS_DONE = _END_ATTEMPT.values(
    outcome=AttemptOutcome.DONE,
    bytes_read=sa.bindparam("read"),
    bytes_written=sa.bindparam("written"),
)


def _begin_attempt(task: sa.Select[Any]) -> sa.Insert:
    """Insert the attempt of a task that has just been claimed. The query gives its number."""
    values: dict[str, Any] = {
        "task_id": sa.bindparam("task", type_=sa.BigInteger),
        "worker": sa.bindparam("own_name", type_=sa.Text),
        "outcome": sa.literal(AttemptOutcome.RUNNING.value),
        "bytes_read": sa.literal(0),
        "bytes_written": sa.literal(0),
        "started_at": NOW,
    }
    return attempts.insert().from_select(["attempt", *values], task.add_columns(*values.values()))


_BEGIN_ATTEMPT = _begin_attempt(sa.select(tasks.c.attempt).where(_task))
_FIND_CLAIMED = sa.select(*_OF_JOB, *_OF_TASK).join_from(tasks, job_table).where(_task)

# Every task is claimed and completed. On PostgreSQL each is one statement, and so one round trip.
_claimed = _CLAIM.where(_may_claim).returning(*_OF_JOB, *_OF_TASK).cte("claimed")
_CLAIM_AT_ONCE = sa.select(_claimed).add_cte(_begin_attempt(sa.select(_claimed.c.attempt)).cte())
_completed = _COMPLETE.returning(tasks.c.id).cte("completed")
_COMPLETE_AT_ONCE = _END_AS_DONE.where(attempts.c.task_id == _completed.c.id).returning(news.NOTICE)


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
    replans: int
    """A new plan writes blobs of the same names again."""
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
    """Take a queued task. Return None if the message is stale, repeated or not for this worker.

    Use a connection from `Database.statements`, since the job's row may be locked after the task's.
    """
    values = {"task": task_id, "lease": seconds, "own_protocol": protocol, "own_store": store}
    row = None
    if tx.dialect.name == "postgresql":
        row = tx.execute(_CLAIM_AT_ONCE, values | {"own_name": worker}).first()
    elif tx.execute(_CLAIM_IF_FREE, values).rowcount == 1:
        tx.execute(_BEGIN_ATTEMPT, {"task": task_id, "own_name": worker})
        row = tx.execute(_FIND_CLAIMED, {"task": task_id}).one()
    if row is None:
        return None
    if row.ticking_since is None:  # Most claims find the clock running, and leave the row alone.
        tx.execute(_WAKE_JOB, {"job": row.job_id})
    return Lease(
        task_id=task_id,
        worker=worker,
        instance=row.instance,
        seed=_seed(row),
        seconds_left=row.left,
        max_cost=_max_cost(row, row.number),
        job_id=row.job_id,
        store=row.store,
        replans=row.replans,
        number=row.number,
        kind=row.kind,
        member=row.member,
        unit=row.unit,
        params=row.params,
        attempt=row.attempt,
    )


def _seed(job: Row) -> int:
    """Give a job that has got more time new random streams, or it would repeat its search."""
    return int(job.seed + job.extensions * _SEED_STRIDE) % 2**63


def _max_cost(job: Row, task_number: int) -> float:
    if job.cost is None:
        return math.inf
    if task_number < job.best_task:  # The earlier task wins a tie.
        return float(job.cost)
    return math.nextafter(job.cost, -math.inf)


def check_access(tx: Transaction) -> None:
    """Raise the error that a claim would get for lack of permissions, but change nothing."""
    claim(tx, task_id=-1, worker="", protocol=0, seconds=0)


def is_held(tx: Transaction, lease: Lease) -> bool:
    return tx.scalar(sa.select(tasks.c.id).where(_newest), lease.key) is not None


def renew(tx: Transaction, lease: Lease, seconds: float) -> bool:
    """Extend the lease. Return False if the task was stopped or given to someone else."""
    return tx.execute(_RENEW, {**lease.key, "lease": seconds}).rowcount == 1


def complete(tx: Transaction, lease: Lease, output: str, read: int, written: int) -> bool:
    """Mark the task done. Return False if the lease is gone; the caller must then roll back."""
    sizes = {"read": read, "written": written}
    if tx.dialect.name == "postgresql":
        return tx.execute(_COMPLETE_AT_ONCE, lease.key | sizes | {"report": output}).rowcount == 1
    if tx.execute(_COMPLETE, lease.key | {"report": output}).rowcount == 0:
        return False
    tx.execute(_END_AS_DONE, lease.key | sizes)
    return True


def fail(tx: Transaction, lease: Lease, error: Exception) -> bool:
    """Count a failure of the task. Return False if the lease is gone, so that it does not count."""
    task = _charged(tx, lease)
    if task is None:
        return False
    cause = redacted(f"{type(error).__name__}: {error}")
    has_failed_job = not _retry(tx, task, AttemptOutcome.ERROR, cause)
    if has_failed_job and isinstance(error, LostDataError):
        jobs.update(tx, lease.job_id, protocol=jobs.NO_PROTOCOL)
    return True


def give_back(tx: Transaction, lease: Lease, reason: str) -> None:
    """Queue the task again, for a reason that lies with this worker. That is no failure."""
    if _charged(tx, lease) is not None:
        queued = tasks.update().where(_newest).values(status=TaskStatus.QUEUED, due_at=None)
        tx.execute(queued, lease.key)
        tx.execute(_END_ATTEMPT, lease.key | {"outcome": AttemptOutcome.STOPPED, "error": reason})
        news.announce(tx)


def _charged(tx: Transaction, lease: Lease) -> Row | None:
    """Lock the job, and charge it for the attempt up to now. Return the task if it is held."""
    job = jobs.lock(tx, lease.job_id)
    if tx.execute(_SIGN_OF_LIFE, lease.key).rowcount == 0:
        return None
    clock.tick(tx, job)
    return tx.execute(sa.select(tasks).where(_task), {"task": lease.task_id}).one()


def expire(tx: Transaction, job_id: int, task_ids: Collection[int]) -> None:
    """Take back those of these tasks whose lease has run out."""
    clock.tick(tx, jobs.lock(tx, job_id))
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
