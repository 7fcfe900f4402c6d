"""A tour with some edges exchanged, and the merging of the sub-tours that this leaves.

Position i of the parent has two ports: 2i faces back and 2i + 1 faces forward. A child is a perfect
matching of ports that differs from the parent's in a few places, so making one and dropping it cost
time for those places only. A directed edge always joins a forward port to a backward one; nothing
else differs between the directed and the undirected case.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.jit import inline, kernel, step
from tourq_solvers.plain.graph import Graph, reduced

TOUCHED, STAMP, WORK = range(3)


class Child(NamedTuple):
    parent: Array
    position: Array
    mate: Array
    length: Array
    """By port: the port at the other end of its edge, and that edge's reduced cost."""
    parent_length: Array
    touched: Array
    is_touched: Array
    cuts: Array
    """The parent's segments that the exchange left whole begin at these positions."""
    group: Array
    """Each segment's sub-tour, as a union-find forest over segments."""
    size: Array
    inside: Array
    """By node: the stamp of the last small sub-tour that it was found in."""
    members: Array
    long_edge: Array
    """One number: the length of a rather long edge of the parent."""
    counters: Array


def new_child(n: int) -> Child:
    def ints(length: int) -> Array:
        return np.zeros(length, np.int32)

    mate = (np.arange(2 * n, dtype=np.int32) + np.tile(np.array([-1, 1], np.int32), n)) % np.int32(
        2 * n
    )
    return Child(
        ints(n),
        ints(n),
        mate,
        np.zeros(2 * n),
        np.zeros(2 * n),
        ints(2 * n),
        np.zeros(2 * n, bool),
        ints(n),
        ints(n),
        ints(n),
        np.zeros(n, np.int64),
        ints(n),
        np.zeros(1),
        np.zeros(3, np.int64),
    )


@inline
def parent_mate(child: Child, port: int) -> int:
    other = port + (port & 1) * 2 - 1
    return 0 if other == len(child.mate) else other if other >= 0 else len(child.mate) - 1


@inline
def node_at(child: Child, port: int) -> int:
    return int(child.parent[np.uint32(port >> 1)])


@inline
def _edge_cost(graph: Graph, child: Child, p: int, q: int) -> float:
    tail, head = (p, q) if p & 1 else (q, p)
    return reduced(graph, node_at(child, tail), node_at(child, head))


@step
def adopt(graph: Graph, child: Child, parent: Array) -> None:
    """Make the child a copy of this tour. O(n)."""
    n, total, squares = len(parent), 0.0, 0.0
    for i in range(n):
        child.parent[i], child.position[parent[i]] = parent[i], i
        length = reduced(graph, parent[i - 1], parent[i])
        child.length[2 * i] = child.parent_length[2 * i] = length
        child.length[2 * i - 1] = child.parent_length[2 * i - 1] = length
        total, squares = total + length, squares + length * length
    child.long_edge[0] = total / n + 0.5 * np.sqrt(max(squares / n - (total / n) ** 2, 0.0))


@inline
def join(graph: Graph, child: Child, p: int, q: int) -> float:
    """Give two ports an edge. Returns the gain, with half of each edge that they had."""
    length = _edge_cost(graph, child, p, q)
    gain: float = (child.length[p] + child.length[q]) / 2 - length
    for port in (p, q):
        if not child.is_touched[port]:
            child.is_touched[port] = True
            child.touched[child.counters[TOUCHED]] = port
            child.counters[TOUCHED] += 1
        child.mate[port], child.length[port] = p + q - port, length
    return gain


@step
def revert(child: Child) -> None:
    for i in range(child.counters[TOUCHED]):
        port = child.touched[i]
        child.mate[port], child.length[port] = parent_mate(child, port), child.parent_length[port]
        child.is_touched[port] = False
    child.counters[TOUCHED] = 0


@step
def write(child: Child, tour: Array) -> None:
    """The child, which must be one cycle, as an order of nodes."""
    port = 0
    for i in range(len(tour)):
        tour[i] = node_at(child, port)
        port = child.mate[port ^ 1]


@inline
def _segment(child: Child, count: int, position: int) -> int:
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if child.cuts[middle] <= position else (low, middle)
    return low - 1 if low else count - 1


@step
def _sorted_cuts(child: Child) -> int:
    count, touched, n = 0, child.counters[TOUCHED], len(child.parent)
    if touched * touched > 16 * n:  # a scan is cheaper than sorting
        for position in range(n):
            if child.is_touched[2 * position]:
                child.cuts[count] = position
                count += 1
        return count
    for port in child.touched[:touched]:
        if not port & 1:
            at = count
            while at and child.cuts[at - 1] > port >> 1:
                child.cuts[at] = child.cuts[at - 1]
                at -= 1
            child.cuts[at] = port >> 1
            count += 1
    return count


@step
def _label_subtours(child: Child, count: int) -> int:
    """Group the segments into sub-tours, by walking segments and never nodes."""
    n, subtours = len(child.parent), 0
    for segment in range(count):
        child.group[segment], child.size[segment] = -1, 0
    for root in range(count):
        subtours += child.group[root] < 0
        segment, port = root, 2 * child.cuts[root]
        while child.group[segment] < 0:
            first, end = child.cuts[segment], child.cuts[segment + 1 if segment + 1 < count else 0]
            child.group[segment] = root
            child.size[root] += end - first if end > first else end - first + n
            port = child.mate[2 * first if port & 1 else 2 * end - 1]
            segment = _segment(child, count, port >> 1)
    return subtours


@step
def _enter(child: Child, position: int) -> int:
    """Stamp and list the nodes of the sub-tour through this position."""
    child.counters[STAMP] += 1
    port, size = 2 * position, 0
    while child.inside[node_at(child, port)] != child.counters[STAMP]:
        child.inside[node_at(child, port)] = child.counters[STAMP]
        child.members[size] = port >> 1
        port, size = child.mate[port ^ 1], size + 1
    return size


@step
def _best_exchange(graph: Graph, child: Child, size: int) -> tuple[int, int]:
    """The ports p inside and q outside that are cheapest to join, along with their mates.

    Both ends of each edge inside are tried, so only the shorter new edge need be a candidate. A
    list is left early where only the removal of a very long edge outside could still win.
    """
    best, best_p, best_q, stamp = np.inf, -1, -1, child.counters[STAMP]
    for position in child.members[:size]:
        node = np.uint32(child.parent[position])
        back, forth = (
            child.length[np.uint32(2 * position)],
            child.length[np.uint32(2 * position + 1)],
        )
        for side in range(len(graph.near)):
            removed = (
                max(back, forth) if graph.symmetric else back if side else forth
            ) + child.long_edge[0]
            for i in range(graph.near.shape[2]):
                other, added = np.uint32(graph.near[side, node, i]), graph.near_cost[side, node, i]
                if 2 * added - removed >= best:
                    break
                if child.inside[other] == stamp:
                    continue
                for way in range(4 if graph.symmetric else 1):
                    p = 2 * position + (way >> 1 if graph.symmetric else 1 - side)
                    q = 2 * child.position[other] + (way & 1 if graph.symmetric else side)
                    change = added - child.length[np.uint32(p)] - child.length[np.uint32(q)]
                    if change + added < best:
                        change += _edge_cost(graph, child, child.mate[p], child.mate[q])
                        if change < best:
                            best, best_p, best_q = change, p, q
    child.counters[WORK] += 20 * size
    return (best_p, best_q) if best_p >= 0 else _any_exchange(graph, child)


@step
def _any_exchange(graph: Graph, child: Child) -> tuple[int, int]:
    """The same for one port inside, over all ports outside. O(n)."""
    p, best, best_q = 2 * child.members[0] + 1, np.inf, -1
    for q in range(0, len(child.mate), 1 if graph.symmetric else 2):
        if child.inside[node_at(child, q)] != child.counters[STAMP]:
            change = _edge_cost(graph, child, p, q) - child.length[q]
            change += _edge_cost(graph, child, child.mate[p], child.mate[q])
            if change < best:
                best, best_q = change, q
    child.counters[WORK] += 4 * len(child.mate)
    return p, best_q


@step
def merge_subtours(graph: Graph, child: Child) -> float:
    """Join the smallest sub-tour to another until one is left. Returns the gain, mostly a loss."""
    count, gain = _sorted_cuts(child), 0.0
    child.counters[WORK] += 100 * count
    for _ in range(_label_subtours(child, count) - 1):
        small = -1
        for root in range(count):
            if child.group[root] == root and (small < 0 or child.size[root] < child.size[small]):
                small = root
        p, q = _best_exchange(graph, child, _enter(child, child.cuts[small]))
        large = _segment(child, count, q >> 1)
        while child.group[large] != large:
            large = child.group[large]
        child.group[small] = large
        child.size[large] += child.size[small]
        p2, q2 = child.mate[p], child.mate[q]
        gain += join(graph, child, p, q) + join(graph, child, p2, q2)
    return gain


@kernel
def patched(graph: Graph, child: Child, successor: Array) -> Array:
    """One tour from the cycles of an assignment (Karp's patching)."""
    n = len(successor)
    tour, ends, seen = np.empty(n, np.int32), np.empty(n, np.int64), np.zeros(n, np.bool_)
    length = cycles = 0
    for node in range(n):
        cycles += not seen[node]
        while not seen[node]:
            tour[length], seen[node], ends[cycles - 1] = node, True, length + 1
            node, length = successor[node], length + 1
    adopt(graph, child, tour)
    for cycle in range(cycles):
        join(graph, child, 2 * ends[cycle] - 1, 2 * ends[cycle - 1] if cycle else 0)
    merge_subtours(graph, child)
    write(child, tour)
    revert(child)
    return tour
