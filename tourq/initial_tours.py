"""The solution that a job starts from: labels, a file or another job's, repaired if need be."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tourq.formats.plans import Plan, as_plan
from tourq.formats.tours import as_labels
from tourq.result import Result, itinerary_of
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model import routes
from tourq_solvers.model.reading import Doubt
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import counted
from tourq_solvers.prepare import completion, fleet_completion
from tourq_solvers.problem import Problem

ResultOfJob: TypeAlias = Callable[[int], Result]

NAMED_JOB = re.compile(r"job:([0-9]{1,18})")
"""An initial tour may be given in this way."""


def as_initial_solution(
    problem: Problem, tour: Any, result_of_job: ResultOfJob, repair: bool
) -> Solution | None:
    """With `repair`, the problem gets a warning that says what that took, or that it failed."""
    if (result := _result_named_by(tour, result_of_job)) is not None:
        if result.tour is None:
            raise InputError(f"initial tour: job {result.job} has no tour")
        if result.has_fleet != (problem.vehicles is not None):
            raise InputError(
                f"initial tour: job {result.job} has a fleet where this has none, or the reverse"
            )
        tour = itinerary_of(result).tour()
    if problem.fleet is not None:
        plan = as_plan(problem, tour)
        return _repaired_plan(problem, plan) if repair else _plan_as_it_is(problem, plan)
    labels = as_labels(problem, tour, may_differ=repair)
    return Solution.of_route(_repaired(problem, labels) if repair else _as_it_is(problem, labels))


def _result_named_by(tour: Any, result_of_job: ResultOfJob) -> Result | None:
    if (job_id := _job_named_by(tour)) is not None:
        return result_of_job(job_id)
    if hasattr(tour, "result"):  # It is a Job, perhaps of another client.
        tour = tour.result()
    return tour if isinstance(tour, Result) else None


def _job_named_by(tour: Any) -> int | None:
    if not isinstance(tour, str | os.PathLike):
        return None
    text = os.fspath(tour)
    if text.isdecimal() and not Path(text).exists():
        text = f"job:{text}"
    match = NAMED_JOB.fullmatch(text)
    return None if match is None else int(match[1])


def _as_it_is(problem: Problem, labels: list[Any]) -> Array:
    advice = _advice_to_repair()
    try:
        route = routes.positions(problem, labels)
    except InputError as error:
        raise InputError(f"{error}{advice}") from None
    if len(route) < problem.stops:
        raise InputError(f"initial tour: {routes.violation(problem, route)}{advice}")
    return route


def _repaired(problem: Problem, labels: list[Any]) -> Array | None:
    found = [problem.labels.find(label) for label in labels]
    known = np.array([node for node in found if node is not None], np.int32)
    if len(known) == 0:
        raise InputError("initial tour: none of its stops is in the problem")
    _, first_visits = np.unique(problem.cluster[known], return_index=True)
    kept = known[np.sort(first_visits)]
    route = completion.completed(problem, kept)
    _warn_of_repair(problem, route is not None, len(found) - len(known), problem.stops - len(kept))
    return route


def _repaired_plan(problem: Problem, plan: Plan) -> Solution | None:
    fleet = problem.the_fleet
    known = [
        (name, [label for label in labels if problem.labels.find(label) is not None])
        for name, labels in plan.routes
        if name is None or fleet.find(name) is not None
    ]
    kept = Plan(known).solution(problem)
    if not kept.routes:
        raise InputError("initial tour: none of its stops is in the problem")
    solution = fleet_completion.completed(problem, kept)
    gone = sum(problem.labels.find(label) is None for _, labels in plan.routes for label in labels)
    # Optional stops are not inserted here, since the search decides on those.
    added = 0 if solution is None else len(np.setdiff1d(solution.visited, kept.visited))
    _warn_of_repair(problem, solution is not None, gone, added)
    return solution


def _plan_as_it_is(problem: Problem, plan: Plan) -> Solution:
    try:
        return plan.solution(problem)
    except InputError as error:
        raise InputError(f"{error}{_advice_to_repair()}") from None


def _advice_to_repair() -> str:
    return f"; {option('repair', True)} takes a tour with stops added or gone"


def _warn_of_repair(problem: Problem, has_succeeded: bool, gone: int, added: int) -> None:
    if not has_succeeded:
        warning = "the initial tour could not be repaired, and is not used"
    elif gone or added:
        change = f"{counted(gone, 'stop')} removed, and {added:,} inserted"
        warning = f"the initial tour is repaired: {change}"
    else:
        return
    problem.doubts.append(Doubt(warning, concerns_request=True))
