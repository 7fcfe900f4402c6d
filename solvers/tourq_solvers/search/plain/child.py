"""A child: a parent tour with some edges exchanged, whose sub-tours are then merged into one.

Position i of the parent has two ports, where its edges attach: 2i faces back and 2i + 1 faces
forward. So `port >> 1` is a port's position, and `port ^ 1` is the other port there. A child is a
perfect matching of ports. It differs from the parent's in a few edges, so building it and reverting
it take time for those edges only. A directed edge always joins a forward port to a backward one;
nothing else differs between the directed and the undirected case.

One unit of work is the time to look at one port of an AB-cycle. The weights of the other steps were
fitted on one core of the benchmark machine. They only size budgets, and never affect correctness.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.kernels.costs import penalty_on
from tourq_solvers.search.plain.graph import OUT, Graph, reduced_cost
from tourq_solvers.search.plain.links import cycles_of

# The indices into `Child.counters`: the number of touched ports, the latest stamp, and the work.
TOUCHED, STAMP, WORK = range(3)

_LONG_EDGE_DEVIATIONS = 0.5
"""An edge counts as long if it is this many standard deviations above the parent's mean."""
_SORT_STEPS_PER_SCANNED_NODE = 16
"""Sorting the cuts takes quadratic time. Beyond this many steps a node, a scan is used instead."""

_WORK_PER_SEGMENT = 100
_WORK_PER_SUBTOUR_NODE = 20
_WORK_PER_SCANNED_PORT = 4


class Child(NamedTuple):
    """Scratch arrays that are reused for child after child."""

    parent: Array
    position: Array
    """Shape (nodes,): each node's index in `parent`."""
    mate: Array
    """Shape (ports,): the port at the other end of each port's edge."""
    length: Array
    parent_length: Array
    """Shape (ports,), like `length`: the reduced cost of each port's edge in the parent."""
    touched: Array
    """The first counters[TOUCHED] entries are the ports that have been given a new edge."""
    is_touched: Array
    cuts: Array
    """The first position of each segment of the parent that the exchange left whole."""
    subtour: Array
    """A union-find forest that groups the segments into sub-tours."""
    subtour_size: Array
    """The number of nodes in the sub-tour of each root of that forest."""
    stamps: Array
    """A node is marked if its entry equals counters[STAMP], so a new stamp clears all marks."""
    members: Array
    """The positions of the sub-tour that is being merged."""
    long_edge: Array
    """Shape (1,): the reduced cost from which an edge of the parent counts as long."""
    counters: Array


def new_child(n: int) -> Child:
    mate = np.arange(2 * n, dtype=np.int32)
    mate[0::2] -= 1
    mate[1::2] += 1
    mate %= 2 * n
    return Child(
        parent=np.zeros(n, np.int32),
        position=np.zeros(n, np.int32),
        mate=mate,
        length=np.zeros(2 * n),
        parent_length=np.zeros(2 * n),
        touched=np.zeros(2 * n, np.int32),
        is_touched=np.zeros(2 * n, bool),
        cuts=np.zeros(n, np.int32),
        subtour=np.zeros(n, np.int32),
        subtour_size=np.zeros(n, np.int32),
        stamps=np.zeros(n, np.int64),
        members=np.zeros(n, np.int32),
        long_edge=np.zeros(1),
        counters=np.zeros(3, np.int64),
    )


@inline
def faces_forward(port: int) -> bool:
    return port & 1 == 1


@inline
def parent_mate(child: Child, port: int) -> int:
    """Return the port at the other end of this port's edge in the parent."""
    other = port + 1 if faces_forward(port) else port - 1
    if other == len(child.mate):
        return 0
    if other < 0:
        return len(child.mate) - 1
    return other


@inline
def node_at(child: Child, port: int) -> int:
    return int(child.parent[np.uint32(port >> 1)])


@inline
def _edge_cost(graph: Graph, child: Child, p: int, q: int) -> float:
    tail, head = (p, q) if faces_forward(p) else (q, p)
    return reduced_cost(graph, node_at(child, tail), node_at(child, head))


@step
def set_parent(graph: Graph, child: Child, parent: Array) -> None:
    """Make the child a copy of this tour, in O(n)."""
    n = len(parent)
    total = 0.0
    total_of_squares = 0.0
    for i in range(n):
        node = parent[i]
        child.parent[i] = node
        child.position[node] = i
        length = reduced_cost(graph, parent[i - 1], node)
        child.length[2 * i] = child.parent_length[2 * i] = length
        child.length[2 * i - 1] = child.parent_length[2 * i - 1] = length
        if penalty_on(graph.costs, parent[i - 1], node) == 0:  # A penalty would swamp the mean.
            total += length
            total_of_squares += length * length
    mean = total / n
    deviation = np.sqrt(max(total_of_squares / n - mean**2, 0.0))
    child.long_edge[0] = mean + _LONG_EDGE_DEVIATIONS * deviation


@inline
def join(graph: Graph, child: Child, p: int, q: int) -> float:
    """Join two ports. Return the gain, in which each port counts half of its old edge."""
    length = _edge_cost(graph, child, p, q)
    gain: float = (child.length[p] + child.length[q]) / 2 - length
    for port in (p, q):
        if not child.is_touched[port]:
            child.is_touched[port] = True
            child.touched[child.counters[TOUCHED]] = port
            child.counters[TOUCHED] += 1
        child.length[port] = length
    child.mate[p] = q
    child.mate[q] = p
    return gain


@step
def revert(child: Child) -> None:
    for i in range(child.counters[TOUCHED]):
        port = child.touched[i]
        child.mate[port] = parent_mate(child, port)
        child.length[port] = child.parent_length[port]
        child.is_touched[port] = False
    child.counters[TOUCHED] = 0


@step
def write_tour(child: Child, tour: Array) -> None:
    """Write the child, which must be one cycle, into `tour` as an order of nodes."""
    port = 0
    for i in range(len(tour)):
        tour[i] = node_at(child, port)
        port = child.mate[port ^ 1]


@inline
def _segment_at(child: Child, num_cuts: int, position: int) -> int:
    """Find the segment that holds the position, by bisection. The last segment wraps round."""
    low = 0
    high = num_cuts
    while low < high:
        middle = (low + high) >> 1
        if child.cuts[middle] <= position:
            low = middle + 1
        else:
            high = middle
    return low - 1 if low > 0 else num_cuts - 1


@step
def _list_cuts(child: Child) -> int:
    """Fill in `child.cuts` in ascending order, and return their number."""
    n = len(child.parent)
    num_touched = child.counters[TOUCHED]
    num_cuts = 0
    if num_touched * num_touched > _SORT_STEPS_PER_SCANNED_NODE * n:
        for position in range(n):
            if child.is_touched[2 * position]:
                child.cuts[num_cuts] = position
                num_cuts += 1
        return num_cuts
    for port in child.touched[:num_touched]:
        if not faces_forward(port):
            position = port >> 1
            i = num_cuts
            while i > 0 and child.cuts[i - 1] > position:
                child.cuts[i] = child.cuts[i - 1]
                i -= 1
            child.cuts[i] = position
            num_cuts += 1
    return num_cuts


@step
def _find_subtours(child: Child, num_cuts: int) -> int:
    """Group the segments into sub-tours without visiting their nodes, and count the sub-tours."""
    n = len(child.parent)
    for segment in range(num_cuts):
        child.subtour[segment] = -1
        child.subtour_size[segment] = 0
    num_subtours = 0
    for root in range(num_cuts):
        if child.subtour[root] >= 0:
            continue
        num_subtours += 1
        segment = root
        entry_port = 2 * child.cuts[root]
        while child.subtour[segment] < 0:
            first = child.cuts[segment]
            end = child.cuts[segment + 1 if segment + 1 < num_cuts else 0]
            child.subtour[segment] = root
            child.subtour_size[root] += end - first if end > first else end - first + n
            exit_port = 2 * first if faces_forward(entry_port) else 2 * end - 1
            entry_port = child.mate[exit_port]
            segment = _segment_at(child, num_cuts, entry_port >> 1)
    return num_subtours


@step
def _mark_subtour(child: Child, position: int) -> int:
    """Stamp and list the nodes of the sub-tour through this position, and return their number."""
    child.counters[STAMP] += 1
    port = 2 * position
    size = 0
    while child.stamps[node_at(child, port)] != child.counters[STAMP]:
        child.stamps[node_at(child, port)] = child.counters[STAMP]
        child.members[size] = port >> 1
        port = child.mate[port ^ 1]
        size += 1
    return size


@step
def _best_exchange(graph: Graph, child: Child, size: int, max_change: float) -> tuple[int, int]:
    """Return the cheapest 2-opt exchange that joins the marked sub-tour to another.

    It joins port p inside to port q outside, and their mates to each other. Both ends of each edge
    inside are tried, so only the shorter new edge need be a candidate. The scan of a candidate list
    stops once it could win only by removing an edge outside that is longer than `long_edge`. Both
    ports are -1 if no candidate adds less than `max_change`.
    """
    stamp = child.counters[STAMP]
    best_change = max_change
    best_p = -1
    best_q = -1
    pairings = 4 if graph.symmetric else 1
    for position in child.members[:size]:
        node = np.uint32(child.parent[position])
        back_length = child.length[np.uint32(2 * position)]
        forward_length = child.length[np.uint32(2 * position + 1)]
        for side in range(len(graph.near)):
            if graph.symmetric:
                removed_inside = max(back_length, forward_length)
            elif side == OUT:
                removed_inside = forward_length
            else:
                removed_inside = back_length
            removed = removed_inside + child.long_edge[0]
            for i in range(graph.near.shape[2]):
                other = np.uint32(graph.near[side, node, i])
                added = graph.near_cost[side, node, i]
                if 2 * added - removed >= best_change:
                    break
                if child.stamps[other] == stamp:
                    continue
                for pairing in range(pairings):
                    if graph.symmetric:  # Either port of one node can join either of the other.
                        p = 2 * position + (pairing >> 1)
                        q = 2 * child.position[other] + (pairing & 1)
                    elif side == OUT:
                        p = 2 * position + 1
                        q = 2 * child.position[other]
                    else:
                        p = 2 * position
                        q = 2 * child.position[other] + 1
                    change = added - child.length[np.uint32(p)] - child.length[np.uint32(q)]
                    if change + added < best_change:
                        change += _edge_cost(graph, child, child.mate[p], child.mate[q])
                        if change < best_change:
                            best_change = change
                            best_p = p
                            best_q = q
    child.counters[WORK] += _WORK_PER_SUBTOUR_NODE * size
    if best_p < 0 and max_change >= graph.costs.missing / 2:
        return _any_exchange(graph, child)
    return best_p, best_q


@step
def _any_exchange(graph: Graph, child: Child) -> tuple[int, int]:
    """Return one port inside the marked sub-tour and the best of all ports outside, in O(n)."""
    p = 2 * child.members[0] + 1
    best_change = np.inf
    best_q = -1
    stride = 1 if graph.symmetric else 2  # An arc from a forward port needs a backward one.
    for q in range(0, len(child.mate), stride):
        if child.stamps[node_at(child, q)] != child.counters[STAMP]:
            change = _edge_cost(graph, child, p, q) - child.length[q]
            change += _edge_cost(graph, child, child.mate[p], child.mate[q])
            if change < best_change:
                best_change = change
                best_q = q
    child.counters[WORK] += _WORK_PER_SCANNED_PORT * len(child.mate)
    return p, best_q


@step
def merge_subtours(graph: Graph, child: Child, max_loss: float) -> float:
    """Join the smallest sub-tour to another until one is left.

    Return the gain, which is mostly negative. Give up and return minus infinity once it is below
    −`max_loss`, since later joins seldom win anything back.
    """
    num_cuts = _list_cuts(child)
    child.counters[WORK] += _WORK_PER_SEGMENT * num_cuts
    sizes = child.subtour_size
    gain = 0.0
    for _ in range(_find_subtours(child, num_cuts) - 1):
        if gain <= -max_loss:
            return -np.inf
        smallest = -1
        for root in range(num_cuts):
            if child.subtour[root] == root and (smallest < 0 or sizes[root] < sizes[smallest]):
                smallest = root
        size = _mark_subtour(child, child.cuts[smallest])
        p, q = _best_exchange(graph, child, size, max_loss + gain)
        if p < 0:
            return -np.inf
        target = _segment_at(child, num_cuts, q >> 1)
        while child.subtour[target] != target:
            target = child.subtour[target]
        child.subtour[smallest] = target
        sizes[target] += sizes[smallest]
        p_mate = child.mate[p]
        q_mate = child.mate[q]
        gain += join(graph, child, p, q) + join(graph, child, p_mate, q_mate)
    return gain


def patch_cycles(graph: Graph, child: Child, successor: Array) -> Array:
    """Return one tour made from the cycles of an assignment, by Karp's patching."""
    links = np.empty((len(successor), 2), np.int32)
    links[successor, 0] = np.arange(len(successor))
    links[:, 1] = successor
    tour, cycle_starts = cycles_of(links)
    patch_listed_cycles(graph, child, tour, cycle_starts)
    return tour


@kernel
def patch_listed_cycles(graph: Graph, child: Child, tour: Array, cycle_starts: Array) -> None:
    """Turn `tour`, which lists some cycles one after another, into one cycle."""
    # The parent runs through the cycles in turn, and the child closes each of them.
    set_parent(graph, child, tour)
    for cycle in range(len(cycle_starts) - 1):
        join(graph, child, 2 * cycle_starts[cycle + 1] - 1, 2 * cycle_starts[cycle])
    merge_subtours(graph, child, np.inf)
    write_tour(child, tour)
    revert(child)
