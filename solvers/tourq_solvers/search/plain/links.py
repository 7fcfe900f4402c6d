"""A tour as each node's two neighbours, so that edges can change anywhere in O(1).

Links have shape (nodes, 2): the predecessor and the successor, in either order if edges are
undirected. A side without an edge holds NO_LINK.
"""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel

NO_LINK = -1


def links_of(tour: Array) -> Array:
    links = np.empty((len(tour), 2), np.int32)
    links[tour] = np.column_stack((np.roll(tour, 1), np.roll(tour, -1)))
    return links


@inline
def relink(links: Array, node: int, preferred_side: int, old: int, new: int) -> None:
    """Replace one of the node's neighbours, on the preferred side if it is there."""
    side = preferred_side if links[node, preferred_side] == old else 1 - preferred_side
    links[node, side] = new


@inline
def link(links: Array, tail: int, head: int) -> None:
    """Add an edge between two nodes that each have a side free."""
    relink(links, tail, 1, NO_LINK, head)
    relink(links, head, 0, NO_LINK, tail)


@kernel
def exchange_edges(links: Array, removed: Array, added: Array, directed: bool) -> bool:
    """Replace the removed edges by the added ones. If one is absent, only return False."""
    for i in range(len(removed)):
        tail = removed[i, 0]
        head = removed[i, 1]
        if links[tail, 1] != head and (directed or links[tail, 0] != head):
            return False
    for i in range(len(removed)):
        relink(links, removed[i, 0], 1, removed[i, 1], NO_LINK)
        relink(links, removed[i, 1], 0, removed[i, 0], NO_LINK)
    for i in range(len(added)):
        link(links, added[i, 0], added[i, 1])
    return True


@kernel
def cycles_of(links: Array) -> tuple[Array, Array]:
    """Return all nodes, cycle by cycle, and the offsets of the cycles, of shape (cycles + 1,)."""
    n = len(links)
    order = np.empty(n, np.int32)
    starts = np.zeros(n + 1, np.int32)
    is_listed = np.zeros(n, np.bool_)
    length = 0
    num_cycles = 0
    for first in range(n):
        if is_listed[first]:
            continue
        node = np.int32(first)
        previous = links[first, 0]
        while not is_listed[node]:
            is_listed[node] = True
            order[length] = node
            length += 1
            following = links[node, 1] if links[node, 0] == previous else links[node, 0]
            previous = node
            node = following
        num_cycles += 1
        starts[num_cycles] = length
    return order, starts[: num_cycles + 1]
