"""Feasibility and cost of a route, in plain NumPy, apart from every kernel."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.labels import listed
from tourq_solvers.problem import Problem


def positions(problem: Problem, tour: Iterable[Any]) -> Array:
    """The route that a list of labels names. A closed tour may repeat its first stop last."""
    route = [problem.labels.position(label, "tour") for label in listed(tour, "a tour")]
    if problem.closed and len(route) == problem.stops + 1 and route[0] == route[-1]:
        route.pop()
    return np.array(route, np.int32)


def rotated(problem: Problem, route: Array) -> Array:
    """A closed route turned to begin at the start, or at its lowest node if any turn is as good."""
    if not problem.closed or len(route) == 0:
        return route
    if problem.start_cluster is not None:
        return np.roll(route, -np.argmax(problem.cluster[route] == problem.start_cluster))
    if problem.end_cluster is not None:
        return np.roll(route, -1 - np.argmax(problem.cluster[route] == problem.end_cluster))
    return np.roll(route, -np.argmin(route)) if problem.cyclic else route


def violation(problem: Problem, route: Array) -> str | None:
    """Why the route is not feasible, or None if it is."""
    names, clusters = problem.cluster_labels, problem.cluster[route]
    what = "node" if names is problem.labels else "cluster"
    visits = np.bincount(clusters, minlength=problem.stops)
    if visits.max() > 1:
        return f"{what} {names[visits.argmax()]} is visited {visits.max()} times"
    if visits.min() == 0:
        return f"{what} {names[visits.argmin()]} is not visited"
    for at, verb, node, cluster in (
        (0, "start", problem.start, problem.start_cluster),
        (-1, "end", problem.end, problem.end_cluster),
    ):
        if node is not None and route[at] != node:
            return f"the route must {verb} at node {problem.labels[node]}"
        if cluster is not None and clusters[at] != cluster:
            return f"the route must {verb} at {what} {names[cluster]}"
    if problem.ordered:
        place, pairs = np.argsort(clusters), problem.order.pairs
        for before, after in pairs[place[pairs[:, 0]] > place[pairs[:, 1]]][:1]:
            return f"{what} {names[before]} must come before {what} {names[after]}"
    for leg in np.flatnonzero(_moves(problem, route) == np.inf)[:1]:
        tail, head = problem.labels[route[leg]], problem.labels[route[(leg + 1) % len(route)]]
        return f"there is no arc from {tail} to {head}"
    return None


def legs(problem: Problem, route: Array) -> Array:
    """What each stop costs: its visit, and the move on to the next stop or back to the first."""
    costs, clusters = _moves(problem, route), problem.cluster[route]
    if problem.rates is not None:
        costs[:-1] *= 1 + np.cumsum(problem.rates[clusters][::-1])[::-1][1:]
    if problem.visit_costs is not None:
        costs += problem.visit_costs[route]
    if problem.entry_costs is not None:
        costs += np.triu(problem.entry_costs[np.ix_(route, clusters)]).sum(axis=1)
    return costs


def cost(problem: Problem, route: Array) -> float:
    """The route's cost, summed exactly so that it does not depend on where a cycle is cut."""
    return math.fsum(legs(problem, route).tolist())


def _moves(problem: Problem, route: Array) -> Array:
    moves = problem.arc_costs(route, np.roll(route, -1))
    if not problem.closed:
        moves[-1] = 0.0
    return moves
