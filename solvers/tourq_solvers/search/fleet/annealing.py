"""The steps of the search, and their acceptance."""

from typing import Any

import numpy as np

from tourq_solvers.jit.compiling import inline, kernel
from tourq_solvers.jit.rng import below, uniform
from tourq_solvers.search.fleet.feasibility import changed_routes_hold
from tourq_solvers.search.fleet.journal import begin_step, undo_step
from tourq_solvers.search.fleet.keeping import keep_step
from tourq_solvers.search.fleet.reconnect import reconnect_gaps, reconnect_near
from tourq_solvers.search.fleet.recreate import recreate
from tourq_solvers.search.fleet.ruin import ruin
from tourq_solvers.search.fleet.state import POOL, UNPLACED, State, entry, is_required, node, slack

_WORK_OF_A_STEP = 100
_CHANCE_TO_RECONNECT_GAPS = 0.15
_GROWTH_OF_A_PENALTY = 0.2
_CHANCE_TO_DRAW_AGAIN = 0.3
"""This applies to a seed that is unplaced, so that more steps begin at a route."""
_CHANGE_OF_WORTH = 1.0003


@kernel
def anneal(state: State, work: int, temperature: float, ends_when_whole: bool) -> None:
    """Take steps at one temperature. With `ends_when_whole`, return once `is_whole` holds."""
    totals = state.totals[0]
    end = totals.work + work
    while totals.work < end and not (ends_when_whole and _is_whole(totals)):
        _take_step(state, temperature)
        totals.work += _WORK_OF_A_STEP


def is_whole(totals: Any) -> bool:
    """Say whether the routes have no fault, and no more shortfall than the best ones."""
    return bool(totals["faults"] == 0 and totals["shortfall"] <= totals["best_shortfall"])


_is_whole = inline(is_whole)


@inline
def _take_step(state: State, temperature: float) -> None:
    totals = state.totals[0]
    seed = _next_seed(state)
    if totals.wanted_slack > 0 and node(state, seed).route != UNPLACED:
        _adjust_worth(state, node(state, seed).route)
    # The threshold is drawn first, so that a step can be given up as soon as it passes that.
    max_rise = -temperature * node(state, seed).scale * np.log(1 - uniform(state.rng))

    begin_step(state)
    if not reconnect_near(state, seed, max_rise):
        ruin(state, seed)
        if uniform(state.rng) < _CHANCE_TO_RECONNECT_GAPS:
            reconnect_gaps(state, max_rise)
    if recreate(state, max_rise, totals.unserved > 0) and changed_routes_hold(state):
        keep_step(state)
        if state.rules.counts_vehicles and totals.faults == 0 and totals.shortfall == 0:
            totals.max_used = totals.used
    else:
        undo_step(state)


@inline
def _next_seed(state: State) -> int:
    totals = state.totals[0]
    seed = below(state.rng, state.stops)
    is_pressing = totals.unserved > 0 or totals.insists
    if totals.pooled > 0 and is_pressing and uniform(state.rng) < 0.5:
        # A stop gets dearer for as long as it stays out, until others make way for it.
        seed = entry(state, POOL, below(state.rng, totals.pooled))
        stop = node(state, seed)
        stop.penalty += _GROWTH_OF_A_PENALTY * (1.0 if is_required(stop) else stop.weight)
        if stop.partner >= 0:
            node(state, stop.partner).penalty = stop.penalty
    elif state.rules.has_optional:
        while node(state, seed).route == UNPLACED and uniform(state.rng) < _CHANCE_TO_DRAW_AGAIN:
            seed = below(state.rng, state.stops)
    return seed


@inline
def _adjust_worth(state: State, route_index: int) -> None:
    """Where only prizes count, find the worth of a prize at which routes just reach their limits.

    It rises while this route has more slack than is wanted, and falls otherwise.
    """
    totals = state.totals[0]
    if slack(state, route_index, 0.0) > totals.wanted_slack:
        totals.worth = min(totals.worth * _CHANGE_OF_WORTH, totals.most_worth)
    else:
        totals.worth = max(totals.worth / _CHANGE_OF_WORTH, totals.least_worth)
