"""Counting the precedence pairs that a tour breaks, when there are only a few.

A mark is a node that is in a pair or is an end of the route, and its place is its position in the
tour. Only those places are looked at, so a count does not depend on the tour's length.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel, step

NO_MARK = -1


class Order(NamedTuple):
    nodes: Array
    """Shape (marks,): each mark's node."""
    pairs: Array
    """Shape (pairs, 2): rows of marks (before, after)."""
    first: int
    """The mark at which the route begins, or NO_MARK if it may begin anywhere."""
    last: int
    """The mark at which it ends, or NO_MARK. It is next to `first`, and so fixes the direction."""
    may_reverse: bool


class Orientation(NamedTuple):
    """Where and in which direction a route runs along a tour, and how many pairs it breaks."""

    broken: int
    origin: int
    direction: int
    """1 for forward, -1 for backward."""


def order_of(pairs: Array, first: int | None, last: int | None, may_reverse: bool) -> Order:
    """Return the order for these pairs of nodes, which must not contain `first` or `last`."""
    ends = [node for node in (first, last) if node is not None]
    nodes = np.unique(np.append(pairs, ends)).astype(np.int32)

    def mark_of(node: int | None) -> int:
        return NO_MARK if node is None else int(np.searchsorted(nodes, node))

    return Order(nodes, np.searchsorted(nodes, pairs), mark_of(first), mark_of(last), may_reverse)


def no_order() -> Order:
    return order_of(np.empty((0, 2), np.int64), None, None, False)


def orientation_of(order: Order, tour: Array) -> Orientation:
    """Return the orientation that breaks the fewest pairs."""
    return Orientation(*_best_orientation(order, places_in(order, tour), len(tour)))


def is_kept(order: Order, tour: Array) -> bool:
    return len(order.pairs) == 0 or orientation_of(order, tour).broken == 0


def places_in(order: Order, tour: Array) -> Array:
    position = np.empty(len(tour), np.int32)
    position[tour] = np.arange(len(tour))
    return np.asarray(position[order.nodes])


def oriented(tour: Array, orientation: Orientation) -> Array:
    _, origin, direction = orientation
    return np.asarray(tour[(origin + direction * np.arange(len(tour))) % len(tour)])


@kernel
def _best_orientation(order: Order, places: Array, n: int) -> tuple[int, int, int]:
    return best_orientation(order, places, n)


@step
def best_orientation(order: Order, places: Array, n: int) -> tuple[int, int, int]:
    """Return the best `Orientation`, as a tuple, for n nodes with the marks at these places."""
    best = (len(order.pairs) + 1, 0, 1)
    for mark in range(len(places)):
        if order.first != NO_MARK and mark != order.first:
            continue
        origin = places[mark]
        for direction in (1, -1):
            if direction < 0 and not order.may_reverse:
                continue
            if order.last != NO_MARK and places[order.last] == (origin + direction) % n:
                continue
            broken = 0
            for pair in range(len(order.pairs)):
                before = direction * (places[order.pairs[pair, 0]] - origin) % n
                after = direction * (places[order.pairs[pair, 1]] - origin) % n
                broken += before > after
            if broken < best[0]:
                best = (broken, origin, direction)
    return best
