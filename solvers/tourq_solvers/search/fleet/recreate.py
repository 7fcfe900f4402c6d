"""Putting the removed stops back, one after the other, each at its cheapest place."""

from typing import Any

import numpy as np

from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.jit.rng import below, uniform
from tourq_solvers.search.fleet import places
from tourq_solvers.search.fleet.editing import insert
from tourq_solvers.search.fleet.feasibility import (
    is_on_time,
    is_pair_on_time,
    needs_walk,
    walk_allows,
)
from tourq_solvers.search.fleet.state import (
    NOBODY,
    PLACES,
    REMOVED,
    SEQUENCE,
    State,
    cost,
    entry,
    kind_of,
    may_serve,
    node,
    rise_of,
    route,
    set_entry,
)

_WORK_OF_AN_INSERTION = 20


@step
def recreate(state: State, max_rise: float, may_leave_out: bool) -> bool:
    """Insert the stops of the list REMOVED. Give up, and say so, once `rise` would pass its limit.

    With `may_leave_out`, a stop for which there is no place at all stays out, at its penalty.
    """
    totals = state.totals[0]
    _sort_removed(state)
    for i in range(totals.removed):
        index = entry(state, REMOVED, i)
        stop = node(state, index)
        if stop.partner != NOBODY and not stop.is_pickup:
            continue
        limit = max_rise - totals.rise
        first = second = NOBODY
        for looks_everywhere in range(1 + may_leave_out):
            count = _list_places(state, index, looks_everywhere > 0)
            if stop.partner == NOBODY:
                first = _best_place(state, index, count, limit)
            else:
                first, second = _best_places_of_pair(state, index, count, limit)
            if first != NOBODY:
                break
        if first == NOBODY:
            totals.rise += stop.penalty * (1 if stop.partner == NOBODY else 2)
            if not may_leave_out or totals.rise > max_rise:
                return False
        while first != NOBODY:
            insert(state, index, first)
            first = index if second == first else second
            index = stop.partner
            second = NOBODY
    return bool(totals.rise <= max_rise)


@inline
def _sort_removed(state: State) -> None:
    rule = below(state.rng, 14 if state.rules.is_timed else 11)
    keys = state.keys
    for i in range(state.totals[0].removed):
        index = entry(state, REMOVED, i)
        key = _key(node(state, index), rule) + 1e-6 * uniform(state.rng)
        while i > 0 and keys[np.uint32(i - 1)] > key:
            keys[np.uint32(i)] = keys[np.uint32(i - 1)]
            set_entry(state, REMOVED, i, entry(state, REMOVED, i - 1))
            i -= 1
        keys[np.uint32(i)] = key
        set_entry(state, REMOVED, i, index)


@inline
def _key(stop: Any, rule: int) -> Any:
    """The paper's orders and their weights: random, by demand, far first, near first, by window."""
    if rule < 4:
        return 0.0
    if rule < 8:
        return -stop.demand
    if rule < 10:
        return -stop.remoteness
    if rule == 10:
        return stop.remoteness
    if rule == 11:
        return stop.closes - stop.opens
    return stop.opens if rule == 12 else -stop.closes


@inline
def _list_places(state: State, index: int, everywhere: bool) -> int:
    stop = node(state, index)
    places.begin_search(state)
    count = places.add_usual_places(state, 0, stop)
    if everywhere:
        count = places.add_all_places(state, count, stop)
    else:
        for end in range(1 if stop.partner == NOBODY else 2):
            count = places.add_places_near(state, count, stop.partner if end else index)
    state.totals[0].work += _WORK_OF_AN_INSERTION + count
    return count


@inline
def _detour(state: State, place: Any, first: Any, last: Any) -> float:
    """Return the added cost of going from the place to `first`, and on from `last`."""
    return float(cost(state, place, first) + cost(state, last, node(state, place.next)) - place.leg)


@inline
def _is_affordable(state: State, route_index: int, more_cost: float) -> bool:
    if not state.rules.has_max_cost:
        return True
    return bool(route(state, route_index).cost + more_cost <= kind_of(state, route_index).max_cost)


@inline
def _best_place(state: State, index: int, count: int, limit: float) -> int:
    """Return the cheapest of the listed places that is feasible and within the limit, or NOBODY."""
    stop = node(state, index)
    best = NOBODY
    for i in range(count):
        candidate = entry(state, PLACES, i)
        place = node(state, candidate)
        following = node(state, place.next)
        if state.rules.is_timed and _is_out_of_turn(state, place, stop):
            continue
        detour = _detour(state, place, stop, stop)
        rise = rise_of(state, place.route, detour)
        if rise > limit or places.blinks(state, candidate):
            continue
        if not _is_affordable(state, place.route, detour):
            continue
        if state.rules.is_timed and not is_on_time(state, place, place.earliest, stop, following):
            continue
        if needs_walk(state) and not walk_allows(state, index, candidate, NOBODY):
            continue
        best = candidate
        limit = rise
    return best


@inline
def _is_out_of_turn(state: State, place: Any, stop: Any) -> bool:
    """Say whether the stop's window rules out the place, even if the moves took no time."""
    tolerance = state.rules.time_tolerance
    is_too_late = place.earliest + place.service > stop.closes + tolerance
    is_too_early = stop.opens + stop.service > node(state, place.next).latest + tolerance
    return bool(is_too_late | is_too_early)


@step
def _best_places_of_pair(state: State, index: int, count: int, limit: float) -> tuple[int, int]:
    """Return the places of a pickup and of its delivery. If they are equal, it follows at once."""
    pickup = node(state, index)
    delivery = node(state, pickup.partner)
    is_timed = state.rules.is_timed
    detours = state.keys
    deliveries = 0
    for i in range(count):
        place = node(state, entry(state, PLACES, i))
        if not (is_timed and _is_out_of_turn(state, place, delivery)):
            detours[deliveries] = _detour(state, place, delivery, delivery)
            set_entry(state, SEQUENCE, deliveries, entry(state, PLACES, i))
            deliveries += 1

    between = cost(state, pickup, delivery)
    best = NOBODY, NOBODY
    for i in range(count):
        first = entry(state, PLACES, i)
        place = node(state, first)
        if is_timed and _is_out_of_turn(state, place, pickup):
            continue
        if state.rules.has_skills and not _may_serve_both(state, pickup, place.route):
            continue
        first_detour = _detour(state, place, pickup, pickup)
        direct = _detour(state, place, pickup, delivery) + between
        if rise_of(state, place.route, min(first_detour, direct)) > limit:
            continue
        if places.blinks(state, first):
            continue
        state.totals[0].work += deliveries // 2
        for j in range(deliveries):
            second = entry(state, SEQUENCE, j)
            detour = direct if second == first else first_detour + detours[j]
            rise = rise_of(state, place.route, detour)
            later = node(state, second)
            if (later.route != place.route) | (later.order < place.order) | (rise > limit):
                continue
            if not _is_affordable(state, place.route, detour):
                continue
            if route(state, place.route).room < pickup.demand + delivery.demand:
                continue
            if is_timed and not is_pair_on_time(state, pickup, first, second):
                continue
            if needs_walk(state) and not walk_allows(state, index, first, second):
                continue
            best = first, second
            limit = rise
    return best


@inline
def _may_serve_both(state: State, pickup: Any, route_index: int) -> bool:
    delivery = node(state, pickup.partner)
    return may_serve(state, pickup, route_index) and may_serve(state, delivery, route_index)
