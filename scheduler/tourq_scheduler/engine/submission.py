"""Puts a job in the queue: a new one, one that was stopped, or one that an older version began."""

import json
from typing import Any

from tourq_scheduler import methods
from tourq_scheduler.engine import dispatch
from tourq_scheduler.planning.options import AutoOptions, Options
from tourq_scheduler.planning.plan import Stage, Standing
from tourq_solvers.base.errors import InputError
from tourq_solvers.model.reading import warnings_for
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.infeasibility import outlook
from tourq_solvers.problem import Problem
from tourq_storage import attachments, blobs, instances, jobs, news, results, side_tours
from tourq_storage.database import Database, Row, Transaction
from tourq_storage.results import CheckedSolution
from tourq_storage.statuses import ACTIVE_JOB
from tourq_storage.uploads import uploading
from tourq_workers import PROTOCOL

_NO_TASK = -1
"""The initial tour counts as found before the first task, so it wins every tie."""
_USUAL_DRAWING_SECONDS = 12.0
_LARGE_DRAWING_SECONDS = 24.0
"""A drawing gets a shorter default limit, as a longer search would save less time than it takes."""
_MAX_NODES_OF_A_USUAL_DRAWING = 50_000
_MAX_NESTED_STOPS_OF_A_USUAL_DRAWING = 200


def submit(
    database: Database,
    problem: Problem,
    method: str,
    options: dict[str, Any],
    initial_solution: Solution | None,
    embedded: bool,
) -> int:
    """Store the problem and a queued job. Bad input is refused before anything is stored."""
    chosen = methods.checked_options(method, options)
    if problem.drawing is not None and isinstance(chosen, AutoOptions):
        chosen = chosen.with_default_limit(_seconds_for_a_drawing(problem))
    try:
        initial = initial_solution and CheckedSolution.of(problem, initial_solution)
    except ValueError as error:
        raise InputError(f"initial tour: {error}") from None
    standing = Standing(None if initial is None else initial.cost)
    columns = _first_stage_columns(problem, method, chosen, standing, first_task=0)
    key = instances.digest(problem)
    columns |= {
        "name": problem.name,
        "instance": key,
        "method": method,
        "options": chosen.model_dump_json(),
        "seed": chosen.seed,
        "priority": chosen.priority,
        "time_limit": chosen.time_limit,
        "embedded": embedded,
        "doubts": json.dumps(problem.doubts),
        "warnings": json.dumps(warnings_for(problem.doubts, cheapest_move=None)),
        **outlook(problem)._asdict(),
    }
    if problem.drawing is not None:
        columns["travel_before"] = problem.drawing.travel_before(problem.closed)
        columns["unit"] = problem.drawing.unit
        columns["advice_on_input"] = problem.drawing.advice
    if not database.sqlite:
        texts = (problem.name, *problem.labels, *problem.cluster_labels)
        database.check_text("".join(text for text in texts if isinstance(text, str)))
    with uploading(database) as uploads:
        attached = attachments.sent(problem, uploads)
        initial = None if initial is None else initial.sent(uploads)
        while True:
            instances.send(database, problem, key)
            with database.write() as tx:
                if (instance := instances.claim(tx, key)) is not None:
                    job_id = jobs.create(tx, store=instance.store, **columns)
                    attachments.put(tx, job_id, attached)
                    _record_initial_tour(tx, job_id, problem, initial)
                    return job_id


def _seconds_for_a_drawing(problem: Problem) -> float:
    has_many_nested = problem.ordered and problem.stops > _MAX_NESTED_STOPS_OF_A_USUAL_DRAWING
    if has_many_nested or problem.size > _MAX_NODES_OF_A_USUAL_DRAWING:
        return _LARGE_DRAWING_SECONDS
    return _USUAL_DRAWING_SECONDS


def _record_initial_tour(
    tx: Transaction, job_id: int, problem: Problem, tour: CheckedSolution | None
) -> None:
    if tour is not None:
        job = jobs.lock(tx, job_id)
        results.record(tx, job, problem.integral, tour, None, _NO_TASK, "initial tour")
        results.begin_stage(tx, job_id)


def resume(database: Database, job_id: int, embedded: bool) -> None:
    """Queue what is left of a job that was cancelled, that failed, or whose process died."""
    with database.write() as tx:
        job = jobs.lock(tx, job_id)
        if not jobs.resumable(job.status, job.ended):
            return
        _refuse_newer_protocol(job)
        jobs.cancel(tx, job_id)
        jobs.reopen(tx, job, embedded)


def replan_if_older(database: Database, job_id: int, problem: Spec | None = None) -> None:
    """Give an active job a new plan if its protocol is older, or if it has lost a blob.

    Its tour, bound, history and clock carry on. Its old tasks, blobs and measurements mean nothing
    to the new plan, whose stages count from 1 again. The problem is loaded unless it is given.
    """
    with database.read() as tx:
        job = jobs.get(tx, job_id)
    _refuse_newer_protocol(job)
    if job.protocol == PROTOCOL:
        return
    if problem is None:
        problem = instances.load(database, job.instance)
    options = methods.checked_options(job.method, json.loads(job.options))
    # The first stage is laid out as for a new job, so a paper's method counts the same work again.
    columns = _first_stage_columns(problem, job.method, options, Standing(), first_task=job.issued)
    with database.write() as tx:
        now = jobs.lock(tx, job_id)
        has_moved_on = (now.protocol, now.issued) != (job.protocol, job.issued)
        if has_moved_on or now.status not in ACTIVE_JOB:
            return
        jobs.stop_tasks(tx, job_id)
        side_tours.take_in(tx, job_id)
        blobs.delete(tx, now)
        results.forget_measurements(tx, job_id)
        results.begin_stage(tx, job_id)
        jobs.update(tx, job_id, replans=now.replans + 1, **dispatch.abandoned_stages(now) | columns)
        news.announce(tx)


def _first_stage_columns(
    problem: Spec, method: str, options: Options, standing: Standing, first_task: int
) -> dict[str, Any]:
    plan = methods.new_plan(method, problem, options)
    stage = plan.next_stage(1, standing)
    assert isinstance(stage, Stage)
    return {
        "protocol": PROTOCOL,
        "issued": first_task,
        "absorbed": first_task,
        **methods.plan_columns(plan),
        **dispatch.main_stage_columns(stage, 1, first_task, previous_width=0),
    }


def _refuse_newer_protocol(job: Row) -> None:
    if job.protocol > PROTOCOL:
        raise InputError(
            f"job {job.id} was begun by a newer version of tourq (protocol {job.protocol}, not "
            f"{PROTOCOL}): upgrade tourq"
        )
