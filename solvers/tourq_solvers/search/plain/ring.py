"""A ring is a tour under local search, with a queue of nodes to look at and a log for undoing.

A direction is 1 along the array and -1 against it.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, step

# The indices into `Ring.counters`: the queue's start and length, the log's length, and the work.
QUEUE_START, QUEUED, LOGGED, WORK = range(4)

LOG_LENGTH = 4096
_REVERSED_NODES_PER_WORK = 12
"""Reversing this many nodes counts as one unit of work; `local_search` explains the unit."""


class Ring(NamedTuple):
    tour: Array
    position: Array
    """Shape (nodes,): each node's index in `tour`."""
    queue: Array
    """Shape (nodes,): a circular buffer of the nodes around which moves are still to be tried."""
    in_queue: Array
    log: Array
    """Shape (LOG_LENGTH, 2): (first position, length) of each reversal since the last kick."""
    counters: Array


def ring_of(tour: Array) -> Ring:
    """Return a ring around a copy of the tour, with all of its nodes queued."""
    tour = tour.astype(np.int32)
    position = np.empty_like(tour)
    position[tour] = np.arange(len(tour))
    counters = np.zeros(4, np.int64)
    counters[QUEUED] = len(tour)
    return Ring(
        tour=tour,
        position=position,
        queue=tour.copy(),
        in_queue=np.ones(len(tour), bool),
        log=np.empty((LOG_LENGTH, 2), np.int32),
        counters=counters,
    )


@inline
def wrapped(ring: Ring, position: int) -> int:
    """Return the position modulo n. It must be less than n out of range."""
    n = len(ring.tour)
    if position < 0:
        return position + n
    if position >= n:
        return position - n
    return position


@inline
def next_node(ring: Ring, node: int, direction: int) -> int:
    position = wrapped(ring, ring.position[np.uint32(node)] + direction)
    return int(ring.tour[np.uint32(position)])


@inline
def steps_between(ring: Ring, origin: int, node: int, direction: int) -> int:
    difference = ring.position[np.uint32(node)] - ring.position[np.uint32(origin)]
    return wrapped(ring, difference * direction)


@inline
def enqueue(ring: Ring, node: int) -> None:
    if not ring.in_queue[node]:
        ring.in_queue[node] = True
        ring.queue[wrapped(ring, ring.counters[QUEUE_START] + ring.counters[QUEUED])] = node
        ring.counters[QUEUED] += 1


@inline
def dequeue(ring: Ring) -> int:
    """Take the node at the front of the queue, which must not be empty."""
    node = ring.queue[ring.counters[QUEUE_START]]
    ring.counters[QUEUE_START] = wrapped(ring, ring.counters[QUEUE_START] + 1)
    ring.counters[QUEUED] -= 1
    ring.in_queue[node] = False
    return int(node)


@step
def _reverse_unlogged(ring: Ring, first: int, length: int) -> None:
    tour = ring.tour
    position = ring.position
    i = first
    j = wrapped(ring, first + length - 1)
    swaps_left = length // 2
    ring.counters[WORK] += length // _REVERSED_NODES_PER_WORK
    while swaps_left > 0:
        swaps = min(swaps_left, len(tour) - i, j + 1)  # Neither index wraps within this many.
        for k in range(swaps):
            low = np.uint32(i + k)
            high = np.uint32(j - k)
            a = tour[low]
            b = tour[high]
            tour[low] = b
            tour[high] = a
            position[np.uint32(b)] = low
            position[np.uint32(a)] = high
        i = wrapped(ring, i + swaps)
        j = wrapped(ring, j - swaps)
        swaps_left -= swaps


@step
def reverse(ring: Ring, first: int, length: int) -> None:
    """Reverse `length` nodes from position `first` on, and log that if the log has room."""
    entry = ring.counters[LOGGED]
    if entry < LOG_LENGTH:
        ring.log[entry, 0] = first
        ring.log[entry, 1] = length
    ring.counters[LOGGED] += 1
    _reverse_unlogged(ring, first, length)


@step
def undo(ring: Ring) -> None:
    """Take back the logged reversals, which must not have overflowed the log."""
    for entry in range(ring.counters[LOGGED] - 1, -1, -1):
        _reverse_unlogged(ring, ring.log[entry, 0], ring.log[entry, 1])


@step
def reorder(ring: Ring, cuts: Array) -> None:
    """Cut before these ascending positions, and rejoin the pieces in the opposite order.

    No piece ends up reversed, so this suits asymmetric costs. The longest piece stays where it is.
    """
    count = len(cuts)
    longest_piece = 0
    longest_length = 0
    for i in range(count):
        length = wrapped(ring, cuts[(i + 1) % count] - cuts[i])
        enqueue(ring, ring.tour[cuts[i]])
        enqueue(ring, ring.tour[cuts[i] - 1])
        if length > longest_length:
            longest_piece = i
            longest_length = length
    for i in range(count):
        if i != longest_piece:
            reverse(ring, cuts[i], wrapped(ring, cuts[(i + 1) % count] - cuts[i]))
    reverse(ring, cuts[(longest_piece + 1) % count], len(ring.tour) - longest_length)
