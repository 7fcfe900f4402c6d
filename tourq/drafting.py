"""Turning what a caller gives for a job into a checked draft, which any client can then store."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tourq.formats import as_labels, constraints, own_route, read
from tourq.formats.checks import doubts
from tourq.formats.hints import Hints
from tourq.names import checked_name, checked_tags
from tourq.result import Result
from tourq_scheduler.engine import submission
from tourq_scheduler.engine.submission import Draft
from tourq_scheduler.methods import DEFAULT_METHOD
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model import routes
from tourq_solvers.model.reading import Doubt
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import counted
from tourq_solvers.prepare.completion import completed
from tourq_solvers.problem import Problem

ResultOfJob: TypeAlias = Callable[[int], Result]

NAMED_JOB = re.compile(r"job:([0-9]{1,18})")
"""An initial tour may be given in this way."""


def draft(
    data: Any,
    result_of_job: ResultOfJob,
    *,
    method: str = DEFAULT_METHOD,
    initial_tour: Any = None,
    repair: bool = False,
    tags: Iterable[str] | str | None = None,
    **options: Any,
) -> Draft:
    """Take the arguments of `Client.create`."""
    problem, options = stated_problem(data, method, options)
    route = own_route(problem)
    if initial_tour is not None:
        labels = _labels_of(initial_tour, problem, result_of_job, may_differ=repair)
        route = _repaired(problem, labels) if repair else _as_it_is(problem, labels)
    elif repair:
        raise InputError(f"{option('repair')} needs {option('initial_tour')}")
    return submission.draft(problem, method, options, Solution.of_route(route), checked_tags(tags))


def stated_problem(
    data: Any, method: str, options: dict[str, Any]
) -> tuple[Problem, dict[str, Any]]:
    """Read the problem with the options that concern it. Return it, and the other options."""
    options = dict(options)
    for_reading = [name for name in (*Hints.model_fields, *constraints.names()) if name in options]
    problem = read(data, **{name: options.pop(name) for name in for_reading})
    k = None if method == "c-approx" else options.pop("k", None)  # There, k means the passes.
    ends = {name: options.pop(name, None) for name in ("start", "end", "closed")}
    problem = problem.constrained(k=k, **ends)
    problem.doubts = list(dict.fromkeys(problem.doubts + doubts.about_order(problem)))
    if (name := options.pop("name", None)) is not None:
        problem.name = checked_name(name, option("name"))
    return problem, options


def _labels_of(
    tour: Any, problem: Problem, result_of_job: ResultOfJob, may_differ: bool
) -> list[Any]:
    if (job_id := _job_named_by(tour)) is not None:
        tour = result_of_job(job_id)
    elif hasattr(tour, "result"):  # It is a Job, perhaps of another client.
        tour = tour.result()
    if not isinstance(tour, Result):
        return as_labels(problem, tour, may_differ)
    if tour.tour is None:
        raise InputError(f"initial tour: job {tour.job} has no tour")
    return tour.tour


def _job_named_by(tour: Any) -> int | None:
    if not isinstance(tour, str | os.PathLike):
        return None
    text = os.fspath(tour)
    if text.isdecimal() and not Path(text).exists():
        text = f"job:{text}"
    match = NAMED_JOB.fullmatch(text)
    return None if match is None else int(match[1])


def _as_it_is(problem: Problem, labels: list[Any]) -> Array:
    advice = f"; {option('repair', True)} takes a tour with stops added or gone"
    try:
        route = routes.positions(problem, labels)
    except InputError as error:
        raise InputError(f"{error}{advice}") from None
    if len(route) < problem.stops:
        raise InputError(f"initial tour: {routes.violation(problem, route)}{advice}")
    return route


def _repaired(problem: Problem, labels: list[Any]) -> Array | None:
    """Fit the tour to the problem, and add a warning that says what that took."""
    found = [problem.labels.find(label) for label in labels]
    known = np.array([node for node in found if node is not None], np.int32)
    if len(known) == 0:
        raise InputError("initial tour: none of its stops is in the problem")
    _, first_visits = np.unique(problem.cluster[known], return_index=True)
    kept = known[np.sort(first_visits)]
    route = completed(problem, kept)
    gone, added = len(found) - len(known), problem.stops - len(kept)
    if route is None:
        warning = "the initial tour could not be repaired, and is not used"
    elif gone or added:
        change = f"{counted(gone, 'stop')} left out, and {added:,} inserted"
        warning = f"the initial tour is repaired: {change}"
    else:
        return route
    problem.doubts.append(Doubt(warning, concerns_request=True))
    return route
