"""A dynamic program for one kind's best route through every set of a few stops."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel
from tourq_solvers.search.fleet.keeping import late_steps
from tourq_solvers.search.fleet.state import NOBODY
from tourq_solvers.search.fleet.walk import after_break, late_by, priced

# A label is a path from the start, and a row of floats. In each of its fields, less is better.
_COST, _START, _LATENESS, _CHARGE, _BUSY, _NEGATED_DEPARTURE = range(6)
"""`_START` is that of service at its last stop. `_BUSY` is its duration without waiting, and the
departure is the latest that keeps it on time."""
_BREAKS, _NEGATED_BREAKS, _PEAKS = range(6, 9)
"""The number of breaks taken is there with both signs, so that a label can dominate only those with
the same number. From `_PEAKS` on, each dimension has the most that its load has risen."""
_STOP, _PARENT, _SIBLING = range(3)
"""A label's row of `links` has its last stop, the label that it extends, and the next older one
with the same set and the same last stop."""

LATENESS, OBJECTIVE, TRAVEL = range(3)
"""Routes are compared by these, in this order. Lateness is compared in whole steps, but is kept
unrounded, because the checker rounds only the sum over all routes."""


class KindView(NamedTuple):
    """One kind's view of the problem. The stops are followed by its start and its end."""

    nodes: Array
    costs: Array
    times: Array
    windows: Array
    breaks: Array
    loads: Array
    capacities: Array
    allowed: int
    """The set of the stops that it has the skills for."""
    fixed_cost: float
    max_cost: float
    max_duration: float
    time_tolerance: float
    counts_travel: bool
    pays_for_finish: bool
    always_drives: bool


@kernel
def best_routes(kind: KindView) -> tuple[Array, Array]:
    """Return the best route through each set of stops, in rows that are indexed by its bit mask.

    A row of the first array has LATENESS, OBJECTIVE and TRAVEL, which are infinite if there is no
    route. A row of the second ends with the route's stops.
    """
    size = len(kind.loads)
    values = np.full((1 << size, 3), np.inf)
    orders = np.zeros((1 << size, size), np.int8)
    most_windows = (kind.nodes["end_window"] - kind.nodes["first_window"]).max()
    most_per_stop = (1 + len(kind.breaks)) * most_windows
    labels = np.zeros((1024 + 2 * size * most_per_stop, _PEAKS + len(kind.capacities)))
    links = np.zeros((len(labels), 3), np.int64)
    newest = np.full((1 << size, size + 1), NOBODY)
    count = _add_departures(kind, labels, links, newest[0])
    for visited in range(1 << size):
        for label in newest[visited]:
            while label != NOBODY:
                if count + (size + 1) * most_per_stop >= len(labels):
                    labels = np.concatenate((labels, labels))
                    links = np.concatenate((links, links))
                last = links[label, _STOP]
                if _is_closed(kind, visited):
                    end = _extend(kind, labels, label, visited, last, size + 1, count)
                    for new in range(count, end):
                        if _is_better(kind, labels[new], values[visited]):
                            _write_order(links, label, orders[visited])
                for stop in range(size):
                    if _may_follow(kind, visited, stop):
                        more = visited | 1 << stop
                        end = _extend(kind, labels, label, more, last, stop, count)
                        for new in range(count, end):
                            if _enter(labels, links, newest[more], stop, new):
                                links[new, _STOP] = stop
                                links[new, _PARENT] = label
                                count = new + 1
                label = links[label, _SIBLING]
    return values, orders


@inline
def _add_departures(kind: KindView, labels: Array, links: Array, newest: Array) -> int:
    """Add a label for each number of breaks that can be over by the departure."""
    position = len(kind.loads)
    start = kind.nodes[position]
    count = 0
    for taken in range(len(kind.breaks) + 1):
        ready = kind.breaks[taken - 1, 0] + kind.breaks[taken - 1, 1] if taken > 0 else 0.0
        for window in range(start.first_window, start.end_window):
            label = labels[count]
            label[_COST] = kind.fixed_cost
            label[_START] = max(ready, kind.windows[window, 0])
            label[_NEGATED_DEPARTURE] = -start.closes
            label[_BREAKS], label[_NEGATED_BREAKS] = taken, -taken
            if label[_START] <= kind.windows[window, 1] + kind.time_tolerance:
                if _can_still_rest(kind, label, position):
                    _enter(labels, links, newest, position, count)
                    links[count, _STOP], links[count, _PARENT] = position, NOBODY
                    count += 1
                break
    return count


@inline
def _can_still_rest(kind: KindView, label: Array, place: int) -> bool:
    taken = int(label[_BREAKS])
    if taken == len(kind.breaks):
        return True
    done = label[_START] + kind.nodes[place].service
    return bool(done <= kind.breaks[taken, 2] + kind.time_tolerance)


@inline
def _is_better(kind: KindView, label: Array, best: Array) -> bool:
    """If the label at the end is better, also put its values in place of the best."""
    objective = label[_CHARGE] + label[_COST] * kind.counts_travel
    objective += (label[_START] + kind.nodes[-1].service) * kind.pays_for_finish
    own = late_steps(label[_LATENESS]), objective, label[_COST]
    if own >= (late_steps(best[LATENESS]), best[OBJECTIVE], best[TRAVEL]):
        return False
    best[LATENESS], best[OBJECTIVE], best[TRAVEL] = label[_LATENESS], objective, label[_COST]
    return True


@inline
def _may_follow(kind: KindView, visited: int, stop: int) -> bool:
    node = kind.nodes[stop]
    lacks_pickup = node.partner != NOBODY and not node.is_pickup and not visited >> node.partner & 1
    return bool((kind.allowed & ~visited) >> stop & 1) and not lacks_pickup


@inline
def _is_closed(kind: KindView, visited: int) -> bool:
    """Say whether the set makes a route, with no pickup that lacks its delivery."""
    for stop in range(len(kind.loads)):
        node = kind.nodes[stop]
        if node.is_pickup and visited >> stop & 1 and not visited >> node.partner & 1:
            return False
    return visited > 0 or kind.always_drives


@inline
def _extend(
    kind: KindView, labels: Array, label: int, visited: int, tail: int, head: int, count: int
) -> int:
    """Write the feasible labels that go on to `head` from row `count` on, and return their end."""
    old = labels[label]
    node = kind.nodes[head]
    cost = old[_COST] + kind.costs[tail, head]
    if cost == np.inf or cost > kind.max_cost:
        return count
    time, move = old[_START] + kind.nodes[tail].service, kind.times[tail, head]
    for taken in range(int(old[_BREAKS]), len(kind.breaks) + 1):
        last_start = -np.inf
        for window in range(node.first_window, node.end_window):
            start = max(time + move, kind.windows[window, 0])
            if start > node.closes + kind.time_tolerance:
                break
            late = late_by(start, kind.windows[window, 1], kind.time_tolerance)
            if late == 0 or node.late_cost < np.inf:
                new = labels[count]
                new[_COST], new[_START] = cost, start
                lateness, charge = priced(node, late)
                new[_LATENESS], new[_CHARGE] = old[_LATENESS] + lateness, old[_CHARGE] + charge
                new[_BREAKS], new[_NEGATED_BREAKS] = taken, -taken
                holds = _can_still_rest(kind, new, head) and _loads_hold(kind, old, visited, new)
                if holds and _duration_holds(kind, old, tail, head, new):
                    count += 1
                last_start = start
            if late == 0:
                break
        if taken == len(kind.breaks) or kind.breaks[taken, 1] > last_start + node.service:
            break
        time, move = after_break(time, move, kind.breaks[taken])
    return count


@inline
def _duration_holds(kind: KindView, old: Array, tail: int, head: int, new: Array) -> bool:
    """This is right only for hard single windows without breaks. See `allows_fleet_program`."""
    new[_BUSY] = new[_NEGATED_DEPARTURE] = 0.0
    if kind.max_duration == np.inf:
        return True
    new[_BUSY] = old[_BUSY] + kind.nodes[tail].service + kind.times[tail, head]
    new[_NEGATED_DEPARTURE] = max(old[_NEGATED_DEPARTURE], new[_BUSY] - kind.nodes[head].closes)
    so_far = max(new[_BUSY], new[_START] + new[_NEGATED_DEPARTURE]) + kind.nodes[head].service
    return bool(so_far <= kind.max_duration + kind.time_tolerance)


@inline
def _loads_hold(kind: KindView, old: Array, visited: int, new: Array) -> bool:
    for dimension in range(len(kind.capacities)):
        at_start = change = 0.0
        for stop in range(len(kind.loads)):
            if visited >> stop & 1:
                at_start += kind.loads[stop, dimension, 0]
                change += kind.loads[stop, dimension, 1]
        new[_PEAKS + dimension] = max(old[_PEAKS + dimension], change)
        if at_start + new[_PEAKS + dimension] > kind.capacities[dimension]:
            return False
    return True


@inline
def _enter(labels: Array, links: Array, newest: Array, stop: int, new: int) -> bool:
    """Link the label to its siblings unless one dominates it, and drop those that it dominates."""
    other = newest[stop]
    while other != NOBODY:
        if _dominates(labels[other], labels[new]):
            return False
        other = links[other, _SIBLING]
    kept = new
    other = newest[stop]
    while other != NOBODY:
        if not _dominates(labels[new], labels[other]):
            links[kept, _SIBLING] = other
            kept = other
        other = links[other, _SIBLING]
    links[kept, _SIBLING] = NOBODY
    newest[stop] = new
    return True


@inline
def _dominates(first: Array, second: Array) -> bool:
    field = 0
    while field < len(first) and first[field] <= second[field]:
        field += 1
    return field == len(first)


@inline
def _write_order(links: Array, label: int, order: Array) -> None:
    position = len(order)
    while links[label, _PARENT] != NOBODY:
        position -= 1
        order[position] = links[label, _STOP]
        label = links[label, _PARENT]
