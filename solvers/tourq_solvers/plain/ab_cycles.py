"""AB-cycles: the edges in which two tours differ, as cycles that alternate between the two."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.jit import inline, step
from tourq_solvers.plain.child import Child, node_at, parent_mate
from tourq_solvers.rng import below, shuffle


class Cycles(NamedTuple):
    ports: Array
    starts: Array
    """Cycle c is ports[starts[c]:starts[c + 1]]: an edge of A, then an edge of B to the next, …"""
    links: Array
    """Each node's predecessor and successor in B, or -1 once used or if A has that edge too."""
    unused: Array
    """By port: whether its edge of A is still to be put in a cycle."""
    path: Array
    on_path: Array
    """By port: where on the path the walk left through it, or -1."""
    seeds: Array


def new_cycles(n: int) -> Cycles:
    ports, starts, path, seeds = np.zeros((4, 2 * n + 1), np.int32)
    links, on_path = np.zeros((n, 2), np.int32), np.full(2 * n, -1, np.int32)
    return Cycles(ports, starts, links, np.zeros(2 * n, bool), path, on_path, seeds)


@step
def _differences(symmetric: bool, a: Child, b: Array, cycles: Cycles) -> int:
    """Mark the edges that only one parent has, and list the forward ports of A's."""
    n, links, count = len(b), cycles.links, 0
    for i in range(n):
        links[np.uint32(b[i]), 0], links[np.uint32(b[i - 1]), 1] = b[i - 1], b[i]
    for i in range(n):
        tail, head = np.uint32(a.parent[i - 1]), np.uint32(a.parent[i])
        if links[tail, 1] == head:
            links[tail, 1] = links[head, 0] = -1
        elif symmetric and links[tail, 0] == head:
            links[tail, 0] = links[head, 1] = -1
        else:
            cycles.unused[2 * i] = cycles.unused[2 * i - 1] = True
            cycles.seeds[count] = parent_mate(a, 2 * i)
            count += 1
    return count


@inline
def _follow_b(symmetric: bool, cycles: Cycles, node: int, rng: Array) -> int:
    """Use up an edge of B at this node, and return its other end. Arcs are walked backwards."""
    links = cycles.links[node]
    side = int(symmetric and (links[0] < 0 or (links[1] >= 0 and below(rng, 2) == 1)))
    other = links[side]
    links[side] = cycles.links[other, 1 - side] = -1
    return int(other)


@step
def find(symmetric: bool, a: Child, b: Array, cycles: Cycles, rng: Array) -> int:
    """Split the difference into AB-cycles, in random order, and count them. O(n).

    The walk closes a cycle as soon as it can, which keeps cycles short.
    """
    seeds, count, filled, path = _differences(symmetric, a, b, cycles), 0, 0, cycles.path
    shuffle(rng, cycles.seeds, 0, seeds)
    for seed in cycles.seeds[:seeds]:
        port, length = seed, 0
        while cycles.unused[port]:
            far = parent_mate(a, port)
            cycles.unused[port] = cycles.unused[far] = False
            cycles.on_path[port], path[length], path[length + 1] = length, port, far
            length += 2
            port = 2 * a.position[_follow_b(symmetric, cycles, node_at(a, far), rng)] + 1
            begin = max(cycles.on_path[port], cycles.on_path[port - 1] if symmetric else -1)
            if begin >= 0:
                for i in range(begin, length):
                    cycles.ports[filled], cycles.on_path[path[i]] = path[i], -1
                    filled += 1
                count, length = count + 1, begin
                cycles.starts[count] = filled
                # What is left of the path ends with B's other edge into this node.
                port = path[begin] ^ 1 if begin else seed
            elif symmetric and (
                not cycles.unused[port] or (cycles.unused[port - 1] and below(rng, 2))
            ):
                port -= 1
    return count
