"""Counts the precedence pairs that a tour breaks, where there are only a few.

The nodes that matter to the order are its marks, and only their places in the tour are looked at.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel, step

NO_MARK = -1


class Order(NamedTuple):
    nodes: Array
    """This gives each mark's node."""
    pairs: Array
    """These rows of marks say (before, after)."""
    first: int
    """A route is read from this mark on. With NO_MARK it may begin anywhere."""
    last: int
    """If there is this mark, it is next to the first, and a route is read away from it."""
    may_reverse: bool


class Reading(NamedTuple):
    """This says how to read a tour as a route."""

    broken: int
    """The route breaks this many pairs."""
    origin: int
    """It begins at this place."""
    direction: int
    """It goes forward with 1, and backward with -1."""


def order_of(pairs: Array, first: int | None, last: int | None, may_reverse: bool) -> Order:
    """Return the order for these pairs of nodes. The first and the last node are in none."""
    ends = [node for node in (first, last) if node is not None]
    nodes = np.unique(np.append(pairs, ends)).astype(np.int32)

    def mark_of(node: int | None) -> int:
        return NO_MARK if node is None else int(np.searchsorted(nodes, node))

    return Order(nodes, np.searchsorted(nodes, pairs), mark_of(first), mark_of(last), may_reverse)


def no_order() -> Order:
    return order_of(np.empty((0, 2), np.int64), None, None, False)


def reading_of(order: Order, tour: Array) -> Reading:
    """Return the way to read the tour that breaks the fewest pairs."""
    return Reading(*_best_reading(order, places_in(order, tour), len(tour)))


def is_kept(order: Order, tour: Array) -> bool:
    return len(order.pairs) == 0 or reading_of(order, tour).broken == 0


def places_in(order: Order, tour: Array) -> Array:
    position = np.empty(len(tour), np.int32)
    position[tour] = np.arange(len(tour))
    return np.asarray(position[order.nodes])


def as_read(tour: Array, reading: Reading) -> Array:
    return np.asarray(tour[(reading.origin + reading.direction * np.arange(len(tour))) % len(tour)])


@kernel
def _best_reading(order: Order, places: Array, n: int) -> tuple[int, int, int]:
    return best_reading(order, places, n)


@step
def best_reading(order: Order, places: Array, n: int) -> tuple[int, int, int]:
    """Return the fields of the best `Reading` of n nodes with the marks at these places."""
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
