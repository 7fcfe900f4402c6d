"""Edge assembly crossover breeds tours, and selects so as to keep the entropy of their edges.

This follows Nagata and Kobayashi's genetic algorithm, in one form for directed and undirected
tours. A is the parent that a child may replace, and B is the parent that gives it new edges.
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
from tourq_solvers.search.plain.order import Order, best_reading

_MAX_CHILDREN = 30
"""A pair of parents has at most this many children."""
_BLOCK_CHILDREN_PER_CYCLE = 3
"""Blocks are random, so each AB-cycle may be the centre of this many."""
_MIN_ENTROPY_LOSS = 1e-9
"""A child that loses no entropy is scored as if it lost this much."""
_EDGES_PER_NODE = 24
"""The census counts this many edges at each node."""
_WORK_PER_PARENT_NODE = 12
"""Comparing two parents counts this much for each node; `child` explains the unit."""

# These are the columns of `Census.entries`.
_HEAD = 0
_COUNT = 1


class Census(NamedTuple):
    """A census counts the tours that use each edge. Edges that do not fit count as unused."""

    symmetric: bool
    entries: Array
    """Each tail has _EDGES_PER_NODE rows of (head, count). The head is -1 in a row never used."""
    entropy: Array
    """An edge that c tours use adds entropy[c] to the entropy."""


@inline
def _row_of_edge(census: Census, a: int, b: int) -> int:
    """Return the edge's row. A new edge gets one with a count of zero, or else the tail's last."""
    tail, head = a, b
    if census.symmetric:
        tail = min(a, b)
        head = max(a, b)
    entries = census.entries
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
def _count_edges(census: Census, tours: Array) -> None:
    for tour in tours:
        for i in range(len(tour)):
            census.entries[_row_of_edge(census, tour[i - 1], tour[i]), _COUNT] += 1


def census_of(tours: Array, symmetric: bool) -> Census:
    """Count the edges of these tours."""
    share = np.arange(1, 2 * len(tours) + 2) / len(tours)
    entries = np.zeros((tours.shape[1] * _EDGES_PER_NODE, 2), np.int32)
    entries[:, _HEAD] = -1
    census = Census(symmetric, entries, np.append(0.0, -share * np.log(share)))
    _count_edges(census, tours)
    return census


@step
def _entropy_loss(census: Census, child: Child, commit: bool) -> float:
    """Return the entropy that is lost if the child replaces its parent.

    With `commit`, the census is changed to match.
    """
    loss = 0.0
    for port in child.touched[: child.counters[TOUCHED]]:
        old_mate = parent_mate(child, port)
        new_mate = child.mate[port]
        if old_mate == new_mate:
            continue
        for change in (-1, 1):
            other = new_mate if change > 0 else old_mate
            # An edge has two ports, and is counted at only one of them.
            counts_here = port < other if census.symmetric else faces_forward(port)
            if counts_here:
                row = _row_of_edge(census, node_at(child, port), node_at(child, other))
                old_count = census.entries[row, _COUNT]
                new_count = min(max(old_count + change, 0), len(census.entropy) - 1)
                loss += census.entropy[old_count] - census.entropy[new_count]
                if commit:
                    census.entries[row, _COUNT] = new_count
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
    """Apply, each by the toss of a coin, the smaller cycles that come near the centre one."""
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
    """Walk along the child, in O(n) if there is any pair, and say whether it breaks none."""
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
    return best_reading(order, places, n)[0] == 0


@step
def _breed(
    graph: Graph,
    order: Order,
    census: Census,
    child: Child,
    cycles: Cycles,
    num_cycles: int,
    gain_of_b: float,
    blocks: bool,
    rng: Array,
) -> float:
    """Leave the best child in `child`: the one that gains most for each unit of entropy lost.

    `gain_of_b` is how much less B costs than A; a child that gains just that is taken for B itself.
    Return the gain, which is zero if no child is better than A.
    """
    tolerance = 16 * graph.costs.tolerance
    num_children = _BLOCK_CHILDREN_PER_CYCLE * num_cycles if blocks else num_cycles
    # The cycles have been found, so the arrays of that search are free to hold the best child.
    best_ports = cycles.path
    best_mates = cycles.seeds
    num_best_ports = 0
    best_score = 0.0
    best_gain = 0.0
    for number in range(min(_MAX_CHILDREN, num_children)):
        centre = number % num_cycles
        gain = _apply_cycle(graph, child, cycles, centre)
        if blocks:
            gain += _apply_nearby_cycles(graph, child, cycles, num_cycles, centre, rng)
        gain += merge_subtours(graph, child, gain)
        if gain > tolerance and abs(gain - gain_of_b) > tolerance:
            score = gain / max(_entropy_loss(census, child, False), _MIN_ENTROPY_LOSS)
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
    """Return the first of the cheapest tours."""
    return tours[int(tour_costs(graph, np.array(tours, np.int32)).argmin())]


@kernel
def cross(
    graph: Graph,
    order: Order,
    census: Census,
    child: Child,
    cycles: Cycles,
    tours: Array,
    totals: Array,
    pairs: Array,
    blocks: bool,
    rng: Array,
) -> None:
    """For each pair (A, B), replace A by its best child with B that keeps the order.

    A child takes one AB-cycle, or with `blocks` several that lie together, which reaches further
    once single cycles have stopped paying.
    """
    for pair in range(len(pairs)):
        a = pairs[pair, 0]
        b = pairs[pair, 1]
        set_parent(graph, child, tours[a])
        num_cycles = find_cycles(graph.symmetric, child, tours[b], cycles, rng)
        child.counters[WORK] += _WORK_PER_PARENT_NODE * tours.shape[1]
        gain_of_b = totals[a] - totals[b]
        gain = _breed(graph, order, census, child, cycles, num_cycles, gain_of_b, blocks, rng)
        if gain > 0:
            _entropy_loss(census, child, True)
            write_tour(child, tours[a])
            totals[a] -= gain
        revert(child)
