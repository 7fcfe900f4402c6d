"""Decides which tasks to issue, and creates their rows."""

import heapq
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tourq_scheduler.planning.plan import Stage
from tourq_storage import jobs, queue
from tourq_storage.database import Row, Transaction
from tourq_storage.statuses import ACTIVE_JOB
from tourq_storage.tracks import Track
from tourq_workers import PROTOCOL

_SLOTS_PER_SIDE_TASK = 3
"""While the main track has tasks to issue, the side track gets one of this many."""


class _Request(NamedTuple):
    """A job's request for its next task. The smallest tuple is served first."""

    negated_priority: int
    tasks_in_flight: int
    seconds_used: float
    job_id: int
    tasks_wanted: int


def stage_columns(stage: Stage, track: Track, number: int, first_task: int) -> dict[str, Any]:
    """Return the columns of a job that describe a track's new stage."""
    batches = [
        (task.kind, units, task.model_dump_json(), member, differences)
        for task, units, member, differences in stage.batches
    ]
    return track.columns(
        stage=number,
        batches=json.dumps(batches),
        stage_start=first_task,
        stage_end=first_task + stage.width,
    )


def main_stage_columns(
    stage: Stage, number: int, first_task: int, previous_width: int
) -> dict[str, Any]:
    """Return the columns of a job that describe a new stage of its main track.

    `usable_slots` counts the previous stage too, so that a brief merge does not lower it.
    """
    return stage_columns(stage, Track.MAIN, number, first_task) | {
        "must_finish": stage.must_finish,
        "usable_slots": max(stage.width, previous_width),
    }


def abandoned_stages(job: Row) -> dict[str, Any]:
    """Return the columns that close both tracks' stages after the tasks that have been issued."""
    columns: dict[str, Any] = {}
    for track in Track:
        issued = track.position(job).issued
        columns |= track.columns(stage_end=issued, absorbed=issued)
    return columns


def is_past_limit(job: Row) -> bool:
    """Say whether the time that is left is all needed for wrapping up."""
    return job.seconds_left is not None and job.seconds_left <= 0


def out_of_time(job: Row) -> bool:
    """Say whether to stop the stage. Stage 1 goes on until the job has a tour and a bound."""
    if job.must_finish or not is_past_limit(job):
        return False
    return job.stage > 1 or (job.cost is not None and job.lower_bound is not None)


def shares(active: Sequence[Row], in_flight: Counter[int], room: int) -> Counter[int]:
    """Share out `room` new tasks: by priority, then to the job with the fewest in flight.

    Among equals, the job that has had the least time goes first, so a new small job never waits
    for more than the tasks already queued.
    """
    requests = [
        _Request(-job.priority, in_flight[job.id], job.seconds, job.id, wanted)
        for job in active
        if (wanted := sum(tasks_wanted(job))) > 0
    ]
    heapq.heapify(requests)
    granted: Counter[int] = Counter()
    while requests and granted.total() < room:
        request = heapq.heappop(requests)
        granted[request.job_id] += 1
        if request.tasks_wanted > 1:
            remainder = request._replace(
                tasks_in_flight=request.tasks_in_flight + 1, tasks_wanted=request.tasks_wanted - 1
            )
            heapq.heappush(requests, remainder)
    return granted


def issue(tx: Transaction, job_id: int, count: int, store: str | None = None) -> list[int]:
    """Create up to `count` of the job's next tasks, and return their ids.

    A job without a blob store gets the scheduler's, so a client needs none to submit it.
    """
    job = jobs.lock_with_plan(tx, job_id)
    if job.status not in ACTIVE_JOB or job.protocol != PROTOCOL:
        return []
    if job.slots is not None:  # Another scheduler may have filled its slots meanwhile.
        count = max(0, min(count, job.slots - queue.count_unfinished(tx, job_id)))
    main_count, side_count = _divided_between_tracks(job, count)
    rows = [*_rows(job, Track.MAIN, main_count), *_rows(job, Track.SIDE, side_count)]
    if not rows:
        return []
    issued = {"issued": job.issued + main_count, "side_issued": job.side_issued + side_count}
    jobs.update(tx, job_id, store=job.store or store, **issued)
    return queue.issue(tx, rows)


def tasks_wanted(job: Row) -> tuple[int, int]:
    """Return how many tasks the main track and the side track could issue now."""
    main = 0 if out_of_time(job) else Track.MAIN.position(job).unissued
    side = 0 if is_past_limit(job) else Track.SIDE.position(job).unissued
    return main, side


def _divided_between_tracks(job: Row, count: int) -> tuple[int, int]:
    """Return how many of `count` new tasks go to the main track, and how many to the side track.

    The side track gets its share of the job's open tasks, and all that the main track cannot use.
    """
    main_wanted, side_wanted = tasks_wanted(job)
    side_open = job.side_issued - job.side_absorbed
    all_open = job.issued - job.absorbed + side_open + count
    side_room = max(1, all_open // _SLOTS_PER_SIDE_TASK) - side_open
    if job.slots == 1 and job.side_issued > (job.issued + job.side_issued) // _SLOTS_PER_SIDE_TASK:
        side_room = 0  # One slot cannot be divided, so the tracks take turns at it.
    side_count = min(side_wanted, count, max(side_room, count - main_wanted, 0))
    return min(main_wanted, count - side_count), side_count


def _rows(job: Row, track: Track, count: int) -> Iterator[dict[str, Any]]:
    position = track.position(job)
    end = position.issued + count
    batch_start = position.stage_start
    for kind, units, message, member, differences in json.loads(track.batches(job)):
        shared = {"job_id": job.id, "stage": position.stage, "kind": kind, "member": member}
        for index in range(max(batch_start, position.issued), min(batch_start + units, end)):
            unit = index - batch_start
            own = json.dumps(json.loads(message) | differences[unit]) if differences else message
            yield {**shared, "number": track.number(index), "unit": unit, "params": own}
        batch_start += units
