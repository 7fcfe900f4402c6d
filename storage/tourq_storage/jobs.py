"""A job's row, from submission to deletion."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, get_args

import sqlalchemy as sa

from tourq_solvers.errors import UnknownJobError
from tourq_storage import blobs, instances, news, schema
from tourq_storage.database import NOW, Row, Transaction
from tourq_storage.schema import attempts, jobs, tasks

State: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]
STATES = get_args(State)
ACTIVE = ("queued", "running")
IS_ACTIVE = jobs.c.status.in_([sa.literal_column(f"'{status}'") for status in ACTIVE])
IS_UNFINISHED = tasks.c.status.in_([sa.literal_column(f"'{status}'") for status in ACTIVE])

TICK_SECONDS = 0.5
"""How often the clock of a job that is being worked on is brought up to date."""
PAUSE_SECONDS = 2.0
"""A job's clock skips a longer gap than this in which nobody worked on it."""

_gap = NOW - jobs.c.ticked_at
ELAPSED = jobs.c.seconds + sa.case((_gap.between(0, PAUSE_SECONDS), _gap), else_=0.0)
IDLE = NOW - sa.func.coalesce(jobs.c.ticked_at, jobs.c.submitted_at)
TICK: dict[str, Any] = {"seconds": ELAPSED, "ticked_at": NOW}
"""Values that bring a job's clock up to date."""

_DESCRIBED = sa.select(
    *(column for column in jobs.c if column.name not in ("plan", "batches")),
    *(column for column in schema.instances.c if column.name != "hash"),
    ELAPSED.label("elapsed"),
    IDLE.label("idle_seconds"),
).join_from(jobs, schema.instances)
_LOCK = (
    sa.select(jobs, ELAPSED.label("elapsed"))
    .where(jobs.c.id == sa.bindparam("job"))
    .with_for_update(key_share=True)
)


def create(tx: Transaction, **values: Any) -> int:
    fresh = {"status": "queued", "optimal": False, "seconds": 0.0, "issued": 0, "absorbed": 0}
    insert = jobs.insert().values(**fresh, **values, submitted_at=NOW).returning(jobs.c.id)
    news.announce(tx)
    return int(tx.execute(insert).scalar_one())


def get(tx: Transaction, job_id: int) -> Row:
    """The job with the facts of its instance, and without its plan."""
    return _found(tx.execute(_DESCRIBED.where(jobs.c.id == _in_range(job_id))).first(), job_id)


def newest(
    tx: Transaction, limit: int, before: int | None = None, status: str | None = None
) -> Sequence[Row]:
    query = _DESCRIBED.order_by(jobs.c.id.desc()).limit(limit)
    if before is not None:
        query = query.where(jobs.c.id < _in_range(before))
    if status is not None:
        query = query.where(jobs.c.status == status)
    return tx.execute(query).all()


def lock(tx: Transaction, job_id: int) -> Row:
    """The job's whole row, which nobody else can change until this transaction ends."""
    return _found(tx.execute(_LOCK, {"job": _in_range(job_id)}).first(), job_id)


def update(tx: Transaction, job_id: int, **values: Any) -> None:
    tx.execute(jobs.update().where(jobs.c.id == job_id).values(values))


def end(tx: Transaction, job_id: int, status: str, ended: str, error: str | None = None) -> None:
    """End a locked job. Its unfinished tasks stop, and a commit of one of them will be refused."""
    stop = tasks.update().where(tasks.c.job_id == job_id, IS_UNFINISHED).values(status="stopped")
    stopped = attempts.c.task_id.in_(tx.scalars(stop.returning(tasks.c.id)).all())
    tx.execute(
        attempts.update()
        .where(stopped, attempts.c.outcome == "running")
        .values(outcome="stopped", finished_at=NOW)
    )
    clock = {"seconds": ELAPSED, "ticked_at": None, "finished_at": NOW}
    update(tx, job_id, status=status, ended=ended, error=error, **clock)
    if not resumable(status, ended):
        blobs.delete(tx, job_id)


def resumable(status: str, ended: str | None) -> bool:
    return status in ACTIVE or ended in ("cancelled", "error")


def cancel(tx: Transaction, job_id: int) -> None:
    """Stop the job if it is active. Its data stays, for `reopen`."""
    if lock(tx, job_id).status in ACTIVE:
        end(tx, job_id, "cancelled", "cancelled")


def reopen(tx: Transaction, job_id: int, embedded: bool) -> None:
    """Queue the unfinished tasks of a cancelled or failed job again, with fresh tries."""
    tx.execute(
        tasks.update()
        .where(tasks.c.job_id == job_id, tasks.c.status.in_(("stopped", "failed")))
        .values(status="queued", failures=0, due_at=None)
    )
    update(tx, job_id, status="queued", embedded=embedded, ended=None, error=None, finished_at=None)
    news.announce(tx)


def delete(tx: Transaction, job_id: int) -> None:
    """Delete the job with all its data, and its instance unless another job has it."""
    # The strongest lock first: a worker that is uploading blobs already holds a weak one.
    tx.execute(sa.select(jobs.c.id).where(jobs.c.id == _in_range(job_id)).with_for_update())
    cancel(tx, job_id)
    tx.execute(jobs.delete().where(jobs.c.id == job_id))
    instances.delete_unused(tx)


def ended_before(tx: Transaction, seconds_ago: float) -> Sequence[int]:
    query = sa.select(jobs.c.id).where(~IS_ACTIVE, jobs.c.finished_at <= NOW - seconds_ago)
    return tx.scalars(query.order_by(jobs.c.id)).all()


def forget_task_data(tx: Transaction) -> None:
    """Drop the parameters and outputs of the tasks of jobs that are done. No view shows them."""
    done = tasks.c.job_id.in_(sa.select(jobs.c.id).where(jobs.c.status == "done"))
    tx.execute(tasks.update().where(done, tasks.c.params != "").values(params="", output=None))


def _in_range(job_id: int) -> int:
    return max(0, min(job_id, 2**63 - 1))


def _found(row: Row | None, job_id: int) -> Row:
    if row is None:
        raise UnknownJobError(f"there is no job {job_id}")
    return row
