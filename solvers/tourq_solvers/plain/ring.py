"""A tour under local search: an array with positions, a queue of nodes to look at, and undo."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.jit import inline, step

HEAD, QUEUED, LOGGED, WORK = range(4)
LOG_LENGTH = 4096


class Ring(NamedTuple):
    tour: Array
    position: Array
    """-1 for a node that is not on this ring."""
    pinned: Array
    """The two ends of an edge that must stay, which closes a path into a ring; or -1."""
    queue: Array
    in_queue: Array
    log: Array
    """The reversals since the log was last cleared, as rows of (first position, length)."""
    counters: Array


def ring_of(tour: Array, nodes: int, is_path: bool = False) -> Ring:
    """A ring around a copy of the tour, with all of its nodes queued."""
    tour = tour.astype(np.int32)
    position = np.full(nodes, -1, np.int32)
    position[tour] = np.arange(len(tour))
    pinned = tour[[0, -1]] if is_path else np.full(2, -1, np.int32)
    log, counters = np.empty((LOG_LENGTH, 2), np.int32), np.array([0, len(tour), 0, 0])
    return Ring(tour, position, pinned, tour.copy(), position >= 0, log, counters)


def path_of(ring: Ring) -> Array:
    """The path that the ring was made from, as it runs now."""
    path = np.roll(ring.tour, -ring.position[ring.pinned[0]])
    return path if path[-1] == ring.pinned[1] else np.roll(path[::-1], 1)


@inline
def wrapped(ring: Ring, position: int) -> int:
    """A position that is less than one turn out of range, brought back."""
    n = len(ring.tour)
    return position + n if position < 0 else position - n if position >= n else position


@inline
def beside(ring: Ring, node: int, direction: int) -> int:
    return int(ring.tour[np.uint32(wrapped(ring, ring.position[np.uint32(node)] + direction))])


@inline
def ahead(ring: Ring, origin: int, node: int, direction: int) -> int:
    """How many steps it takes from `origin` to `node`."""
    return wrapped(
        ring, (ring.position[np.uint32(node)] - ring.position[np.uint32(origin)]) * direction
    )


@inline
def is_pinned(ring: Ring, a: int, b: int) -> bool:
    return bool(
        a + b == ring.pinned[0] + ring.pinned[1] and (a == ring.pinned[0] or b == ring.pinned[0])
    )


@inline
def wake(ring: Ring, node: int) -> None:
    if not ring.in_queue[node]:
        ring.in_queue[node] = True
        ring.queue[wrapped(ring, ring.counters[HEAD] + ring.counters[QUEUED])] = node
        ring.counters[QUEUED] += 1


@inline
def next_awake(ring: Ring) -> int:
    node = ring.queue[ring.counters[HEAD]]
    ring.counters[HEAD] = wrapped(ring, ring.counters[HEAD] + 1)
    ring.counters[QUEUED] -= 1
    ring.in_queue[node] = False
    return int(node)


@step
def _flip(ring: Ring, first: int, length: int) -> None:
    tour, position, n = ring.tour, ring.position, len(ring.tour)
    i, j, left = first, wrapped(ring, first + length - 1), length // 2
    ring.counters[WORK] += length // 12
    while left:
        run = min(left, n - i, j + 1)  # as far as neither index wraps
        for k in range(run):
            low, high = np.uint32(i + k), np.uint32(j - k)
            a, b = tour[low], tour[high]
            tour[low], tour[high] = b, a
            position[np.uint32(b)], position[np.uint32(a)] = low, high
        i, j, left = wrapped(ring, i + run), wrapped(ring, j - run), left - run


@step
def reverse(ring: Ring, first: int, length: int) -> None:
    if ring.counters[LOGGED] < LOG_LENGTH:
        ring.log[ring.counters[LOGGED], 0], ring.log[ring.counters[LOGGED], 1] = first, length
    ring.counters[LOGGED] += 1
    _flip(ring, first, length)


@step
def undo(ring: Ring) -> None:
    """Take back the logged reversals, which must not have overflowed the log."""
    for entry in range(ring.counters[LOGGED] - 1, -1, -1):
        _flip(ring, ring.log[entry, 0], ring.log[entry, 1])


@step
def reorder(ring: Ring, cuts: Array) -> None:
    """Cut before these ascending positions, and rejoin the pieces in the opposite order.

    No piece is turned round, so this suits asymmetric costs. The longest piece stays where it is.
    """
    count, longest, most = len(cuts), 0, 0
    for i in range(count):
        length = wrapped(ring, cuts[(i + 1) % count] - cuts[i])
        wake(ring, ring.tour[cuts[i]])
        wake(ring, ring.tour[cuts[i] - 1])
        if length > most:
            longest, most = i, length
    for i in range(count):
        if i != longest:
            reverse(ring, cuts[i], wrapped(ring, cuts[(i + 1) % count] - cuts[i]))
    reverse(ring, cuts[(longest + 1) % count], len(ring.tour) - most)
