"""Divides the slots between the jobs that reserve some and the jobs that share the rest.

A job with `slots` waits in line while it is queued, and has that many to itself while it runs.
Nothing is marked on any worker. A reserved slot is one that the other jobs get no task for.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from tourq_scheduler.engine import dispatch
from tourq_storage.database import Row
from tourq_storage.statuses import JobStatus

_TASKS_PER_SLOT = 2
"""One task runs and one waits, so that a worker never waits for the scheduler."""


class Division(NamedTuple):
    holders: list[Row]
    """The jobs that have their slots, with those that are admitted now."""
    admitted: list[Row]
    sharers: list[Row]
    shared_tasks: int
    """The sharers may have this many tasks in flight together."""


def divide(active: Sequence[Row], in_flight: Counter[int], slots: int) -> Division:
    """Admit waiting jobs strictly in order, so that one that needs many slots cannot starve."""
    sharers = [job for job in active if job.slots is None]
    reserving = [job for job in active if job.slots is not None]
    holders = [job for job in reserving if job.status == JobStatus.RUNNING]
    line = [job for job in reserving if job.status == JobStatus.QUEUED and job.slots <= slots]
    if not holders and not line:
        return Division([], [], sharers, _TASKS_PER_SLOT * slots)

    # From here on no task may wait at the workers, since it would take a reserved slot.
    free = slots - sum(job.slots for job in holders)
    in_use_by_sharers = sum(in_flight[job.id] for job in sharers)
    admitted: list[Row] = []
    for job in sorted(line, key=lambda job: (-job.priority, job.id)):
        is_alone = not holders and not admitted
        if job.slots > free - _kept_for_sharers(job, is_alone, sharers, in_flight, slots):
            break
        free -= job.slots
        if in_use_by_sharers > free:  # It is admitted once the sharers' tasks have ended.
            break
        admitted.append(job)
    return Division(holders + admitted, admitted, sharers, max(free, 0))


def _kept_for_sharers(
    job: Row, is_alone: bool, sharers: Sequence[Row], in_flight: Counter[int], slots: int
) -> int:
    """Count the slots that this waiting job may not take.

    Sharers of a higher priority keep all that they can use. Those of the same priority keep up to
    half, so that a long line of reservations does not shut them out. The first reservation may
    take that half too, or a job that needs every slot could never start.
    """
    higher = equal = 0
    for sharer in sharers:
        wanted = in_flight[sharer.id] + sum(dispatch.tasks_wanted(sharer))
        if sharer.priority > job.priority:
            higher += wanted
        elif sharer.priority == job.priority and not is_alone:
            equal += wanted
    return higher + min(equal, slots // 2)
