"""Puts new jobs in the queue. Each is drafted first, so that bad input leaves nothing stored."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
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
from tourq_storage import attachments, instances, jobs, results
from tourq_storage.database import Database, Transaction
from tourq_storage.jobs import RunBy
from tourq_storage.results import CheckedSolution
from tourq_storage.uploads import uploading
from tourq_workers import PROTOCOL

_NO_TASK = -1
"""The initial tour counts as found before the first task, so it wins every tie."""
_USUAL_DRAWING_SECONDS = 12.0
_LARGE_DRAWING_SECONDS = 24.0
"""A drawing gets a shorter default limit, as a longer search would save less time than it takes."""
_MAX_NODES_OF_A_USUAL_DRAWING = 50_000
_MAX_NESTED_STOPS_OF_A_USUAL_DRAWING = 200
_JOBS_PER_TRANSACTION = 500


@dataclass(frozen=True)
class Draft:
    """A job that has been checked and planned, and is not stored yet."""

    problem: Problem
    options: Options
    initial: CheckedSolution | None
    columns: dict[str, Any]

    @property
    def tags(self) -> list[str]:
        return list(json.loads(self.columns["tags"]))

    @property
    def initial_labels(self) -> list[Any] | None:
        return None if self.initial is None else list(json.loads(self.initial.labels_json))


def draft(
    problem: Problem,
    method: str,
    options: dict[str, Any],
    initial_solution: Solution | None,
    tags: Sequence[str] = (),
    digest: str | None = None,
    max_seconds: float | None = None,
) -> Draft:
    """A caller that drafts several jobs for one problem can pass its `instances.digest`.

    `max_seconds` lowers the time limit, without asking the search to use all of it.
    """
    chosen = methods.checked_options(method, options)
    settings = chosen.settings()
    if problem.drawing is not None and isinstance(chosen, AutoOptions):
        chosen = chosen.with_default_limit(_seconds_for_a_drawing(problem))
    if max_seconds is not None and max_seconds < (chosen.time_limit or math.inf):
        chosen = chosen.with_limit(max_seconds)
    try:
        initial = initial_solution and CheckedSolution.of(problem, initial_solution)
    except ValueError as error:
        raise InputError(f"initial tour: {error}") from None
    standing = Standing(None if initial is None else initial.cost)
    columns = first_stage_columns(problem, method, chosen, standing, first_task=0)
    columns |= {
        "name": problem.name,
        "instance": digest or instances.digest(problem),
        "method": method,
        "settings": json.dumps(settings, sort_keys=True),
        "priority": chosen.priority,
        "time_limit": chosen.time_limit,
        "slots": chosen.slots,
        "unit": problem.cost_unit,
        "tags": json.dumps(list(tags)),
        "doubts": json.dumps(problem.doubts),
        "warnings": json.dumps(warnings_for(problem.doubts, cheapest_move=None)),
        **outlook(problem)._asdict(),
    }
    if problem.drawing is not None:
        columns["travel_before"] = problem.drawing.travel_before(problem.closed)
        columns["advice_on_input"] = problem.drawing.advice
    return Draft(problem, chosen, initial, columns)


def check_texts(database: Database, drafts: Sequence[Draft]) -> None:
    """Refuse jobs whose labels the database could not hold."""
    if database.sqlite:
        return
    for job in {(id(job.problem), *job.tags): job for job in drafts}.values():
        texts = (job.problem.name, *job.tags, *job.problem.labels, *job.problem.cluster_labels)
        database.check_text("".join(text for text in texts if isinstance(text, str)))


def store(
    database: Database,
    job: Draft,
    seeds: Sequence[int],
    experiment: str | None,
    run_by: RunBy,
) -> list[int]:
    """Store the problem and a queued job for each seed. No plan depends on the seed."""
    rows = [
        job.columns
        | {
            "seed": seed,
            "options": job.options.model_copy(update={"seed": seed}).model_dump_json(),
            "experiment": experiment,
            **run_by.columns,
        }
        for seed in seeds
    ]
    # Large values that are sent ahead serve one transaction, which must stay brief.
    has_large_values = job.initial is not None or attachments.has_any(job.problem)
    size = 1 if has_large_values else _JOBS_PER_TRANSACTION
    batches = (rows[first : first + size] for first in range(0, len(rows), size))
    return [job_id for batch in batches for job_id in _store_together(database, job, batch)]


def _store_together(database: Database, job: Draft, rows: list[dict[str, Any]]) -> list[int]:
    key = job.columns["instance"]
    with uploading(database) as uploads:
        attached = attachments.sent(job.problem, uploads)
        initial = None if job.initial is None else job.initial.sent(uploads)
        while True:
            instances.send(database, job.problem, key)
            with database.write() as tx:
                if (instance := instances.claim(tx, key)) is None:
                    continue
                job_ids = jobs.create(tx, [row | {"store": instance.store} for row in rows])
                for job_id in job_ids:
                    attachments.put(tx, job_id, attached)
                    _record_initial_tour(tx, job_id, job.problem, initial)
                return job_ids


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
        results.record(tx, job, problem.integral, tour, None, _NO_TASK, results.INITIAL_TOUR)
        results.begin_stage(tx, job_id)


def first_stage_columns(
    problem: Spec, method: str, options: Options, standing: Standing, first_task: int
) -> dict[str, Any]:
    """Make a plan, and return the columns of a job that is at its beginning."""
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
