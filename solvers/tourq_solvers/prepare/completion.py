"""Completing a route that lacks some clusters, by cheapest insertion."""

import itertools

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.repair import repaired

_MAX_STOPS_CHECKED_PER_INSERTION = 2_000_000
_MISSING_ARC = 1e30
"""It stands for infinity, so that differences of costs stay defined."""


def completed(problem: Spec, route: Array) -> Array | None:
    """Return a feasible route that keeps the given one's order where it can, or None.

    The given route must have at least one stop, and at most one in any cluster.
    """
    route = routes.rotated(problem, _with_own_ends(problem, route))
    is_missing = np.bincount(problem.cluster[route], minlength=problem.stops) == 0
    if problem.ordered:
        sequence, pairs = np.asarray(problem.order.sequence), problem.order.pairs
    else:
        sequence, pairs = np.arange(problem.stops), np.empty((0, 2), np.int64)
    missing = sequence[is_missing[sequence]]
    successors = _first_successors(problem, route, missing, pairs)
    for cluster in missing.tolist():
        predecessors = pairs[pairs[:, 1] == cluster, 0]
        places = _places(problem, route, cluster, predecessors, successors[cluster])
        route = _with_cluster(problem, route, cluster, places)
    return repaired(problem, route)


def _with_own_ends(problem: Spec, route: Array) -> Array:
    """Put a fixed first or last node in place of its cluster's, and move it there if it is open."""
    for node, cluster, is_first in (
        (problem.start, problem.start_cluster, True),
        (problem.end, problem.end_cluster, False),
    ):
        is_end = problem.cluster[route] == cluster
        if node is not None:
            route = np.where(is_end, node, route).astype(np.int32)
        if not problem.closed:
            route = route[np.argsort(is_end != is_first, kind="stable")]
    return route


def _places(
    problem: Spec, route: Array, cluster: int, predecessors: Array, successor: int
) -> Array:
    """Return the positions that the order and the ends allow for the cluster."""
    if cluster in (problem.start_cluster, problem.end_cluster):
        return np.array([0 if cluster == problem.start_cluster else len(route)])
    clusters = problem.cluster[route]
    is_before = np.isin(clusters, predecessors) | (clusters == problem.start_cluster)
    is_after = (clusters == successor) | (clusters == problem.end_cluster)
    first = int(np.flatnonzero(is_before).max(initial=-1)) + 1
    last = int(np.flatnonzero(is_after).min(initial=len(route)))
    return np.arange(first, max(first, last) + 1)


def _first_successors(problem: Spec, route: Array, missing: Array, pairs: Array) -> dict[int, int]:
    """Map each missing cluster to the route's first cluster that must follow it, or else to −1."""
    place = np.full(problem.stops, len(route))
    place[problem.cluster[route]] = np.arange(len(route))
    for cluster in missing[::-1]:
        place[cluster] = place[pairs[pairs[:, 0] == cluster, 1]].min(initial=len(route))
    clusters = np.append(problem.cluster[route], -1)
    return dict(zip(missing.tolist(), clusters[place[missing]].tolist(), strict=True))


def _with_cluster(problem: Spec, route: Array, cluster: int, places: Array) -> Array:
    """Insert a node of the cluster at the cheapest of these places that breaks no further rule."""
    nodes = np.flatnonzero(problem.cluster == cluster)
    for end in (problem.start, problem.end):
        if end is not None and end in nodes:
            nodes = np.array([end])
    rises = np.array([_rises(problem, route, node, places) for node in nodes.tolist()])

    def inserted(choice: int) -> Array:
        node, place = divmod(choice, len(places))
        return np.insert(route, places[place], nodes[node])

    cheapest = inserted(int(rises.argmin()))
    broken_before = _broken_rules(problem, route)
    if _broken_rules(problem, cheapest) <= broken_before:
        return cheapest
    choices = np.argsort(rises, axis=None)[: _MAX_STOPS_CHECKED_PER_INSERTION // len(route)]
    for candidate in map(inserted, choices.tolist()):
        if _broken_rules(problem, candidate, broken_before + 1) <= broken_before:
            return candidate
    return cheapest


def _rises(problem: Spec, route: Array, node: int, places: Array) -> Array:
    """Return what it costs to put the node before the stop at each place, or after the last."""
    tails, heads = route[places - 1], route[places % len(route)]
    this = np.full_like(tails, node)
    arriving, leaving, replaced = (
        np.minimum(problem.arc_costs(*ends), _MISSING_ARC)
        for ends in ((tails, this), (this, heads), (tails, heads))
    )
    if not problem.closed:
        arriving[places == 0] = 0
        leaving[places == len(route)] = 0
        replaced[(places == 0) | (places == len(route))] = 0
    visit = 0.0 if problem.visit_costs is None else problem.visit_costs[node]
    return np.asarray(arriving + leaving - replaced + visit)


def _broken_rules(problem: Spec, route: Array, at_most: int | None = None) -> int:
    violations = itertools.chain.from_iterable(
        constraint.violations(problem, Solution((route,)))
        for constraint in problem.constraints
        if not constraint.orders_clusters
    )
    return sum(1 for _ in itertools.islice(violations, at_most))
