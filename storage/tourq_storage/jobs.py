"""A job's row, from submission to deletion."""

import functools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import sqlalchemy as sa
from sqlalchemy import ColumnElement

from tourq_solvers.model.reading import Doubt
from tourq_storage import blobs, clock, news, schema
from tourq_storage.database import NOW, Row, Transaction, insert_all
from tourq_storage.errors import UnknownJobError
from tourq_storage.schema import attempts, jobs, tasks
from tourq_storage.statuses import (
    ACTIVE_JOB,
    UNFINISHED_TASK,
    AttemptOutcome,
    EndReason,
    JobStatus,
    TaskStatus,
)
from tourq_storage.tracks import Track

# The statuses are literals, so that PostgreSQL can use their index in a prepared query.
IS_ACTIVE = jobs.c.status.in_([sa.literal_column(f"'{word}'") for word in ACTIVE_JOB])
IS_UNFINISHED = tasks.c.status.in_([sa.literal_column(f"'{word}'") for word in UNFINISHED_TASK])
SUITS_OWN_STORE = jobs.c.store.is_(None) | (jobs.c.store == sa.bindparam("own_store"))
"""A service with the store `own_store`, which may be None, can reach the job's blobs."""
IS_QUEUED = jobs.c.status == sa.literal_column(f"'{JobStatus.QUEUED}'")
AWAITS_SLOTS = IS_QUEUED & jobs.c.slots.is_not(None)
"""The job is to have slots of its own, and they are not reserved yet."""

NO_PROTOCOL = 0
"""A job whose plan cannot go on gets this protocol. It is older than all, so a new plan is made."""

_PLAN_COLUMNS = ("plan", "batches", "side_batches")
_OTHER_COLUMNS = [column for column in jobs.c if column.name not in _PLAN_COLUMNS]
_DESCRIBED = sa.select(
    *_OTHER_COLUMNS,
    *(column for column in schema.instances.c if column.name not in ("hash", "store", "folder")),
    clock.ELAPSED.label("elapsed"),
    clock.IDLE.label("idle_seconds"),
).join_from(jobs, schema.instances)
_CREATE = jobs.insert().values(
    status=JobStatus.QUEUED, optimal=False, seconds=0.0, submitted_at=NOW
)
_GET = _DESCRIBED.where(jobs.c.id == sa.bindparam("job"))
_LOCK = (
    sa.select(*_OTHER_COLUMNS, NOW.label("now"), clock.SECONDS_LEFT.label("seconds_left"))
    .where(jobs.c.id == sa.bindparam("job"))
    .with_for_update(key_share=True)
)
_LOCK_WITH_PLAN = _LOCK.add_columns(*jobs.c[_PLAN_COLUMNS])
_UPDATE = jobs.update().where(jobs.c.id == sa.bindparam("job"))
_STOP_TASKS = (
    tasks.update()
    .where(tasks.c.job_id == sa.bindparam("job"), IS_UNFINISHED)
    .values(status=TaskStatus.STOPPED)
)


class RunBy(Enum):
    """Who runs a job. Its row says so in the columns `embedded` and `served`."""

    CLUSTER = auto()
    PROGRAM = auto()
    """A command or a Python program without a broker, on its own threads."""
    SERVER = auto()
    """`tourq web` without a broker, on its own threads."""

    @classmethod
    def of(cls, job: Row) -> "RunBy":
        if not job.embedded:
            return cls.CLUSTER
        return cls.SERVER if job.served else cls.PROGRAM

    @property
    def columns(self) -> dict[str, bool]:
        return {"embedded": self is not RunBy.CLUSTER, "served": self is RunBy.SERVER}


@dataclass(frozen=True)
class Filter:
    """Which jobs to list. A job must meet every condition that is given."""

    before: int | None = None
    status: str | None = None
    name: str | None = None
    """A `*` in it stands for any text, and case does not matter."""
    tags: Sequence[str] = ()
    experiment: str | None = None
    after: int | None = None

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        if self.before is not None:
            yield jobs.c.id < _in_range(self.before)
        if self.after is not None:
            yield jobs.c.id > _in_range(self.after)
        if self.status is not None:
            yield jobs.c.status == self.status
        if self.name is not None:
            literal = re.sub(r"([%_/])", r"/\1", self.name)
            yield jobs.c.name.ilike(literal.replace("*", "%"), escape="/")
        for tag in self.tags:
            # In the JSON list, a tag follows a bracket or a space. A quote inside a tag does not.
            yield _tags_contain(f"[{json.dumps(tag)}") | _tags_contain(f" {json.dumps(tag)}")
        if self.experiment is not None:
            yield jobs.c.experiment == self.experiment


def _tags_contain(text: str) -> ColumnElement[bool]:
    """LIKE would ignore the case, on SQLite alone."""
    return sa.func.replace(jobs.c.tags, text, "") != jobs.c.tags


def create(tx: Transaction, rows: Sequence[dict[str, Any]]) -> list[int]:
    """Create a queued job for each row of values, and return their ids."""
    news.announce(tx)
    return insert_all(tx, _CREATE, rows)


def get(tx: Transaction, job_id: int) -> Row:
    """Return the job with the facts of its instance, and without its plan."""
    return _found(tx.execute(_GET, {"job": _in_range(job_id)}).first(), job_id)


def newest(tx: Transaction, limit: int, wanted: Filter) -> Sequence[Row]:
    query = _DESCRIBED.where(*wanted.conditions())
    return tx.execute(query.order_by(jobs.c.id.desc()).limit(limit)).all()


def oldest(tx: Transaction, limit: int, wanted: Filter) -> Sequence[Row]:
    return tx.execute(_DESCRIBED.where(*wanted.conditions()).order_by(jobs.c.id).limit(limit)).all()


def lock(tx: Transaction, job_id: int) -> Row:
    """Return the job without its plan. Nobody else can change it until this transaction ends."""
    return _found(tx.execute(_LOCK, {"job": _in_range(job_id)}).first(), job_id)


def lock_with_plan(tx: Transaction, job_id: int) -> Row:
    return _found(tx.execute(_LOCK_WITH_PLAN, {"job": _in_range(job_id)}).first(), job_id)


def update(tx: Transaction, job_id: int, **values: Any) -> None:
    computed = {name: value for name, value in values.items() if isinstance(value, ColumnElement)}
    given = {name: value for name, value in values.items() if name not in computed}
    tx.execute(_update_with(**computed), {"job": job_id, **given})


@functools.lru_cache
def _update_with(**expressions: ColumnElement[Any]) -> sa.Update:
    """Cache the statement, since building it takes longer than SQLite takes to run it."""
    return _UPDATE.values(**expressions) if expressions else _UPDATE


def add_warnings(tx: Transaction, job_id: int, messages: Sequence[str]) -> None:
    """A job's warnings are worked out from its doubts again with each tour, so add to both."""
    job = lock(tx, job_id)
    doubts = [*json.loads(job.doubts), *(Doubt(text, concerns_request=True) for text in messages)]
    warnings = [*json.loads(job.warnings), *messages]
    update(tx, job_id, doubts=json.dumps(doubts), warnings=json.dumps(warnings))


def ticked(tx: Transaction, job: Row, unabsorbed: Iterable[Row] | None = None) -> Row:
    """Do as `clock.tick` does, and return the locked job's row as it then is."""
    clock.tick(tx, job, unabsorbed)
    return lock(tx, job.id)


def end(
    tx: Transaction, job_id: int, status: JobStatus, ended: EndReason, error: str | None = None
) -> None:
    """End a locked job, and drop its blobs unless it can be resumed."""
    job = lock(tx, job_id)
    stop_tasks(tx, job)
    update(tx, job_id, status=status, ended=ended, error=error, finished_at=NOW)
    if not resumable(status, ended):
        blobs.delete_for_good(tx, job)


def stop_tasks(tx: Transaction, job: Row) -> None:
    """Stop a locked job's unfinished tasks. A commit of one of them will be refused.

    The row must show the job's clock as it is now.
    """
    clock.stop(tx, job)
    if tx.execute(_STOP_TASKS, {"job": job.id}).rowcount == 0:
        return
    stopped = sa.select(tasks.c.id).filter_by(job_id=job.id, status=TaskStatus.STOPPED)
    tx.execute(
        attempts.update()
        .where(attempts.c.task_id.in_(stopped), attempts.c.outcome == AttemptOutcome.RUNNING)
        .values(outcome=AttemptOutcome.STOPPED, finished_at=NOW)
    )


def resumable(status: JobStatus, ended: EndReason | None) -> bool:
    return status in ACTIVE_JOB or ended in (EndReason.CANCELLED, EndReason.ERROR)


def cancel(tx: Transaction, job_id: int) -> None:
    """Stop the job if it is active. Its data stays, for `reopen`."""
    if lock(tx, job_id).status in ACTIVE_JOB:
        end(tx, job_id, JobStatus.CANCELLED, EndReason.CANCELLED)


def reopen(tx: Transaction, job: Row, run_by: RunBy) -> None:
    """Queue the unfinished tasks of a cancelled or failed job's stage again, with fresh tries."""
    on_main_track = tasks.c.number >= job.absorbed
    on_side_track = tasks.c.number <= Track.SIDE.number(job.side_absorbed)
    tx.execute(
        tasks.update()
        .where(tasks.c.job_id == job.id, on_main_track | on_side_track)
        .where(tasks.c.status.in_((TaskStatus.STOPPED, TaskStatus.FAILED)))
        .values(status=TaskStatus.QUEUED, failures=0, due_at=None)
    )
    not_ended = {"ended": None, "error": None, "finished_at": None}
    update(tx, job.id, status=JobStatus.QUEUED, **run_by.columns, **not_ended)
    news.announce(tx)


def delete(tx: Transaction, job_id: int) -> None:
    """Delete the job with all its data. Follow with `instances.delete_unused`."""
    # Take FOR UPDATE at once: a worker that is uploading blobs holds a weaker lock on the row.
    tx.execute(sa.select(jobs.c.id).where(jobs.c.id == _in_range(job_id)).with_for_update())
    cancel(tx, job_id)
    blobs.delete_for_good(tx, lock(tx, job_id))
    tx.execute(jobs.delete().where(jobs.c.id == job_id))


def delete_all(tx: Transaction) -> None:
    """Empty an SQLite database that nobody else uses, and number its jobs from 1 again."""
    for table in ("jobs", "instances", "sqlite_sequence WHERE name = 'jobs'"):
        tx.exec_driver_sql(f"DELETE FROM {table}")


def ended_before(tx: Transaction, seconds_ago: float) -> Sequence[int]:
    query = sa.select(jobs.c.id).where(~IS_ACTIVE, jobs.c.finished_at <= NOW - seconds_ago)
    return tx.scalars(query.order_by(jobs.c.id)).all()


def forget_task_data(tx: Transaction) -> None:
    """Drop the task messages and leftover blobs of jobs that are done. No view shows them."""
    done_jobs = sa.select(jobs.c.id).where(jobs.c.status == JobStatus.DONE)
    tx.execute(schema.blobs.delete().where(schema.blobs.c.job_id.in_(done_jobs)))
    done = tasks.c.job_id.in_(done_jobs)
    tx.execute(tasks.update().where(done, tasks.c.params != "").values(params="", output=None))


def _in_range(job_id: int) -> int:
    return max(0, min(job_id, 2**63 - 1))


def _found(row: Row | None, job_id: int) -> Row:
    if row is None:
        raise UnknownJobError(f"there is no job {job_id}")
    return row
