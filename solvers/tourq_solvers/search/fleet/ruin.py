"""Removing strings of stops from the routes around a seed."""

from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.jit.rng import below, uniform
from tourq_solvers.search.fleet.editing import (
    list_as_open,
    list_as_removed,
    remove_stops,
    remove_string,
)
from tourq_solvers.search.fleet.journal import node_to_change
from tourq_solvers.search.fleet.state import (
    NOBODY,
    REMOVED,
    UNPLACED,
    State,
    entry,
    node,
    penalty_of,
    route,
    start_of,
)

_WHOLE_ROUTE_CHANCE = 0.003
_MAX_STOPS_OF_WHOLE_ROUTE = 30
"""Now and then a short route goes whole, since only that saves its vehicle."""
_MAX_UNPLACED_TAKEN = 12
_REPEAT_CHANCE = 0.15
_SPLIT_CHANCE = 0.5
_CHANCE_TO_KEEP_MORE = 0.9
_RANDOM_ROUTES = 4


@step
def ruin(state: State, seed: int) -> None:
    """Fill the list REMOVED. It may also get stops that were unplaced before."""
    totals = state.totals[0]
    rules = state.rules
    # The lengths and the number of the strings are drawn as in the paper.
    max_length = min(rules.max_string, (state.stops - totals.unplaced) / max(totals.used, 1))
    max_strings = 4 * rules.mean_removed / (1 + max_length) - 1
    strings = 1 + int(uniform(state.rng) * max_strings)

    own_route = node(state, seed).route
    is_short = 0 < route(state, own_route).size <= _MAX_STOPS_OF_WHOLE_ROUTE
    if is_short and uniform(state.rng) < _WHOLE_ROUTE_CHANCE:
        first = node(state, start_of(state, own_route)).next
        remove_stops(state, first, route(state, own_route).size)

    if totals.unplaced > 0:
        _list_unplaced_near(state, seed)
    repeats_routes = totals.used == 1 or below(state.rng, 2) == 0
    for position in range(-1, node(state, seed).degree):  # -1 stands for the seed itself.
        stop = seed if position < 0 else state.neighbours[seed, position]
        record = node(state, stop)
        if record.route == UNPLACED:
            continue
        own = route(state, record.route)
        if own.opened_in_step == totals.step:
            # A long route may pass the seed several times, so it may lose several strings.
            is_long = own.size > 3 * rules.max_string
            if not (is_long and repeats_routes and uniform(state.rng) < _REPEAT_CHANCE):
                continue
        _remove_around(state, stop, 1 + int(uniform(state.rng) * min(own.size, max_length)))
        strings -= 1
        if strings == 0:
            break

    if state.rules.has_shipments:
        remove_partners(state)
    # A route passes many stops on its way from and to a distant depot, so some more are tried.
    for _ in range(_RANDOM_ROUTES):
        index = 1 + below(state.rng, len(state.routes) - 1)
        if route(state, index).size > 0 and route(state, index).room > 0:
            list_as_open(state, index)


@inline
def _list_unplaced_near(state: State, seed: int) -> None:
    """List some stops that were unplaced before the step. A seed that is unplaced is the first."""
    step_number = state.totals[0].step
    wanted = 1 + below(state.rng, _MAX_UNPLACED_TAKEN)
    chance = 1.0 if below(state.rng, 2) == 0 else 0.5
    for position in range(-1, node(state, seed).degree):  # -1 stands for the seed itself.
        stop = seed if position < 0 else state.neighbours[seed, position]
        record = node(state, stop)
        is_free = record.route == UNPLACED and record.saved_in_step != step_number
        if is_free and (position < 0 or uniform(state.rng) < chance):
            list_unplaced(state, stop)
            wanted -= 1
            if wanted == 0:
                return


@inline
def list_unplaced(state: State, stop: int) -> None:
    """Have an unplaced stop inserted in this step, with any partner."""
    totals = state.totals[0]
    for end in range(1 if node(state, stop).partner == NOBODY else 2):
        index = node(state, stop).partner if end else stop
        record = node_to_change(state, index)
        record.was_unplaced = True
        totals.rise -= penalty_of(state, record)
        list_as_removed(state, index)


@inline
def _remove_around(state: State, stop: int, length: int) -> None:
    """Remove a string through the stop. A split string is longer, and keeps some in its middle."""
    size = route(state, node(state, stop).route).size
    kept = 0
    if 1 < length < size and uniform(state.rng) < _SPLIT_CHANCE:
        kept = 1
        while length + kept < size and uniform(state.rng) < _CHANCE_TO_KEEP_MORE:
            kept += 1
    first = last = stop
    backward = below(state.rng, length + kept)
    for _ in range(length + kept - 1):
        is_at_the_end = node(state, last).next >= state.stops
        if (backward > 0 or is_at_the_end) and node(state, first).previous < state.stops:
            first = node(state, first).previous
            backward -= 1
        else:
            last = node(state, last).next
    part = length if kept == 0 else 1 + below(state.rng, length - 1)
    while length > 0:
        first = remove_string(state, first, part)
        length -= part
        part = length
        for _ in range(kept if length > 0 else 0):
            first = node(state, first).next


@step
def remove_partners(state: State) -> None:
    for i in range(state.totals[0].removed):
        partner = node(state, entry(state, REMOVED, i)).partner
        if partner != NOBODY and node(state, partner).route != UNPLACED:
            remove_stops(state, partner, 1)
