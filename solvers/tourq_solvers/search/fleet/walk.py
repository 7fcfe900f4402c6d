"""A route's lateness and charge, found by walking along it.

The general walk does what `constraints/windows/choices.py` does, which explains it. It follows
`next` alone, so a stop that is still unplaced can be linked in for a trial.
"""

from typing import Any

import numpy as np

from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.search.fleet.state import (
    NOBODY,
    UNPLACED,
    State,
    cost,
    kind_of,
    node,
    rise_with_times,
    start_of,
    travel_time,
)

LABEL = np.dtype(
    [(name, float) for name in ("lateness", "charge", "start", "busy")] + [("next_break", np.int64)]
)
MAX_LABELS = 16
"""With more ways of getting to one place, the walk may overlook the best."""
_WORK_OF_A_LABEL = 2


@inline
def move_time(state: State, tail: Any, head: Any) -> float:
    """A stop on trial has no stored `travel`, so the moves to and from it are computed."""
    if tail.route != UNPLACED and head.route != UNPLACED:
        return float(tail.travel)
    return travel_time(state, tail, head, cost(state, tail, head))


@inline
def late_by(start: float, due: float, tolerance: float) -> float:
    return start - due if start > due + tolerance else 0.0


@inline
def priced(place: Any, late: float) -> tuple[float, float]:
    """Return what being this late adds to the lateness and to the charge."""
    if late == 0:
        return 0.0, 0.0
    return late * place.is_ranked, late * place.late_cost


@inline
def after_break(time: float, move: float, rest: Any) -> tuple[float, float]:
    """Return when the break ends, and how much of a move that began at `time` is then left."""
    begin = max(time, rest[1])
    return begin + rest[0], max(move - (begin - time), 0.0)


@inline
def from_stored_times(state: State, route_index: int) -> tuple[float, float]:
    """Return the lateness and the charge of a route without choices, or infinity."""
    tolerance = state.rules.time_tolerance
    lateness = charge = 0.0
    here = node(state, start_of(state, route_index))
    while here.next != NOBODY:
        here = node(state, here.next)
        if here.earliest > here.closes + tolerance:
            return np.inf, np.inf
        more = priced(here, late_by(here.earliest, here.due, tolerance))
        lateness += more[0]
        charge += more[1]
    state.totals[0].work += state.routes[route_index].size // 3
    return lateness, charge + (here.earliest + here.service) * state.rules.pays_for_finish


@inline
def rise_by_delay(state: State, place: Any, trials: int, detour: float, limit: float) -> float:
    """Return the rise for a route without choices, if stops on trial follow the place.

    The walk ends where waiting has absorbed the delay, or once the rise has passed the limit.
    """
    tolerance = state.rules.time_tolerance
    lateness = charge = 0.0
    tail = place
    start = place.earliest
    steps = 0
    while tail.next != NOBODY:
        head = node(state, tail.next)
        start = max(start + (tail.service + move_time(state, tail, head)), head.opens)
        late = late_by(start, head.due, tolerance)
        if head.route == UNPLACED:
            trials -= 1
        elif start == head.earliest and trials == 0:
            break
        else:
            late -= late_by(head.earliest, head.due, tolerance)
        if head.next == NOBODY and state.rules.pays_for_finish:
            charge += start - head.earliest
        steps += 1
        if late != 0 and head.late_cost < np.inf:
            more = priced(head, late)
            lateness += more[0]
            charge += more[1]
            if rise_with_times(state, place.route, detour, lateness, charge) > limit:
                break
        tail = head
    state.totals[0].work += steps // 2
    return rise_with_times(state, place.route, detour, lateness, charge)


@step
def walk(state: State, route_index: int) -> tuple[float, float]:
    """Return the least lateness and then the least charge, or infinity if the times cannot hold."""
    kind = kind_of(state, route_index)
    tolerance = state.rules.time_tolerance
    first = node(state, start_of(state, route_index))
    last = node(state, start_of(state, route_index) + 1)
    best = np.inf, np.inf
    departure = 0.0
    window = first.first_window
    next_break = kind.first_break
    while window < first.end_window and departure < np.inf and best != (0.0, 0.0):
        departure = max(departure, state.windows[window, 0])
        if departure > state.windows[window, 1] + tolerance:
            window += 1
            continue
        while next_break < kind.end_break and _first_end(state, next_break) <= departure:
            next_break += 1
        later = np.inf
        if next_break < kind.end_break:
            # Leaving after this break is tried only where that can beat taking it on the first leg.
            is_in_the_way = departure + first.service > state.breaks[next_break, 1]
            has_a_wait = window + 1 < first.end_window
            if is_in_the_way or has_a_wait or kind.max_duration < np.inf:
                later = _first_end(state, next_break)
        row, count = _labels_at_the_end(state, first, kind, departure, next_break)
        for i in range(count):
            label = state.labels[row, i]
            finish = label.start + last.service
            if finish - departure <= kind.max_duration + tolerance:
                own = label.lateness, label.charge + finish * state.rules.pays_for_finish
                best = own if own < best else best
            elif label.busy + last.service <= kind.max_duration + tolerance:
                later = min(later, max(finish - kind.max_duration, np.nextafter(departure, np.inf)))
        departure = later
    return best


@inline
def _first_end(state: State, rest: int) -> float:
    return float(state.breaks[rest, 1] + state.breaks[rest, 0])


@inline
def _labels_at_the_end(
    state: State, tail: Any, kind: Any, departure: float, next_break: int
) -> tuple[int, int]:
    """Return the row of `labels` that holds them, and their number."""
    row = 0
    count = _add_label(state, row, 0, kind, tail, 0.0, 0.0, departure, 0.0, next_break)
    while tail.next != NOBODY and count > 0:
        head = node(state, tail.next)
        move = move_time(state, tail, head)
        new_count = 0
        for i in range(count):
            label = state.labels[row, i]
            new_count = _extend(state, 1 - row, new_count, kind, label, tail.service, move, head)
        state.totals[0].work += _WORK_OF_A_LABEL * count
        row, count, tail = 1 - row, new_count, head
    return row, count


@inline
def _extend(
    state: State,
    row: int,
    count: int,
    kind: Any,
    label: Any,
    service: float,
    move: float,
    head: Any,
) -> int:
    tolerance = state.rules.time_tolerance
    time = label.start + service
    busy = label.busy + service + move
    next_break = label.next_break
    while True:
        last_start = -np.inf
        for window in range(head.first_window, head.end_window):
            start = max(time + move, state.windows[window, 0])
            if start > head.closes + tolerance:
                break
            late = late_by(start, state.windows[window, 1], tolerance)
            if late == 0 or head.late_cost < np.inf:
                lateness, charge = priced(head, late)
                lateness, charge = label.lateness + lateness, label.charge + charge
                count = _add_label(
                    state, row, count, kind, head, lateness, charge, start, busy, next_break
                )
                last_start = start
            if late == 0:
                break
        if next_break == kind.end_break or state.breaks[next_break, 1] > last_start + head.service:
            return count
        time, move = after_break(time, move, state.breaks[next_break])
        busy += state.breaks[next_break, 0]
        next_break += 1


@inline
def _add_label(
    state: State,
    row: int,
    count: int,
    kind: Any,
    place: Any,
    lateness: float,
    charge: float,
    start: float,
    busy: float,
    next_break: int,
) -> int:
    """Add it unless it misses a break or is dominated, and drop those that it dominates."""
    if next_break < kind.end_break:
        latest_start = state.breaks[next_break, 2]
        if start + place.service > latest_start + state.rules.time_tolerance:
            return count
    busy = busy if kind.max_duration < np.inf else 0.0
    position = 0
    while position < count:
        other = state.labels[row, position]
        if other.next_break == next_break:
            theirs, ours = (other.lateness, other.charge), (lateness, charge)
            if theirs <= ours and other.start <= start and other.busy <= busy:
                return count
            if ours <= theirs and start <= other.start and busy <= other.busy:
                count -= 1
                state.labels[row, position] = state.labels[row, count]
                continue
        position += 1
    if count == MAX_LABELS:
        return count
    label = state.labels[row, count]
    label.lateness = lateness
    label.charge = charge
    label.start = start
    label.busy = busy
    label.next_break = next_break
    return count + 1
