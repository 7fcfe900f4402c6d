"""Held and Karp's 1-tree bound for symmetric costs, with node penalties from subgradient ascent.

A 1-tree is a spanning tree of all nodes but the last, plus that node's two cheapest edges. The
ascent runs on the candidate edges. Only the tree over all edges, which follows it, is a bound.
"""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tourq_solvers import spatial
from tourq_solvers.arrays import Array
from tourq_solvers.costs import Costs, cost
from tourq_solvers.jit import kernel
from tourq_solvers.plain.cycle import ROUNDING, Cycle
from tourq_solvers.plain.graph import OUT, Graph, reduced_costs

ASCENT_STEPS = 250
_EDGES_BETWEEN_CHECKS = 10_000_000


class Prim(NamedTuple):
    """Prim's algorithm on all edges, part-way: the first `left[0]` of `outside` are to come."""

    penalties: Array
    outside: Array
    keys: Array
    """The cheapest edge from the tree to each node outside; behind them, the edges taken."""
    left: Array


def begun(penalties: Array) -> Prim:
    n = len(penalties) - 1
    return Prim(
        penalties,
        np.arange(n, dtype=np.int32),
        np.append(np.full(n - 1, np.inf), 0.0),
        np.array([n - 1]),
    )


@kernel
def _grow(costs: Costs, prim: Prim, budget: int) -> int:
    left, outside, keys, work = prim.left[0], prim.outside, prim.keys, 0
    while left and work < budget:
        node, nearest, lowest = outside[left], 0, np.inf
        for i in range(left):
            other = outside[i]
            keys[i] = min(
                keys[i], cost(costs, node, other) + prim.penalties[node] + prim.penalties[other]
            )
            if keys[i] < lowest:
                nearest, lowest = i, keys[i]
        work, left = work + left, left - 1
        outside[nearest], outside[left] = outside[left], outside[nearest]
        keys[nearest], keys[left] = keys[left], keys[nearest]
    prim.left[0] = left
    return work


@kernel
def _last_edges(costs: Costs, penalties: Array) -> float:
    last, first, second = len(penalties) - 1, np.inf, np.inf
    for node in range(last):
        value = cost(costs, last, node) + penalties[node] + penalties[last]
        first, second = min(first, value), min(second, max(first, value))
    return first + second


def grow(costs: Costs, prim: Prim, budget: float, stopped: Callable[[], bool]) -> float | None:
    """Look at about `budget` more edges. Returns the bound once the tree is whole. O(n²) in all."""
    while prim.left[0]:
        budget -= _grow(costs, prim, _EDGES_BETWEEN_CHECKS)
        if prim.left[0] and (budget <= 0 or stopped()):
            return None
    terms = np.r_[prim.keys, _last_edges(costs, prim.penalties), -2 * prim.penalties]
    return float(terms.sum() - ROUNDING * np.abs(terms).sum())


def nearest_two(cycle: Cycle) -> float:
    """A weaker bound for points, in O(n log n): each node pays half of its two shortest edges."""
    problem = cycle.problem
    near = spatial.nearest(spatial.embedded(problem), 2, problem.metric)
    lengths = problem.arc_costs(np.arange(problem.size)[:, None], near)
    spared = lengths.max() if cycle.has_depot else 0.0
    return float((lengths.sum() / 2 - spared) * (1 - ROUNDING) + cycle.potentials[-1])


@kernel
def _degrees(starts: Array, heads: Array, lengths: Array, penalties: Array) -> Array:
    """The degrees in the cheapest 1-tree of a sparse graph. O(m log n)."""
    n = len(penalties)
    degree, parent, keys = np.zeros(n), np.zeros(n, np.int64), np.full(n, np.inf)
    keys[n - 1] = -np.inf
    heap = [(0.0, 0)]
    while heap:
        node = heapq.heappop(heap)[1]
        if keys[node] == -np.inf:
            continue
        keys[node] = -np.inf
        degree[node] += node > 0
        degree[parent[node]] += node > 0
        for i in range(starts[node], starts[node + 1]):
            other, value = heads[i], lengths[i] + penalties[node] + penalties[heads[i]]
            if value < keys[other]:
                keys[other], parent[other] = value, node
                heapq.heappush(heap, (value, other))
    return degree


def ascend(
    graph: Graph,
    tour: Array,
    penalties: Array,
    drift: Array,
    steps: range,
    stopped: Callable[[], bool],
) -> None:
    """Make these of the ASCENT_STEPS steps. The tour's edges keep the graph connected.

    Each node moves in proportion to its own distances, as dense and sparse areas differ in scale.
    """
    n, nodes = len(tour), np.repeat(np.arange(len(tour)), graph.near.shape[2])
    a, b = np.r_[nodes, tour], np.r_[graph.near[OUT].ravel(), np.roll(tour, 1)]
    tails, heads = (
        ends.astype(np.int32)
        for ends in np.divmod(np.unique(np.r_[a * n + b, b.astype(np.int64) * n + a]), n)
    )
    starts, lengths = np.searchsorted(tails, np.arange(n + 1)), reduced_costs(graph, tails, heads)
    scale = graph.near_cost[OUT, :, 1:4].mean(axis=1).clip(0, graph.costs.missing / n)
    scale = np.sqrt(scale * scale.mean())
    of_last = slice(starts[-2], None)
    for step in steps:
        if stopped():
            return
        degree = _degrees(starts, heads.astype(np.int64), lengths, penalties)
        degree[heads[of_last][np.argsort(lengths[of_last] + penalties[heads[of_last]])[:2]]] += 1
        degree[-1] = 2
        drift += 0.6 * (degree - 2 - drift)
        penalties += 0.15 * 0.01 ** (step / ASCENT_STEPS) * scale * drift
