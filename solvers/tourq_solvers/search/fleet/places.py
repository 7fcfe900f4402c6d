"""Listing the places that are worth trying for a stop. A place is the node that it would follow."""

from typing import Any

from tourq_solvers.jit.compiling import inline
from tourq_solvers.search.fleet.state import (
    GAPS,
    OPEN_ROUTES,
    PLACES,
    State,
    end_of,
    entry,
    may_serve,
    node,
    route,
    set_entry,
    start_of,
)

_BLINK_MASK = 127
"""One place in 128 is overlooked, so that the cheapest one is not always taken."""


@inline
def begin_search(state: State) -> None:
    state.totals[0].search += 1


@inline
def _has_room(state: State, stop: Any, route_index: int) -> bool:
    if state.rules.has_skills and not may_serve(state, stop, route_index):
        return False
    return bool(route(state, route_index).room >= stop.demand)


@inline
def _add(state: State, count: int, place: int) -> int:
    """Add a place to the list PLACES unless it is there, and return the new count."""
    record = node(state, place)
    search = state.totals[0].search
    set_entry(state, PLACES, count, place)
    count += record.listed_in_search != search
    record.listed_in_search = search
    return count


@inline
def add_places_near(state: State, count: int, index: int) -> int:
    """Add the places beside the nearest stops whose routes have room."""
    stop = node(state, index)
    end = count + state.rules.places_near
    position = 0
    while position < stop.degree and count < end:
        other = state.neighbours[index, position]
        if _has_room(state, stop, node(state, other).route):
            count = _add(state, _add(state, count, other), node(state, other).previous)
        position += 1
    state.totals[0].work += position // 4
    return count


@inline
def add_usual_places(state: State, count: int, stop: Any) -> int:
    """Add the step's gaps, the ends of its open routes, and a spare vehicle of each kind."""
    totals = state.totals[0]
    for i in range(totals.gaps):
        gap = entry(state, GAPS, i)
        index = node(state, gap).route
        if route(state, index).size > 0 and _has_room(state, stop, index):
            count = _add(state, count, gap)
    for i in range(totals.open_routes):
        index = entry(state, OPEN_ROUTES, i)
        if route(state, index).size > 0 and _has_room(state, stop, index):
            count = _add(state, count, start_of(state, index))
            count = _add(state, count, node(state, end_of(state, index)).previous)
    if totals.used < totals.max_used:
        for kind in range(len(state.kinds)):
            if state.kinds[kind].unused > 0:
                index = spare_route(state, state.kinds[kind])
                if _has_room(state, stop, index):
                    count = _add(state, count, start_of(state, index))
    return count


@inline
def add_all_places(state: State, count: int, stop: Any) -> int:
    for index in range(1, len(state.routes)):
        if route(state, index).size > 0 and _has_room(state, stop, index):
            place = start_of(state, index)
            while place != end_of(state, index):
                count = _add(state, count, place)
                place = node(state, place).next
    return count


@inline
def spare_route(state: State, kind: Any) -> int:
    """Return an empty route of a kind that has one."""
    while route(state, kind.spare).size > 0:
        kind.spare = kind.spare + 1 if kind.spare + 1 < kind.end_route else kind.first_route
    return int(kind.spare)


@inline
def blinks(state: State, place: int) -> bool:
    """Say whether to overlook a place. A spare vehicle's is always seen."""
    # This hash of the search and the place stands in for a random number.
    mixed = (state.totals[0].search * 40_503 + place * 30_011) * 2_654_435_761 >> 20
    return bool(mixed & _BLINK_MASK == 0 and route(state, node(state, place).route).size > 0)
