"""Reading problems and tours. A file is recognised by its content, never by its name."""

import os
from typing import Any

from tourq.formats import clustered, native, tours, tsplib
from tourq.formats.source import opened
from tourq_solvers import routes
from tourq_solvers.arrays import Array
from tourq_solvers.problem import Problem


def read(path: str | os.PathLike[str]) -> Problem:
    """The problem in a file."""
    with opened(path) as source:
        first = next(source.lines(), (1, ""))[1]
        if first.startswith("{"):
            return native.read(source)
        return clustered.read_short(source) if clustered.is_short(source) else tsplib.read(source)


def as_problem(data: Any) -> Problem:
    if isinstance(data, Problem):
        return data
    return read(data) if isinstance(data, str | os.PathLike) else Problem(data)


def as_route(problem: Problem, tour: Any) -> Array:
    """The node positions of a tour that is given as labels or as a file."""
    if isinstance(tour, str | os.PathLike):
        with opened(tour) as source:
            return routes.positions(problem, tours.read(source, problem))
    return routes.positions(problem, tour)
