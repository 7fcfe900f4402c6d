"""Each stop's nearest others, and points that stand for the stops when routes are divided."""

from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel
from tourq_solvers.kernels import spatial
from tourq_solvers.kernels.costs import Costs, cost
from tourq_solvers.kernels.selection import keep_if_among_least
from tourq_solvers.model.spec import Spec

_WIDTH = 100
_MAX_STOPS_FOR_ALL_PAIRS = 2_000
_MAX_TIMED_STOPS_FOR_ALL_PAIRS = 12_000
_MAX_ENTRIES = 10_000_000
_WEIGHT_OF_WAITING = 0.2
"""This is as in Vidal, Crainic, Gendreau and Prins, "A hybrid genetic algorithm with adaptive
diversity management for a large class of vehicle routing problems with time-windows"."""
_LANDMARKS = 6


def nearest_stops(problem: Spec, costs: Costs, nodes: Array, stops: Array, pace: float) -> Array:
    """Return the lists by node, of shape (nodes, width). `pace` is 0 where times do not matter."""
    width = min(len(stops) - 1, _WIDTH, max(_MAX_ENTRIES // len(stops), _WIDTH // 5))
    lists = np.zeros((problem.size, width), np.int32)
    most = _MAX_TIMED_STOPS_FOR_ALL_PAIRS if pace > 0 else _MAX_STOPS_FOR_ALL_PAIRS
    if width == 0:
        return lists
    if problem.is_spatial and len(stops) > most:
        points = spatial.embedded(problem, stops)
        lists[stops] = stops[spatial.nearest(points, width, problem.metric)]
    else:
        _compare_all_pairs(costs, nodes, stops, pace, problem.arcs.symmetric, lists)
    return lists


@kernel
def _compare_all_pairs(
    costs: Costs, nodes: Array, stops: Array, pace: float, is_symmetric: bool, lists: Array
) -> None:
    keys = np.empty(lists.shape[1])
    for position, stop in enumerate(stops):
        keys[:] = np.inf
        # Each list begins at its own stop, or coincident stops would all list the same few.
        for offset in range(1, len(stops)):
            other = stops[position + offset - len(stops)]
            there = cost(costs, stop, other)
            back = there if is_symmetric else cost(costs, other, stop)
            if pace > 0 and min(there, back) < keys[-1]:
                there += _misfit(nodes[stop], nodes[other], pace * there) / pace
                back += _misfit(nodes[other], nodes[stop], pace * back) / pace
            keep_if_among_least(lists[stop], keys, other, min(there, back))


@inline
def _misfit(tail: Any, head: Any, travel: float) -> float:
    """Return how late the move arrives at best, and a share of how long it waits at least."""
    duration = tail.service + travel
    lateness = max(tail.opens + duration - head.due, 0.0)
    return float(lateness + _WEIGHT_OF_WAITING * max(head.opens - duration - tail.due, 0.0))


def positions(problem: Spec, stops: Array) -> Array:
    """Return a point for each node. For a matrix, it is the costs from a few scattered stops."""
    if problem.is_spatial:
        return spatial.embedded(problem)
    everyone = np.arange(problem.size)
    columns: list[Array] = []
    landmark = stops[0]
    for _ in range(_LANDMARKS):
        columns.append(np.minimum(problem.arc_costs(landmark, everyone), problem.arcs.high))
        landmark = stops[np.min(columns, axis=0)[stops].argmax()]
    return np.column_stack(columns)
