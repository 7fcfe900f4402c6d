"""AB-cycles: cycles that alternate between edges that only tour A has and edges that only B has.

A is held as the parent of a `Child`, and its edges are named by their ports; see `child`.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.jit.rng import below, shuffle
from tourq_solvers.search.plain.child import Child, node_at, parent_mate

# The columns of `Cycles.b_links`.
_PREDECESSOR = 0
_SUCCESSOR = 1


class Cycles(NamedTuple):
    """The AB-cycles of one pair of tours, and scratch arrays for the walk that finds them."""

    ports: Array
    """The cycles' edges of A, as two ports each. An edge of B links each pair to the next."""
    starts: Array
    """Cycle c is ports[starts[c]:starts[c + 1]]."""
    b_links: Array
    """Shape (nodes, 2): the predecessor and successor in B, or -1 if used or shared with A."""
    unused: Array
    """Shape (ports,): whether the port's edge of A is still to be put in a cycle."""
    path: Array
    """The ports that the walk has passed and that are not yet in a cycle."""
    index_on_path: Array
    """Shape (ports,): the index in `path` at which the walk left through the port, or -1."""
    seeds: Array
    """A walk may begin at these ports, one for each edge that only A has."""


def new_cycles(n: int) -> Cycles:
    ports, starts, path, seeds = np.zeros((4, 2 * n + 1), np.int32)
    return Cycles(
        ports=ports,
        starts=starts,
        b_links=np.zeros((n, 2), np.int32),
        unused=np.zeros(2 * n, bool),
        path=path,
        index_on_path=np.full(2 * n, -1, np.int32),
        seeds=seeds,
    )


@step
def _mark_differences(symmetric: bool, a: Child, b: Array, cycles: Cycles) -> int:
    """Mark the edges that only one parent has, fill in the seeds, and return their number."""
    n = len(b)
    links = cycles.b_links
    for i in range(n):
        tail = b[i - 1]
        head = b[i]
        links[np.uint32(head), _PREDECESSOR] = tail
        links[np.uint32(tail), _SUCCESSOR] = head
    num_seeds = 0
    for i in range(n):
        a_tail = np.uint32(a.parent[i - 1])
        a_head = np.uint32(a.parent[i])
        if links[a_tail, _SUCCESSOR] == a_head:
            links[a_tail, _SUCCESSOR] = links[a_head, _PREDECESSOR] = -1
        elif symmetric and links[a_tail, _PREDECESSOR] == a_head:
            links[a_tail, _PREDECESSOR] = links[a_head, _SUCCESSOR] = -1
        else:
            cycles.unused[2 * i] = cycles.unused[2 * i - 1] = True
            cycles.seeds[num_seeds] = parent_mate(a, 2 * i)
            num_seeds += 1
    return num_seeds


@inline
def _follow_b(symmetric: bool, cycles: Cycles, node: int, rng: Array) -> int:
    """Use up an edge of B at this node, and return its other end. Arcs are followed backwards."""
    links = cycles.b_links[node]
    if not symmetric:
        side = _PREDECESSOR
    elif links[_PREDECESSOR] < 0:
        side = _SUCCESSOR
    elif links[_SUCCESSOR] < 0:
        side = _PREDECESSOR
    else:
        side = below(rng, 2)
    other = links[side]
    links[side] = -1
    cycles.b_links[other, 1 - side] = -1
    return int(other)


@step
def find_cycles(symmetric: bool, a: Child, b: Array, cycles: Cycles, rng: Array) -> int:
    """Split the difference into AB-cycles in random order, and return their number, in O(n).

    The walk closes a cycle as soon as it can, which keeps cycles short.
    """
    num_seeds = _mark_differences(symmetric, a, b, cycles)
    shuffle(rng, cycles.seeds, 0, num_seeds)
    path = cycles.path
    num_cycles = 0
    num_ports = 0
    for seed in cycles.seeds[:num_seeds]:
        port = seed
        length = 0
        while cycles.unused[port]:
            far_port = parent_mate(a, port)
            cycles.unused[port] = cycles.unused[far_port] = False
            cycles.index_on_path[port] = length
            path[length] = port
            path[length + 1] = far_port
            length += 2

            node = _follow_b(symmetric, cycles, node_at(a, far_port), rng)
            back_port = 2 * a.position[node]
            port = back_port + 1
            cycle_start = cycles.index_on_path[port]
            if symmetric:
                cycle_start = max(cycle_start, cycles.index_on_path[back_port])
            if cycle_start >= 0:
                for i in range(cycle_start, length):
                    cycles.ports[num_ports] = path[i]
                    cycles.index_on_path[path[i]] = -1
                    num_ports += 1
                num_cycles += 1
                cycles.starts[num_cycles] = num_ports
                length = cycle_start
                # What is left of the path ends with B's other edge into this node, so the walk
                # goes on through the node's other port.
                port = path[cycle_start] ^ 1 if length > 0 else seed
            elif symmetric and (
                not cycles.unused[port] or (cycles.unused[back_port] and below(rng, 2) == 1)
            ):
                port = back_port
    return num_cycles
