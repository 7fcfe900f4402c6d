"""First routes. Each begins at the remotest stop that is left, and grows until it is full.

That leaves the spare room in routes near a depot. Annealing mends the routes' shapes quickly, but
would hardly remove a half-empty route that is far away.
"""

import heapq
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.search.fleet.editing import list_as_open
from tourq_solvers.search.fleet.journal import begin_step, undo_step
from tourq_solvers.search.fleet.recreate import recreate
from tourq_solvers.search.fleet.ruin import list_unplaced
from tourq_solvers.search.fleet.state import NOBODY, UNPLACED, State, cost, node, route

_MAX_MISSES = 40
"""A route counts as full when this many stops in a row have not fitted."""
_WEIGHT_OF_REMOTENESS = 0.3
"""This draws a route out towards its depot, along the way that it must drive anyway."""
_FRONTIER_WIDTH = 12


@kernel
def grow_routes(state: State, waiting: Array, max_stops: int) -> None:
    """Place all the stops that fit. The state must be loaded again afterwards.

    `waiting` has the stops in order of falling remoteness.
    """
    tried = np.zeros(state.stops, np.int32)  # The route that each stop was last tried for.
    totals = state.totals[0]
    for position in range(state.stops):
        seed = waiting[position]
        totals.max_used = totals.used + 1
        if node(state, seed).route != UNPLACED or not _place(state, seed, UNPLACED):
            continue
        totals.max_used = totals.used
        index = node(state, seed).route
        frontier: list[tuple[float, Any]] = [(0.0, seed)]
        misses = 0
        while misses < _MAX_MISSES and route(state, index).size < max_stops:
            if len(frontier) > 0:
                stop = heapq.heappop(frontier)[1]
            else:
                stop = _nearest_untried(state, seed, waiting[position:], tried)
            if stop == NOBODY:
                break
            if tried[stop] == index:
                continue
            tried[stop] = index
            if node(state, stop).route == UNPLACED and not _place(state, stop, index):
                misses += 1
                continue
            misses = 0
            for other in state.neighbours[stop, : min(node(state, stop).degree, _FRONTIER_WIDTH)]:
                if node(state, other).route == UNPLACED:
                    heapq.heappush(frontier, (_key(state, stop, other), np.int64(other)))
        route(state, index).room = -np.inf  # The route is full, so no later stop is tried in it.


@inline
def _key(state: State, stop: int, other: int) -> float:
    candidate = node(state, other)
    return float(
        cost(state, node(state, stop), candidate) + _WEIGHT_OF_REMOTENESS * candidate.remoteness
    )


@inline
def _nearest_untried(state: State, seed: int, waiting: Array, tried: Array) -> int:
    """Return the stop with the least `_key` that may still go on the seed's route, or NOBODY."""
    own = route(state, node(state, seed).route)
    nearest = NOBODY
    least = np.inf
    for other in waiting:
        candidate = node(state, other)
        # By the triangle inequality, this is a floor on the keys of all the stops from here on.
        floor = node(state, seed).remoteness - (1 - _WEIGHT_OF_REMOTENESS) * candidate.remoteness
        if floor > least:
            break
        is_free = candidate.route == UNPLACED and tried[other] != node(state, seed).route
        if is_free and candidate.demand <= own.room and _key(state, seed, other) < least:
            nearest = other
            least = _key(state, seed, other)
    return nearest


@step
def _place(state: State, stop: int, growing_route: int) -> bool:
    begin_step(state)
    if growing_route != UNPLACED:
        list_as_open(state, growing_route)
    list_unplaced(state, stop)
    if recreate(state, np.inf, False):
        return True
    undo_step(state)
    return False
