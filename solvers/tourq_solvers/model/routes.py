"""These functions check and price a route in plain NumPy, independently of every kernel."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import listed
from tourq_solvers.constraints.windows.schedule import lateness, schedule_of
from tourq_solvers.problem import Problem


def positions(problem: Problem, tour: Iterable[Any]) -> Array:
    """Return the route that a list of labels names. A closed one may repeat its first stop last."""
    route = [problem.labels.position(label, "tour") for label in listed(tour, "a tour")]
    if problem.closed and len(route) == problem.stops + 1 and route[0] == route[-1]:
        route.pop()
    return np.array(route, np.int32)


def rotated(problem: Problem, route: Array) -> Array:
    """Turn a closed route to begin at the start, or at its lowest node if any turn is as good."""
    if not problem.closed or len(route) == 0:
        return route
    if problem.start_cluster is not None:
        return np.roll(route, -np.argmax(problem.cluster[route] == problem.start_cluster))
    if problem.end_cluster is not None:
        return np.roll(route, -1 - np.argmax(problem.cluster[route] == problem.end_cluster))
    if not problem.cyclic:
        return route
    first = np.argmin(route)
    if problem.groups is not None:  # It begins where the group of its lowest node does.
        along = problem.groups.of_node[route]
        beginnings = np.flatnonzero(along != np.roll(along, 1))
        if len(beginnings) > 0:
            first = beginnings[np.searchsorted(beginnings, first, side="right") - 1]
    return np.roll(route, -first)


def violation(problem: Problem, route: Array) -> str | None:
    """Say why the route is not feasible, or return None if it is."""
    names = problem.cluster_labels
    noun = "node" if names is problem.labels else "cluster"
    clusters = problem.cluster[route]
    visits = np.bincount(clusters, minlength=problem.stops)
    if visits.max() > 1:
        return f"{noun} {names[visits.argmax()]} is visited {visits.max()} times"
    if visits.min() == 0:
        return f"{noun} {names[visits.argmin()]} is not visited"
    for position, verb, node, cluster in (
        (0, "start", problem.start, problem.start_cluster),
        (-1, "end", problem.end, problem.end_cluster),
    ):
        if node is not None and route[position] != node:
            return f"the route must {verb} at node {problem.labels[node]}"
        if cluster is not None and clusters[position] != cluster:
            return f"the route must {verb} at {noun} {names[cluster]}"
    if problem.ordered:
        position_of = np.argsort(clusters)
        pairs = problem.order.pairs
        broken_pairs = pairs[position_of[pairs[:, 0]] > position_of[pairs[:, 1]]]
        if len(broken_pairs) > 0:
            before, after = broken_pairs[0]
            return f"{noun} {names[before]} must come before {noun} {names[after]}"
    missing_legs = np.flatnonzero(_move_costs(problem, route) == np.inf)
    if len(missing_legs) > 0:
        leg = missing_legs[0]
        tail = problem.labels[route[leg]]
        head = problem.labels[route[(leg + 1) % len(route)]]
        return f"there is no arc from {tail} to {head}"
    if problem.timing is not None and (late := lateness(problem, route)):
        return late
    return _broken_tie(problem, route)


def _broken_tie(problem: Problem, route: Array) -> str | None:
    if problem.legs is not None:
        left_out = problem.legs.first_not_taken(*moves(problem, route), problem.size)
        if left_out is not None:
            return f"the route does not take {problem.legs.describe(left_out, problem.labels)}"
    if problem.groups is not None and (group := problem.groups.first_resumed(route)) is not None:
        return f"the route leaves group {group} before it is finished"
    if problem.groups is not None and problem.groups.are_in_order:
        along = problem.groups.of_node[route]
        if (is_early := np.diff(along) < 0).any():
            late, early = (problem.groups.labels[along[is_early.argmax() + i]] for i in (1, 0))
            return f"group {late} must come before group {early}"
    return None


def moves(problem: Problem, route: Array) -> tuple[Array, Array]:
    """Return the tail and the head of each move."""
    count = len(route) if problem.closed else len(route) - 1
    return route[:count], np.roll(route, -1)[:count]


def passed(problem: Problem, route: Array) -> list[list[int]]:
    """Return the junctions that the route passes through after each stop."""
    assert problem.roads is not None
    tails, heads = moves(problem, route)
    between = problem.roads.passed(tails, heads, problem.arc_costs(tails, heads))
    return between if problem.closed else [*between, []]


def legs(problem: Problem, route: Array) -> Array:
    """Return what each stop costs: its visit, and the move to the next stop or to the first.

    Where the finish counts, that is the time from one arrival to the next, and the first from 0.
    """
    if problem.minimises_finish:
        schedule = schedule_of(problem, route)
        return np.diff(np.r_[0.0, schedule.arrivals[1:], schedule.finish])
    costs = _move_costs(problem, route)
    clusters = problem.cluster[route]
    if problem.legs is not None and problem.legs.are_free:
        costs[np.flatnonzero(problem.legs.cover(*moves(problem, route), problem.size))] = 0.0
    if problem.rates is not None:
        rates_still_to_do = np.cumsum(problem.rates[clusters][::-1])[::-1]
        costs[:-1] *= 1 + rates_still_to_do[1:]
    if problem.visit_costs is not None:
        costs += problem.visit_costs[route]
    if problem.entry_costs is not None:
        costs += np.triu(problem.entry_costs[np.ix_(route, clusters)]).sum(axis=1)
    return costs


def cost(problem: Problem, route: Array) -> float:
    return total(legs(problem, route))


def total(leg_costs: Array) -> float:
    """Sum legs exactly, so that a cycle's cost is the same wherever it is cut."""
    return math.fsum(leg_costs.tolist())


def cheapest_move(problem: Problem, route: Array) -> float:
    return float(problem.arc_costs(*moves(problem, route)).min(initial=np.inf))


def _move_costs(problem: Problem, route: Array) -> Array:
    costs = problem.arc_costs(route, np.roll(route, -1))
    if not problem.closed:
        costs[-1] = 0.0
    return costs
