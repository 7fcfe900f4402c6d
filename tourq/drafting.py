"""Turning what a caller gives for a job into a checked draft, which any client can then store."""

from collections.abc import Iterable
from typing import Any

from tourq import initial_tours
from tourq.formats import constraints, own_route, read
from tourq.formats.checks import doubts
from tourq.formats.hints import Hints
from tourq.initial_tours import ResultOfJob
from tourq.names import checked_name, checked_tags
from tourq_scheduler.engine import submission
from tourq_scheduler.engine.submission import Draft
from tourq_scheduler.methods import DEFAULT_METHOD
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.solution import Solution
from tourq_solvers.problem import Problem


def draft(
    data: Any,
    result_of_job: ResultOfJob,
    *,
    method: str = DEFAULT_METHOD,
    initial_tour: Any = None,
    repair: bool = False,
    tags: Iterable[str] | str | None = None,
    max_seconds: float | None = None,
    **options: Any,
) -> Draft:
    """Take the arguments of `Client.create`."""
    problem, options = stated_problem(data, method, options)
    initial = Solution.of_route(own_route(problem))
    if initial_tour is not None:
        initial = initial_tours.as_initial_solution(problem, initial_tour, result_of_job, repair)
    elif repair:
        raise InputError(f"{option('repair')} needs {option('initial_tour')}")
    return submission.draft(
        problem, method, options, initial, checked_tags(tags), max_seconds=max_seconds
    )


def stated_problem(
    data: Any, method: str, options: dict[str, Any]
) -> tuple[Problem, dict[str, Any]]:
    """Read the problem with the options that concern it. Return it, and the other options."""
    options = dict(options)
    names = dict.fromkeys((*Hints.model_fields, *constraints.names(), "start", "end", "closed"))
    for_reading = [name for name in names if name in options]
    problem = read(data, **{name: options.pop(name) for name in for_reading})
    k = None if method == "c-approx" else options.pop("k", None)  # There, k means the passes.
    problem = problem.constrained(k=k)
    problem.doubts = list(dict.fromkeys(problem.doubts + doubts.about_order(problem)))
    if (name := options.pop("name", None)) is not None:
        problem.name = checked_name(name, option("name"))
    return problem, options
