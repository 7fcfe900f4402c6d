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
    rise_by_walk,
    update_charge,
)
from tourq_solvers.search.fleet.state import (
    NOBODY,
    PLACES,
    REMOVED,
    SAVED_ROUTES,
    SEQUENCE,
    State,
    cost,
    entry,
    is_required,
    may_serve,
    node,
    penalty_of,
    rise_of,
    route,
    set_entry,
    slack,
)

_WORK_OF_AN_INSERTION = 20
_CHANCE_TO_LOOK_EVERYWHERE = 0.1
_CHANCE_TO_BE_BOLD = 0.7
_CHANCE_OF_DEAREST_FIRST = 0.25
_CHANCE_OF_NEW_FIRST = 0.25
_UNTIMED_ORDERS = 11
_TIMED_ORDERS = 14
"""The rule that `_key` sorts by is drawn below one of these."""


@step
def recreate(state: State, max_rise: float, may_leave_out: bool) -> bool:
    """Insert the stops of the list REMOVED. Give up, and say so, once `rise` would pass its limit.

    With `may_leave_out`, a required stop for which there is no place at all stays out, at its
    penalty. Any other stays out if that is cheaper.
    """
    totals = state.totals[0]
    if state.rules.has_charges:
        for i in range(totals.saved_routes):
            if not update_charge(state, entry(state, SAVED_ROUTES, i)):
                return False
    _sort_removed(state)
    bold = _count_of_bold_insertions(state) if state.rules.has_optional else 0
    for i in range(totals.removed):
        index = entry(state, REMOVED, i)
        stop = node(state, index)
        if stop.partner != NOBODY and not stop.is_pickup:
            continue  # A delivery is inserted together with its pickup.
        limit = max_rise - totals.rise
        looks_everywhere = may_leave_out
        if state.rules.has_optional and not is_required(stop):
            looks_everywhere = stop.weight > 0 and uniform(state.rng) < _CHANCE_TO_LOOK_EVERYWHERE
            limit = limit if i < bold else min(limit, _penalty_with_partner(state, stop))
        first = second = NOBODY
        for is_second_try in range(1 + looks_everywhere):
            count = _list_places(state, index, is_second_try > 0)
            if stop.partner == NOBODY:
                first = _best_place(state, index, count, limit)
            else:
                first, second = _best_places_of_pair(state, index, count, limit)
            if first != NOBODY:
                break
        if first == NOBODY:
            totals.rise += _penalty_with_partner(state, stop)
            if (is_required(stop) and not may_leave_out) or totals.rise > max_rise:
                return False
            continue
        # For a shipment, this loop runs a second time to insert the delivery.
        while first != NOBODY:
            insert(state, index, first)
            first = index if second == first else second
            index = stop.partner
            second = NOBODY
        if state.rules.has_charges and not update_charge(state, stop.route):
            return False
    return bool(totals.rise <= max_rise)


@inline
def _count_of_bold_insertions(state: State) -> int:
    """The first stops of a step may go in at a loss, or no route would reach a distant group."""
    if uniform(state.rng) >= _CHANCE_TO_BE_BOLD:
        return 0
    return 1 + below(state.rng, 3 if below(state.rng, 2) == 0 else state.totals[0].removed + 1)


@inline
def _penalty_with_partner(state: State, stop: Any) -> float:
    penalty = penalty_of(state, stop)
    return penalty + (
        0.0 if stop.partner == NOBODY else penalty_of(state, node(state, stop.partner))
    )


@inline
def _sort_removed(state: State) -> None:
    rule = below(state.rng, _TIMED_ORDERS if state.rules.is_timed else _UNTIMED_ORDERS)
    chance = uniform(state.rng) if state.rules.has_optional else 1.0
    keys = state.keys
    for i in range(state.totals[0].removed):
        index = entry(state, REMOVED, i)
        stop = node(state, index)
        if chance < _CHANCE_OF_DEAREST_FIRST:
            key = -penalty_of(state, stop) * (1 + 0.5 * uniform(state.rng))
        elif chance < _CHANCE_OF_DEAREST_FIRST + _CHANCE_OF_NEW_FIRST:
            key = uniform(state.rng) - stop.was_unplaced
        else:
            key = _key(stop, rule) + 1e-6 * uniform(state.rng)
        while i > 0 and keys[np.uint32(i - 1)] > key:
            keys[np.uint32(i)] = keys[np.uint32(i - 1)]
            set_entry(state, REMOVED, i, entry(state, REMOVED, i - 1))
            i -= 1
        keys[np.uint32(i)] = key
        set_entry(state, REMOVED, i, index)


@inline
def _key(stop: Any, rule: int) -> Any:
    """Return a key in one of the paper's orders: random, by demand, far or near first, by window.

    An order that the paper draws more often has several values of `rule`.
    """
    if rule < 4:
        return 0.0
    if rule < 8:
        return -stop.demand
    if rule < 10:
        return -stop.remoteness
    if rule == 10:
        return stop.remoteness
    if rule == 11:
        return stop.due - stop.opens
    return stop.opens if rule == 12 else -stop.due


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
def _is_affordable(state: State, route_index: int, more_cost: float, service: float) -> bool:
    if not (state.rules.has_max_cost or state.rules.has_max_work):
        return True
    return more_cost <= slack(state, route_index, service)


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
        if not _is_affordable(state, place.route, detour, stop.service):
            continue
        if state.rules.is_timed and not is_on_time(state, place, place.earliest, stop, following):
            continue
        if needs_walk(state):
            rise = rise_by_walk(state, index, candidate, NOBODY, detour, limit)
            if rise > limit or rise == np.inf:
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
    """Return the places of a pickup and of its delivery, or NOBODY twice.

    If the two are equal, the delivery comes directly after the pickup.
    """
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
            if not _is_affordable(state, place.route, detour, pickup.service + delivery.service):
                continue
            if route(state, place.route).room < pickup.demand + delivery.demand:
                continue
            if is_timed and not is_pair_on_time(state, pickup, first, second):
                continue
            if needs_walk(state):
                rise = rise_by_walk(state, index, first, second, detour, limit)
                if rise > limit or rise == np.inf:
                    continue
            best = first, second
            limit = rise
    return best


@inline
def _may_serve_both(state: State, pickup: Any, route_index: int) -> bool:
    delivery = node(state, pickup.partner)
    return may_serve(state, pickup, route_index) and may_serve(state, delivery, route_index)
