"""Decides which tasks to issue, and creates their rows."""

import heapq
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from tourq_scheduler.lifecycle import out_of_time
from tourq_scheduler.plan import Batch
from tourq_storage import jobs, queue
from tourq_storage.database import Row, Transaction


def shares(active: Sequence[Row], in_flight: Counter[int], room: int) -> Counter[int]:
    """Share out `room` new tasks: by priority, then to the job with the fewest in flight.

    Among equals, the job that has had the least time goes first, so a new small job never waits
    for more than the tasks already queued.
    """
    wanting = [
        (-job.priority, in_flight[job.id], job.elapsed, job.id, job.stage_end - job.issued)
        for job in active
        if job.issued < job.stage_end and not out_of_time(job)
    ]
    heapq.heapify(wanting)
    granted: Counter[int] = Counter()
    while wanting and granted.total() < room:
        rank, flying, elapsed, job_id, left = heapq.heappop(wanting)
        granted[job_id] += 1
        if left > 1:
            heapq.heappush(wanting, (rank, flying + 1, elapsed, job_id, left - 1))
    return granted


def issue(tx: Transaction, job_id: int, count: int) -> list[int]:
    """Create up to `count` of the stage's next tasks, and return their ids."""
    job = jobs.lock(tx, job_id)
    high = min(job.issued + count, job.stage_end)
    if job.status not in jobs.ACTIVE or high == job.issued:
        return []
    jobs.update(tx, job_id, issued=high)
    return queue.issue(tx, list(_rows(job, high)))


def _rows(job: Row, high: int) -> Iterator[dict[str, Any]]:
    first = job.stage_start
    for batch in map(Batch._make, json.loads(job.batches)):
        shared = {"job_id": job.id, "stage": job.stage, "kind": batch.kind}
        for number in range(max(first, job.issued), min(first + batch.units, high)):
            yield {
                **shared,
                "number": number,
                "unit": number - first,
                "params": json.dumps(batch.params),
            }
        first += batch.units
