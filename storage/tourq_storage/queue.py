"""Tasks as the scheduler sees them: issuing, publishing, and collecting what is done."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from tourq_storage import clock
from tourq_storage.database import NOW, Row, Transaction, insert_all
from tourq_storage.jobs import AWAITS_SLOTS, IS_ACTIVE, IS_QUEUED, IS_UNFINISHED, SUITS_OWN_STORE
from tourq_storage.schema import jobs, tasks
from tourq_storage.statuses import JobStatus, TaskStatus
from tourq_storage.tracks import Position, Track

REPUBLISH_SECONDS = 4.0
"""A task that nobody has claimed after this long is published again: Redis may have lost it."""

_MAX_WAITING_JOBS = 200
"""The scheduler considers this many queued jobs at a time, besides the running ones."""

_JOB_PROGRESS = sa.select(
    *jobs.c["id", "status", "priority", "slots", "cost", "lower_bound", "must_finish"],
    *(jobs.c[track.value + name] for track in Track for name in Position._fields),
    *jobs.c["seconds", "ticking_since"],
    clock.SECONDS_LEFT.label("seconds_left"),
)
_FOR_THIS_CLUSTER = (
    ~jobs.c.embedded & (jobs.c.protocol == sa.bindparam("protocol")) & SUITS_OWN_STORE
)
_MAY_BE_TAKEN = jobs.c.served | sa.bindparam("takes_any", type_=sa.Boolean)
"""A web server takes only its own jobs, while a program takes any embedded one."""
_ONE_JOB = _JOB_PROGRESS.where(
    jobs.c.id == sa.bindparam("job"), jobs.c.embedded, _MAY_BE_TAKEN, IS_ACTIVE
)


def _next_in_line(scope: sa.ColumnElement[bool]) -> sa.CompoundSelect[Any]:
    """Select the running jobs, and the first queued ones. A job that cannot fit is passed over."""
    in_scope = _JOB_PROGRESS.where(scope)
    in_order = in_scope.order_by(jobs.c.priority.desc(), jobs.c.id)
    slots = sa.bindparam("all_slots", type_=sa.Integer)
    sharing = in_order.where(IS_QUEUED, jobs.c.slots.is_(None)).limit(_MAX_WAITING_JOBS)
    reserving = in_order.where(AWAITS_SLOTS, jobs.c.slots <= slots).limit(slots)
    running = in_scope.where(jobs.c.status == sa.literal_column(f"'{JobStatus.RUNNING}'"))
    return sa.union_all(running, sharing.subquery().select(), reserving.subquery().select())


_ON_CLUSTER = _next_in_line(_FOR_THIS_CLUSTER)
_OF_EXPERIMENT = _next_in_line(
    jobs.c.embedded
    & (jobs.c.protocol == sa.bindparam("protocol"))
    & (jobs.c.experiment == sa.bindparam("own_experiment"))
    & _MAY_BE_TAKEN
    & SUITS_OWN_STORE
)
_UNFINISHED = sa.select(
    *tasks.c["id", "job_id", "number", "status", "seen_at"],
    sa.func.coalesce(tasks.c.due_at <= NOW, True).label("overdue"),
).where(IS_UNFINISHED)
_COUNT_UNFINISHED = sa.select(sa.func.count()).where(
    IS_UNFINISHED, tasks.c.job_id == sa.bindparam("job")
)
_NEEDS = sa.select(*jobs.c["protocol", "store"]).where(IS_ACTIVE, ~jobs.c.embedded).distinct()
_OLDEST_WAITING = (
    sa.select(sa.func.min(tasks.c.id))
    .join_from(tasks, jobs)
    .where(IS_UNFINISHED, tasks.c.status == TaskStatus.QUEUED, IS_ACTIVE, _FOR_THIS_CLUSTER)
    .where(~AWAITS_SLOTS)
)
_OUTPUTS = (
    sa.select(*tasks.c["number", "kind", "member", "output"], *clock.TASK_TIMES)
    .where(tasks.c.job_id == sa.bindparam("job"))
    .where(tasks.c.number >= sa.bindparam("low"), tasks.c.number <= sa.bindparam("high"))
)
_DESCRIBED = (
    sa.select(*tasks.c["id", "job_id"], jobs.c.instance, tasks.c.kind)
    .join_from(tasks, jobs)
    .where(tasks.c.id.in_(sa.bindparam("ids", expanding=True)))
    .order_by(tasks.c.id)
)
_ISSUE = tasks.insert().values(
    status=TaskStatus.QUEUED, attempt=0, failures=0, due_at=NOW + REPUBLISH_SECONDS
)


def cluster_jobs(tx: Transaction, slots: int, protocol: int, store: str | None) -> Sequence[Row]:
    """Return the jobs that a scheduler with this many slots has to consider."""
    own = {"all_slots": slots, "protocol": protocol, "own_store": store}
    return tx.execute(_ON_CLUSTER, own).all()


def experiment_jobs(
    tx: Transaction, slots: int, protocol: int, store: str | None, name: str, only_served: bool
) -> Sequence[Row]:
    """Do as `cluster_jobs` does, for an experiment's embedded jobs."""
    own = {"all_slots": slots, "protocol": protocol, "own_store": store, "own_experiment": name}
    return tx.execute(_OF_EXPERIMENT, own | {"takes_any": not only_served}).all()


def embedded_job(tx: Transaction, job_id: int, only_served: bool = False) -> Sequence[Row]:
    """Return the job in the form of `cluster_jobs`, or nothing once it has ended.

    With `only_served`, also return nothing once `tourq resume` has taken it from the web server.
    """
    return tx.execute(_ONE_JOB, {"job": job_id, "takes_any": not only_served}).all()


def admit(tx: Transaction, job_id: int) -> None:
    """Reserve the slots that the job is waiting for."""
    waiting = jobs.update().where(jobs.c.id == job_id, AWAITS_SLOTS)
    tx.execute(waiting.values(status=JobStatus.RUNNING, ticked_at=NOW))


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


def count_unfinished(tx: Transaction, job_id: int) -> int:
    return int(tx.execute(_COUNT_UNFINISHED, {"job": job_id}).scalar_one())


def between(tx: Transaction, job_id: int, track: Track, first: int, end: int) -> list[Row]:
    """Return the track's tasks from the index `first` to below `end`, with their reports."""
    if first == end:
        return []
    low, high = sorted((track.number(first), track.number(end - 1)))
    rows = tx.execute(_OUTPUTS, {"job": job_id, "low": low, "high": high})
    return sorted(rows, key=lambda task: track.number(task.number))


def issue(tx: Transaction, rows: list[dict[str, Any]]) -> list[int]:
    """Create queued tasks for the caller to publish, and return their ids."""
    return insert_all(tx, _ISSUE, rows)


def oldest_waiting(tx: Transaction, protocol: int, store: str | None) -> int | None:
    """Return the id of the first task that waits for a worker with this protocol and store."""
    return tx.scalar(_OLDEST_WAITING, {"protocol": protocol, "own_store": store})


def described(tx: Transaction, task_ids: Sequence[int]) -> Sequence[Row]:
    """Return the id, job, instance and kind of each of these tasks, in the order of their ids."""
    return tx.execute(_DESCRIBED, {"ids": list(task_ids)}).all()


def mark_published(tx: Transaction, task_ids: Sequence[int]) -> None:
    waiting = sa.select(tasks.c.id).where(
        tasks.c.id.in_(task_ids), tasks.c.status == TaskStatus.QUEUED
    )
    free = tasks.c.id.in_(waiting.with_for_update(skip_locked=True, key_share=True))
    tx.execute(tasks.update().where(free).values(due_at=NOW + REPUBLISH_SECONDS))
