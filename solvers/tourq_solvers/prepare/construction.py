"""A rough route in plain NumPy, so that a job has one before any kernel is compiled."""

import heapq
import math

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model import routes
from tourq_solvers.model.spec import Spec


def quick_route(problem: Spec) -> Array | None:
    """Return a feasible route, or None if the one that was tried is not."""
    if TimeWindows.find(problem) is not None:
        route = by_windows(problem, np.random.default_rng(0))
    elif problem.matrix is None:
        route = _in_strips(problem)
    else:
        route = _nearest_neighbour(problem)
    return None if routes.violation(problem, route) else route


def by_windows(problem: Spec, rng: Generator) -> Array:
    """Draw a node of each cluster, and sort them by deadline as far as the precedence allows."""
    timing = TimeWindows.of(problem)
    usable = rng.permutation(np.flatnonzero(_usable_nodes(problem)))
    nodes = np.empty(problem.stops, np.int32)
    nodes[problem.cluster[usable]] = usable
    by_deadline = np.lexsort((timing.earliest[nodes], timing.latest[nodes]))
    return np.asarray(nodes[by_rank(problem, np.argsort(by_deadline))])


def by_rank(problem: Spec, rank: Array) -> Array:
    """Return the topological order that always takes the available cluster of lowest rank."""
    ranked = np.argsort(rank)
    waits_for, successors = _precedence_graph(problem)
    ready = sorted(rank[waits_for == 0].tolist())
    order = []
    while ready:
        order.append(ranked[heapq.heappop(ready)])
        for later in successors.get(order[-1], ()):
            waits_for[later] -= 1
            if waits_for[later] == 0:
                heapq.heappush(ready, rank[later])
    return np.array(order)


def _nearest_neighbour(problem: Spec) -> Array:
    """Always move to the cheapest node whose cluster's predecessors are all done, in O(n²)."""
    assert problem.matrix is not None
    waits_for, successors = _precedence_graph(problem)
    is_usable = _usable_nodes(problem)
    candidates = np.flatnonzero(is_usable & (waits_for[problem.cluster] == 0))
    route = np.empty(problem.stops, np.int32)
    node = candidates[0]
    for position in range(problem.stops):
        if position > 0:
            node = candidates[problem.matrix[node, candidates].argmin()]
        route[position] = node
        cluster = problem.cluster[node]
        candidates = candidates[problem.cluster[candidates] != cluster]
        if len(later := successors.get(cluster, ())) > 0:
            waits_for[later] -= 1
            is_freed = np.zeros(problem.stops, bool)
            is_freed[later] = waits_for[later] == 0
            freed = np.flatnonzero(is_usable & is_freed[problem.cluster])
            candidates = np.append(candidates, freed)
    return route


def _precedence_graph(problem: Spec) -> tuple[Array, dict[int, Array]]:
    """Return each cluster's number of direct predecessors, and its direct successors."""
    if problem.cyclic:
        return np.zeros(problem.stops, int), {}
    pairs = problem.order.pairs[np.argsort(problem.order.pairs[:, 0], kind="stable")]
    befores, starts = np.unique(pairs[:, 0], return_index=True)
    successors = dict(zip(befores.tolist(), np.split(pairs[:, 1], starts)[1:], strict=True))
    return np.bincount(pairs[:, 1], minlength=problem.stops), successors


def _usable_nodes(problem: Spec) -> Array:
    is_usable = np.ones(problem.size, bool)
    for node in (problem.start, problem.end):
        if node is not None:
            is_usable[problem.cluster == problem.cluster[node]] = False
            is_usable[node] = True
    return is_usable


def _in_strips(problem: Spec) -> Array:
    """Go up and down strips of the plane, as far as the precedence allows."""
    assert problem.points is not None
    usable = np.flatnonzero(_usable_nodes(problem))
    nodes = np.empty(problem.stops, np.int32)
    nodes[problem.cluster[usable]] = usable
    x, y = problem.points[nodes, :2].T
    strips = math.ceil(math.sqrt(problem.stops / 3))
    strip = np.floor((x - x.min()) / (np.ptp(x) or 1.0) * strips)
    height = (y - y.min()) / (np.ptp(y) or 1.0) / 2
    along = strip + np.where(strip % 2 == 0, height, 0.5 - height)
    if problem.ordered:  # A cluster's earliest position is past that of each of its predecessors.
        along += (strips + 1) * problem.order.earliest
    for cluster, place in ((problem.start_cluster, -np.inf), (problem.end_cluster, np.inf)):
        if cluster is not None:
            along[cluster] = place
    return nodes[np.argsort(along, kind="stable")]
