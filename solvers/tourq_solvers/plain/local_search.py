"""Local search: the reversal-free 3-opt move, Lin–Kernighan chains, and double-bridge kicks."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.jit import inline, kernel, step
from tourq_solvers.plain.graph import OUT, Graph, reduced
from tourq_solvers.plain.ring import (
    LOG_LENGTH,
    LOGGED,
    QUEUED,
    WORK,
    Ring,
    ahead,
    beside,
    is_pinned,
    next_awake,
    reorder,
    reverse,
    undo,
    wake,
    wrapped,
)
from tourq_solvers.rng import below

_DEPTH = 16
_BREADTH = (5, 3, 2)
"""How many ways a chain tries at its first levels. Deeper down it follows only the best."""
_KICK_WALK = 12


class Chain(NamedTuple):
    """A Lin–Kernighan chain, by level. Level 0 holds the first edge to be removed.

    Without that edge the tour is a path, and each level reverses a prefix of the path. The
    reversals are only made once the chain has paid off; until then positions are mapped through
    their lengths, at O(depth) a look-up.
    """

    joined: Array
    """The node that the path's loose end was joined to."""
    loose: Array
    """Its neighbour, which became the loose end."""
    length: Array
    tried: Array
    """A bit for each neighbour of the loose end that has been followed."""
    gain: Array


@inline
def _sort(cuts: Array) -> None:
    for i in range(1, len(cuts)):
        for j in range(i, 0, -1):
            cuts[j - 1], cuts[j] = min(cuts[j - 1], cuts[j]), max(cuts[j - 1], cuts[j])


@step
def _swap_segments(graph: Graph, ring: Ring, a: int, direction: int, cuts: Array) -> float:
    """Look for a…a'…b…b'…c…c' that is better as a→b', c→a', b→c'. Returns the gain made."""
    near, near_cost = graph.near[OUT], graph.near_cost[OUT]
    a2 = beside(ring, a, direction)
    removed = reduced(graph, a, a2)
    for i in range(0 if is_pinned(ring, a, a2) else near.shape[1]):
        b2, first_gain = near[a, i], removed - near_cost[a, i]
        if first_gain <= 0:
            break
        if b2 == a2 or ring.position[b2] < 0 or is_pinned(ring, beside(ring, b2, -direction), b2):
            continue
        b, reach = beside(ring, b2, -direction), ahead(ring, a2, b2, direction)
        first_gain += reduced(graph, b, b2)
        for j in range(near.shape[1]):
            c2, gain = near[b, j], first_gain - near_cost[b, j]
            ring.counters[WORK] += 1
            if gain <= 0:
                break
            if ring.position[c2] < 0 or ahead(ring, a2, c2, direction) <= reach:
                continue
            c = beside(ring, c2, -direction)
            gain += reduced(graph, c, c2) - reduced(graph, c, a2)
            if gain > graph.costs.tolerance and not is_pinned(ring, c, c2):
                for k, node in enumerate((a2, b2, c2)):
                    cuts[k] = wrapped(ring, ring.position[node] + (direction < 0))
                _sort(cuts)
                reorder(ring, cuts)
                return float(gain)
    return 0.0


@inline
def _mirrored(place: int, length: int) -> int:
    return length - 1 - place if place < length else place


@inline
def _extend(graph: Graph, ring: Ring, chain: Chain, level: int, direction: int) -> bool:
    """Fill the next level with the best step not yet tried from this one, if any keeps a gain."""
    origin, end, best = chain.loose[0], chain.loose[level], 0.0
    choice = -1
    for i in range(graph.near.shape[2]):
        node, gain = graph.near[OUT, end, i], chain.gain[level] - graph.near_cost[OUT, end, i]
        if gain <= 0:
            break
        if chain.tried[level] >> i & 1 or ring.position[node] < 0:
            continue
        ring.counters[WORK] += 2
        place = ahead(ring, origin, node, direction)
        for k in range(1, level + 1):
            place = _mirrored(place, chain.length[k])
        if place < 2 or place == len(ring.tour) - 1:
            continue
        before = place - 1
        for k in range(level, 0, -1):
            before = _mirrored(before, chain.length[k])
        loose = ring.tour[wrapped(ring, ring.position[origin] + before * direction)]
        # Edges that the chain has added stay: they are the ones not on the tour itself.
        if abs(ahead(ring, origin, node, direction) - before) != 1 or is_pinned(ring, loose, node):
            continue
        gain += reduced(graph, loose, node)
        if gain > best:
            best, choice = gain, i
            chain.joined[level + 1], chain.loose[level + 1], chain.length[level + 1] = (
                node,
                loose,
                place,
            )
    if choice >= 0:
        chain.tried[level] |= 1 << choice
        chain.gain[level + 1], chain.tried[level + 1] = best, 0
    return choice >= 0


@step
def _apply(ring: Ring, chain: Chain, base: int, depth: int) -> None:
    wake(ring, base)
    wake(ring, chain.loose[0])
    for level in range(1, depth + 1):
        first, last = chain.loose[level - 1], chain.loose[level]
        if beside(ring, base, 1) != first:
            first, last = last, first
        length = ahead(ring, first, last, 1) + 1
        if 2 * length <= len(ring.tour):
            reverse(ring, ring.position[first], length)
        else:
            reverse(ring, wrapped(ring, ring.position[last] + 1), len(ring.tour) - length)
        wake(ring, chain.joined[level])
        wake(ring, chain.loose[level])


@step
def _lin_kernighan(graph: Graph, ring: Ring, base: int, direction: int, chain: Chain) -> float:
    """Follow chains of 2-opt moves that begin by cutting the tour beside `base`."""
    first = beside(ring, base, direction)
    chain.loose[0], chain.gain[0], chain.tried[0] = first, reduced(graph, base, first), 0
    level, depth, best = -1 if is_pinned(ring, base, first) else 0, 0, graph.costs.tolerance
    while level >= 0:
        ways, tried = _BREADTH[level] if level < len(_BREADTH) else 1, chain.tried[level]
        while tried:
            ways, tried = ways - 1, tried & (tried - 1)
        if level < _DEPTH and ways > 0 and _extend(graph, ring, chain, level, direction):
            level += 1
            closed = chain.gain[level] - reduced(graph, chain.loose[level], base)
            if closed > best:
                depth, best = level, closed
        elif depth:
            _apply(ring, chain, base, depth)
            return float(best)
        else:
            level -= 1
    return 0.0


@kernel
def descend(graph: Graph, ring: Ring, until_work: int) -> float:
    """Improve around the queued nodes until none is left or the work is spent. Returns the gain."""
    ints = np.empty((4, _DEPTH + 1), np.int64)
    chain, cuts = (
        Chain(ints[0], ints[1], ints[2], ints[3], np.empty(_DEPTH + 1)),
        np.empty(3, np.int64),
    )
    total = 0.0
    while ring.counters[QUEUED] and ring.counters[WORK] < until_work:
        node, gain = next_awake(ring), 0.0
        ring.counters[WORK] += 4
        for direction in range(1, -2 if graph.symmetric else 0, -2):
            if graph.symmetric and gain == 0:
                gain = _lin_kernighan(graph, ring, node, direction, chain)
            if gain == 0:
                gain = _swap_segments(graph, ring, node, direction, cuts)
        total += gain
    return total


@step
def _kick(graph: Graph, ring: Ring, rng: Array, cuts: Array) -> float:
    """A double bridge between nodes a short random walk apart. Returns its gain, mostly a loss."""
    node, tour = ring.tour[below(rng, len(ring.tour))], ring.tour
    for i in range(4):
        for _ in range(_KICK_WALK):
            other = graph.near[OUT, node, below(rng, graph.near.shape[2])]
            node = other if ring.position[other] >= 0 else node
        cuts[i] = ring.position[node]
    _sort(cuts)
    gain = 0.0
    for i in range(4):
        tail, head = tour[cuts[i] - 1], tour[cuts[i]]
        if cuts[i] == cuts[i - 1] or is_pinned(ring, tail, head):
            return 0.0
        gain += reduced(graph, tail, head) - reduced(graph, tail, tour[cuts[i - 2]])
    reorder(ring, cuts)
    return gain


@kernel
def kick_and_descend(graph: Graph, ring: Ring, rng: Array, until_work: int) -> float:
    """Chained local search on a ring with an empty queue: keep each kick that ends no worse."""
    cuts, total = np.empty(4, np.int64), 0.0
    while ring.counters[WORK] < until_work:
        ring.counters[LOGGED] = 0
        ring.counters[WORK] += 4 * _KICK_WALK
        gain = _kick(graph, ring, rng, cuts) + descend(graph, ring, until_work * 2 + 10**9)
        if gain >= 0 or ring.counters[LOGGED] > LOG_LENGTH:
            total += gain
        else:
            undo(ring)
    return total


@kernel
def nearest_neighbour(graph: Graph, sweep: Array, rng: Array, whim: int) -> Array:
    """A tour from a random node that takes the best free candidate, but skips one in `whim`.

    When all are taken, it looks among the free nodes nearest in `sweep`, an order of all nodes.
    """
    n = len(sweep)
    tour, links = np.empty(n, np.int32), np.empty((2, n), np.int32)
    for i in range(n):
        links[0, sweep[i - 1]], links[1, sweep[i]] = sweep[i], sweep[i - 1]
    free, node = np.ones(n, np.bool_), below(rng, n)
    for i in range(n):
        tour[i], free[node] = node, False
        links[0, links[1, node]], links[1, links[0, node]] = links[0, node], links[1, node]
        choice = -1
        for other in graph.near[OUT, node]:
            if free[other]:
                choice = other
                if below(rng, whim):
                    break
        node = choice if choice >= 0 else _nearest_free(graph, links, node, min(1000, (n - i) // 2))
    return tour


@step
def _nearest_free(graph: Graph, links: Array, node: int, reach: int) -> int:
    best, choice = np.inf, np.int32(node)
    for side in range(2):
        other = np.int32(node)
        for _ in range(reach):
            other = links[side, other]
            value = reduced(graph, node, other)
            if value < best:
                best, choice = value, other
    return int(choice)
