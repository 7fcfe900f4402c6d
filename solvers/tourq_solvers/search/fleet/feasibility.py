"""Whether a route keeps the rules: in O(1) where stored times tell, and otherwise by a walk."""

from typing import Any

import numpy as np

from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.search.fleet.state import (
    NOBODY,
    SAVED_ROUTES,
    State,
    cost,
    entry,
    kind_of,
    may_serve,
    node,
    route,
    start_of,
    travel_time,
)


@inline
def start_after(state: State, tail: Any, start: float, head: Any) -> float:
    """Return when service can start at `head`, if it starts at `tail` at this time."""
    move = travel_time(state, tail, head, cost(state, tail, head))
    return float(max(start + (tail.service + move), head.opens))


@inline
def is_on_time(state: State, tail: Any, start: float, stop: Any, following: Any) -> bool:
    """Say whether the stop fits between two nodes, if service at the first starts at this time."""
    tolerance = state.rules.time_tolerance
    own_start = start_after(state, tail, start, stop)
    if own_start > stop.closes + tolerance:
        return False
    return bool(start_after(state, stop, own_start, following) <= following.latest + tolerance)


@inline
def is_pair_on_time(state: State, pickup: Any, first_place: int, second_place: int) -> bool:
    """The pickup goes after one node, and its delivery after a later one or after the pickup."""
    tail = pickup
    start = start_after(state, node(state, first_place), node(state, first_place).earliest, pickup)
    if start > pickup.closes + state.rules.time_tolerance:
        return False
    index = first_place
    while index != second_place:
        before = node(state, index)
        head = node(state, before.next)
        if index == first_place:
            start = start_after(state, pickup, start, head)
        else:
            start = max(start + (before.service + before.travel), head.opens)
        if start > head.latest + state.rules.time_tolerance:
            return False
        index = before.next
        if start == head.earliest:  # Waiting has absorbed the delay.
            index = second_place
            start = node(state, index).earliest
        tail = node(state, index)
    following = node(state, node(state, second_place).next)
    return is_on_time(state, tail, start, node(state, pickup.partner), following)


@inline
def needs_walk(state: State) -> bool:
    return state.rules.has_load_profiles or state.rules.has_max_duration


@step
def walk_allows(state: State, stop: int, place: int, second_place: int) -> bool:
    """Say whether the loads and the duration hold with the stop after the node `place`.

    Unless `second_place` is NOBODY, the stop's delivery goes after that node.
    """
    first = node(state, place)
    own = node(state, stop)
    second = node(state, place if second_place == NOBODY else second_place)
    # Link them in forwards only, and leave no trace.
    first_next, second_next = first.next, second.next
    if second_place != NOBODY:
        node(state, own.partner).next = second_next
        second.next = own.partner
    own.next = first.next
    first.next = stop
    holds = not state.rules.has_load_profiles or _loads_hold(state, first.route)
    holds = holds and (not state.rules.has_max_duration or _times_hold(state, first.route))
    second.next = second_next
    first.next = first_next
    return holds


@inline
def _loads_hold(state: State, route_index: int) -> bool:
    for dimension in range(state.loads.shape[1]):
        at_start = change = peak = 0.0
        index = node(state, start_of(state, route_index)).next
        while index < state.stops:
            at_start += state.loads[np.uint32(index), dimension, 0]
            change += state.loads[np.uint32(index), dimension, 1]
            peak = max(peak, change)
            index = node(state, index).next
        state.totals[0].work += route(state, route_index).size // 2
        if at_start + peak > state.capacities[route(state, route_index).kind, dimension]:
            return False
    return True


@inline
def _times_hold(state: State, route_index: int) -> bool:
    """The duration is that of a vehicle which leaves as late as helps."""
    tolerance = state.rules.time_tolerance
    state.totals[0].work += route(state, route_index).size
    tail = node(state, start_of(state, route_index))
    start = tail.opens
    latest_departure = tail.closes
    busy = 0.0
    while tail.next != NOBODY and start <= tail.closes + tolerance:
        head = node(state, tail.next)
        duration = tail.service + travel_time(state, tail, head, cost(state, tail, head))
        start = max(start + duration, head.opens)
        busy += duration
        latest_departure = min(latest_departure, head.closes - busy)
        tail = head
    if start > tail.closes + tolerance:
        return False
    duration = max(busy, start - latest_departure)
    return bool(duration <= kind_of(state, route_index).max_duration + tolerance)


@step
def changed_routes_hold(state: State) -> bool:
    """Check every route that the step has changed.

    Each insertion was checked, but a reconnection was not. And without the triangle inequality,
    even a removal can make a route longer or later.
    """
    rules = state.rules
    for i in range(state.totals[0].saved_routes):
        index = entry(state, SAVED_ROUTES, i)
        record = route(state, index)
        if record.size == 0:
            continue
        if record.room < 0 or record.cost > kind_of(state, index).max_cost:
            return False
        if rules.is_timed and not _times_hold(state, index):
            return False
        if rules.has_load_profiles and not _loads_hold(state, index):
            return False
        stop = node(state, start_of(state, index)).next
        while rules.has_skills and stop < state.stops:
            if not may_serve(state, node(state, stop), index):
                return False
            stop = node(state, stop).next
    return True
