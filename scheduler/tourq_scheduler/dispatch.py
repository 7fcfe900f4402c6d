"""Decides which tasks to issue, and creates their rows."""

import heapq
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tourq_scheduler.plan import Stage
from tourq_storage import jobs, queue
from tourq_storage.database import Row, Transaction
from tourq_storage.statuses import ACTIVE_JOB
from tourq_workers import PROTOCOL


class _Claim(NamedTuple):
    """A job asks for its next task with this. The smallest claim is served first."""

    negated_priority: int
    tasks_in_flight: int
    seconds_used: float
    job_id: int
    tasks_wanted: int


def stage_columns(stage: Stage, number: int, first_task: int) -> dict[str, Any]:
    """Return the columns of a job that describe its current stage."""
    batches = [(task.kind, units, task.model_dump_json()) for task, units in stage.batches]
    return {
        "stage": number,
        "batches": json.dumps(batches),
        "stage_start": first_task,
        "stage_end": first_task + sum(batch.units for batch in stage.batches),
    }


def out_of_time(job: Row) -> bool:
    """Say whether the limit has passed. The first stage goes on until it has a tour and a bound."""
    if job.time_limit is None or job.elapsed < job.time_limit:
        return False
    return job.stage > 1 or (job.cost is not None and job.lower_bound is not None)


def shares(active: Sequence[Row], in_flight: Counter[int], room: int) -> Counter[int]:
    """Share out `room` new tasks: by priority, then to the job with the fewest in flight.

    Among equals, the job that has had the least time goes first, so a new small job never waits
    for more than the tasks already queued.
    """
    claims = [
        _Claim(-job.priority, in_flight[job.id], job.elapsed, job.id, job.stage_end - job.issued)
        for job in active
        if job.issued < job.stage_end and not out_of_time(job)
    ]
    heapq.heapify(claims)
    granted: Counter[int] = Counter()
    while claims and granted.total() < room:
        claim = heapq.heappop(claims)
        granted[claim.job_id] += 1
        if claim.tasks_wanted > 1:
            remainder = claim._replace(
                tasks_in_flight=claim.tasks_in_flight + 1, tasks_wanted=claim.tasks_wanted - 1
            )
            heapq.heappush(claims, remainder)
    return granted


def issue(tx: Transaction, job_id: int, count: int) -> list[int]:
    """Create up to `count` of the stage's next tasks, and return their ids."""
    job = jobs.lock(tx, job_id)
    end = min(job.issued + count, job.stage_end)
    if job.status not in ACTIVE_JOB or job.protocol != PROTOCOL or end == job.issued:
        return []
    jobs.update(tx, job_id, issued=end)
    return queue.issue(tx, list(_rows(job, end)))


def _rows(job: Row, end: int) -> Iterator[dict[str, Any]]:
    batch_start = job.stage_start
    for kind, units, message in json.loads(job.batches):
        shared = {"job_id": job.id, "stage": job.stage, "kind": kind, "params": message}
        for number in range(max(batch_start, job.issued), min(batch_start + units, end)):
            yield {**shared, "number": number, "unit": number - batch_start}
        batch_start += units
