"""Local search by reversal-free 3-opt moves, Lin–Kernighan chains and double-bridge kicks.

One unit of work is the time to look at one candidate for a 3-opt move. The weights of the other
steps were fitted on one core of the benchmark machine. They only size budgets, and never affect
correctness.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.jit.rng import below
from tourq_solvers.kernels.costs import is_forced
from tourq_solvers.search.plain.graph import OUT, Graph, reduced_cost
from tourq_solvers.search.plain.ring import (
    LOG_LENGTH,
    LOGGED,
    QUEUED,
    WORK,
    Ring,
    dequeue,
    enqueue,
    next_node,
    reorder,
    reverse,
    steps_between,
    undo,
    wrapped,
)

_MAX_DEPTH = 16
"""A chain has at most this many 2-opt moves."""
_BREADTH = (5, 3, 2)
"""A chain tries this many alternatives at its first levels, and only the best at deeper ones."""
_KICK_CUTS = 4
_KICK_WALK_STEPS = 12
"""A random walk of this many candidate arcs leads from one cut of a kick to the next."""
_MAX_FALLBACK_REACH = 1000
"""When all candidates are taken, nearest neighbour tries up to this many nodes on each side."""

_WORK_PER_SWAP_CANDIDATE = 1
_WORK_PER_CHAIN_CANDIDATE = 2
_WORK_PER_DEQUEUED_NODE = 4
_WORK_PER_KICK = _KICK_CUTS * _KICK_WALK_STEPS

_FORWARD = 1
_BACKWARD = -1
# The rows of the linked list of free nodes.
_NEXT = 0
_PREVIOUS = 1


class Chain(NamedTuple):
    """A Lin–Kernighan chain, as arrays by level. Level 0 holds the first edge to be removed.

    Without that edge the tour is a path, and each level reverses a prefix of the path. The
    reversals are applied only once the chain improves the tour. Until then a position is mapped
    through them, at O(depth) a look-up.
    """

    joined: Array
    """The node that the path's loose end was joined to."""
    loose_end: Array
    """The neighbour of that node that became the new loose end."""
    length: Array
    """The number of nodes in the reversed prefix."""
    tried: Array
    """A bit mask of the loose end's candidates that have been tried."""
    gain: Array
    """The cost of the original tour less that of the path."""


@inline
def _sort(cuts: Array) -> None:
    for i in range(1, len(cuts)):
        for j in range(i, 0, -1):
            cuts[j - 1], cuts[j] = min(cuts[j - 1], cuts[j]), max(cuts[j - 1], cuts[j])


@step
def _swap_segments(graph: Graph, ring: Ring, a: int, direction: int, cuts: Array) -> float:
    """Replace a→a2, b→b2 and c→c2 by a→b2, c→a2 and b→c2 if that gains; return the gain."""
    near = graph.near[OUT]
    near_cost = graph.near_cost[OUT]
    a2 = next_node(ring, a, direction)
    removed = reduced_cost(graph, a, a2)
    for i in range(near.shape[1]):
        b2 = near[a, i]
        first_gain = removed - near_cost[a, i]
        if first_gain <= 0:
            break
        if b2 == a2:
            continue
        b = next_node(ring, b2, -direction)
        steps_to_b2 = steps_between(ring, a2, b2, direction)
        first_gain += reduced_cost(graph, b, b2)
        for j in range(near.shape[1]):
            c2 = near[b, j]
            gain = first_gain - near_cost[b, j]
            ring.counters[WORK] += _WORK_PER_SWAP_CANDIDATE
            if gain <= 0:
                break
            if steps_between(ring, a2, c2, direction) <= steps_to_b2:
                continue
            c = next_node(ring, c2, -direction)
            gain += reduced_cost(graph, c, c2) - reduced_cost(graph, c, a2)
            if gain > graph.costs.tolerance:
                shift = 1 if direction == _BACKWARD else 0  # A cut lies before a position.
                for k, node in enumerate((a2, b2, c2)):
                    cuts[k] = wrapped(ring, ring.position[node] + shift)
                _sort(cuts)
                reorder(ring, cuts)
                return float(gain)
    return 0.0


@inline
def _after_reversal(place: int, length: int) -> int:
    """Return where a place on the path ends up when the first `length` nodes are reversed."""
    return length - 1 - place if place < length else place


@inline
def _extend(graph: Graph, ring: Ring, chain: Chain, level: int, direction: int) -> bool:
    """Fill the next level with the best untried step. Return False if none keeps a gain."""
    origin = chain.loose_end[0]
    end = chain.loose_end[level]
    best_gain = 0.0
    choice = -1
    for i in range(graph.near.shape[2]):
        node = graph.near[OUT, end, i]
        gain = chain.gain[level] - graph.near_cost[OUT, end, i]
        if gain <= 0:
            break
        if (chain.tried[level] >> i) & 1:
            continue
        ring.counters[WORK] += _WORK_PER_CHAIN_CANDIDATE
        place_on_ring = steps_between(ring, origin, node, direction)
        place = place_on_ring
        for k in range(1, level + 1):
            place = _after_reversal(place, chain.length[k])
        if place < 2 or place == len(ring.tour) - 1:
            continue
        # The node before it on the path is found by taking the reversals back.
        loose_place = place - 1
        for k in range(level, 0, -1):
            loose_place = _after_reversal(loose_place, chain.length[k])
        loose_end = ring.tour[wrapped(ring, ring.position[origin] + loose_place * direction)]
        # Never remove an edge that the chain added. Its ends are not adjacent in the tour.
        if abs(place_on_ring - loose_place) != 1:
            continue
        gain += reduced_cost(graph, loose_end, node)
        if gain > best_gain:
            best_gain = gain
            choice = i
            chain.joined[level + 1] = node
            chain.loose_end[level + 1] = loose_end
            chain.length[level + 1] = place
    if choice < 0:
        return False
    chain.tried[level] |= 1 << choice
    chain.gain[level + 1] = best_gain
    chain.tried[level + 1] = 0
    return True


@step
def _apply(ring: Ring, chain: Chain, base: int, depth: int) -> None:
    """Make the chain's reversals down to `depth`, each on the shorter side of the ring."""
    enqueue(ring, base)
    enqueue(ring, chain.loose_end[0])
    for level in range(1, depth + 1):
        first = chain.loose_end[level - 1]
        last = chain.loose_end[level]
        if next_node(ring, base, _FORWARD) != first:
            first, last = last, first
        length = steps_between(ring, first, last, _FORWARD) + 1
        if 2 * length <= len(ring.tour):
            reverse(ring, ring.position[first], length)
        else:
            reverse(ring, wrapped(ring, ring.position[last] + 1), len(ring.tour) - length)
        enqueue(ring, chain.joined[level])
        enqueue(ring, chain.loose_end[level])


@inline
def _may_extend(chain: Chain, level: int) -> bool:
    ways_left = _BREADTH[level] if level < len(_BREADTH) else 1
    tried = chain.tried[level]
    while tried != 0:
        tried &= tried - 1  # Clear the lowest bit.
        ways_left -= 1
    return level < _MAX_DEPTH and ways_left > 0


@step
def _lin_kernighan(graph: Graph, ring: Ring, base: int, direction: int, chain: Chain) -> float:
    """Follow chains of 2-opt moves that begin by cutting the tour at `base`; return the gain."""
    first = next_node(ring, base, direction)
    chain.loose_end[0] = first
    chain.gain[0] = reduced_cost(graph, base, first)
    chain.tried[0] = 0
    level = 0
    best_depth = 0
    best_gain = graph.costs.tolerance
    while level >= 0:
        if _may_extend(chain, level) and _extend(graph, ring, chain, level, direction):
            level += 1
            gain_if_closed = chain.gain[level] - reduced_cost(graph, chain.loose_end[level], base)
            if gain_if_closed > best_gain:
                best_depth = level
                best_gain = gain_if_closed
        elif best_depth > 0:
            _apply(ring, chain, base, best_depth)
            return float(best_gain)
        else:
            level -= 1
    return 0.0


@inline
def _improve_at(graph: Graph, ring: Ring, node: int, chain: Chain, cuts: Array) -> float:
    """Make the first improving move that is found at the node, and return its gain or zero."""
    if not graph.symmetric:
        return _swap_segments(graph, ring, node, _FORWARD, cuts)
    for direction in (_FORWARD, _BACKWARD):
        gain = _lin_kernighan(graph, ring, node, direction, chain)
        if gain == 0:
            gain = _swap_segments(graph, ring, node, direction, cuts)
        if gain != 0:
            return gain
    return 0.0


@kernel
def descend(graph: Graph, ring: Ring, until_work: int) -> float:
    """Improve around the queued nodes until none is left or the work is spent; return the gain."""
    ints = np.empty((4, _MAX_DEPTH + 1), np.int64)  # This runs after every kick: allocate once.
    chain = Chain(ints[0], ints[1], ints[2], ints[3], np.empty(_MAX_DEPTH + 1))
    cuts = np.empty(3, np.int64)
    total_gain = 0.0
    while ring.counters[QUEUED] > 0 and ring.counters[WORK] < until_work:
        node = dequeue(ring)
        ring.counters[WORK] += _WORK_PER_DEQUEUED_NODE
        total_gain += _improve_at(graph, ring, node, chain, cuts)
    return total_gain


@step
def _kick(graph: Graph, ring: Ring, rng: Array, cuts: Array) -> float:
    """Make a double bridge between nodes a short random walk apart, and return its gain."""
    tour = ring.tour
    node = tour[below(rng, len(tour))]
    for i in range(_KICK_CUTS):
        for _ in range(_KICK_WALK_STEPS):
            other = graph.near[OUT, node, below(rng, graph.near.shape[2])]
            if not is_forced(graph.costs, node, other):
                node = other
        cuts[i] = ring.position[node]
    _sort(cuts)
    gain = 0.0
    for i in range(_KICK_CUTS):
        tail = tour[cuts[i] - 1]
        head = tour[cuts[i]]
        if cuts[i] == cuts[i - 1] or is_forced(graph.costs, tail, head):
            return 0.0
        gain += reduced_cost(graph, tail, head) - reduced_cost(graph, tail, tour[cuts[i - 2]])
    reorder(ring, cuts)
    return gain


@kernel
def kick_and_descend(graph: Graph, ring: Ring, rng: Array, until_work: int) -> float:
    """Run chained local search on a ring with an empty queue, and return the gain.

    A kick is kept if the descent after it ends no worse, or if it overflowed the undo log.
    """
    cuts = np.empty(_KICK_CUTS, np.int64)
    ample_work = until_work * 2 + 10**9  # A descent has to finish before its kick is judged.
    total_gain = 0.0
    while ring.counters[WORK] < until_work:
        ring.counters[LOGGED] = 0
        ring.counters[WORK] += _WORK_PER_KICK
        gain = _kick(graph, ring, rng, cuts)
        gain += descend(graph, ring, ample_work)
        if gain >= 0 or ring.counters[LOGGED] > LOG_LENGTH:
            total_gain += gain
        else:
            undo(ring)
    return total_gain


@kernel
def nearest_neighbour(graph: Graph, spatial_order: Array, rng: Array, skip_one_in: int) -> Array:
    """Return a tour from a random node that always moves to the best free candidate.

    A candidate is skipped with a chance of one in `skip_one_in`. When all are taken, the tour looks
    among the free nodes that are nearest in `spatial_order`, a permutation of all nodes.
    """
    n = len(spatial_order)
    tour = np.empty(n, np.int32)
    links = np.empty((2, n), np.int32)  # A linked list of the free nodes, in spatial order.
    for i in range(n):
        links[_NEXT, spatial_order[i - 1]] = spatial_order[i]
        links[_PREVIOUS, spatial_order[i]] = spatial_order[i - 1]
    is_free = np.ones(n, np.bool_)
    node = below(rng, n)
    for i in range(n):
        tour[i] = node
        is_free[node] = False
        following = links[_NEXT, node]
        previous = links[_PREVIOUS, node]
        links[_NEXT, previous] = following
        links[_PREVIOUS, following] = previous
        choice = -1
        for other in graph.near[OUT, node]:
            if is_free[other]:
                choice = other
                if below(rng, skip_one_in) != 0:
                    break
        if choice < 0:
            choice = _nearest_free(graph, links, node, min(_MAX_FALLBACK_REACH, (n - i) // 2))
        node = choice
    return tour


@step
def _nearest_free(graph: Graph, links: Array, node: int, reach: int) -> int:
    """Return the cheapest of the `reach` free nodes on each side of this one in the linked list."""
    lowest = np.inf
    choice = np.int32(node)
    for side in (_NEXT, _PREVIOUS):
        other = np.int32(node)
        for _ in range(reach):
            other = links[side, other]
            value = reduced_cost(graph, node, other)
            if value < lowest:
                lowest = value
                choice = other
    return int(choice)
