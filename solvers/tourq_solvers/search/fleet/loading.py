"""Putting routes into a state, and taking them out again."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.jit.rng import stream_from
from tourq_solvers.search.fleet.editing import list_as_removed, remove_stops, rewrite
from tourq_solvers.search.fleet.feasibility import update_charge
from tourq_solvers.search.fleet.journal import begin_step
from tourq_solvers.search.fleet.keeping import keep_step
from tourq_solvers.search.fleet.model import Model
from tourq_solvers.search.fleet.regions import Routes
from tourq_solvers.search.fleet.state import (
    LISTS,
    NOBODY,
    NODE,
    ROUTE,
    SEQUENCE,
    TOTALS,
    State,
    node,
    route,
    start_of,
)
from tourq_solvers.search.fleet.walk import LABEL, MAX_LABELS

_CACHE_LINE_BYTES = 64


def loaded(model: Model, routes: Routes, spare: Array, rng: np.random.Generator) -> State:
    """Return the state of these routes, with this many more vehicles of each kind."""
    stops = np.concatenate((routes.stops, routes.unplaced))
    # Each kind's routes lie together. Route 0 holds the unplaced stops.
    kinds = np.concatenate((routes.kinds, np.repeat(np.arange(len(spare)), spare)))
    by_kind = np.argsort(kinds, kind="stable")
    kind_of_route = np.r_[0, kinds[by_kind]]
    sizes = np.r_[0, np.r_[routes.sizes, np.zeros(spare.sum(), int)][by_kind]]
    firsts = np.r_[0, np.r_[routes.firsts, np.zeros(spare.sum(), int)][by_kind]]

    nodes = _on_cache_lines(len(stops) + 2 * len(sizes))
    model.nodes.take(stops, out=nodes[: len(stops)])
    nodes[len(stops) :] = model.depots[kind_of_route].ravel()
    nodes["route"][len(stops) :] = np.repeat(np.arange(len(sizes)), 2)
    position = np.full(len(model.nodes) + 1, NOBODY, np.int32)  # The last entry is NOBODY's.
    position[stops] = np.arange(len(stops))
    nodes["partner"] = position[nodes["partner"]]

    route_records = np.zeros(len(sizes), ROUTE)
    route_records["kind"] = kind_of_route
    route_records["room"][0] = -np.inf
    kind_records = model.kinds.copy()
    kind_records["unused"] = np.bincount(kinds, minlength=len(spare))
    kind_records["end_route"] = 1 + np.cumsum(kind_records["unused"])
    kind_records["first_route"] = kind_records["end_route"] - kind_records["unused"]
    kind_records["spare"] = kind_records["first_route"]
    totals = np.zeros(1, TOTALS)
    totals["max_used"] = len(kinds)
    totals["best_faults"] = np.iinfo(np.int64).max
    totals["penalty_unit"] = model.penalty
    totals["max_penalty"] = model.max_penalty
    totals["worth"] = totals["worth_of_lateness"] = 1
    # All stops count as unplaced until they are linked.
    weights = nodes["weight"][: len(stops)]
    totals["unplaced"], totals["unserved"] = len(stops), np.isinf(weights).sum()
    totals["dropped"] = weights[weights < np.inf].sum()
    totals["lost"] = nodes["prize"][: len(stops)].sum()

    lists = np.empty((LISTS, len(nodes) + 1), np.int32)
    lists[SEQUENCE, : len(stops)] = np.arange(len(stops))
    state = State(
        nodes=nodes,
        routes=route_records,
        kinds=kind_records,
        totals=totals,
        stops=len(stops),
        rules=model.rules,
        costs=model.costs,
        travel_times=model.travel_times,
        neighbours=np.empty((len(stops), model.neighbours.shape[1]), np.int32),
        loads=model.loads[stops],
        capacities=model.capacities,
        may_serve=model.may_serve,
        windows=model.windows,
        breaks=model.breaks,
        labels=np.empty((2, MAX_LABELS), LABEL),
        saved_nodes=np.empty(len(nodes), NODE),
        saved_routes=np.empty(len(sizes), ROUTE),
        lists=lists,
        keys=np.empty(len(nodes)),
        rng=stream_from(rng),
    )
    _link(state, firsts, sizes, model.neighbours, position)
    return state


def _on_cache_lines(count: int) -> Array:
    memory = np.empty(count * NODE.itemsize + _CACHE_LINE_BYTES, np.uint8)
    offset = -memory.ctypes.data % _CACHE_LINE_BYTES
    return memory[offset : offset + count * NODE.itemsize].view(NODE)


@kernel
def _link(state: State, firsts: Array, sizes: Array, neighbours: Array, position: Array) -> None:
    for index in range(state.stops):
        stop = node(state, index)
        for other in neighbours[stop.place]:
            if position[other] != NOBODY:
                state.neighbours[index, stop.degree] = position[other]
                stop.degree += 1
    begin_step(state)
    for index in range(1, len(state.routes)):
        rewrite(state, index, firsts[index], firsts[index] + sizes[index])
        if state.rules.has_charges:
            update_charge(state, index)
    for index in range(sizes.sum(), state.stops):
        list_as_removed(state, index)
    keep_step(state)


@kernel
def empty_route(state: State, index: int) -> None:
    """Leave the route's stops unplaced, and let no other vehicle take its place."""
    begin_step(state)
    remove_stops(state, node(state, start_of(state, index)).next, route(state, index).size)
    if state.rules.has_charges:
        update_charge(state, index)
    keep_step(state)
    state.totals[0].max_used = state.totals[0].used


def routes_of(state: State, best: bool) -> Routes:
    """Return the current routes, or the best ones that the state has had."""
    following = np.ascontiguousarray(state.nodes["next_in_best" if best else "next"])
    order, sizes = _in_order(following, state.stops)
    places = state.nodes["place"][: state.stops]
    is_used = sizes > 0
    kinds = state.routes["kind"][is_used]
    return Routes(places[order], sizes[is_used], kinds, np.delete(places, order))


@kernel
def _in_order(following: Array, stops: int) -> tuple[Array, Array]:
    order = np.empty(stops, np.int32)
    sizes = np.zeros((len(following) - stops) // 2, np.int32)
    count = 0
    for index in range(1, len(sizes)):
        stop = following[stops + 2 * index]
        while stop < stops:
            order[count] = stop
            count += 1
            sizes[index] += 1
            stop = following[stop]
    return order[:count], sizes
