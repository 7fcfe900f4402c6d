"""The steps of the search, and their acceptance."""

import numpy as np

from tourq_solvers.jit.compiling import inline, kernel
from tourq_solvers.jit.rng import below, uniform
from tourq_solvers.search.fleet.feasibility import changed_routes_hold
from tourq_solvers.search.fleet.journal import begin_step, keep_step, undo_step
from tourq_solvers.search.fleet.reconnect import reconnect_gaps, reconnect_near
from tourq_solvers.search.fleet.recreate import recreate
from tourq_solvers.search.fleet.ruin import ruin
from tourq_solvers.search.fleet.state import POOL, State, entry, node

_WORK_OF_A_STEP = 100
_CHANCE_TO_RECONNECT_GAPS = 0.15
_GROWTH_OF_A_PENALTY = 0.2
"""It is a share of the first penalty."""


@kernel
def anneal(state: State, work: int, temperature: float, ends_when_feasible: bool) -> None:
    """Take steps at one temperature. With `ends_when_feasible`, return once there is no fault."""
    totals = state.totals[0]
    end = totals.work + work
    while totals.work < end and not (ends_when_feasible and totals.faults == 0):
        _take_step(state, temperature)
        totals.work += _WORK_OF_A_STEP


@inline
def _take_step(state: State, temperature: float) -> None:
    totals = state.totals[0]
    has_unplaced = totals.pooled > 0
    seed = below(state.rng, state.stops)
    if has_unplaced and uniform(state.rng) < 0.5:
        # A stop gets dearer for as long as it stays out, until others make way for it.
        seed = entry(state, POOL, below(state.rng, totals.pooled))
        _raise_penalty(state, seed)
    # The threshold is drawn first, so that a step can be given up as soon as it passes that.
    max_rise = -temperature * node(state, seed).scale * np.log(1 - uniform(state.rng))

    begin_step(state)
    if not reconnect_near(state, seed, max_rise):
        ruin(state, seed)
        if uniform(state.rng) < _CHANCE_TO_RECONNECT_GAPS:
            reconnect_gaps(state, max_rise)
    if recreate(state, max_rise, has_unplaced) and changed_routes_hold(state):
        keep_step(state)
        if state.rules.counts_vehicles and totals.faults == 0:
            totals.max_used = totals.used
    else:
        undo_step(state)


@inline
def _raise_penalty(state: State, index: int) -> None:
    stop = node(state, index)
    stop.penalty += _GROWTH_OF_A_PENALTY * state.totals[0].first_penalty
    if stop.partner >= 0:
        node(state, stop.partner).penalty = stop.penalty
