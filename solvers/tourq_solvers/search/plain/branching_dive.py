"""Zhang's truncated branch and bound turns an assignment with few cycles into a good tour.

It bans the arc of the shortest cycle that is cheapest to do without, reassigns along an augmenting
path, and repeats. On costs without geometry, such paths are far cheaper than Karp's patches.
"""

import heapq
import math
from typing import Any, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.search.plain import child, eax
from tourq_solvers.search.plain.graph import OUT, Graph, reduced_costs
from tourq_solvers.search.plain.links import cycles_of

_MAX_CYCLES = 100
"""Random costs give about log n cycles. Geometry gives many short ones, and a dive is hopeless."""
_MAX_BANS = 300
_MAX_ARCS_TRIED = 24


class _Dive(NamedTuple):
    links: Array
    """The assignment's predecessors and successors."""
    lengths: Array
    """The costs of the candidate arcs, or infinity for a banned one."""
    tail_duals: Array
    head_duals: Array
    distance: Array
    reached_from: Array
    """The last search reached each head at that distance, from this tail."""


def best_tour(graph: Graph, successor: Array, should_stop: ShouldStop) -> Array:
    """Return the best of the tours that patching makes of the assignments along the dive."""
    n = len(successor)
    nodes = np.arange(n, dtype=np.int32)
    dive = _Dive(
        links=np.column_stack((successor.argsort(), successor)).astype(np.int32),
        lengths=graph.near_cost[OUT].copy(),
        tail_duals=reduced_costs(graph, nodes, successor),
        head_duals=np.zeros(n),
        distance=np.empty(n),
        reached_from=np.empty(n, np.int32),
    )
    scratch = child.new_child(n)
    best = nodes
    best_cost = np.inf
    for _ in range(_MAX_BANS):
        tour, starts = cycles_of(dive.links)
        shortest = np.diff(starts).argmin()
        cycle = tour[starts[shortest] : starts[shortest + 1]]
        tails = cycle[:: math.ceil(len(cycle) / _MAX_ARCS_TRIED)].copy()
        child.patch_listed_cycles(graph, scratch, tour, starts)
        if (cost := eax.tour_costs(graph, tour[None])[0]) < best_cost:
            best = tour
            best_cost = cost
        is_worth_going_on = 1 < len(starts) - 1 <= _MAX_CYCLES and not should_stop()
        if not is_worth_going_on or not _ban_cheapest(graph.near[OUT], dive, tails):
            break
    return best


@kernel
def _detour(near: Array, dive: _Dive, first_tail: int, limit: float) -> float:
    """Return what it costs to do without the tail's arc, by Dijkstra's search, or else `limit`."""
    target = dive.links[first_tail, 1]
    for head in range(len(near)):
        dive.distance[head] = limit
    heap: list[tuple[float, Any]] = [(0.0, np.int64(target))]  # It leaves by the arc's tail.
    while heap:
        distance, head = heapq.heappop(heap)
        if distance >= dive.distance[target]:
            break
        if distance > dive.distance[head]:
            continue
        tail = dive.links[head, 0]
        for i in range(near.shape[1]):
            other = near[tail, i]
            slack = dive.lengths[tail, i] - dive.tail_duals[tail] - dive.head_duals[other]
            reached = distance + max(slack, 0.0)
            if other != head and reached < dive.distance[other]:
                dive.distance[other] = reached
                dive.reached_from[other] = tail
                heapq.heappush(heap, (reached, np.int64(other)))
    return float(dive.distance[target])


@kernel
def _ban_cheapest(near: Array, dive: _Dive, tails: Array) -> bool:
    """Ban the arc of one of these tails and reassign, or return False if none can be spared."""
    cheapest = np.inf
    chosen = -1
    for tail in tails:
        cost = _detour(near, dive, tail, cheapest)
        if cost < cheapest:
            cheapest = cost
            chosen = tail
    if chosen < 0:
        return False
    _detour(near, dive, chosen, np.inf)

    links = dive.links
    head = links[chosen, 1]
    for i in range(near.shape[1]):
        if near[chosen, i] == head:
            dive.lengths[chosen, i] = np.inf
    dive.tail_duals[chosen] += cheapest
    for other in range(len(near)):
        if dive.distance[other] < cheapest:
            dive.head_duals[other] -= cheapest - dive.distance[other]
            dive.tail_duals[links[other, 0]] += cheapest - dive.distance[other]
    while True:
        tail = dive.reached_from[head]
        links[head, 0] = tail
        head, links[tail, 1] = links[tail, 1], head
        if tail == chosen:
            return True
