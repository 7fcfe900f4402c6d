"""The candidate graph lists a few promising neighbours of each node, ranked by reduced cost."""

import math
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.jit.compiling import inline, kernel
from tourq_solvers.kernels.costs import Costs, cost
from tourq_solvers.kernels.selection import keep_if_among_least

NEIGHBOURS = 10
CROSSINGS = 3
"""With groups, each list reserves this many entries for arcs to other groups, despite the toll."""
NO_NODE = -1
OUT = 0
IN = 1


class Graph(NamedTuple):
    """The arcs that searches try. The cost of any other arc can still be looked up."""

    costs: Costs
    symmetric: bool
    potentials: Array
    """Shape (2, nodes). An arc's reduced cost is its cost less [OUT, tail] and [IN, head].

    That shifts the costs of all tours alike. With the assignment problem's duals as potentials,
    reduced cost tells a good arc from a bad one far better than cost does.
    """
    near: Array
    """Shape (1 or 2, nodes, width): [OUT, v] lists heads, and if directed [IN, v] lists tails."""
    near_cost: Array
    """The reduced costs of the arcs in `near`, in the same shape. Each list ascends."""


@inline
def reduced_cost(graph: Graph, tail: int, head: int) -> float:
    shift: float = graph.potentials[OUT, np.uint32(tail)] + graph.potentials[IN, np.uint32(head)]
    return cost(graph.costs, tail, head) - shift


@inline
def _arc_hash(tail: int, head: int) -> float:
    """Return a number in [0, 1) that is fixed for the arc but looks random."""
    mixed = ((tail * 0x9E3779B1) ^ head) * 0x2545F4914F6CDD1D
    return ((mixed >> 40) & 1023) / 1024


@kernel
def _scan(graph: Graph, jitter: float, lowest: float) -> None:
    """Fill the lists from all arcs that cost at least `lowest`, in O(n²).

    Up to `jitter` is added to break ties at random, or all nodes would list the same few
    neighbours.
    """
    n = graph.near.shape[1]
    keys = graph.near_cost
    for tail in range(n):
        for head in range(n):
            if tail != head:
                key = reduced_cost(graph, tail, head) + jitter * _arc_hash(tail, head)
                is_good_in = not graph.symmetric and key < keys[IN, head, -1]
                is_good = is_good_in or key < keys[OUT, tail, -1]
                if is_good and cost(graph.costs, tail, head) >= lowest:
                    keep_if_among_least(graph.near[OUT, tail], keys[OUT, tail], head, key)
                    if is_good_in:
                        keep_if_among_least(graph.near[IN, head], keys[IN, head], tail, key)


@kernel
def reduced_costs(graph: Graph, tails: Array, heads: Array) -> Array:
    values = np.empty(len(tails))
    for i in range(len(tails)):
        values[i] = reduced_cost(graph, tails[i], heads[i])
    return values


def unreduced(graph: Graph, bound: float) -> float:
    """Turn a lower bound on a tour's reduced cost into one on its cost."""
    margin = ROUNDING_MARGIN / 16 * float(np.abs(graph.potentials).sum())
    return bound + math.fsum(graph.potentials.flat) - margin


def empty_graph(costs: Costs, symmetric: bool, potentials: Array, width: int = NEIGHBOURS) -> Graph:
    n = potentials.shape[1]
    sides = 1 if symmetric else 2
    shape = (sides, n, min(width, n - 1))
    return Graph(costs, symmetric, potentials, np.zeros(shape, np.int32), np.full(shape, np.inf))


def graph_from_all_arcs(
    costs: Costs, symmetric: bool, potentials: Array, toll: float = 0.0
) -> Graph:
    """Return the graph of each node's best arcs, in O(n²). Pass `toll` if the matrix holds one."""
    graph = empty_graph(costs, symmetric, potentials)
    jitter = 0.5 if costs.whole else costs.tolerance
    _scan(graph, jitter, -np.inf)
    toll = toll or costs.penalties.toll
    if toll > 0:
        crossings = empty_graph(costs, symmetric, potentials, CROSSINGS)
        crossings.near[:] = NO_NODE
        _scan(crossings, jitter, toll / 4)
        for near, others in zip(graph.near, crossings.near, strict=True):
            near[:] = merged_lists(near, others, max(near.shape[1] - CROSSINGS, 0))
    return ranked(graph)


def merged_lists(near: Array, others: Array, column: int) -> Array:
    """Insert `others` at this column, without repeats or NO_NODE, and keep the lists' width."""
    joined = np.hstack((near[:, :column], others, near[:, column:]))
    by_node = joined.argsort(axis=1, kind="stable")
    is_repeated = np.diff(np.take_along_axis(joined, by_node, axis=1), prepend=NO_NODE) == 0
    is_dropped = np.empty_like(is_repeated)
    np.put_along_axis(is_dropped, by_node, is_repeated, axis=1)
    kept = is_dropped.argsort(axis=1, kind="stable")[:, : near.shape[1]]
    return np.take_along_axis(joined, kept, axis=1)


def ranked(graph: Graph) -> Graph:
    """Fill in the listed arcs' reduced costs, sort each list by them, and return the graph."""
    _sort_lists(graph)
    return graph


@kernel
def _sort_lists(graph: Graph) -> None:
    unsorted: Array = np.empty(graph.near.shape[2], np.int32)
    for side in range(len(graph.near)):
        for node in range(graph.near.shape[1]):
            others = graph.near[side, node]
            keys = graph.near_cost[side, node]
            for i in range(len(keys)):
                unsorted[i] = others[i]
                keys[i] = np.inf
            for other in unsorted:
                tail, head = (node, other) if side == OUT else (other, node)
                keep_if_among_least(others, keys, other, reduced_cost(graph, tail, head))
