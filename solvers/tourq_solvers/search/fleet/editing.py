"""The changes that can be made to a route. Each keeps its cost, its room and its times current."""

import math
from typing import Any

from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.search.fleet.journal import node_to_change, save_route, set_size
from tourq_solvers.search.fleet.state import (
    GAPS,
    NOBODY,
    OPEN_ROUTES,
    REMOVED,
    SEQUENCE,
    UNPLACED,
    State,
    cost,
    end_of,
    entry,
    first_start,
    kind_of,
    last_start,
    node,
    rise_of,
    route,
    set_entry,
    start_of,
    travel_time,
)

_UNKNOWN = math.nan
"""A time that differs from any new one, so that `_retime` does not stop at it."""


@inline
def _join(state: State, tail: int, head: int) -> Any:
    """Make `head` follow `tail`, and return the record of `tail`."""
    first = node_to_change(state, tail)
    second = node_to_change(state, head)
    first.next = head
    second.previous = tail
    if min(tail, head) >= state.stops:  # These are the start and the end of an empty route.
        first.leg = kind_of(state, first.route).empty_leg
        if state.rules.always_drives:
            first.travel = travel_time(state, first, second, first.leg)
        else:  # An empty route is not driven, and its depots need not even have an arc.
            first.travel = 0.0
    else:
        first.leg = cost(state, first, second)
        if state.rules.is_timed:
            first.travel = travel_time(state, first, second, first.leg)
    return first


@inline
def _account(
    state: State, index: int, more_cost: float, more_stops: int, more_load: float, service: float
) -> None:
    save_route(state, index)
    record = route(state, index)
    state.totals[0].rise += rise_of(state, index, more_cost)
    record.cost += more_cost
    record.room -= more_load
    record.service += service
    set_size(state, index, record.size + more_stops)


@inline
def _service(state: State, stop: Any) -> float:
    """Return what the stop adds to its route's `service`, which only `has_max_work` needs.

    The field lies in another cache line, so other searches do not read it.
    """
    return float(stop.service) if state.rules.has_max_work else 0.0


@inline
def _retime(state: State, forward_from: int, backward_from: int) -> None:
    """Pass a change of times along the route in both directions, until it has no more effect."""
    here = node(state, forward_from)
    while here.next != NOBODY:
        following = node(state, here.next)
        earliest = first_start(state, following, here.earliest + (here.service + here.travel))
        if earliest == following.earliest:
            break
        here = node_to_change(state, here.next)
        here.earliest = earliest
    here = node(state, backward_from)
    while here.previous != NOBODY:
        before = node(state, here.previous)
        latest = last_start(state, before, here.latest - (before.service + before.travel))
        if latest == before.latest:
            break
        here = node_to_change(state, here.previous)
        here.latest = latest


@inline
def insert(state: State, stop: int, after: int) -> None:
    before = node(state, after)
    following = before.next
    old_leg = before.leg
    record = node_to_change(state, stop)
    record.route = before.route
    more_cost = _join(state, after, stop).leg + _join(state, stop, following).leg - old_leg
    _account(state, record.route, more_cost, 1, record.demand, _service(state, record))
    record.order = (before.order + node(state, following).order) / 2
    if not before.order < record.order < node(state, following).order:
        _spread_order(state, record.route)  # No float was left between the two.
    if state.rules.is_timed:
        record.earliest = record.latest = _UNKNOWN
        _retime(state, after, following)


@inline
def _spread_order(state: State, route_index: int) -> None:
    index = start_of(state, route_index)
    order = 0.0
    while index != NOBODY:
        record = node_to_change(state, index)
        record.order = order
        order += 1.0
        index = record.next


@inline
def list_as_removed(state: State, stop: int) -> None:
    totals = state.totals[0]
    set_entry(state, REMOVED, totals.removed, stop)
    totals.removed += 1


@inline
def list_as_open(state: State, route_index: int) -> None:
    """Have the first and the last place of this route tried for every stop in this step."""
    totals = state.totals[0]
    if route(state, route_index).opened_in_step != totals.step:
        route(state, route_index).opened_in_step = totals.step
        set_entry(state, OPEN_ROUTES, totals.open_routes, route_index)
        totals.open_routes += 1


@inline
def remove_string(state: State, first: int, length: int) -> int:
    """Remove this many consecutive stops, and return the node that follows them."""
    before = node(state, first).previous
    route_index = node(state, first).route
    old_legs = node(state, before).leg
    load = service = 0.0
    index = first
    for _ in range(length):
        record = node_to_change(state, index)
        record.route = UNPLACED
        old_legs += record.leg
        load += record.demand
        service += _service(state, record)
        if state.rules.has_optional:
            record.was_unplaced = False
        list_as_removed(state, index)
        index = record.next
    more_cost = _join(state, before, index).leg - old_legs
    _account(state, route_index, more_cost, -length, -load, -service)
    if state.rules.is_timed:
        _retime(state, before, index)
    list_as_open(state, route_index)
    totals = state.totals[0]
    set_entry(state, GAPS, totals.gaps, before)
    totals.gaps += 1
    return index


@step
def remove_stops(state: State, first: int, length: int) -> None:
    """Do as `remove_string` does, out of line, for callers to which speed matters less."""
    remove_string(state, first, length)


@step
def rewrite(state: State, route_index: int, first: int, end: int) -> None:
    """Make the route visit these entries of the list SEQUENCE, and nothing else."""
    kind = kind_of(state, route_index)
    new_cost = kind.fixed_cost
    load = service = 0.0
    previous = start_of(state, route_index)
    for position in range(first, end + 1):
        index = entry(state, SEQUENCE, position) if position < end else end_of(state, route_index)
        new_cost += _join(state, previous, index).leg
        record = node(state, index)
        record.route = route_index
        record.order = position - first + 1
        if state.rules.is_timed:
            record.earliest = node(state, previous).latest = _UNKNOWN
        load += record.demand
        if position < end:
            service += _service(state, record)
        previous = index
    old = route(state, route_index)
    _account(state, route_index, new_cost - old.cost, end - first - old.size, 0.0, 0.0)
    old.service = service
    old.room = kind.capacity - load
    if state.rules.is_timed:
        _retime(state, start_of(state, route_index), previous)
    state.totals[0].work += 2 * (end - first)


@inline
def append_stops(state: State, count: int, after: int, until: int) -> int:
    """Add the stops that follow `after`, up to and with `until`, to the list SEQUENCE.

    It has `count` entries. Return the new count.
    """
    index = after
    while index != until:
        index = node(state, index).next
        if index < state.stops:
            set_entry(state, SEQUENCE, count, index)
            count += 1
    return count
