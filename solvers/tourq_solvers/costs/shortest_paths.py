"""Shortest paths from many stops of a large road network, on all cores.

Junctions are settled in buckets of distance, without a heap (Meyer and Sanders, "Δ-stepping: a
parallelizable shortest path algorithm"). SciPy's Dijkstra is slower, and holds the GIL.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel

_ROUNDS_BETWEEN_CHECKS = 32


def from_each_stop(starts: Array, heads: Array, lengths: Array, num_stops: int) -> Iterator[Array]:
    """Yield each stop's distances to all stops, which are the first junctions."""
    delta = float(np.median(lengths))

    def search(source: int) -> Array:
        return _distances(starts, heads, lengths, delta, source, num_stops)

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        yield from pool.map(search, range(num_stops))
    finally:
        pool.shutdown(cancel_futures=True)


@kernel
def _distances(
    starts: Array, heads: Array, lengths: Array, delta: float, source: int, num_stops: int
) -> Array:
    """In each round, scan the waiting junctions that are within `delta` of the nearest one."""
    n = len(starts) - 1
    distances = np.full(n, np.inf)
    is_waiting = np.zeros(n, np.bool_)
    waiting = np.empty(n + 1, np.uint32)
    near = np.empty(n + 1, np.uint32)
    distances[source] = 0.0
    waiting[0] = source
    num_waiting = 1
    rounds = 0
    while num_waiting > 0:
        nearest = _least(distances, waiting[:num_waiting])
        rounds += 1
        if rounds % _ROUNDS_BETWEEN_CHECKS == 0 and distances[:num_stops].max() <= nearest:
            break
        num_near, num_waiting = _split(distances, nearest + delta, waiting, num_waiting, near)
        for junction in near[:num_near]:
            is_waiting[junction] = False
            for arc in range(starts[junction], starts[junction + 1]):
                head = np.uint32(heads[np.uint32(arc)])
                onward = distances[junction] + lengths[np.uint32(arc)]
                # This runs for every arc, so it is written to compile without a branch.
                is_new = (onward < distances[head]) & ~is_waiting[head]
                distances[head] = min(distances[head], onward)
                is_waiting[head] |= is_new
                waiting[np.uint32(num_waiting)] = head
                num_waiting += is_new
    return distances[:num_stops].copy()


@inline
def _least(distances: Array, junctions: Array) -> float:
    least = np.inf
    for junction in junctions:
        least = min(least, distances[junction])
    return least


@inline
def _split(
    distances: Array, limit: float, waiting: Array, num_waiting: int, near: Array
) -> tuple[int, int]:
    """Move the junctions within the limit to `near`. Return how many moved and how many stay."""
    num_near = 0
    num_far = 0
    for i in range(num_waiting):
        junction = waiting[np.uint32(i)]
        is_near = distances[junction] <= limit
        near[np.uint32(num_near)] = waiting[np.uint32(num_far)] = junction
        num_near += is_near
        num_far += 1 - is_near
    return num_near, num_far
