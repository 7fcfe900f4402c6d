"""Edge assembly crossover (EAX), with a selection that preserves the entropy of the edges.

It follows Nagata and Kobayashi's genetic algorithm, in one form for directed and undirected tours.
A is the parent that a child may replace, and B is the parent that gives it new edges. Tours have
shape (tours, nodes).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.jit.rng import below
from tourq_solvers.kernels.costs import cycle_cost
from tourq_solvers.search.plain.ab_cycles import Cycles, find_cycles
from tourq_solvers.search.plain.child import (
    STAMP,
    TOUCHED,
    WORK,
    Child,
    faces_forward,
    join,
    merge_subtours,
    node_at,
    parent_mate,
    revert,
    set_parent,
    write_tour,
)
from tourq_solvers.search.plain.graph import OUT, Graph
from tourq_solvers.search.plain.order import Order, best_orientation

_MAX_CHILDREN_PER_PAIR = 30
_BLOCK_CHILDREN_PER_CYCLE = 3
"""Blocks are random, so each AB-cycle may be the centre of this many."""
_MIN_ENTROPY_LOSS = 1e-9
"""A child that loses no entropy is scored as if it lost this much."""
_EDGES_PER_NODE = 24
_WORK_PER_PARENT_NODE = 12
"""The work of comparing two parents, for each node. `child` explains the unit."""

# The columns of `EdgeCounts.entries`.
_HEAD = 0
_COUNT = 1


class EdgeCounts(NamedTuple):
    """How many tours use each edge. An edge that does not fit into the table counts as unused."""

    symmetric: bool
    entries: Array
    """Shape (nodes * _EDGES_PER_NODE, 2): rows of (head, count) by tail. Unused heads are -1."""
    entropy: Array
    """An edge that c tours use adds entropy[c] to the entropy."""


@inline
def _row_of_edge(counts: EdgeCounts, a: int, b: int) -> int:
    """Return the edge's row. A new edge takes a row with count 0, or evicts the tail's last."""
    tail, head = a, b
    if counts.symmetric:
        tail = min(a, b)
        head = max(a, b)
    entries = counts.entries
    free_row = (tail + 1) * _EDGES_PER_NODE - 1
    for row in range(tail * _EDGES_PER_NODE, (tail + 1) * _EDGES_PER_NODE):
        if entries[row, _HEAD] == head:
            return row
        if entries[row, _COUNT] == 0:
            free_row = min(free_row, row)
            if entries[row, _HEAD] < 0:
                break
    entries[free_row, _HEAD] = head
    entries[free_row, _COUNT] = 0
    return free_row


@kernel
def _count_edges(counts: EdgeCounts, tours: Array) -> None:
    for tour in tours:
        for i in range(len(tour)):
            counts.entries[_row_of_edge(counts, tour[i - 1], tour[i]), _COUNT] += 1


def edge_counts(tours: Array, symmetric: bool) -> EdgeCounts:
    share = np.arange(1, 2 * len(tours) + 2) / len(tours)
    entries = np.zeros((tours.shape[1] * _EDGES_PER_NODE, 2), np.int32)
    entries[:, _HEAD] = -1
    counts = EdgeCounts(symmetric, entries, np.append(0.0, -share * np.log(share)))
    _count_edges(counts, tours)
    return counts


@step
def _entropy_loss(counts: EdgeCounts, child: Child, commit: bool) -> float:
    """Return the entropy lost if the child replaces its parent. `commit` updates the counts."""
    loss = 0.0
    for port in child.touched[: child.counters[TOUCHED]]:
        old_mate = parent_mate(child, port)
        new_mate = child.mate[port]
        if old_mate == new_mate:
            continue
        for change in (-1, 1):
            other = new_mate if change > 0 else old_mate
            # An edge has two ports, and is counted at only one of them.
            is_counted_here = port < other if counts.symmetric else faces_forward(port)
            if is_counted_here:
                row = _row_of_edge(counts, node_at(child, port), node_at(child, other))
                old_count = counts.entries[row, _COUNT]
                new_count = min(max(old_count + change, 0), len(counts.entropy) - 1)
                loss += counts.entropy[old_count] - counts.entropy[new_count]
                if commit:
                    counts.entries[row, _COUNT] = new_count
    return loss


@step
def _apply_cycle(graph: Graph, child: Child, cycles: Cycles, cycle: int) -> float:
    """Swap the cycle's edges of A for its edges of B, and return the gain."""
    low = cycles.starts[cycle]
    high = cycles.starts[cycle + 1]
    gain = 0.0
    for i in range(low + 1, high, 2):
        following = i + 1 if i + 1 < high else low
        gain += join(graph, child, cycles.ports[i], cycles.ports[following])
    return gain


@step
def _apply_nearby_cycles(
    graph: Graph, child: Child, cycles: Cycles, num_cycles: int, centre: int, rng: Array
) -> float:
    """Apply each cycle that is near the centre one, and no larger, with probability 1/2."""
    child.counters[STAMP] += 1
    stamp = child.counters[STAMP]
    starts = cycles.starts
    for port in cycles.ports[starts[centre] : starts[centre + 1]]:
        node = node_at(child, port)
        child.stamps[node] = stamp
        child.stamps[graph.near[OUT, node, 0]] = stamp
    centre_size = starts[centre + 1] - starts[centre]
    gain = 0.0
    for cycle in range(num_cycles):
        if cycle != centre and starts[cycle + 1] - starts[cycle] <= centre_size:
            is_near = False
            for port in cycles.ports[starts[cycle] : starts[cycle + 1]]:
                is_near |= child.stamps[node_at(child, port)] == stamp
            if is_near and below(rng, 2) == 1:
                gain += _apply_cycle(graph, child, cycles, cycle)
    child.counters[WORK] += starts[num_cycles]
    return gain


@step
def _keeps_order(order: Order, child: Child) -> bool:
    """Say whether the child keeps all precedence pairs. That takes O(n) if there are any."""
    if len(order.pairs) == 0:
        return True
    n = len(child.parent)
    place_of = child.members  # The sub-tours have been merged, so these two arrays are free.
    places = child.cuts[: len(order.nodes)]
    port = 0
    for place in range(n):
        place_of[node_at(child, port)] = place
        port = child.mate[port ^ 1]
    for mark in range(len(places)):
        places[mark] = place_of[order.nodes[mark]]
    child.counters[WORK] += n
    return best_orientation(order, places, n)[0] == 0


@step
def _best_child(
    graph: Graph,
    order: Order,
    counts: EdgeCounts,
    child: Child,
    cycles: Cycles,
    num_cycles: int,
    gain_of_b: float,
    blocks: bool,
    rng: Array,
) -> float:
    """Leave the best child in `child`: the one that gains most for each unit of entropy lost.

    Return its gain, or zero if no child is better than A. A child that gains exactly `gain_of_b`,
    the cost of A less that of B, is assumed to be a copy of B and is skipped.
    """
    tolerance = 16 * graph.costs.tolerance
    num_children = _BLOCK_CHILDREN_PER_CYCLE * num_cycles if blocks else num_cycles
    # The cycles have been found, so the arrays of that search are free to hold the best child.
    best_ports = cycles.path
    best_mates = cycles.seeds
    num_best_ports = 0
    best_score = 0.0
    best_gain = 0.0
    for number in range(min(_MAX_CHILDREN_PER_PAIR, num_children)):
        centre = number % num_cycles
        gain = _apply_cycle(graph, child, cycles, centre)
        if blocks:
            gain += _apply_nearby_cycles(graph, child, cycles, num_cycles, centre, rng)
        gain += merge_subtours(graph, child, gain)
        if gain > tolerance and abs(gain - gain_of_b) > tolerance:
            score = gain / max(_entropy_loss(counts, child, False), _MIN_ENTROPY_LOSS)
            if score > best_score and _keeps_order(order, child):
                best_score = score
                best_gain = gain
                num_best_ports = child.counters[TOUCHED]
                for i in range(num_best_ports):
                    best_ports[i] = child.touched[i]
                    best_mates[i] = child.mate[child.touched[i]]
        revert(child)
    for i in range(num_best_ports):
        join(graph, child, best_ports[i], best_mates[i])
    return best_gain


@kernel
def tour_costs(graph: Graph, tours: Array) -> Array:
    """Return the true cost of each tour, not its reduced cost."""
    totals = np.empty(len(tours))
    for i in range(len(tours)):
        totals[i] = cycle_cost(graph.costs, tours[i])
    return totals


def cheapest(graph: Graph, tours: Sequence[Array]) -> Array:
    return tours[int(tour_costs(graph, np.array(tours, np.int32)).argmin())]


@kernel
def cross(
    graph: Graph,
    order: Order,
    counts: EdgeCounts,
    child: Child,
    cycles: Cycles,
    tours: Array,
    totals: Array,
    pairs: Array,
    blocks: bool,
    rng: Array,
) -> None:
    """For each row (A, B) of `pairs`, replace A by its best child that keeps the precedence.

    `tours` and their costs, `totals`, change in place. A child applies one AB-cycle, or with
    `blocks` several that lie together, which still finds gains after single cycles have stalled.
    """
    for pair in range(len(pairs)):
        a = pairs[pair, 0]
        b = pairs[pair, 1]
        set_parent(graph, child, tours[a])
        num_cycles = find_cycles(graph.symmetric, child, tours[b], cycles, rng)
        child.counters[WORK] += _WORK_PER_PARENT_NODE * tours.shape[1]
        gain_of_b = totals[a] - totals[b]
        gain = _best_child(graph, order, counts, child, cycles, num_cycles, gain_of_b, blocks, rng)
        if gain > 0:
            _entropy_loss(counts, child, True)
            write_tour(child, tours[a])
            totals[a] -= gain
        revert(child)
