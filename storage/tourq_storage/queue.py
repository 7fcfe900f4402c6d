"""Tasks as the scheduler sees them: issuing, publishing, and collecting what is done."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from tourq_storage.database import NOW, Row, Transaction
from tourq_storage.jobs import (
    ELAPSED,
    IDLE,
    IS_ACTIVE,
    IS_UNFINISHED,
    SECONDS_LEFT,
    SUITS_OWN_STORE,
)
from tourq_storage.schema import jobs, tasks
from tourq_storage.statuses import JobStatus, TaskStatus
from tourq_storage.tracks import Position, Track

REPUBLISH_SECONDS = 4.0
"""A task that nobody has claimed after this long is published again: Redis may have lost it."""

_MAX_WAITING_JOBS = 200
"""The scheduler considers this many queued jobs at a time, besides the running ones."""

_JOB_PROGRESS = sa.select(
    *jobs.c["id", "priority", "cost", "lower_bound", "must_finish"],
    *(jobs.c[track.value + name] for track in Track for name in Position._fields),
    IDLE.label("idle_seconds"),
    ELAPSED.label("elapsed"),
    SECONDS_LEFT.label("seconds_left"),
)
_FOR_THIS_CLUSTER = (
    ~jobs.c.embedded & (jobs.c.protocol == sa.bindparam("protocol")) & SUITS_OWN_STORE
)
_ON_CLUSTER = _JOB_PROGRESS.where(_FOR_THIS_CLUSTER)
_EMBEDDED_JOB = _JOB_PROGRESS.where(jobs.c.id == sa.bindparam("job"), jobs.c.embedded, IS_ACTIVE)
_RUNNING_ON_CLUSTER = _ON_CLUSTER.where(jobs.c.status == JobStatus.RUNNING)
_WAITING_ON_CLUSTER = (
    _ON_CLUSTER.where(jobs.c.status == JobStatus.QUEUED)
    .order_by(jobs.c.priority.desc(), jobs.c.id)
    .limit(_MAX_WAITING_JOBS)
)
_UNFINISHED = sa.select(
    *tasks.c["id", "job_id", "number", "status"],
    sa.func.coalesce(tasks.c.due_at <= NOW, True).label("overdue"),
).where(IS_UNFINISHED)
_NEEDS = sa.select(*jobs.c["protocol", "store"]).where(IS_ACTIVE, ~jobs.c.embedded).distinct()
_OLDEST_WAITING = (
    sa.select(sa.func.min(tasks.c.id))
    .join_from(tasks, jobs)
    .where(IS_UNFINISHED, tasks.c.status == TaskStatus.QUEUED, IS_ACTIVE, _FOR_THIS_CLUSTER)
)
_OUTPUTS = (
    sa.select(*tasks.c["number", "kind", "member", "status", "output"])
    .where(tasks.c.job_id == sa.bindparam("job"))
    .where(tasks.c.number >= sa.bindparam("low"), tasks.c.number <= sa.bindparam("high"))
)
_KINDS = (
    sa.select(*tasks.c["id", "kind"])
    .where(tasks.c.id.in_(sa.bindparam("ids", expanding=True)))
    .order_by(tasks.c.id)
)
_ISSUE = tasks.insert().values(
    status=TaskStatus.QUEUED, attempt=0, failures=0, due_at=NOW + REPUBLISH_SECONDS
)
_ISSUE_AND_RETURN = _ISSUE.returning(tasks.c.id)


def cluster_jobs(tx: Transaction, protocol: int, store: str | None) -> list[Row]:
    own = {"protocol": protocol, "own_store": store}
    queries = (_RUNNING_ON_CLUSTER, _WAITING_ON_CLUSTER)
    return [job for query in queries for job in tx.execute(query, own)]


def embedded_job(tx: Transaction, job_id: int) -> list[Row]:
    """Return the job in the form of `cluster_jobs`, or nothing once it has ended."""
    return list(tx.execute(_EMBEDDED_JOB, {"job": job_id}))


def needs_of_jobs(tx: Transaction) -> Sequence[Row]:
    """Return each pair of a protocol and a blob store that an active cluster job has."""
    return tx.execute(_NEEDS).all()


def jobs_of_older_protocols(tx: Transaction, protocol: int, store: str | None) -> Sequence[Row]:
    """Return the id and protocol of each active cluster job that an older version began."""
    query = sa.select(*jobs.c["id", "protocol"]).where(IS_ACTIVE, ~jobs.c.embedded)
    query = query.where(jobs.c.protocol < protocol, SUITS_OWN_STORE)
    return tx.execute(query.order_by(jobs.c.priority.desc(), jobs.c.id), {"own_store": store}).all()


def unfinished(tx: Transaction) -> Sequence[Row]:
    """Return the queued and running tasks of all jobs. There are at most two for each slot."""
    return tx.execute(_UNFINISHED).all()


def between(tx: Transaction, job_id: int, track: Track, first: int, end: int) -> list[Row]:
    """Return the track's tasks from the index `first` to below `end`, with their reports."""
    if first == end:
        return []
    low, high = sorted((track.number(first), track.number(end - 1)))
    rows = tx.execute(_OUTPUTS, {"job": job_id, "low": low, "high": high})
    return sorted(rows, key=lambda task: track.number(task.number))


def issue(tx: Transaction, rows: list[dict[str, Any]]) -> list[int]:
    """Create queued tasks for the caller to publish, and return their ids."""
    if tx.dialect.insert_returning:
        return sorted(tx.scalars(_ISSUE_AND_RETURN, rows))
    # SQLite before 3.35 cannot return them, but it has one writer, so they are the newest.
    tx.execute(_ISSUE, rows)
    return sorted(tx.scalars(sa.select(tasks.c.id).order_by(tasks.c.id.desc()).limit(len(rows))))


def oldest_waiting(tx: Transaction, protocol: int, store: str | None) -> int | None:
    """Return the id of the first task that waits for a worker with this protocol and store."""
    return tx.scalar(_OLDEST_WAITING, {"protocol": protocol, "own_store": store})


def kinds(tx: Transaction, task_ids: Sequence[int]) -> Sequence[Row]:
    """Return the id and the kind of each of these tasks, in the order of their ids."""
    return tx.execute(_KINDS, {"ids": list(task_ids)}).all()


def mark_published(tx: Transaction, task_ids: Sequence[int]) -> None:
    waiting = sa.select(tasks.c.id).where(
        tasks.c.id.in_(task_ids), tasks.c.status == TaskStatus.QUEUED
    )
    free = tasks.c.id.in_(waiting.with_for_update(skip_locked=True, key_share=True))
    tx.execute(tasks.update().where(free).values(due_at=NOW + REPUBLISH_SECONDS))
