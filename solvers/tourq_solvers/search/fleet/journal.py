"""Saving what a step changes, so that it can be undone."""

from typing import Any

import numpy as np

from tourq_solvers.jit.compiling import inline
from tourq_solvers.search.fleet.state import (
    SAVED_NODES,
    SAVED_ROUTES,
    State,
    entry,
    kind_of,
    node,
    route,
    set_entry,
)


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
        saved.service = record.service
        saved.lateness = record.lateness
        saved.charge = record.charge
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
        record = route(state, index)
        record.room = saved.room
        record.cost = saved.cost
        record.service = saved.service
        record.lateness = saved.lateness
        record.charge = saved.charge
