"""Separation of sub-tour cuts.

Directions are ignored, so the edges across the border of any set of nodes must weigh at least 2.
"""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.branch_and_cut.shrinking import Shrunk, Support, merge_pairs, minus_ones, shrink
from tourq_solvers.jit.compiling import kernel, step

_VIOLATED_BELOW = 2 - 1e-4
_MAX_SETS_FOR_PREFIXES = 5
"""A violated prefix of a maximum adjacency order is kept only below this many sets."""


def violated_sets(n: int, support: Support, max_sets: int) -> Array:
    """Return 0/1 rows for the smaller sides of violated cuts: at least one, if there are any."""
    sets = np.empty((max_sets, n), np.int8)
    sets = sets[: _find_sets(support, np.arange(n), sets)]
    sets[2 * sets.sum(axis=1, dtype=np.int32) > n] ^= 1
    return sets


@step
def _pair_safely(graph: Shrunk, partner: Array) -> bool:
    """Pair nodes that can merge without hiding every violated set, and say whether any can.

    By Padberg and Rinaldi's rule, a node may merge along an edge that has at least half its degree.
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
def _order_by_adjacency(graph: Shrunk, rank: Array, weight_to_prefix: Array, fringe: Array) -> int:
    """Order the nodes by maximum adjacency, as in a phase of Stoer and Wagner's algorithm.

    Fill in `rank`, which must begin as -1. Return the length of the most violated prefix, or 0. The
    graph is sparse, so the fringe is short enough for a linear search.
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
def _find_sets(support: Support, part_of: Array, sets: Array) -> int:
    """Fill in rows of `sets`, perhaps some twice, and return their number."""
    n = len(part_of)
    num_sets = 0
    num_parts = n
    earlier_partner = minus_ones(n)
    while num_parts > 1 and num_sets < len(sets):
        graph = shrink(support, part_of, num_parts)
        for merged in range(num_parts):
            is_new = earlier_partner[merged] >= 0
            if is_new and graph.degree[merged] < _VIOLATED_BELOW and num_sets < len(sets):
                for node in range(n):
                    sets[num_sets, node] = part_of[node] == merged
                num_sets += 1
        partner = minus_ones(num_parts)
        if not _pair_safely(graph, partner):
            rank = minus_ones(num_parts)
            length = _order_by_adjacency(graph, rank, np.zeros(num_parts), minus_ones(num_parts))
            if 1 < length < num_parts - 1 and num_sets < min(_MAX_SETS_FOR_PREFIXES, len(sets)):
                for node in range(n):
                    sets[num_sets, node] = rank[part_of[node]] < length
                num_sets += 1
            _pair_last_two(rank, partner)
        num_kept = 0
        for merged in range(num_parts):
            if not 0 <= partner[merged] < merged:  # A pair is numbered by its first member.
                earlier_partner[num_kept] = partner[merged]
                num_kept += 1
        num_parts = merge_pairs(partner, part_of)
    return num_sets
