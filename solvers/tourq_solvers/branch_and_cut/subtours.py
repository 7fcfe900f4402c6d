"""These kernels find the sub-tour cuts that a fractional tour violates.

Arcs count without direction: every set of nodes must then be left with a weight of at least 2.
"""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.branch_and_cut.shrinking import (
    Shrunk,
    Support,
    merge_partners,
    minus_ones,
    shrink,
)
from tourq_solvers.jit.compiling import kernel, step

_VIOLATED_BELOW = 2 - 1e-4
"""A set counts as violated if the edges that leave it weigh less than this."""
_MAX_SETS_FOR_PREFIXES = 5
"""A violated prefix of an order is only recorded while fewer sets than this have been found."""


def violated_sets(n: int, support: Support, max_sets: int) -> Array:
    """Return rows that mark the smaller sides of violated sets. If there is one, one is found."""
    sets = np.empty((max_sets, n), np.int8)
    sets = sets[: _find_sets(support, np.arange(n), sets)]
    sets[2 * sets.sum(axis=1, dtype=np.int32) > n] ^= 1
    return sets


@step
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


@step
def _order_by_tightness(graph: Shrunk, rank: Array, weight_to_prefix: Array, fringe: Array) -> int:
    """Run a phase of Stoer and Wagner's algorithm: each next node is the most tightly connected.

    Fill in each node's rank, which begins as -1. Return the length of the most violated prefix of
    that order, or 0. The graph is sparse, so its fringe is short enough to search.
    """
    count = len(rank)
    fringe_size = 0
    first_unranked = 0
    cut_weight = 0.0
    best_cut_weight = _VIOLATED_BELOW
    best_length = 0
    for length in range(1, count + 1):
        if fringe_size == 0:
            while rank[first_unranked] >= 0:
                first_unranked += 1
            fringe[0] = first_unranked
            fringe_size = 1
        tightest = 0
        for i in range(fringe_size):
            if weight_to_prefix[fringe[i]] > weight_to_prefix[fringe[tightest]]:
                tightest = i
        node = fringe[tightest]
        fringe_size -= 1
        fringe[tightest] = fringe[fringe_size]
        rank[node] = length - 1
        cut_weight += graph.degree[node] - 2 * weight_to_prefix[node]
        if cut_weight < best_cut_weight and length < count:
            best_cut_weight = cut_weight
            best_length = length
        for i in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[i]
            if rank[other] < 0:
                if weight_to_prefix[other] == 0:
                    fringe[fringe_size] = other
                    fringe_size += 1
                weight_to_prefix[other] += graph.weights[i]
    return best_length


@step
def _pair_last_two(rank: Array, partner: Array) -> None:
    last = 0
    last_but_one = 0
    for node in range(len(rank)):
        if rank[node] == len(rank) - 1:
            last = node
        elif rank[node] == len(rank) - 2:
            last_but_one = node
    partner[last] = last_but_one
    partner[last_but_one] = last


@kernel
def _find_sets(support: Support, label: Array, sets: Array) -> int:
    """Fill in rows of `sets`, perhaps some twice, and return their number."""
    n = len(label)
    num_sets = 0
    num_labels = n
    earlier_partner = minus_ones(n)
    while num_labels > 1 and num_sets < len(sets):
        graph = shrink(support, label, num_labels)
        for merged in range(num_labels):
            is_new = earlier_partner[merged] >= 0
            if is_new and graph.degree[merged] < _VIOLATED_BELOW and num_sets < len(sets):
                for node in range(n):
                    sets[num_sets, node] = label[node] == merged
                num_sets += 1
        partner = minus_ones(num_labels)
        if not _pair_safely(graph, partner):
            rank = minus_ones(num_labels)
            length = _order_by_tightness(graph, rank, np.zeros(num_labels), minus_ones(num_labels))
            if 1 < length < num_labels - 1 and num_sets < min(_MAX_SETS_FOR_PREFIXES, len(sets)):
                for node in range(n):
                    sets[num_sets, node] = rank[label[node]] < length
                num_sets += 1
            _pair_last_two(rank, partner)
        num_kept = 0
        for merged in range(num_labels):
            if not 0 <= partner[merged] < merged:  # The first of a pair gives it its place.
                earlier_partner[num_kept] = partner[merged]
                num_kept += 1
        num_labels = merge_partners(partner, label)
    return num_sets
