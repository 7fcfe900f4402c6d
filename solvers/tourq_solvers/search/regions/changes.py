"""Splitting the difference between two tours into changes that can each be applied alone.

A sweep may split the tour in several ways, so regions overlap. Small changes conflict less often.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.jit.disjoint_sets import leader_of
from tourq_solvers.search.plain.graph import Graph, reduced_costs
from tourq_solvers.search.plain.links import cycles_of, exchange_edges, links_of

_MAX_PARTS_TO_PAIR = 30


class Change(NamedTuple):
    """An exchange of tour edges. Both arrays have shape (edges, 2), with rows of (tail, head)."""

    removed: Array
    added: Array
    gain: float


def improvements(graph: Graph, current: Array, better: Array) -> list[Change]:
    """Return the parts of the difference that lower the cost, as in partition crossover."""
    links = links_of(current)

    def leaves_one_cycle(change: Change) -> bool:
        changed = links.copy()
        exchange_edges(changed, change.removed, change.added, not graph.symmetric)
        return len(cycles_of(changed)[1]) == 2

    changes = grouped_parts(_connected_parts(graph, current, better), leaves_one_cycle)
    return [change for change in changes if change.gain > graph.costs.tolerance]


def grouped_parts(parts: list[Change], leaves_a_tour: Callable[[Change], bool]) -> list[Change]:
    """Group the connected parts of a difference into changes that each leave a valid tour.

    Parts are tried alone, those that fail are tried in pairs, and the rest all together. If that
    rest has a gain but leaves no tour, the whole difference becomes one change.
    """
    changes = []
    unpaired: dict[int, Change] = {}
    for number, part in enumerate(parts):
        if leaves_a_tour(part):
            changes.append(part)
        else:
            unpaired[number] = part
    if len(unpaired) <= _MAX_PARTS_TO_PAIR:
        for first, second in itertools.combinations(list(unpaired), 2):
            if first in unpaired and second in unpaired:
                pair = _joined([unpaired[first], unpaired[second]])
                if leaves_a_tour(pair):
                    changes.append(pair)
                    del unpaired[first], unpaired[second]
    if unpaired:
        rest = _joined(list(unpaired.values()))
        if rest.gain <= 0 or leaves_a_tour(rest):
            changes.append(rest)
        else:
            changes = [_joined(parts)]
    return changes


def packed(changes: list[Change]) -> dict[str, Array]:
    return {
        "removed": np.concatenate([change.removed for change in changes]),
        "added": np.concatenate([change.added for change in changes]),
        "ends": np.cumsum([len(change.removed) for change in changes]),
        "gains": np.array([change.gain for change in changes]),
    }


def unpacked(packs: Iterable[Mapping[str, Array]]) -> list[Change]:
    changes = []
    for arrays in packs:
        removed, added = arrays["removed"], arrays["added"]
        spans = itertools.pairwise([0, *arrays["ends"].tolist()])
        for (first, end), gain in zip(spans, arrays["gains"].tolist(), strict=True):
            changes.append(Change(removed[first:end], added[first:end], gain))
    return changes


def _joined(parts: list[Change]) -> Change:
    return Change(
        removed=np.concatenate([part.removed for part in parts]),
        added=np.concatenate([part.added for part in parts]),
        gain=sum(part.gain for part in parts),
    )


def _connected_parts(graph: Graph, current: Array, better: Array) -> list[Change]:
    removed = edges_not_in(current, better, len(current), graph.symmetric)
    added = edges_not_in(better, current, len(current), graph.symmetric)
    edges = np.concatenate((removed, added))
    costs = reduced_costs(graph, *np.ascontiguousarray(edges.T))
    if not graph.symmetric:  # The arcs into a node and out of it change independently.
        edges[:, 1] += len(current)
    return parts_of(removed, added, costs, components(edges, 2 * len(current)))


def parts_of(removed: Array, added: Array, costs: Array, part_of_edge: Array) -> list[Change]:
    """Return one change per part. The last two arrays list the removed edges, then the added."""
    removed_costs, added_costs = np.split(costs, 2)
    part_of_removed, part_of_added = np.split(part_of_edge, 2)
    parts = []
    for part in np.unique(part_of_removed):
        is_removed = part_of_removed == part
        is_added = part_of_added == part
        gain = removed_costs[is_removed].sum() - added_costs[is_added].sum()
        parts.append(Change(removed[is_removed], added[is_added], float(gain)))
    return parts


def edges_not_in(order: Array, other: Array, num_nodes: int, symmetric: bool) -> Array:
    following = np.full(num_nodes, -1)
    following[other] = np.roll(other, -1)
    heads = np.roll(order, -1)
    is_shared = following[order] == heads
    if symmetric:
        is_shared |= following[heads] == order
    return np.column_stack((order, heads))[~is_shared]


@kernel
def components(edges: Array, num_nodes: int) -> Array:
    """Return the number of each edge's connected component. `edges` has shape (edges, 2)."""
    leaders = np.arange(num_nodes, dtype=np.int32)
    for i in range(len(edges)):
        leaders[leader_of(leaders, edges[i, 0])] = leader_of(leaders, edges[i, 1])
    numbers = np.empty(len(edges), np.int32)
    for i in range(len(edges)):
        numbers[i] = leader_of(leaders, edges[i, 0])
    return numbers
