"""Moves an active job on: absorbing finished tasks, opening stages, and ending it."""

import itertools
import json
from collections.abc import Iterable
from typing import Any

from tourq_scheduler import dispatch, methods
from tourq_scheduler.plan import Best, End, Plan, Stage
from tourq_storage import blobs, jobs, queue, results
from tourq_storage.database import Row, Transaction
from tourq_storage.statuses import ACTIVE_JOB, EndReason, JobStatus, TaskStatus
from tourq_workers import PROTOCOL
from tourq_workers.messages.base import read_report

GRACE_SECONDS = 0.25
"""A running task may still hand in its work for this long after the time limit."""


def advance(tx: Transaction, job_id: int) -> None:
    """Bring the job up to date. Its row is locked, so any number of schedulers may try at once."""
    job = jobs.lock(tx, job_id)
    if job.status not in ACTIVE_JOB or job.protocol != PROTOCOL:
        return
    plan = methods.restored_plan(job.method, job.plan)
    tasks = queue.between(tx, job_id, job.absorbed, job.issued)
    done_in_order = list(itertools.takewhile(_is_done, tasks))
    later = tasks[len(done_in_order) :]
    _absorb(plan, done_in_order)
    values: dict[str, Any] = {"absorbed": job.absorbed + len(done_in_order), **jobs.TICK}

    if values["absorbed"] == job.stage_end:
        step: Stage | End | None = _after_stage(job, plan)
    else:
        step = _during_stage(job, plan, later)

    if isinstance(step, Stage):
        blobs.delete(tx, job_id, step.discard)
        results.begin_stage(tx, job_id)
        values |= dispatch.stage_columns(step, job.stage + 1, job.stage_end)
    elif isinstance(step, End):
        _absorb(plan, filter(_is_done, later))
    jobs.update(tx, job_id, **values, **methods.plan_columns(plan))
    if isinstance(step, End):
        _end(tx, job, step.reason)


def _is_done(task: Row) -> bool:
    return bool(task.status == TaskStatus.DONE)


def _absorb(plan: Plan, tasks: Iterable[Row]) -> None:
    for task in tasks:
        plan.absorb(read_report(task.kind, task.output))


def _during_stage(job: Row, plan: Plan, unabsorbed: Iterable[Row]) -> End | None:
    if dispatch.out_of_time(job):
        is_running = any(task.status == TaskStatus.RUNNING for task in unabsorbed)
        if not is_running or job.elapsed >= job.time_limit + GRACE_SECONDS:
            return End(EndReason.TIME_LIMIT)
    elif plan.checks_targets_early and _meets_target(job):
        return End(EndReason.TARGET)
    return None


def _after_stage(job: Row, plan: Plan) -> Stage | End:
    if job.optimal:
        return End(EndReason.OPTIMAL)
    if _meets_target(job):
        return End(EndReason.TARGET)
    if job.time_limit is not None and job.elapsed >= job.time_limit:
        return End(EndReason.TIME_LIMIT)
    return plan.next_stage(job.stage + 1, Best(job.cost, job.lower_bound))


def _meets_target(job: Row) -> bool:
    if job.cost is None:
        return False
    options = methods.checked_options(job.method, json.loads(job.options))
    if options.target_cost is not None and job.cost <= options.target_cost:
        return True
    if options.target_gap is None or job.lower_bound is None:
        return False
    return bool(job.cost - job.lower_bound <= options.target_gap * abs(job.cost))


def _end(tx: Transaction, job: Row, reason: EndReason) -> None:
    if job.cost is not None:
        if reason is EndReason.OPTIMAL and not job.optimal:
            results.prove(tx, job)
        jobs.end(tx, job.id, JobStatus.DONE, reason)
    elif reason in (EndReason.OPTIMAL, EndReason.INFEASIBLE):
        jobs.end(tx, job.id, JobStatus.FAILED, EndReason.INFEASIBLE, "no route: none exists")
    else:
        error = "no route: none found"
        if reason is EndReason.TIME_LIMIT:
            error += "; the time limit passed first"
        jobs.end(tx, job.id, JobStatus.FAILED, reason, error)
