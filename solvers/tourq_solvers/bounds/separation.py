"""These kernels find the sub-tour constraints that a fractional tour violates.

Arcs count without direction: every set of nodes must then be left with a weight of at least 2.
Nodes are merged step by step, and `label` gives the merged node that each original one is part of.
"""

import heapq
from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.jit import kernel

_VIOLATED_BELOW = 2 - 1e-4
"""A set counts as violated if the edges that leave it weigh less than this."""
_MAX_SETS_FOR_PREFIXES = 5
"""A violated prefix of an order is only recorded while fewer sets than this have been found."""


class Shrunk(NamedTuple):
    """This graph of merged nodes lists each edge from both ends."""

    starts: Array
    """Node v has the edges from starts[v] to starts[v + 1]."""
    heads: Array
    weights: Array
    degree: Array
    """This gives the total weight of each node's edges."""


@kernel
def _shrink(tails: Array, heads: Array, weights: Array, label: Array, num_labels: int) -> Shrunk:
    """Return the graph between the labels, with parallel edges added up, in O(m)."""
    # Edge e has the halves 2e at its tail and 2e + 1 at its head. Each label links up its halves.
    num_halves = 2 * len(tails)
    owner = np.empty(num_halves, np.int64)
    for edge in range(len(tails)):
        owner[2 * edge] = label[tails[edge]]
        owner[2 * edge + 1] = label[heads[edge]]
    first_half = np.full(num_labels, -1)
    next_half = np.empty(num_halves, np.int64)
    for half in range(num_halves):
        next_half[half] = first_half[owner[half]]
        first_half[owner[half]] = half

    graph = Shrunk(
        starts=np.zeros(num_labels + 1, np.int64),
        heads=np.empty(num_halves, np.int64),
        weights=np.zeros(num_halves),
        degree=np.zeros(num_labels),
    )
    latest_edge_to = np.full(num_labels, -1)
    num_edges = 0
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


@kernel
def _pair_safely(graph: Shrunk, partner: Array) -> bool:
    """Pair nodes that can merge without hiding every violated set; return whether any can.

    By Padberg and Rinaldi's rule, a node may join a neighbour that has half of its weight.
    """
    found = False
    for node in range(len(partner)):
        for i in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[i]
            if (
                partner[node] < 0
                and partner[other] < 0
                and 2 * graph.weights[i] >= graph.degree[node] - 1e-9
            ):
                partner[node] = other
                partner[other] = node
                found = True
    return found


@kernel
def _tightest_order(graph: Shrunk) -> tuple[Array, int]:
    """Run a phase of Stoer and Wagner's algorithm: each next node is the most tightly connected.

    Return the order, and the length of its most violated prefix, or 0.
    """
    count = len(graph.degree)
    order = np.empty(count, np.int64)
    is_ordered = np.zeros(count, np.bool_)
    weight_to_prefix = np.zeros(count)
    heap = [(0.0, node) for node in range(count)]
    length = 0
    cut_weight = 0.0
    best_cut_weight = _VIOLATED_BELOW
    best_length = 0
    while length < count:
        node = heapq.heappop(heap)[1]
        if is_ordered[node]:
            continue
        cut_weight += graph.degree[node] - 2 * weight_to_prefix[node]
        is_ordered[node] = True
        order[length] = node
        length += 1
        if cut_weight < best_cut_weight and length < count:
            best_cut_weight = cut_weight
            best_length = length
        for i in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[i]
            if not is_ordered[other]:
                weight_to_prefix[other] += graph.weights[i]
                heapq.heappush(heap, (-weight_to_prefix[other], other))
    return order, best_length


@kernel
def _record_set(sets: Array, num_sets: int, label: Array, chosen: Array) -> int:
    """Add the set of the nodes whose label is chosen, if there is room; return the new count."""
    if num_sets == len(sets):
        return num_sets
    for node in range(len(label)):
        sets[num_sets, node] = chosen[label[node]]
    return num_sets + 1


@kernel
def _merge_partners(partner: Array, label: Array, recorded: Array) -> int:
    """Give each pair of partners one label, and return how many labels are left."""
    new_label = np.empty(len(partner), np.int64)
    num_labels = 0
    for node in range(len(partner)):
        if 0 <= partner[node] < node:
            new_label[node] = new_label[partner[node]]
        else:
            new_label[node] = num_labels
            recorded[num_labels] = recorded[node] and partner[node] < 0
            num_labels += 1
    for node in range(len(label)):
        label[node] = new_label[label[node]]
    return num_labels


@kernel
def violated_sets(n: int, tails: Array, heads: Array, weights: Array, max_sets: int) -> Array:
    """Return rows that mark violated sets, perhaps some twice. If there is one, one is found."""
    sets = np.zeros((max_sets, n), np.bool_)
    num_sets = 0
    label = np.arange(n)
    num_labels = n
    recorded = np.zeros(n, np.bool_)
    while num_labels > 1 and num_sets < max_sets:
        graph = _shrink(tails, heads, weights, label, num_labels)
        for node in range(num_labels):
            if graph.degree[node] < _VIOLATED_BELOW and not recorded[node]:
                recorded[node] = True
                chosen = np.zeros(num_labels, np.bool_)
                chosen[node] = True
                num_sets = _record_set(sets, num_sets, label, chosen)
        partner = np.full(num_labels, -1)
        if not _pair_safely(graph, partner):
            order, prefix_length = _tightest_order(graph)
            if 1 < prefix_length < num_labels - 1 and num_sets < _MAX_SETS_FOR_PREFIXES:
                chosen = np.zeros(num_labels, np.bool_)
                for i in range(prefix_length):
                    chosen[order[i]] = True
                num_sets = _record_set(sets, num_sets, label, chosen)
            partner[order[-1]] = order[-2]
            partner[order[-2]] = order[-1]
        num_labels = _merge_partners(partner, label, recorded)
    return sets[:num_sets]
