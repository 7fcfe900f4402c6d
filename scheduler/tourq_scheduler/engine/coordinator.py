"""One round of scheduling, the same embedded and on a cluster. Its state is in the database."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeAlias

from tourq_scheduler.engine import dispatch, lifecycle, reservations
from tourq_storage import clock, jobs, leases, queue
from tourq_storage.database import Database, Row, Transaction
from tourq_storage.errors import ServiceError, UnknownJobError
from tourq_storage.secrets import redacted
from tourq_storage.statuses import ACTIVE_JOB, EndReason, JobStatus, TaskStatus
from tourq_storage.tracks import Track

log = logging.getLogger("tourq.scheduler")

IDLE_SECONDS = 0.1
"""The scheduler waits at most this long between two rounds."""

JobFinder: TypeAlias = Callable[[Transaction, int], Sequence[Row]]
"""It returns the jobs to consider with this many slots, as `queue.cluster_jobs` does."""


@dataclass
class Coordinator:
    database: Database
    active_jobs: JobFinder
    publish: Callable[[Sequence[int]], None]
    store: str | None = None
    """The id of the registered blob store."""
    backlog: int = 0
    """The number of tasks that were waiting for a worker after the last round."""
    awaits_all: bool = False
    """Whether no further task can be issued until all the issued ones are done."""

    def step(self, slots: int) -> bool:
        """Advance the jobs and keep `slots` workers fed. Say whether any job is active."""
        active, unfinished = self._survey(slots)
        moving = [job for job in active if _has_news(job, unfinished[job.id])]
        for job in moving:
            self._advance(job.id, unfinished[job.id], slots)
        if moving:
            active, unfinished = self._survey(slots)
        self.backlog = sum(
            task.status == TaskStatus.QUEUED for tasks in unfinished.values() for task in tasks
        )
        self.awaits_all = False
        if active and slots:
            self._feed(active, unfinished, slots)
        return bool(active)

    def _survey(self, slots: int) -> tuple[Sequence[Row], dict[int, list[Row]]]:
        unfinished = defaultdict(list)
        with self.database.read() as tx:
            active = self.active_jobs(tx, slots)
            for task in queue.unfinished(tx) if active else ():
                unfinished[task.job_id].append(task)
        return active, unfinished

    def _advance(self, job_id: int, unfinished: list[Row], slots: int) -> None:
        with failing_only_the_job(self.database, job_id), self.database.write() as tx:
            if silent := _overdue(unfinished, TaskStatus.RUNNING):
                log.warning("job %d: the lease of %d task(s) ran out", job_id, len(silent))
                leases.expire(tx, job_id, silent)
            lifecycle.advance(tx, job_id, slots)

    def _feed(self, active: Sequence[Row], unfinished: dict[int, list[Row]], slots: int) -> None:
        """Publish only after committing. A message that is then lost is published again."""
        in_flight = Counter({job.id: len(unfinished[job.id]) for job in active})
        division = reservations.divide(active, in_flight, slots)
        waiting = [
            task
            for job in division.holders + division.sharers
            for task in _overdue(unfinished[job.id], TaskStatus.QUEUED)
        ]
        for job in division.admitted:  # One at a time, since others lock jobs in any order.
            with self.database.statements() as tx:
                queue.admit(tx, job.id)
        if waiting:
            with self.database.write() as tx:
                queue.mark_published(tx, waiting)
            self.publish(waiting)

        room = division.shared_tasks - sum(in_flight[job.id] for job in division.sharers)
        shares = dispatch.shares(division.sharers, in_flight, room)
        for job in division.holders:
            shares += dispatch.shares([job], in_flight, job.slots - in_flight[job.id])
        for job_id, count in shares.items():
            with suppress(UnknownJobError):
                with self.database.write() as tx:
                    issued = dispatch.issue(tx, job_id, count, self.store)
                self.publish(issued)
                self.backlog += len(issued)
                room -= len(issued)
        if len(active) == 1 and division.sharers:
            self.awaits_all = room > 0 and Track.SIDE.position(active[0]).stage == 0


@contextmanager
def failing_only_the_job(database: Database, job_id: int) -> Iterator[None]:
    """Keep a fault in one job's plan from stopping the scheduler and the other jobs."""
    try:
        with suppress(UnknownJobError):
            yield
    except ServiceError:
        raise
    except Exception as error:
        log.exception("job %d: its plan failed", job_id)
        with suppress(UnknownJobError), database.write() as tx:
            if jobs.lock(tx, job_id).status in ACTIVE_JOB:
                cause = redacted(f"the plan failed: {error!r}")
                jobs.end(tx, job_id, JobStatus.FAILED, EndReason.ERROR, cause)


def _overdue(tasks: list[Row], status: TaskStatus) -> list[int]:
    return [task.id for task in tasks if task.status == status and task.overdue]


def _has_reports(job: Row, track: Track, unfinished: list[Row]) -> bool:
    position = track.position(job)
    indices = [track.number(task.number) for task in unfinished if Track.of(task.number) is track]
    return min(indices, default=position.issued) > position.absorbed


def _has_news(job: Row, unfinished: list[Row]) -> bool:
    running = [task for task in unfinished if task.status == TaskStatus.RUNNING]
    return (
        any(_has_reports(job, track, unfinished) for track in Track)
        or job.absorbed == job.stage_end
        or dispatch.out_of_time(job)
        or clock.is_behind(job, [task.seen_at for task in running if task.seen_at is not None])
        or bool(_overdue(unfinished, TaskStatus.RUNNING))
    )
