"""Repairing a tour's broken precedence pairs, by the exchanges that cost least per pair."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.search.plain.graph import OUT, Graph, reduced_cost, reduced_costs
from tourq_solvers.search.plain.order import (
    Order,
    best_orientation,
    orientation_of,
    oriented,
    places_in,
)

_NEIGHBOURS_TRIED = 7
_BRIDGES_PER_KIND = 4
"""Bridges of one kind enclose the same marks (see `order`), and so have one effect on the pairs."""
_MAX_BRIDGES = 600
"""This many of the cheapest bridges are combined into double bridges."""


class _Repair(NamedTuple):
    """The state of the search for one exchange. Gap g is the edge into position g of the tour."""

    tour: Array
    position: Array
    places: Array
    marks_before: Array
    """The number of marks before each gap."""
    new_places: Array
    broken: int
    may_prepare: bool
    """Whether to accept an exchange that repairs no pair, but lowers `_marks_within`."""
    gaps: Array
    """The best exchange so far: swap the segments gaps[0]:gaps[1] and gaps[2]:gaps[3].

    If the last three gaps are equal, reverse the first segment instead.
    """
    price: Array
    """Shape (1,): the cost that this exchange adds, divided by the pairs that it repairs."""


def repaired(graph: Graph, order: Order, tour: Array) -> Array:
    """Return the tour itself if it keeps all pairs, and otherwise a similar one that does."""
    if len(order.pairs) == 0:
        return tour
    while (orientation := orientation_of(order, tour)).broken > 0:
        places = places_in(order, tour)
        repair = _Repair(
            tour=tour,
            position=tour.argsort(),
            places=places,
            marks_before=np.searchsorted(np.sort(places), np.arange(len(tour))),
            new_places=np.empty_like(places),
            broken=orientation.broken,
            may_prepare=False,
            gaps=np.zeros(4, np.int64),
            price=np.full(1, np.inf),
        )
        bridges = _bridges(graph, repair)
        _find_exchange(graph, order, repair, *bridges)
        if repair.price[0] == np.inf:
            _find_exchange(graph, order, repair._replace(may_prepare=True), *bridges)
        if repair.price[0] == np.inf:
            return _with_early_marks_held_back(order, oriented(tour, orientation))
        head, first, middle, second, tail = np.split(tour, repair.gaps)
        if len(second) == 0:
            first = first[::-1]
        tour = np.concatenate((head, second, middle, first, tail))
    return tour


def _bridges(graph: Graph, repair: _Repair) -> tuple[Array, Array]:
    """Return the cheap bridges, of shape (bridges, 2), and the cost that each adds.

    A bridge is two gaps at which the tour is reconnected into two cycles. Two bridges that
    interleave make a double bridge, which leaves one cycle again.
    """
    tour = repair.tour
    heads = graph.near[OUT, np.roll(tour, 1), :_NEIGHBOURS_TRIED]
    first_gaps = np.arange(len(tour)).repeat(heads.shape[1])
    gaps = np.column_stack((first_gaps, repair.position[heads.ravel()]))
    gaps.sort(axis=1)
    marks_between = np.diff(repair.marks_before[gaps]).ravel()
    has_marks_on_both_sides = (marks_between > 0) & (marks_between < len(repair.places))
    low, high = np.unique(gaps[has_marks_on_both_sides], axis=0).T

    def across(gap: Array, other_gap: Array) -> Array:
        return reduced_costs(graph, tour[gap - 1], tour[other_gap])

    changes = across(low, high) + across(high, low) - across(low, low) - across(high, high)
    kinds = repair.marks_before[low] * (len(repair.places) + 1) + repair.marks_before[high]
    by_kind = np.lexsort((changes, kinds))
    ranks = np.arange(len(kinds)) - np.searchsorted(kinds[by_kind], kinds[by_kind])
    varied = by_kind[ranks < _BRIDGES_PER_KIND]
    cheapest = varied[changes[varied].argsort(kind="stable")[:_MAX_BRIDGES]]
    return np.column_stack((low, high))[cheapest], changes[cheapest]


def _with_early_marks_held_back(order: Order, route: Array) -> Array:
    """Move each mark that comes too early to just after the last of its predecessors."""
    keys = np.arange(len(route), dtype=float)
    nudge = 1 / len(order.nodes)
    before, after = places_in(order, route)[order.pairs].T
    while (is_early := keys[after] <= keys[before]).any():
        np.maximum.at(keys, after[is_early], keys[before[is_early]] + nudge)
    return np.asarray(route[keys.argsort(kind="stable")])


@kernel
def _find_exchange(
    graph: Graph, order: Order, repair: _Repair, bridges: Array, changes: Array
) -> None:
    for one in range(len(bridges)):
        for other in range(len(bridges)):
            gaps = (bridges[one, 0], bridges[other, 0], bridges[one, 1], bridges[other, 1])
            if gaps[0] < gaps[1] < gaps[2] < gaps[3]:
                _keep_if_better(order, repair, gaps, changes[one] + changes[other])
    for gap in range(len(repair.tour)):
        _try_swaps(graph, order, repair, gap)
        if graph.symmetric and order.may_reverse:
            _try_reversals(graph, order, repair, gap)


@inline
def _cost_across(graph: Graph, repair: _Repair, gap: int, other_gap: int) -> float:
    """Return the cost from the node before one gap to the node after the other."""
    return reduced_cost(graph, repair.tour[gap - 1], repair.tour[other_gap])


@step
def _try_swaps(graph: Graph, order: Order, repair: _Repair, i: int) -> None:
    """Try the segment swaps (3-opt without reversal) at gaps i, j and k, in that cyclic order."""
    n = len(repair.tour)
    for second in graph.near[OUT, repair.tour[i - 1], :_NEIGHBOURS_TRIED]:
        j = repair.position[second]
        first_change = _cost_across(graph, repair, i, j) - _cost_across(graph, repair, i, i)
        # One of a swap's three steps adds at most a third of its cost, and i can be that one.
        if j == i or not _may_be_better(repair, 3 * first_change):
            continue
        for third in graph.near[OUT, repair.tour[j - 1], :_NEIGHBOURS_TRIED]:
            k = repair.position[third]
            low = min(i, j, k)
            high = max(i, j, k)
            middle = i + j + k - low - high
            if (k - i) % n <= (j - i) % n or not _separates_marks(repair, low, middle, high):
                continue
            change = first_change
            change += _cost_across(graph, repair, j, k) - _cost_across(graph, repair, j, j)
            change += _cost_across(graph, repair, k, i) - _cost_across(graph, repair, k, k)
            _keep_if_better(order, repair, (low, middle, middle, high), change)


@step
def _try_reversals(graph: Graph, order: Order, repair: _Repair, i: int) -> None:
    tour = repair.tour
    for side in (0, 1):
        for other in graph.near[OUT, tour[i - side], :_NEIGHBOURS_TRIED]:
            j = (repair.position[other] + side) % len(tour)
            if abs(repair.marks_before[i] - repair.marks_before[j]) < 2:
                continue
            change = reduced_cost(graph, tour[i - 1], tour[j - 1])
            change += reduced_cost(graph, tour[i], tour[j])
            change -= _cost_across(graph, repair, i, i) + _cost_across(graph, repair, j, j)
            high = max(i, j)
            _keep_if_better(order, repair, (min(i, j), high, high, high), change)


@inline
def _separates_marks(repair: _Repair, low: int, middle: int, high: int) -> bool:
    """Say whether all three segments hold a mark. Otherwise a swap leaves their order as it is."""
    counts = repair.marks_before
    is_outside = counts[high] - counts[low] < len(repair.places)
    return bool(counts[low] < counts[middle] < counts[high] and is_outside)


@inline
def _may_be_better(repair: _Repair, change: float) -> bool:
    return bool(min(change, change / repair.broken) < repair.price[0])


@step
def _marks_within(order: Order, places: Array, n: int) -> int:
    """Count, for each broken pair, the marks that lie between its two nodes."""
    _, origin, direction = best_orientation(order, places, n)
    total = 0
    for pair in range(len(order.pairs)):
        before = direction * (places[order.pairs[pair, 0]] - origin) % n
        after = direction * (places[order.pairs[pair, 1]] - origin) % n
        for place in places:
            total += after < direction * (place - origin) % n < before
    return total


@step
def _keep_if_better(
    order: Order, repair: _Repair, gaps: tuple[int, int, int, int], change: float
) -> None:
    if not _may_be_better(repair, change):
        return
    low, first_end, second_start, high = gaps
    for mark in range(len(repair.places)):
        place = repair.places[mark]
        if low <= place < high:
            if first_end == high:
                place = low + high - 1 - place
            elif place < first_end:
                place += high - first_end
            elif place < second_start:
                place += (high - second_start) - (first_end - low)
            else:
                place -= second_start - low
        repair.new_places[mark] = place
    n = len(repair.tour)
    num_repaired = repair.broken - best_orientation(order, repair.new_places, n)[0]
    if num_repaired == 0 and repair.may_prepare:
        fewer = _marks_within(order, repair.places, n) - _marks_within(order, repair.new_places, n)
        num_repaired = min(fewer, 1)
    if num_repaired > 0 and change / num_repaired < repair.price[0]:
        repair.price[0] = change / num_repaired
        for i in range(len(gaps)):
            repair.gaps[i] = gaps[i]
