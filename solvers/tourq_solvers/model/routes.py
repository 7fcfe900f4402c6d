"""Checking and pricing routes in plain NumPy, independently of every kernel."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import listed
from tourq_solvers.model import trips
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec


def positions(problem: Spec, tour: Iterable[Any]) -> Array:
    """Return the route that a list of labels names. A closed one may repeat its first stop last."""
    route = [problem.labels.position(label, "tour") for label in listed(tour, "a tour")]
    if (
        problem.closed
        and problem.fleet is None
        and len(route) == problem.stops + 1
        and route[0] == route[-1]
    ):
        route.pop()
    return np.array(route, np.int32)


def rotated(problem: Spec, route: Array) -> Array:
    """Rotate a closed route to fit its fixed start or end, or its lowest node if it is cyclic."""
    if not problem.closed or problem.fleet is not None or len(route) == 0:
        return route
    if problem.start_cluster is not None:
        return np.roll(route, -np.argmax(problem.cluster[route] == problem.start_cluster))
    if problem.end_cluster is not None:
        return np.roll(route, -1 - np.argmax(problem.cluster[route] == problem.end_cluster))
    if not problem.cyclic:
        return route
    first = int(np.argmin(route))
    for constraint in problem.constraints:
        first = constraint.first_position(route, first)
    return np.roll(route, -first)


def violation(problem: Spec, route: Array) -> str | None:
    """Give the first reason why the route is not feasible, or None if it is."""
    return next(violations(problem, Solution((route,))), None)


def violations(problem: Spec, solution: Solution) -> Iterator[str]:
    if problem.fleet is not None:
        yield from trips.violations(problem, problem.fleet, solution)
        return
    if len(solution.routes) != 1:
        yield f"the problem needs one route, and not {len(solution.routes)}"
        return
    route = solution.route
    visits = np.bincount(problem.cluster[route], minlength=problem.stops)
    for repeated in np.flatnonzero(visits > 1):
        yield f"{named(problem, repeated)} is visited {visits[repeated]} times"
    for missed in np.flatnonzero(visits == 0):
        yield f"{named(problem, missed)} is not visited"
    if (visits != 1).any():
        return

    for position, verb, node, cluster in (
        (0, "start", problem.start, problem.start_cluster),
        (-1, "end", problem.end, problem.end_cluster),
    ):
        if node is not None and route[position] != node:
            yield f"the route must {verb} at node {problem.labels[node]}"
        elif cluster is not None and problem.cluster[route[position]] != cluster:
            yield f"the route must {verb} at {named(problem, cluster)}"
    if problem.matrix is not None:  # Points have every arc.
        for leg in np.flatnonzero(_move_costs(problem, route) == np.inf):
            tail = problem.labels[route[leg]]
            head = problem.labels[route[(leg + 1) % len(route)]]
            yield f"there is no arc from {tail} to {head}"
    for constraint in problem.constraints:
        yield from constraint.violations(problem, solution)


def named(problem: Spec, cluster: Any) -> str:
    noun = "node" if problem.cluster_labels is problem.labels else "cluster"
    return f"{noun} {problem.cluster_labels[cluster]}"


def moves(problem: Spec, route: Array) -> tuple[Array, Array]:
    """Return the tail and the head of each move."""
    count = len(route) if problem.closed else len(route) - 1
    return route[:count], np.roll(route, -1)[:count]


def paths(problem: Spec, solution: Solution) -> list[list[int]]:
    """Return each vehicle's junctions, from its start to its end. The problem must have a fleet."""
    found = []
    for trip in problem.the_fleet.trips(solution):
        nodes = trip.path.tolist()
        between = passed_on(problem, trip.path)
        found.append(
            [each for pair in zip(nodes, between, strict=True) for each in (pair[0], *pair[1])]
        )
    return found


def passed_on(problem: Spec, path: Array) -> list[list[int]]:
    """Return the junctions that follow each node of a path, before the next one."""
    if problem.roads is None:
        return [[]] * len(path)
    tails, heads = path[:-1], path[1:]
    return [*problem.roads.passed(tails, heads, problem.arc_costs(tails, heads)), []]


def passed(problem: Spec, route: Array) -> list[list[int]]:
    """Return the junctions that the route passes through after each stop."""
    return passed_on(problem, np.append(route, route[0]) if problem.closed else route)[: len(route)]


def legs(problem: Spec, route: Array) -> Array:
    """Return what each stop costs: its visit, and the move to the next stop or to the first."""
    costs = _move_costs(problem, route)
    for constraint in problem.constraints:
        costs = constraint.leg_costs(problem, route, costs)
    if problem.objective is not None:
        return costs
    clusters = problem.cluster[route]
    if problem.rates is not None:
        rates_still_to_do = np.cumsum(problem.rates[clusters][::-1])[::-1]
        costs[:-1] *= 1 + rates_still_to_do[1:]
    if problem.visit_costs is not None:
        costs += problem.visit_costs[route]
    if problem.entry_costs is not None:
        costs += np.triu(problem.entry_costs[np.ix_(route, clusters)]).sum(axis=1)
    return costs


def tour(problem: Spec, solution: Solution) -> Array:
    """Return the nodes that a result lists, route after route."""
    return solution.visited if problem.fleet is None else problem.fleet.tour(solution)


def solution_legs(problem: Spec, solution: Solution) -> Array:
    """Return a leg for each node of `tour`."""
    if problem.fleet is None:
        return legs(problem, solution.route)
    if problem.fleet.is_lone:
        return _move_costs(problem, tour(problem, solution))
    return trips.legs(problem, problem.fleet, solution)


def route_costs(solution: Solution, leg_costs: Array) -> list[float]:
    parts = np.split(leg_costs, solution.first_positions[1:])
    return list(map(total, parts)) if solution.routes else []


def solution_cost(problem: Spec, solution: Solution, leg_costs: Array | None = None) -> float:
    """Return the objective's value. Pass `solution_legs` as `leg_costs` if they are at hand."""
    if leg_costs is None:
        leg_costs = solution_legs(problem, solution)
    if problem.fleet is None:
        return total(leg_costs)
    if problem.objective is not None:
        own = problem.objective.fleet_cost(problem, solution)
    elif problem.fleet.takes_longest:
        own = max(route_costs(solution, leg_costs), default=0.0)
    else:
        own = total(leg_costs)
    return own + sum(each.extra_cost(problem, solution) for each in problem.constraints)


def shortfall(problem: Spec, solution: Solution) -> int:
    return sum(each.shortfall(problem, solution) for each in problem.constraints)


def rank(problem: Spec, solution: Solution) -> int:
    """Return what counts before the cost. Of two solutions, that of lower rank is the better."""
    return rank_of(problem, shortfall(problem, solution), len(solution.routes))


def rank_of(problem: Spec, shortfall: int, vehicles: int) -> int:
    """Return one number that orders by shortfall, and then by vehicles if those count."""
    if problem.fleet is None or problem.fleet.objective != "vehicles":
        return shortfall
    return shortfall * (min(problem.fleet.size, problem.size) + 1) + vehicles


def is_ranked(problem: Spec) -> bool:
    counts_vehicles = problem.fleet is not None and problem.fleet.objective == "vehicles"
    return counts_vehicles or any(each.has_shortfall for each in problem.constraints)


def cost(problem: Spec, route: Array) -> float:
    return total(legs(problem, route))


def total(leg_costs: Array) -> float:
    """Sum legs exactly, so that a cycle's cost is the same wherever it is cut."""
    return math.fsum(leg_costs.tolist())


def cheapest_move(problem: Spec, solution: Solution) -> float:
    if problem.fleet is None:
        tails, heads = moves(problem, solution.route)
    else:
        tails, heads, _, _ = trips.moves(problem.fleet, solution)
    return float(problem.arc_costs(tails, heads).min(initial=np.inf))


def _move_costs(problem: Spec, route: Array) -> Array:
    costs = problem.arc_costs(route, np.roll(route, -1))
    if not problem.closed:
        costs[-1:] = 0.0
    return costs
