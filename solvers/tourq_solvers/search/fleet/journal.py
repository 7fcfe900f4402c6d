"""Saving what a step changes, so that it can be undone, and remembering the best routes."""

from typing import Any

import numpy as np

from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.search.fleet.state import (
    CHANGED,
    POOL,
    REMOVED,
    SAVED_NODES,
    SAVED_ROUTES,
    UNPLACED,
    State,
    entry,
    kind_of,
    node,
    route,
    set_entry,
)

_RELATIVE_TOLERANCE = 1e-11
"""The cost is a running sum, so a smaller gain may be rounding error."""
_SHARE_OF_A_FAULT = 0.25
"""All ordinary moves together cost less than this share of a missing arc."""


@inline
def begin_step(state: State) -> None:
    totals = state.totals[0]
    totals.step += 1
    totals.saved_nodes = totals.saved_routes = 0
    totals.removed = totals.gaps = totals.open_routes = 0
    totals.rise = 0.0


@inline
def _copy_node(state: State, source: Any, target: Any) -> None:
    target.next = source.next
    target.previous = source.previous
    target.route = source.route
    target.leg = source.leg
    target.order = source.order
    if state.rules.is_timed:
        target.travel = source.travel
        target.earliest = source.earliest
        target.latest = source.latest


@inline
def node_to_change(state: State, index: int) -> Any:
    record = node(state, index)
    totals = state.totals[0]
    if record.saved_in_step != totals.step:
        record.saved_in_step = totals.step
        _copy_node(state, record, state.saved_nodes[np.uint32(totals.saved_nodes)])
        set_entry(state, SAVED_NODES, totals.saved_nodes, index)
        totals.saved_nodes += 1
    return record


@inline
def save_route(state: State, index: int) -> None:
    record = route(state, index)
    totals = state.totals[0]
    if record.saved_in_step != totals.step:
        record.saved_in_step = totals.step
        saved = state.saved_routes[np.uint32(totals.saved_routes)]
        saved.room = record.room
        saved.cost = record.cost
        saved.size = record.size
        set_entry(state, SAVED_ROUTES, totals.saved_routes, index)
        totals.saved_routes += 1


@inline
def set_size(state: State, index: int, size: int) -> None:
    record = route(state, index)
    if (size == 0) != (record.size == 0):
        change = -1 if size == 0 else 1
        state.totals[0].used += change
        kind_of(state, index).unused -= change
    record.size = size


@inline
def undo_step(state: State) -> None:
    totals = state.totals[0]
    totals.work += totals.saved_nodes
    for i in range(totals.saved_nodes):
        _copy_node(state, state.saved_nodes[i], node(state, entry(state, SAVED_NODES, i)))
    for i in range(totals.saved_routes):
        index = entry(state, SAVED_ROUTES, i)
        saved = state.saved_routes[i]
        set_size(state, index, saved.size)
        route(state, index).room = saved.room
        route(state, index).cost = saved.cost


@step
def keep_step(state: State) -> None:
    """Make the step's changes final, and note the routes if they are the best so far."""
    totals = state.totals[0]
    for i in range(totals.saved_routes):
        totals.cost += route(state, entry(state, SAVED_ROUTES, i)).cost - state.saved_routes[i].cost
    for i in range(totals.saved_nodes):
        index = entry(state, SAVED_NODES, i)
        if not node(state, index).differs_from_best:
            node(state, index).differs_from_best = True
            set_entry(state, CHANGED, totals.changed, index)
            totals.changed += 1
    _update_pool(state)

    totals.faults = totals.pooled + int(totals.cost / state.costs.missing + _SHARE_OF_A_FAULT)
    rank = 0.0
    if state.rules.counts_vehicles:
        rank = totals.used
    elif state.rules.balances:
        for index in range(1, len(state.routes)):
            rank = max(rank, route(state, index).cost)
    if _is_best(totals, rank):
        totals.best_faults = totals.faults
        totals.best_rank = rank
        totals.best_cost = totals.cost
        for i in range(totals.changed):
            record = node(state, entry(state, CHANGED, i))
            record.next_in_best = record.next
            record.differs_from_best = False
        totals.changed = 0


@inline
def _is_best(totals: Any, rank: float) -> bool:
    if totals.faults != totals.best_faults:
        return bool(totals.faults < totals.best_faults)
    if abs(rank - totals.best_rank) > _RELATIVE_TOLERANCE * rank:
        return bool(rank < totals.best_rank)
    return bool(totals.cost < totals.best_cost * (1 - _RELATIVE_TOLERANCE))


@inline
def _update_pool(state: State) -> None:
    totals = state.totals[0]
    kept = 0
    for i in range(totals.pooled):
        stop = entry(state, POOL, i)
        node(state, stop).is_in_pool = node(state, stop).route == UNPLACED
        set_entry(state, POOL, kept, stop)
        kept += node(state, stop).is_in_pool
    for i in range(totals.removed):
        stop = entry(state, REMOVED, i)
        if node(state, stop).route == UNPLACED and not node(state, stop).is_in_pool:
            node(state, stop).is_in_pool = True
            set_entry(state, POOL, kept, stop)
            kept += 1
    totals.work += totals.pooled
    totals.pooled = kept
