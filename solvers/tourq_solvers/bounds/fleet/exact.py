"""The best solution for a fleet with few stops.

A dynamic program finds each kind's cheapest route through every set of stops. A second one gives
each vehicle in turn one of the sets.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.jit.compiling import inline, kernel
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.fleet.model import Model
from tourq_solvers.search.fleet.state import NOBODY

# A label is a path from the start. In each of these fields, less is better.
_COST, _START, _BUSY, _NEGATED_DEPARTURE, _PEAKS = range(5)
"""`_START` is that of service at its last stop. `_BUSY` is its duration without waiting, and the
departure is the latest that keeps it on time. The peaks are the most that each load has risen."""
_STOP, _PARENT, _SIBLING = range(3)


class _Kind(NamedTuple):
    """One kind's view of the problem. The stops are followed by its start and its end."""

    nodes: Array
    costs: Array
    times: Array
    loads: Array
    capacities: Array
    allowed: int
    """The set of the stops that it has the skills for."""
    fixed_cost: float
    max_cost: float
    max_duration: float
    time_tolerance: float


def best_solution(problem: Spec, model: Model) -> Solution | None:
    """Return None if there is no solution. This takes some milliseconds for each kind."""
    fleet = model.fleet
    size = len(fleet.stops)
    route_costs = [_cheapest_routes(_kind(problem, model, k))[0] for k in range(len(fleet.kinds))]
    sets = _shared_out(model, route_costs, fleet.objective)
    if sets is not None and fleet.objective == "longest":
        # Of all solutions with that longest route, take the cheapest.
        longest = max(route_costs[kind][stops] for kind, stops in sets)
        sets = _shared_out(model, [np.where(c > longest, np.inf, c) for c in route_costs], "cost")
    if sets is None:
        return None
    orders = {kind: _cheapest_routes(_kind(problem, model, kind))[1] for kind, _ in sets}
    routes = [fleet.stops[orders[kind][stops, size - stops.bit_count() :]] for kind, stops in sets]
    return fleet.solution(routes, np.array([kind for kind, _ in sets]))


def _kind(problem: Spec, model: Model, number: int) -> _Kind:
    stops = model.fleet.stops
    kind = model.fleet.kinds[number]
    nodes = np.concatenate((model.nodes[stops], model.depots[number]), dtype=model.nodes.dtype)
    is_paired = nodes["partner"] != NOBODY
    nodes["partner"][is_paired] = np.searchsorted(stops, nodes["partner"][is_paired])
    places = np.r_[stops, kind.start, kind.start if kind.end is None else kind.end]
    costs = np.array(problem.arc_costs(places[:, None], places), float)
    times = np.zeros(costs.shape)
    if (windows := TimeWindows.find(problem)) is not None:
        times = np.array(windows.travel_times(problem, places[:, None], places), float)
    if kind.end is None:
        costs[:, -1] = times[:, -1] = 0
    allowed = np.flatnonzero(model.may_serve[nodes["need"][: len(stops)], number])
    limits = model.kinds[number]
    return _Kind(
        nodes=nodes,
        costs=costs,
        times=times,
        loads=model.loads[stops],
        capacities=model.capacities[number],
        allowed=int((1 << allowed).sum()),
        fixed_cost=float(limits["fixed_cost"]),
        max_cost=float(limits["max_cost"]),
        max_duration=float(limits["max_duration"]),
        time_tolerance=model.rules.time_tolerance,
    )


@kernel
def _cheapest_routes(kind: _Kind) -> tuple[Array, Array]:
    """Return the cost of each set's best route, and its stops at the end of a row."""
    size = len(kind.loads)
    costs = np.full(1 << size, np.inf)
    orders = np.zeros((1 << size, size), np.int8)
    labels = np.zeros((1024, _PEAKS + len(kind.capacities)))
    links = np.zeros((1024, 3), np.int64)
    labels[0, _COST] = kind.fixed_cost
    labels[0, _START] = kind.nodes[size].opens
    labels[0, _NEGATED_DEPARTURE] = -kind.nodes[size].closes
    links[0, _STOP] = size
    links[0, _SIBLING] = NOBODY
    newest = np.full((1 << size, size + 1), NOBODY)
    if kind.nodes[size].opens <= kind.nodes[size].closes + kind.time_tolerance:
        newest[0, size] = 0
    count = 1
    for visited in range(1 << size):
        for label in newest[visited]:
            while label != NOBODY:
                if count + size >= len(labels):
                    labels = np.concatenate((labels, labels))
                    links = np.concatenate((links, links))
                last = links[label, _STOP]
                new = labels[count]
                is_whole = _is_closed(kind, visited) and _extend(
                    kind, labels[label], visited, last, size + 1, new
                )
                if is_whole and new[_COST] < costs[visited]:
                    costs[visited] = new[_COST]
                    _write_order(links, label, orders[visited])
                for stop in range(size):
                    if _may_follow(kind, visited, stop):
                        more = visited | 1 << stop
                        is_feasible = _extend(kind, labels[label], more, last, stop, labels[count])
                        if is_feasible and _enter(labels, links, newest[more], stop, count):
                            links[count, _STOP] = stop
                            links[count, _PARENT] = label
                            count += 1
                label = links[label, _SIBLING]
    return costs, orders


@inline
def _may_follow(kind: _Kind, visited: int, stop: int) -> bool:
    node = kind.nodes[stop]
    lacks_pickup = node.partner != NOBODY and not node.is_pickup and not visited >> node.partner & 1
    return bool((kind.allowed & ~visited) >> stop & 1) and not lacks_pickup


@inline
def _is_closed(kind: _Kind, visited: int) -> bool:
    """Say whether the set has stops, and no pickup without its delivery."""
    for stop in range(len(kind.loads)):
        node = kind.nodes[stop]
        if node.is_pickup and visited >> stop & 1 and not visited >> node.partner & 1:
            return False
    return visited > 0


@inline
def _extend(kind: _Kind, old: Array, visited: int, tail: int, head: int, new: Array) -> bool:
    """Fill in the label that goes on to `head`, and say whether it is feasible."""
    node = kind.nodes[head]
    duration = kind.nodes[tail].service + kind.times[tail, head]
    new[_COST] = old[_COST] + kind.costs[tail, head]
    new[_START] = max(old[_START] + duration, node.opens)
    if (
        new[_COST] == np.inf
        or new[_COST] > kind.max_cost
        or new[_START] > node.closes + kind.time_tolerance
    ):
        return False
    new[_BUSY] = new[_NEGATED_DEPARTURE] = 0.0
    if kind.max_duration < np.inf:
        new[_BUSY] = old[_BUSY] + duration
        new[_NEGATED_DEPARTURE] = max(old[_NEGATED_DEPARTURE], new[_BUSY] - node.closes)
        so_far = max(new[_BUSY], new[_START] + new[_NEGATED_DEPARTURE])
        if so_far > kind.max_duration + kind.time_tolerance:
            return False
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
    while label != 0:
        position -= 1
        order[position] = links[label, _STOP]
        label = links[label, _PARENT]


def _shared_out(
    model: Model, route_costs: list[Array], objective: str
) -> list[tuple[int, int]] | None:
    """Return the kind and the set of each route in the best solution."""
    best = np.full((len(route_costs[0]), 2), np.inf)
    best[0] = 0
    turns = []
    for kind, costs in enumerate(route_costs):
        for _ in range(min(model.fleet.kinds[kind].number, len(model.fleet.stops))):
            taken = _add_vehicle(best, costs, objective == "vehicles", objective == "longest")
            if not taken.any():
                break
            turns.append((kind, taken))
    left = len(best) - 1
    if best[left, 1] == np.inf:
        return None
    sets = []
    for kind, taken in reversed(turns):
        if stops := int(taken[left]):
            sets.append((kind, stops))
            left ^= stops
    return sets


@kernel
def _add_vehicle(best: Array, costs: Array, counts_vehicles: bool, takes_longest: bool) -> Array:
    """Improve each set's rank and cost with one more vehicle. Return the stops that it takes."""
    taken = np.zeros(len(best), np.int16)
    for everything in range(len(best) - 1, 0, -1):
        own = everything
        while own > 0:
            rest = everything ^ own
            rank = best[rest, 0] + counts_vehicles
            cost = max(best[rest, 1], costs[own]) if takes_longest else best[rest, 1] + costs[own]
            if cost < np.inf and (rank, cost) < (best[everything, 0], best[everything, 1]):
                best[everything, 0] = rank
                best[everything, 1] = cost
                taken[everything] = own
            own = (own - 1) & everything
    return taken
