"""Held and Karp's 1-tree bounds symmetric tours, with node penalties from subgradient ascent.

A 1-tree is a spanning tree of all nodes but the last, plus that node's two cheapest edges. The
ascent runs on the candidate edges. Only the tree over all edges, which follows it, is a bound.
"""

import heapq
from typing import NamedTuple

import numpy as np

from tourq_solvers import spatial
from tourq_solvers.arrays import Array
from tourq_solvers.costs import Costs, cost
from tourq_solvers.jit import kernel
from tourq_solvers.plain.cycle import ROUNDING_MARGIN, Cycle
from tourq_solvers.plain.graph import OUT, Graph, reduced_costs
from tourq_solvers.stopping import ShouldStop

ASCENT_STEPS = 250
"""A whole ascent has this many steps."""
_FIRST_STEP_SIZE = 0.15
"""The first step moves a penalty by this share of its node's scale, for each unit of drift."""
_TOTAL_STEP_DECAY = 0.01
"""Over the whole ascent, the step size shrinks geometrically to this share of the first."""
_NEW_SUBGRADIENT_SHARE = 0.6
"""The drift is a moving average, in which the latest subgradient has this weight."""
_EDGES_BETWEEN_CHECKS = 10_000_000
_IN_TREE = -np.inf
"""A node that has joined the sparse tree has this key, which no edge can beat."""


class Prim(NamedTuple):
    """This is the state of Prim's algorithm on all edges, so that it can be saved part-way."""

    penalties: Array
    """An edge costs the penalties of its two ends more."""
    outside: Array
    """The first `num_outside` of these nodes are outside the tree. The next one joined it last."""
    keys: Array
    """This gives, in the order of `outside`, the cheapest edge that joins or joined each node."""
    num_outside: Array
    """The one entry is the number of nodes outside the tree."""


def start_prim(penalties: Array) -> Prim:
    """Return the state of Prim's algorithm with one node in the tree."""
    n = len(penalties) - 1
    return Prim(
        penalties=penalties,
        outside=np.arange(n, dtype=np.int32),
        keys=np.append(np.full(n - 1, np.inf), 0.0),
        num_outside=np.array([n - 1]),
    )


@kernel
def _add_nodes(costs: Costs, prim: Prim, budget: int) -> int:
    """Grow the tree until it is whole or `budget` edges have been seen; return their number."""
    num_outside = prim.num_outside[0]
    outside = prim.outside
    keys = prim.keys
    edges_seen = 0
    while num_outside > 0 and edges_seen < budget:
        newest = outside[num_outside]
        nearest = 0
        lowest = np.inf
        for i in range(num_outside):
            other = outside[i]
            length = cost(costs, newest, other) + prim.penalties[newest] + prim.penalties[other]
            keys[i] = min(keys[i], length)
            if keys[i] < lowest:
                nearest = i
                lowest = keys[i]
        edges_seen += num_outside
        num_outside -= 1
        outside[nearest], outside[num_outside] = outside[num_outside], outside[nearest]
        keys[nearest], keys[num_outside] = keys[num_outside], keys[nearest]
    prim.num_outside[0] = num_outside
    return edges_seen


@kernel
def _last_node_cost(costs: Costs, penalties: Array) -> float:
    """Return the sum of the last node's two cheapest edges."""
    last = len(penalties) - 1
    first = np.inf
    second = np.inf
    for node in range(last):
        length = cost(costs, last, node) + penalties[node] + penalties[last]
        second = min(second, max(first, length))
        first = min(first, length)
    return first + second


def grow(costs: Costs, prim: Prim, budget: float, should_stop: ShouldStop) -> float | None:
    """Look at about `budget` more of the O(n²) edges. Return the bound once the tree is whole."""
    while prim.num_outside[0] > 0:
        budget -= _add_nodes(costs, prim, _EDGES_BETWEEN_CHECKS)
        if prim.num_outside[0] > 0 and (budget <= 0 or should_stop()):
            return None
    terms = np.r_[prim.keys, _last_node_cost(costs, prim.penalties), -2 * prim.penalties]
    return float(terms.sum() - ROUNDING_MARGIN * np.abs(terms).sum())


def nearest_two(cycle: Cycle) -> float:
    """Return a weaker bound for points in O(n log n): each pays half of its two shortest edges."""
    problem = cycle.problem
    near = spatial.nearest(spatial.embedded(problem), 2, problem.metric)
    lengths = problem.arc_costs(np.arange(problem.size)[:, None], near)
    total = lengths.sum() / 2
    if cycle.has_depot:  # The two ends of the route are each spared half an edge.
        total -= lengths.max()
    return float(total * (1 - ROUNDING_MARGIN) + cycle.potentials[-1])


@kernel
def _tree_degrees(starts: Array, heads: Array, lengths: Array, penalties: Array) -> Array:
    """Return the degrees in a sparse graph's cheapest tree without the last node, in O(m log n)."""
    n = len(penalties)
    degree = np.zeros(n)
    parent = np.zeros(n, np.int64)
    keys = np.full(n, np.inf)
    keys[n - 1] = _IN_TREE
    root = 0
    heap = [(0.0, root)]
    while heap:
        node = heapq.heappop(heap)[1]
        if keys[node] == _IN_TREE:
            continue
        keys[node] = _IN_TREE
        if node != root:
            degree[node] += 1
            degree[parent[node]] += 1
        for i in range(starts[node], starts[node + 1]):
            other = heads[i]
            length = lengths[i] + penalties[node] + penalties[other]
            if length < keys[other]:
                keys[other] = length
                parent[other] = node
                heapq.heappush(heap, (length, other))
    return degree


def ascend(
    graph: Graph,
    tour: Array,
    penalties: Array,
    drift: Array,
    steps: range,
    should_stop: ShouldStop,
) -> None:
    """Make these of the ASCENT_STEPS steps, changing `penalties` and `drift` in place.

    Each node moves in proportion to its own distances, as dense and sparse areas differ in scale.
    """
    n = len(tour)
    tails, heads = _sparse_edges(graph, tour)
    starts = np.searchsorted(tails, np.arange(n + 1))
    lengths = reduced_costs(graph, tails, heads)
    scale = graph.near_cost[OUT, :, 1:4].mean(axis=1).clip(0, graph.costs.missing / n)
    scale = np.sqrt(scale * scale.mean())
    last_node_heads = heads[starts[-2] :]
    last_node_lengths = lengths[starts[-2] :]
    for step in steps:
        if should_stop():
            return
        degree = _tree_degrees(starts, heads.astype(np.int64), lengths, penalties)
        cheapest_two = np.argsort(last_node_lengths + penalties[last_node_heads])[:2]
        degree[last_node_heads[cheapest_two]] += 1
        degree[-1] = 2
        drift += _NEW_SUBGRADIENT_SHARE * (degree - 2 - drift)
        step_size = _FIRST_STEP_SIZE * _TOTAL_STEP_DECAY ** (step / ASCENT_STEPS)
        penalties += step_size * scale * drift


def _sparse_edges(graph: Graph, tour: Array) -> tuple[Array, Array]:
    """Return the candidate edges both ways round, by tail. The tour's keep the graph connected."""
    n = len(tour)
    a = np.r_[np.repeat(np.arange(n), graph.near.shape[2]), tour]
    b = np.r_[graph.near[OUT].ravel(), np.roll(tour, 1)].astype(np.int64)
    tails, heads = np.divmod(np.unique(np.r_[a * n + b, b * n + a]), n)
    return tails.astype(np.int32), heads.astype(np.int32)
