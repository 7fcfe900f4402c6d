"""Cheapest spanning forests of a fleet's stops, under the multipliers of `relaxation.py`."""

from typing import Any, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel
from tourq_solvers.jit.disjoint_sets import leader_of
from tourq_solvers.kernels.costs import Costs, cost
from tourq_solvers.kernels.selection import keep_if_among_least

STOP = np.dtype(
    [
        ("place", np.int64),
        ("share", float),  # Its demand over the largest capacity.
        ("potential", float),
        ("penalty", float),
        ("ready", float),  # When a vehicle can leave it, at the earliest.
        ("closes", float),
    ]
)


class Arcs(NamedTuple):
    costs: Costs
    is_symmetric: bool
    pace: float
    """A move takes at least this long for each unit of its cost."""


@inline
def _length(arcs: Arcs, a: Any, b: Any) -> float:
    """Return the cheaper direction's cost. It is `missing` if no route can hold this edge."""
    missing = arcs.costs.missing
    there = cost(arcs.costs, a.place, b.place)
    back = there if arcs.is_symmetric else cost(arcs.costs, b.place, a.place)
    there = missing if a.ready + arcs.pace * there > b.closes else there
    back = missing if b.ready + arcs.pace * back > a.closes else back
    return missing if a.share + b.share > 1 else min(there, back)


@inline
def slope(a: Any, b: Any) -> float:
    """Return the factor by which the difference of the potentials makes the edge cheaper.

    It is 1, less twice the share of the lower stop. A vehicle that climbs the edge has left that
    share there, and one that descends it still carries that share.
    """
    return float(1 - 2 * (a.share if a.potential < b.potential else b.share))


@inline
def _reduced(length: float, a: Any, b: Any) -> float:
    return float(length - slope(a, b) * abs(a.potential - b.potential) + a.penalty + b.penalty)


@kernel
def lengths_of(arcs: Arcs, stops: Array, ends: Array) -> Array:
    lengths = np.empty(len(ends))
    for edge in range(len(ends)):
        lengths[edge] = _length(arcs, stops[ends[edge, 0]], stops[ends[edge, 1]])
    return lengths


class Tree(NamedTuple):
    """A spanning tree of all pairs as Prim's algorithm grows it, and each stop's cheapest edges."""

    outside: Array
    """The stops that are not in the tree yet. The last is the next to enter."""
    parents: Array
    weights: Array
    """Of the edge from each stop to its parent."""
    nearest: Array
    nearest_weights: Array


def new_tree(stops: int, width: int) -> Tree:
    everyone = np.arange(stops, dtype=np.int32)
    nearest = np.repeat(everyone[:, None], width, axis=1)
    weights = np.full(stops, np.inf)
    return Tree(everyone.copy(), everyone, weights, nearest, np.full(nearest.shape, np.inf))


@kernel
def grow(arcs: Arcs, stops: Array, tree: Tree, outside: int, until: int) -> None:
    """Add stops to the tree until only `until` of them are outside."""
    last = tree.nearest.shape[1] - 1
    for count in range(outside - 1, until - 1, -1):
        newest: Any = np.uint32(tree.outside[count])
        own = stops[newest]
        cheapest = 0
        least = np.inf
        for position in range(count):
            other: Any = np.uint32(tree.outside[position])
            weight = _reduced(_length(arcs, own, stops[other]), own, stops[other])
            if weight < tree.weights[other]:
                tree.weights[other] = weight
                tree.parents[other] = newest
            if tree.weights[other] < least:
                cheapest = position
                least = tree.weights[other]
            if weight < tree.nearest_weights[newest, last]:
                keep_if_among_least(
                    tree.nearest[newest], tree.nearest_weights[newest], other, weight
                )
            if weight < tree.nearest_weights[other, last]:
                keep_if_among_least(
                    tree.nearest[other], tree.nearest_weights[other], newest, weight
                )
        if count > 0:
            tree.outside[cheapest], tree.outside[count - 1] = (
                tree.outside[count - 1],
                tree.outside[cheapest],
            )


@kernel
def sparse_forest(stops: Array, ends: Array, lengths: Array) -> tuple[Array, Array]:
    """Return the edges of the cheapest forest among these, and their weights, by Borůvka."""
    weights = np.empty(len(ends))
    for edge in range(len(ends)):
        weights[edge] = _reduced(lengths[edge], stops[ends[edge, 0]], stops[ends[edge, 1]])
    leaders = np.arange(len(stops))
    live = np.arange(len(ends))
    count = len(ends)
    forest = np.empty(len(stops), np.int64)
    size = 0
    cheapest = np.full(len(stops), -1)
    while count > 0:
        kept = 0
        for edge in live[:count]:
            first, second = leaders[ends[edge, 0]], leaders[ends[edge, 1]]
            if first != second:
                live[kept] = edge
                kept += 1
                for part in (first, second):
                    if cheapest[part] < 0 or weights[edge] < weights[cheapest[part]]:
                        cheapest[part] = edge
        count = kept
        for part, edge in enumerate(cheapest):
            if edge >= 0:
                first, second = leader_of(leaders, ends[edge, 0]), leader_of(leaders, ends[edge, 1])
                if first != second:
                    leaders[first] = second
                    forest[size] = edge
                    size += 1
                cheapest[part] = -1
        for stop in range(len(stops)):
            leaders[stop] = leader_of(leaders, stop)
    return forest[:size], weights[forest[:size]]


@kernel
def add_gradients(stops: Array, ends: Array, gradients: Array) -> None:
    """Add these edges' part of the subgradient, in rows for penalties and for potentials."""
    for edge in range(len(ends)):
        low, high = ends[edge, 0], ends[edge, 1]
        if stops[low].potential >= stops[high].potential:
            low, high = high, low
        gradients[0, low] += 1
        gradients[0, high] += 1
        gradients[1, low] += slope(stops[low], stops[high])
        gradients[1, high] -= slope(stops[low], stops[high])
