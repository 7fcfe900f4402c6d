"""Making a step final: bringing the totals up to date, and remembering the best routes."""

from typing import Any

import numpy as np

from tourq_solvers.constraints.windows.lateness import STEPS_PER_UNIT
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
    is_required,
    node,
    route,
    set_entry,
)

_RELATIVE_TOLERANCE = 1e-11
"""The cost is a running sum, so a smaller gain may be rounding error."""
_SHARE_OF_A_FAULT = 0.25
"""All ordinary moves together cost less than this share of a missing arc. So the total cost tells
how many missing arcs the routes take."""
_ROUNDING_IN_STEPS = 1e-3
"""Less lateness than this many steps is only a rounding error of the running sum."""


@step
def keep_step(state: State) -> None:
    totals = state.totals[0]
    for i in range(totals.saved_routes):
        record, saved = route(state, entry(state, SAVED_ROUTES, i)), state.saved_routes[i]
        totals.cost += record.cost - saved.cost
        totals.lateness += record.lateness - saved.lateness
        totals.charge += record.charge - saved.charge
    for i in range(totals.saved_nodes):
        index = entry(state, SAVED_NODES, i)
        record = node(state, index)
        change = (record.route == UNPLACED) - int(state.saved_nodes[i].route == UNPLACED)
        if change != 0:
            _count_as_unplaced(totals, record, change)
        if not record.differs_from_best:
            record.differs_from_best = True
            set_entry(state, CHANGED, totals.changed, index)
            totals.changed += 1
    _update_pool(state)
    totals.faults = totals.unserved + int(totals.cost / state.costs.missing + _SHARE_OF_A_FAULT)
    totals.shortfall = totals.dropped + late_steps(totals.lateness)

    rank, cost = _rank_and_cost(state)
    if _is_best(totals, rank, cost):
        totals.best_faults = totals.faults
        totals.best_shortfall = totals.shortfall
        totals.best_rank = rank
        totals.best_cost = cost
        for i in range(totals.changed):
            record = node(state, entry(state, CHANGED, i))
            record.next_in_best = record.next
            record.differs_from_best = False
        totals.changed = 0


@inline
def late_steps(lateness: float) -> float:
    """This is `as_shortfall`, for a sum that may hold rounding errors."""
    steps = lateness * STEPS_PER_UNIT
    return max(1.0, float(np.rint(steps))) if steps > _ROUNDING_IN_STEPS else 0.0


@inline
def _count_as_unplaced(totals: Any, stop: Any, change: int) -> None:
    totals.unplaced += change
    if is_required(stop):
        totals.unserved += change
    else:
        totals.dropped += change * stop.weight
        totals.lost += change * stop.prize


@inline
def _rank_and_cost(state: State) -> tuple[float, float]:
    """Return the objective's own measure if that is no sum of all costs, and that sum."""
    totals, rules = state.totals[0], state.rules
    rank = 0.0
    if rules.counts_vehicles:
        rank = totals.used
    elif rules.balances:
        for index in range(1, len(state.routes)):
            record = route(state, index)
            rank = max(rank, record.cost if rules.counts_travel else record.charge)
    elif not rules.counts_travel:
        rank = totals.lost + totals.charge
    return rank, totals.cost + (totals.lost + totals.charge if rules.counts_travel else 0.0)


@inline
def _is_best(totals: Any, rank: float, cost: float) -> bool:
    if totals.faults != totals.best_faults:
        return bool(totals.faults < totals.best_faults)
    if totals.shortfall != totals.best_shortfall:
        return bool(totals.shortfall < totals.best_shortfall)
    if abs(rank - totals.best_rank) > _RELATIVE_TOLERANCE * abs(rank):
        return bool(rank < totals.best_rank)
    return bool(cost < totals.best_cost * (1 - _RELATIVE_TOLERANCE))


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
        record = node(state, entry(state, REMOVED, i))
        if record.route == UNPLACED and record.weight > 0 and not record.is_in_pool:
            record.is_in_pool = True
            set_entry(state, POOL, kept, entry(state, REMOVED, i))
            kept += 1
    totals.work += totals.pooled
    totals.pooled = kept
