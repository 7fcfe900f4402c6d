"""Edge assembly crossover, with selection that preserves the entropy of the population's edges.

After Nagata and Kobayashi's genetic algorithm, in one form for directed and undirected tours.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.costs import cycle_cost
from tourq_solvers.jit import inline, kernel, step
from tourq_solvers.plain.ab_cycles import Cycles, find
from tourq_solvers.plain.child import (
    STAMP,
    TOUCHED,
    WORK,
    Child,
    adopt,
    join,
    merge_subtours,
    node_at,
    parent_mate,
    revert,
    write,
)
from tourq_solvers.plain.graph import Graph
from tourq_solvers.rng import below

CHILDREN = 30
_EDGES_KEPT = 24


class Census(NamedTuple):
    """How many tours use each edge. A node lists only so many edges; others count as unused."""

    symmetric: bool
    entries: Array
    """Rows of (head, count), a run of them for each tail."""
    entropy: Array
    """What an edge adds to the entropy, by its count."""


@inline
def _entry(census: Census, a: int, b: int) -> int:
    """The edge's row. A new edge gets one with a count of zero, or else takes over the last."""
    tail, head = (min(a, b), max(a, b)) if census.symmetric else (a, b)
    entries, free = census.entries, (tail + 1) * _EDGES_KEPT - 1
    for row in range(tail * _EDGES_KEPT, (tail + 1) * _EDGES_KEPT):
        if entries[row, 0] == head:
            return row
        if entries[row, 1] == 0:
            free = min(free, row)
            if entries[row, 0] < 0:
                break
    entries[free, 0], entries[free, 1] = head, 0
    return free


@kernel
def _count(census: Census, tours: Array) -> None:
    for tour in tours:
        for i in range(len(tour)):
            census.entries[_entry(census, tour[i - 1], tour[i]), 1] += 1


def census_of(tours: Array, symmetric: bool) -> Census:
    share = np.arange(1, 2 * len(tours) + 2) / len(tours)
    entries = np.zeros((tours.shape[1] * _EDGES_KEPT, 2), np.int32)
    entries[..., 0] = -1
    census = Census(symmetric, entries, np.append(0.0, -share * np.log(share)))
    _count(census, tours)
    return census


@step
def _entropy_loss(census: Census, child: Child, commit: bool) -> float:
    """What replacing the parent by the child takes from the entropy; with `commit`, count it."""
    loss = 0.0
    for port in child.touched[: child.counters[TOUCHED]]:
        old, new = parent_mate(child, port), child.mate[port]
        for change in (-1, 1):
            other = new if change > 0 else old
            if old != new and (port < other if census.symmetric else port & 1):
                entry = census.entries[_entry(census, node_at(child, port), node_at(child, other))]
                count = min(max(entry[1] + change, 0), len(census.entropy) - 1)
                loss += census.entropy[entry[1]] - census.entropy[count]
                if commit:
                    entry[1] = count
    return loss


@step
def _exchange(graph: Graph, child: Child, cycles: Cycles, cycle: int) -> float:
    """Swap the cycle's edges of A for its edges of B."""
    low, high, gain = cycles.starts[cycle], cycles.starts[cycle + 1], 0.0
    for i in range(low + 1, high, 2):
        gain += join(graph, child, cycles.ports[i], cycles.ports[i + 1 if i + 1 < high else low])
    return gain


@step
def _exchange_around(
    graph: Graph, child: Child, cycles: Cycles, count: int, centre: int, rng: Array
) -> float:
    """Also apply, each by the toss of a coin, the smaller cycles that come near the centre one."""
    child.counters[STAMP] += 1
    stamp, starts, gain = child.counters[STAMP], cycles.starts, 0.0
    for port in cycles.ports[starts[centre] : starts[centre + 1]]:
        child.inside[node_at(child, port)] = child.inside[
            graph.near[0, node_at(child, port), 0]
        ] = stamp
    for cycle in range(count):
        if (
            cycle != centre
            and starts[cycle + 1] - starts[cycle] <= starts[centre + 1] - starts[centre]
        ):
            touches = False
            for port in cycles.ports[starts[cycle] : starts[cycle + 1]]:
                touches |= child.inside[node_at(child, port)] == stamp
            if touches and below(rng, 2):
                gain += _exchange(graph, child, cycles, cycle)
    child.counters[WORK] += starts[count]
    return gain


@step
def _breed(
    graph: Graph,
    census: Census,
    child: Child,
    cycles: Cycles,
    count: int,
    behind: float,
    blocks: bool,
    rng: Array,
) -> float:
    """Leave the best child in `child`: the one that gains most for each unit of entropy lost.

    `behind` is how much A costs more than B; a child that gains just that is taken for B itself.
    Returns the gain, which is zero if no child is better than A.
    """
    best_score, best_gain, kept, tolerance = 0.0, 0.0, 0, 16 * graph.costs.tolerance
    for number in range(min(CHILDREN, 3 * count if blocks else count)):
        gain = _exchange(graph, child, cycles, number % count)
        if blocks:
            gain += _exchange_around(graph, child, cycles, count, number % count, rng)
        gain += merge_subtours(graph, child)
        if gain > tolerance and abs(gain - behind) > tolerance:
            score = gain / max(_entropy_loss(census, child, False), 1e-9)
            if score > best_score:
                best_score, best_gain, kept = score, gain, child.counters[TOUCHED]
                for i in range(kept):  # the walk is over, so its arrays are free
                    cycles.path[i], cycles.seeds[i] = child.touched[i], child.mate[child.touched[i]]
        revert(child)
    for i in range(kept):
        join(graph, child, cycles.path[i], cycles.seeds[i])
    return best_gain


@kernel
def tour_costs(graph: Graph, tours: Array) -> Array:
    totals = np.empty(len(tours))
    for i in range(len(tours)):
        totals[i] = cycle_cost(graph.costs, tours[i])
    return totals


@kernel
def cross(
    graph: Graph,
    census: Census,
    child: Child,
    cycles: Cycles,
    tours: Array,
    totals: Array,
    pairs: Array,
    blocks: bool,
    rng: Array,
) -> None:
    """For each pair (A, B), replace A by its best child with B, if that is better.

    A child takes one AB-cycle, or with `blocks` several that lie together, which reaches further
    once single cycles have stopped paying.
    """
    for pair in range(len(pairs)):
        a, b = pairs[pair, 0], pairs[pair, 1]
        adopt(graph, child, tours[a])
        count = find(graph.symmetric, child, tours[b], cycles, rng)
        child.counters[WORK] += 12 * tours.shape[1]
        gain = _breed(graph, census, child, cycles, count, totals[a] - totals[b], blocks, rng)
        if gain > 0:
            _entropy_loss(census, child, True)
            write(child, tours[a])
            totals[a] -= gain
        revert(child)
