"""Whether a route keeps the rules: in O(1) where stored times tell, and otherwise by a walk."""

from typing import Any

import numpy as np

from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.search.fleet import walk
from tourq_solvers.search.fleet.state import (
    NOBODY,
    SAVED_ROUTES,
    State,
    cost,
    entry,
    first_start,
    kind_of,
    may_serve,
    node,
    rise_of,
    rise_with_times,
    route,
    slack,
    start_of,
    travel_time,
)


@inline
def start_after(state: State, tail: Any, start: float, head: Any) -> float:
    """Return when service can start at `head`, if it starts at `tail` at this time."""
    move = travel_time(state, tail, head, cost(state, tail, head))
    return first_start(state, head, start + (tail.service + move))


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
    """Say whether all is on time with the pickup and its delivery after these two nodes.

    If the nodes are the same, the delivery comes directly after the pickup.
    """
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
            start = first_start(state, head, start + (before.service + before.travel))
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
    rules = state.rules
    return rules.has_load_profiles | rules.has_max_duration | rules.has_choices | rules.has_charges


@inline
def _needs_general_walk(state: State) -> bool:
    return state.rules.has_choices or (state.rules.has_charges and state.rules.has_max_duration)


@step
def rise_by_walk(
    state: State, stop: int, place: int, second_place: int, detour: float, limit: float
) -> float:
    """Return the rise with the stop after the node `place`, or infinity if that is infeasible.

    Unless `second_place` is NOBODY, the stop's delivery goes after that node. A rise past the
    limit may be understated.
    """
    first = node(state, place)
    own = node(state, stop)
    second = node(state, place if second_place == NOBODY else second_place)
    # The walks follow only `next`, so the stops are linked in that way, and unlinked at the end.
    first_next, second_next = first.next, second.next
    if second_place != NOBODY:
        node(state, own.partner).next = second_next
        second.next = own.partner
    own.next = first.next
    first.next = stop
    rise = np.inf
    if state.rules.has_load_profiles and not _loads_hold(state, first.route):
        pass
    elif _needs_general_walk(state):
        lateness, charge = walk.walk(state, first.route)
        if lateness < np.inf:
            old = route(state, first.route)
            more = lateness - old.lateness, charge - old.charge
            rise = rise_with_times(state, first.route, detour, more[0], more[1])
    elif state.rules.has_charges:
        trials = 1 if second_place == NOBODY else 2
        rise = walk.rise_by_delay(state, first, trials, detour, limit)
    elif not state.rules.has_max_duration or _times_hold(state, first.route):
        rise = rise_of(state, first.route, detour)
    second.next = second_next
    first.next = first_next
    return rise


@step
def update_charge(state: State, index: int) -> bool:
    """Bring a changed route's lateness and charge up to date. Say whether its times can hold."""
    record = route(state, index)
    lateness = charge = 0.0
    if record.size > 0 or state.rules.always_drives:
        if _needs_general_walk(state):
            lateness, charge = walk.walk(state, index)
        else:
            lateness, charge = walk.from_stored_times(state, index)
    if lateness == np.inf:
        return bool(record.size == 0)
    more = lateness - record.lateness, charge - record.charge
    state.totals[0].rise += rise_with_times(state, index, 0.0, more[0], more[1])
    record.lateness = lateness
    record.charge = charge
    return True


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
    """Check the windows, and the duration with the departure that makes it shortest."""
    tolerance = state.rules.time_tolerance
    state.totals[0].work += route(state, route_index).size
    tail = node(state, start_of(state, route_index))
    start = tail.opens
    latest_departure = tail.closes
    busy = 0.0
    while tail.next != NOBODY and start <= tail.closes + tolerance:
        head = node(state, tail.next)
        duration = tail.service + walk.move_time(state, tail, head)
        start = max(start + duration, head.opens)
        busy += duration
        latest_departure = min(latest_departure, head.closes - busy)
        tail = head
    if start > tail.closes + tolerance:
        return False
    duration = max(busy, start - latest_departure) + tail.service
    return bool(duration <= kind_of(state, route_index).max_duration + tolerance)


@step
def changed_routes_hold(state: State) -> bool:
    """Check every route that the step has changed.

    Each insertion was checked, but a reconnection was not. And without the triangle inequality,
    even a removal can make a route longer or later. `update_charge` has seen to times with charges.
    """
    rules = state.rules
    for i in range(state.totals[0].saved_routes):
        index = entry(state, SAVED_ROUTES, i)
        record = route(state, index)
        if record.size == 0 and not rules.always_drives:
            continue
        if record.room < 0 or slack(state, index, 0.0) < 0:
            return False
        if _needs_general_walk(state):
            if not rules.has_charges and walk.walk(state, index)[0] == np.inf:
                return False
        elif rules.is_timed and not rules.has_charges and not _times_hold(state, index):
            return False
        if rules.has_load_profiles and not _loads_hold(state, index):
            return False
        stop = node(state, start_of(state, index)).next
        while rules.has_skills and stop < state.stops:
            if not may_serve(state, node(state, stop), index):
                return False
            stop = node(state, stop).next
    return True
