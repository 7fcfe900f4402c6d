"""A job's clock, which runs only while one of the job's tasks does.

Each task's row says since when its newest attempt has been awake, and when it last gave a sign of
life: its claim, a renewal of its lease, or its commit. A tick charges the job for those spans, up
to the last sign. So a job pays neither for waiting, nor for a worker that has fallen silent.
"""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from tourq_storage.database import NOW, Row, Transaction
from tourq_storage.schema import jobs, tasks
from tourq_storage.statuses import TaskStatus
from tourq_storage.tracks import Track

_TICK_SECONDS = 0.5
"""The clock of a job that is being worked on is brought up to date this often."""
_TRUSTED_SECONDS = 2.0
"""A running task is taken to be alive for this long after its last sign. It gives one a second."""
_MAX_SILENT_SECONDS = 5.0
"""A longer time between two signs of a task is not charged: it was frozen, or its host asleep."""

_unsettled = NOW - jobs.c.ticking_since
ELAPSED = jobs.c.seconds + sa.case((_unsettled.between(0, _TRUSTED_SECONDS), _unsettled), else_=0.0)
"""The charged seconds, and an estimate of those since. No job is ended by this estimate."""
SECONDS_LEFT = jobs.c.time_limit - jobs.c.wrap_up_seconds - jobs.c.seconds
"""Stages are cut when this reaches zero, which leaves time to wrap up. It is NULL with no limit."""
ESTIMATED_SECONDS_LEFT = jobs.c.time_limit - jobs.c.wrap_up_seconds - ELAPSED
IDLE = NOW - sa.func.coalesce(jobs.c.ticking_since, jobs.c.ticked_at, jobs.c.submitted_at)

TASK_TIMES = tasks.c["status", "awake_since", "seen_at"]
"""The columns of a task that `tick` reads."""
_was_silent = NOW - tasks.c.seen_at > _MAX_SILENT_SECONDS
SIGN_OF_LIFE = {
    "awake_since": sa.case((_was_silent, NOW), else_=tasks.c.awake_since),
    "seen_at": NOW,
}
"""A running task gives a sign of life by setting these values in its row."""

_OF_JOB = sa.select(*TASK_TIMES).where(tasks.c.job_id == sa.bindparam("job"))
_UNABSORBED = sa.union_all(
    _OF_JOB.where(tasks.c.number >= sa.bindparam("first_on_main_track")),
    _OF_JOB.where(tasks.c.number <= sa.bindparam("first_on_side_track")),
)
_READ = sa.select(
    *jobs.c["id", "absorbed", "side_absorbed", "ticked_at", "submitted_at"],
    NOW.label("now"),
    SECONDS_LEFT.label("seconds_left"),
).where(jobs.c.id == sa.bindparam("job"))
_CHARGE = (
    jobs.update()
    .where(jobs.c.id == sa.bindparam("job"))
    .values(
        seconds=jobs.c.seconds + sa.bindparam("more_seconds"),
        core_seconds=jobs.c.core_seconds + sa.bindparam("more_core_seconds"),
    )
)


class Span(NamedTuple):
    """The time that one attempt has run."""

    start: float
    last_sign: float
    is_running: bool

    @property
    def end(self) -> float:
        return self.last_sign + _TRUSTED_SECONDS if self.is_running else self.last_sign


class Charge(NamedTuple):
    seconds: float
    """The time during which at least one task ran."""
    core_seconds: float
    """The sum of the tasks' times."""


def charge_between(spans: Sequence[Span], since: float, until: float) -> Charge:
    signs = {
        time for span in spans for time in (span.start, span.last_sign) if since < time < until
    }
    starts = sorted(span.start for span in spans)
    ends = sorted(span.end for span in spans)
    seconds = core_seconds = 0.0
    for before, after in itertools.pairwise([since, *sorted(signs), until]):
        at_work = bisect.bisect_right(starts, before) - bisect.bisect_left(ends, after)
        if at_work > 0 and after > before:
            seconds += after - before
            core_seconds += at_work * (after - before)
    return Charge(seconds, core_seconds)


def tick(tx: Transaction, job: Row, unabsorbed: Iterable[Row] | None = None) -> None:
    """Charge the locked job up to its last sign of life. Do so before its tasks are absorbed.

    A caller that has just read the `TASK_TIMES` of the unabsorbed tasks may pass them.
    """
    spans = _spans(_unabsorbed(tx, job) if unabsorbed is None else unabsorbed)
    last_sign = max((span.last_sign for span in spans), default=0.0)
    if any(span.is_running for span in spans):
        _charge(tx, job, spans, until=last_sign, goes_on=True)
    else:
        _charge(tx, job, spans, until=max(last_sign, job.now), goes_on=False)


def stop(tx: Transaction, job: Row) -> None:
    """Charge the locked job up to now, since its running tasks are about to be stopped."""
    _charge(tx, job, _spans(_unabsorbed(tx, job)), until=job.now, goes_on=False)


def seconds_left_now(tx: Transaction, job_id: int) -> float:
    """Return what a tick at this moment would leave of the job's time limit. Nothing is locked."""
    job = tx.execute(_READ, {"job": job_id}).first()
    if job is None or job.seconds_left is None:
        return 0.0
    charge = charge_between(_spans(_unabsorbed(tx, job)), _last_tick(job), job.now)
    return float(job.seconds_left - charge.seconds)


def is_behind(job: Row, signs_of_running_tasks: Sequence[float]) -> bool:
    """Say whether a tick is due."""
    if not signs_of_running_tasks:
        return job.ticking_since is not None
    if job.ticking_since is None:
        return True
    uncharged = max(signs_of_running_tasks) - job.ticking_since
    passes_the_limit = job.seconds_left is not None and uncharged > max(job.seconds_left, 0)
    return bool(uncharged >= _TICK_SECONDS or passes_the_limit)


def _last_tick(job: Row) -> float:
    return float(job.ticked_at or job.submitted_at)


def _unabsorbed(tx: Transaction, job: Row) -> Sequence[Row]:
    firsts = {
        "first_on_main_track": job.absorbed,
        "first_on_side_track": Track.SIDE.number(job.side_absorbed),
    }
    return tx.execute(_UNABSORBED, {"job": job.id, **firsts}).all()


def _spans(rows: Iterable[Row]) -> list[Span]:
    return [
        Span(task.awake_since, task.seen_at, task.status == TaskStatus.RUNNING)
        for task in rows
        if task.seen_at is not None
    ]


def _charge(tx: Transaction, job: Row, spans: list[Span], until: float, goes_on: bool) -> None:
    since = _last_tick(job)
    until = max(since, until)
    charge = charge_between(spans, since, until)
    more = {"more_seconds": charge.seconds, "more_core_seconds": charge.core_seconds}
    marks = {"ticked_at": until, "ticking_since": until if goes_on else None}
    tx.execute(_CHARGE, {"job": job.id, **more, **marks})
