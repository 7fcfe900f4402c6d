"""Moves a job on: submitting it, absorbing finished tasks, opening stages, ending it."""

import json
from typing import Any

from tourq_scheduler import methods
from tourq_scheduler.plan import EXHAUSTED, Best, End, Plan, Stage
from tourq_solvers.arrays import Array
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem
from tourq_storage import blobs, instances, jobs, queue, results
from tourq_storage.database import Database, Row, Transaction
from tourq_storage.results import CheckedTour
from tourq_workers import PROTOCOL

GRACE_SECONDS = 0.25
"""How long after the time limit a running task may still hand in its work."""


def submit(
    database: Database,
    problem: Problem,
    method: str,
    options: dict[str, Any],
    initial_route: Array | None,
    embedded: bool,
) -> int:
    """Store the problem and a queued job. Bad input is refused before anything is stored."""
    plan = methods.new_plan(method, problem, options)
    try:
        initial = None if initial_route is None else CheckedTour.of(problem, initial_route)
    except ValueError as error:
        raise InputError(f"initial tour: {error}") from None
    stage = plan.next_stage(1, Best(None if initial is None else initial.cost))
    assert isinstance(stage, Stage)
    key = instances.digest(problem)
    with database.write() as tx:
        instances.put(tx, problem, key)
        job_id = jobs.create(
            tx,
            name=problem.name,
            instance=key,
            method=method,
            options=plan.options.model_dump_json(),
            protocol=PROTOCOL,
            embedded=embedded,
            **plan.options.model_dump(include={"seed", "priority", "time_limit"}),
            **methods.saved(plan),
            **_opened(stage, 1, 0),
        )
        if initial is not None:
            results.record(tx, jobs.lock(tx, job_id), problem, initial, None, -1, "initial tour")
            results.begin_stage(tx, job_id)
    return job_id


def resume(database: Database, job_id: int, embedded: bool) -> None:
    """Queue what is left of a job that was cancelled, that failed, or whose process died."""
    with database.write() as tx:
        job = jobs.lock(tx, job_id)
        if not jobs.resumable(job.status, job.ended):
            return
        if job.protocol != PROTOCOL:
            raise InputError(
                f"job {job_id} was begun by an incompatible version of tourq (protocol "
                f"{job.protocol}, not {PROTOCOL}); submit it again with its tour as --initial-tour"
            )
        jobs.cancel(tx, job_id)
        jobs.reopen(tx, job_id, embedded)


def out_of_time(job: Row) -> bool:
    """Whether the limit has passed. The first stage goes on until it has a tour and a bound."""
    passed = job.time_limit is not None and job.elapsed >= job.time_limit
    return passed and (job.stage > 1 or (job.cost is not None and job.lower_bound is not None))


def advance(tx: Transaction, job_id: int) -> None:
    """Bring the job up to date. Its row is locked, so any number of schedulers may try at once."""
    job = jobs.lock(tx, job_id)
    if job.status not in jobs.ACTIVE:
        return
    plan = methods.restored(job.method, job.plan)
    tasks = queue.between(tx, job_id, job.absorbed, job.issued)
    in_order = next((i for i, task in enumerate(tasks) if task.status != "done"), len(tasks))
    _absorb(plan, tasks[:in_order])
    values: dict[str, Any] = {"absorbed": job.absorbed + in_order, **jobs.TICK}

    step: Stage | End | None = None
    if values["absorbed"] == job.stage_end:
        step = _after_stage(job, plan)
    elif out_of_time(job):
        running = any(task.status == "running" for task in tasks)
        if not running or job.elapsed >= job.time_limit + GRACE_SECONDS:
            step = End("time limit")
    elif plan.single_stage and _on_target(job, plan):
        step = End("target")

    if isinstance(step, Stage):
        blobs.delete(tx, job_id, step.discard)
        results.begin_stage(tx, job_id)
        values |= _opened(step, job.stage + 1, job.stage_end)
    elif isinstance(step, End):
        _absorb(plan, [task for task in tasks[in_order:] if task.status == "done"])
    jobs.update(tx, job_id, **values, **methods.saved(plan))
    if isinstance(step, End):
        _end(tx, job, step)


def _absorb(plan: Plan, tasks: Any) -> None:
    for task in tasks:
        plan.absorb(task.kind, json.loads(task.output))


def _after_stage(job: Row, plan: Plan) -> Stage | End:
    if job.optimal:
        return End("optimal")
    if _on_target(job, plan):
        return End("target")
    if job.time_limit is not None and job.elapsed >= job.time_limit:
        return End("time limit")
    return plan.next_stage(job.stage + 1, Best(job.cost, job.lower_bound))


def _on_target(job: Row, plan: Plan) -> bool:
    cost, gap = plan.options.target_cost, plan.options.target_gap
    if job.cost is None:
        return False
    if (
        gap is not None
        and job.lower_bound is not None
        and job.cost - job.lower_bound <= gap * abs(job.cost)
    ):
        return True
    return cost is not None and job.cost <= cost


def _opened(stage: Stage, number: int, first_task: int) -> dict[str, Any]:
    end = first_task + sum(batch.units for batch in stage.batches)
    return {
        "stage": number,
        "batches": json.dumps(stage.batches),
        "stage_start": first_task,
        "stage_end": end,
    }


def _end(tx: Transaction, job: Row, end: End) -> None:
    if end is EXHAUSTED:
        end = End("infeasible" if job.cost is None else "optimal")
        if job.cost is not None:
            results.prove(tx, job)
    if job.cost is not None:
        jobs.end(tx, job.id, "done", end.reason)
        return
    verdict = "none exists" if end.reason == "infeasible" else "none found"
    detail = end.detail or {"time limit": "the time limit passed first"}.get(end.reason, "")
    jobs.end(tx, job.id, "failed", end.reason, f"no route: {verdict}" + (detail and f"; {detail}"))
