"""Moves an active job on: absorbing finished tasks, opening stages, and ending it."""

import itertools
import json
import math
from collections.abc import Iterable
from typing import Any

from tourq_scheduler import methods
from tourq_scheduler.engine import dispatch
from tourq_scheduler.planning.plan import (
    AWAIT_SIDE_TRACK,
    CONVERGED,
    INFEASIBLE,
    End,
    Plan,
    Stage,
    Standing,
)
from tourq_storage import blobs, jobs, queue, results, side_tours
from tourq_storage.database import Row, Transaction
from tourq_storage.statuses import ACTIVE_JOB, EndReason, JobStatus, TaskStatus
from tourq_storage.tracks import Position, Track
from tourq_workers import PROTOCOL
from tourq_workers.messages.base import read_report

GRACE_SECONDS = 0.25
"""A running task may still commit its work for this long after the time limit."""
_TIME_IS_UP = End(EndReason.TIME_LIMIT)


def advance(tx: Transaction, job_id: int, slots: int) -> None:
    """Bring the job up to date. Its row is locked, so any number of schedulers may try at once."""
    job = jobs.lock_with_plan(tx, job_id)
    if job.status not in ACTIVE_JOB or job.protocol != PROTOCOL:
        return
    plan = methods.restored_plan(job.method, job.plan)
    main_tasks, side_tasks = (_unabsorbed(tx, job, track) for track in Track)
    job = jobs.ticked(tx, job, main_tasks + side_tasks)
    main, later = _absorb_in_order(plan, Track.MAIN.position(job), main_tasks)
    side, later_on_the_side = _absorb_in_order(plan, Track.SIDE.position(job), side_tasks)
    values: dict[str, Any] = {"absorbed": main.absorbed, "side_absorbed": side.absorbed}

    if main.is_idle:
        job = _record_plan_bound(tx, job, plan)
        step: Stage | End | None = _after_stage(job, plan, slots)
        if step is AWAIT_SIDE_TRACK and side.is_idle:
            job = _rejoin(tx, job, plan)
            step = _after_stage(job, plan, slots)
        elif step is AWAIT_SIDE_TRACK:
            if (main.absorbed, side.absorbed) == (job.absorbed, job.side_absorbed):
                return
            step = None  # The plan is asked again when the side track has moved on.
    else:
        step = _during_stage(job, plan, later + later_on_the_side)

    if step == _TIME_IS_UP and (last_stage := plan.wrap_up()) is not None:
        jobs.stop_tasks(tx, job)
        values |= dispatch.abandoned_stages(job)
        step = last_stage._replace(must_finish=True)
    elif not dispatch.is_past_limit(job) and (step == CONVERGED or not isinstance(step, End)):
        side_stage = plan.next_side_stage(side.stage + 1) if side.is_idle else None
        if side_stage is not None:
            blobs.delete(tx, job, side_stage.discard)
            results.begin_stage(tx, job_id, Track.SIDE)
            values |= dispatch.stage_columns(side_stage, Track.SIDE, side.stage + 1, side.issued)
        if step == CONVERGED and (side_stage is not None or not side.is_idle):
            step = None  # The job goes on until the side track has finished too.

    if isinstance(step, Stage):
        blobs.delete(tx, job, step.discard)
        results.begin_stage(tx, job_id)
        previous_width = main.stage_end - main.stage_start
        values |= dispatch.main_stage_columns(step, job.stage + 1, job.issued, previous_width)
    elif isinstance(step, End):
        _absorb(plan, filter(_is_done, later))
        if step == _TIME_IS_UP:
            job = _rejoin(tx, job, plan)
        job = _record_plan_bound(tx, job, plan)
    jobs.update(tx, job_id, **values, **methods.plan_columns(plan))
    if isinstance(step, End):
        _end(tx, job, step.reason)


def end_now(tx: Transaction, job_id: int, reason: EndReason) -> None:
    """End the job with what it has stored, if it is still active."""
    job = jobs.lock(tx, job_id)
    if job.status in ACTIVE_JOB:
        jobs.ticked(tx, job)
        side_tours.take_in(tx, job_id)
        _end(tx, jobs.lock(tx, job_id), reason)


def _unabsorbed(tx: Transaction, job: Row, track: Track) -> list[Row]:
    position = track.position(job)
    return queue.between(tx, job.id, track, position.absorbed, position.issued)


def _absorb_in_order(
    plan: Plan, position: Position, tasks: list[Row]
) -> tuple[Position, list[Row]]:
    """Absorb a track's tasks up to the first unfinished one. Return its position and the rest."""
    done = list(itertools.takewhile(_is_done, tasks))
    _absorb(plan, done)
    return position._replace(absorbed=position.absorbed + len(done)), tasks[len(done) :]


def _rejoin(tx: Transaction, job: Row, plan: Plan) -> Row:
    """Take in what the side track has found, and return the job's row as it then is."""
    side_tours.take_in(tx, job.id)
    plan.rejoin()
    return _record_plan_bound(tx, jobs.lock(tx, job.id), plan)


def _record_plan_bound(tx: Transaction, job: Row, plan: Plan) -> Row:
    """Store the plan's bound if it is the best, and return the job's row as it then is."""
    bound = plan.lower_bound()
    if bound is None or not math.isfinite(bound):
        return job
    if job.lower_bound is not None and bound <= job.lower_bound:
        return job
    integral = jobs.get(tx, job.id).integral
    results.record(tx, job, integral, None, bound, job.issued, results.SCHEDULER)
    return jobs.lock(tx, job.id)


def _is_done(task: Row) -> bool:
    return bool(task.status == TaskStatus.DONE)


def _absorb(plan: Plan, tasks: Iterable[Row]) -> None:
    for task in tasks:
        plan.member(task.member).absorb(read_report(task.kind, task.output))


def _during_stage(job: Row, plan: Plan, unabsorbed: Iterable[Row]) -> End | None:
    if dispatch.out_of_time(job):
        is_running = any(task.status == TaskStatus.RUNNING for task in unabsorbed)
        if not is_running or -job.seconds_left >= GRACE_SECONDS:
            return _TIME_IS_UP
    elif plan.checks_targets_early and _meets_target(job):
        return End(EndReason.TARGET)
    return None


def _after_stage(job: Row, plan: Plan, slots: int) -> Stage | End:
    if job.optimal:
        return End(EndReason.OPTIMAL)
    if job.dead_end is not None:
        return INFEASIBLE
    if _meets_target(job):
        return End(EndReason.TARGET)
    if dispatch.is_past_limit(job):
        return _TIME_IS_UP
    own_slots = job.slots or max(slots, 1)
    seconds_left = math.inf if job.seconds_left is None else job.seconds_left
    standing = Standing(job.cost, job.lower_bound, own_slots, seconds_left)
    return plan.next_stage(job.stage + 1, standing)


def _meets_target(job: Row) -> bool:
    if job.cost is None:
        return False
    options = methods.checked_options(job.method, json.loads(job.options))
    # A plan can be cheap only because it drops too many stops, or uses too many vehicles.
    has_least_rank = job.rank <= job.least_rank
    if options.target_cost is not None and job.cost <= options.target_cost and has_least_rank:
        return True
    if options.target_gap is None or job.lower_bound is None:
        return False
    if job.rank - job.least_rank > options.target_gap * job.rank:
        return False
    return bool(job.cost - job.lower_bound <= options.target_gap * abs(job.cost))


def _end(tx: Transaction, job: Row, reason: EndReason) -> None:
    if job.cost is not None:
        if job.optimal and reason is EndReason.TIME_LIMIT:
            reason = EndReason.OPTIMAL
        if reason is EndReason.OPTIMAL and not job.optimal:
            results.prove(tx, job)
        jobs.end(tx, job.id, JobStatus.DONE, reason)
        return
    error = "no route: none found"
    if job.dead_end is not None or reason in (EndReason.OPTIMAL, EndReason.INFEASIBLE):
        reason = EndReason.INFEASIBLE
        error = "no route: none exists"
        if job.dead_end is not None:
            error += f"; {job.dead_end}"
    elif reason is EndReason.TIME_LIMIT:
        error += "; the time limit passed first"
    if job.advice_if_no_route is not None:
        error += f"; {job.advice_if_no_route}"
    jobs.update(tx, job.id, lower_bound=None)  # A bound without a route would mislead.
    jobs.end(tx, job.id, JobStatus.FAILED, reason, error)
