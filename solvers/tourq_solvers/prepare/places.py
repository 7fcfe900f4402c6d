"""Many stops at few places, as when an address gets several parcels.

Such stops are each other's nearest neighbours, so a search over neighbours cannot see from one
place to the next. A tour of the places themselves gives it a good start.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.spec import Spec
from tourq_solvers.problem import Problem

_CELLS_ACROSS = 10_000
"""Stops are at one place if they share a cell of a grid this fine."""
_MIN_STOPS_PER_PLACE = 4
_MAX_PLACES = 5_000
_SAMPLE_SIZE = _MIN_STOPS_PER_PLACE * _MAX_PLACES


class Places(NamedTuple):
    problem: Spec
    """The same problem with one stop at each place."""
    of_stop: Array
    """The place of each stop. Shape (stops,)."""

    def expanded(self, route: Array) -> Array:
        """Turn a route of the places into one of all stops."""
        return np.argsort(np.argsort(route)[self.of_stop], kind="stable").astype(np.int32)


def has_few_places(problem: Spec) -> bool:
    if not problem.is_spatial or not problem.plain or problem.stated is not problem:
        return False
    # A sample rules out most large problems, without sorting all their points.
    step = problem.size // _SAMPLE_SIZE
    if step > 1 and _count_places(problem.coordinates[::step]) > _MAX_PLACES:
        return False
    limit = min(_MAX_PLACES, problem.size / _MIN_STOPS_PER_PLACE)
    return _count_places(problem.coordinates) <= limit


def places_of(problem: Spec) -> Places:
    assert problem.points is not None
    cells = _cells(problem.coordinates)
    for own_cell, node in ((-1, problem.start_cluster), (-2, problem.end_cluster)):
        if node is not None:
            cells[node] = own_cell
    _, firsts, of_stop = np.unique(cells, return_index=True, return_inverse=True)
    start = None if problem.start_cluster is None else int(of_stop[problem.start_cluster])
    end = None if problem.end_cluster is None else int(of_stop[problem.end_cluster])
    merged = Problem(
        points=problem.points[firsts],
        metric=problem.metric,
        start=start,
        end=end,
        closed=problem.closed,
    )
    return Places(merged, of_stop)


def _count_places(points: Array) -> int:
    return len(np.unique(_cells(points)))


def _cells(points: Array) -> Array:
    """Number the cell of each point."""
    extent = np.ptp(points, axis=0).max() or 1.0
    steps = ((points - points.min(axis=0)) / extent * _CELLS_ACROSS).astype(np.int64)
    return np.asarray(steps @ (_CELLS_ACROSS + 1) ** np.arange(points.shape[1]))
