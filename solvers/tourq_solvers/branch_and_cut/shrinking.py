"""The edges that a solution uses form a graph, whose nodes separation merges step by step.

`label` gives the merged node that each original one is part of.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel, step


class Support(NamedTuple):
    """These are the edges that a solution uses, and how much."""

    tails: Array
    heads: Array
    weights: Array


class Shrunk(NamedTuple):
    """This graph of merged nodes lists each edge from both ends."""

    starts: Array
    """Node v has the edges from starts[v] to starts[v + 1]."""
    heads: Array
    weights: Array
    degree: Array
    """This gives the total weight of each node's edges."""


@kernel
def minus_ones(length: int) -> Array:
    """Return an array of indices that are not set yet. This compiles sooner than `np.full`."""
    indices = np.empty(length, np.int64)
    for i in range(length):
        indices[i] = -1
    return indices


@kernel
def shrink(support: Support, label: Array, num_labels: int) -> Shrunk:
    """Return the graph between the labels, with parallel edges added up, in O(m)."""
    tails, heads, weights = support
    # Edge e has the halves 2e at its tail and 2e + 1 at its head. Each label links up its halves.
    num_halves = 2 * len(tails)
    owner = np.empty(num_halves, np.int64)
    for edge in range(len(tails)):
        owner[2 * edge] = label[tails[edge]]
        owner[2 * edge + 1] = label[heads[edge]]
    first_half = minus_ones(num_labels)
    next_half = np.empty(num_halves, np.int64)
    for half in range(num_halves):
        next_half[half] = first_half[owner[half]]
        first_half[owner[half]] = half

    graph = Shrunk(
        starts=minus_ones(num_labels + 1),
        heads=np.empty(num_halves, np.int64),
        weights=np.zeros(num_halves),
        degree=np.zeros(num_labels),
    )
    latest_edge_to = minus_ones(num_labels)
    num_edges = graph.starts[0] = 0
    for node in range(num_labels):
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
def merge_partners(partner: Array, label: Array) -> int:
    """Give each pair of partners one label, and return how many labels are left.

    A node without a partner has -1. Afterwards `partner` holds each node's new label.
    """
    num_labels = 0
    for node in range(len(partner)):
        if 0 <= partner[node] < node:
            partner[node] = partner[partner[node]]
        else:
            partner[node] = num_labels
            num_labels += 1
    for node in range(len(label)):
        label[node] = partner[label[node]]
    return num_labels
