"""Checking and pricing routes in plain NumPy, independently of every kernel."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import listed
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec


def positions(problem: Spec, tour: Iterable[Any]) -> Array:
    """Return the route that a list of labels names. A closed one may repeat its first stop last."""
    route = [problem.labels.position(label, "tour") for label in listed(tour, "a tour")]
    if problem.closed and len(route) == problem.stops + 1 and route[0] == route[-1]:
        route.pop()
    return np.array(route, np.int32)


def rotated(problem: Spec, route: Array) -> Array:
    """Rotate a closed route to fit its fixed start or end, or its lowest node if it is cyclic."""
    if not problem.closed or len(route) == 0:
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
    if len(solution.routes) != 1:
        yield f"the problem needs one route, and not {len(solution.routes)}"
        return
    route = solution.route
    visits = np.bincount(problem.cluster[route], minlength=problem.stops)
    if visits.max() > 1:
        yield f"{named(problem, visits.argmax())} is visited {visits.max()} times"
        return
    if visits.min() == 0:
        yield f"{named(problem, visits.argmin())} is not visited"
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


def passed(problem: Spec, route: Array) -> list[list[int]]:
    """Return the junctions that the route passes through after each stop."""
    assert problem.roads is not None
    tails, heads = moves(problem, route)
    between = problem.roads.passed(tails, heads, problem.arc_costs(tails, heads))
    return between if problem.closed else [*between, []]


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


def solution_legs(problem: Spec, solution: Solution) -> Array:
    """Return the `legs` of all routes, route after route."""
    return np.concatenate([np.empty(0), *(legs(problem, route) for route in solution.routes)])


def cost(problem: Spec, route: Array) -> float:
    return total(legs(problem, route))


def total(leg_costs: Array) -> float:
    """Sum legs exactly, so that a cycle's cost is the same wherever it is cut."""
    return math.fsum(leg_costs.tolist())


def cheapest_move(problem: Spec, route: Array) -> float:
    return float(problem.arc_costs(*moves(problem, route)).min(initial=np.inf))


def _move_costs(problem: Spec, route: Array) -> Array:
    costs = problem.arc_costs(route, np.roll(route, -1))
    if not problem.closed:
        costs[-1] = 0.0
    return costs
