"""The support graph of a solution, and the merging of its nodes into parts during separation.

`part_of` has shape (nodes,), and gives the part that each original node belongs to.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel, step


class Support(NamedTuple):
    """The edges that a solution uses, with their values as weights. Each has shape (edges,)."""

    tails: Array
    heads: Array
    weights: Array


class Shrunk(NamedTuple):
    """The graph between the parts. Each edge is listed as two half-edges, one at each end."""

    starts: Array
    """Node v has the half-edges starts[v]:starts[v + 1]."""
    heads: Array
    weights: Array
    degree: Array
    """The total weight of each node's edges."""


@kernel
def minus_ones(length: int) -> Array:
    """Return `np.full(length, -1)`, which Numba would take longer to compile."""
    indices = np.empty(length, np.int64)
    for i in range(length):
        indices[i] = -1
    return indices


@kernel
def shrink(support: Support, part_of: Array, num_parts: int) -> Shrunk:
    """Return the graph between the parts, with parallel edges added up, in O(m)."""
    tails, heads, weights = support
    # Edge e has half-edge 2e at its tail and 2e + 1 at its head. Each part has a linked list.
    num_halves = 2 * len(tails)
    owner = np.empty(num_halves, np.int64)
    for edge in range(len(tails)):
        owner[2 * edge] = part_of[tails[edge]]
        owner[2 * edge + 1] = part_of[heads[edge]]
    first_half = minus_ones(num_parts)
    next_half = np.empty(num_halves, np.int64)
    for half in range(num_halves):
        next_half[half] = first_half[owner[half]]
        first_half[owner[half]] = half

    graph = Shrunk(
        starts=minus_ones(num_parts + 1),
        heads=np.empty(num_halves, np.int64),
        weights=np.zeros(num_halves),
        degree=np.zeros(num_parts),
    )
    latest_edge_to = minus_ones(num_parts)
    num_edges = graph.starts[0] = 0
    for node in range(num_parts):
        half = first_half[node]
        while half >= 0:
            other = owner[half ^ 1]
            if other != node:
                if latest_edge_to[other] < graph.starts[node]:
                    latest_edge_to[other] = num_edges
                    graph.heads[num_edges] = other
                    num_edges += 1
                graph.weights[latest_edge_to[other]] += weights[half >> 1]
                graph.degree[node] += weights[half >> 1]
            half = next_half[half]
        graph.starts[node + 1] = num_edges
    return graph


@step
def merge_pairs(partner: Array, part_of: Array) -> int:
    """Merge each pair of partners in `part_of`, and return how many parts are left.

    `partner` is -1 for a part without one. It is overwritten with each old part's new number.
    """
    num_parts = 0
    for node in range(len(partner)):
        if 0 <= partner[node] < node:
            partner[node] = partner[partner[node]]
        else:
            partner[node] = num_parts
            num_parts += 1
    for node in range(len(part_of)):
        part_of[node] = partner[part_of[node]]
    return num_parts
