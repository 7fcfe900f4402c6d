"""Edmonds's cheapest arborescence on a sparse graph, in Tarjan's O(m log n) form.

Every set of nodes must be entered. So each set in turn is charged the price of its cheapest way in,
and a cycle of such arcs merges into a larger set, until one is left. Sets 0 to n − 1 are the nodes.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.jit.disjoint_sets import leader_of

_NONE = -1
# These are the columns of `_Heaps.children`.
_LEFT = 0
_RIGHT = 1


class InArcs(NamedTuple):
    """The arcs into node v are those from starts[v] to below starts[v + 1].

    They must let every node reach every other.
    """

    starts: Array
    tails: Array
    lengths: Array


class NestedSets(NamedTuple):
    """A set comes after its parts, and the last holds all nodes."""

    parent: Array
    charge: Array
    """The charges are the duals: they add up to the arborescence's cost."""
    tail: Array
    head: Array
    """These are the ends of each set's cheapest way in."""


class _Heaps(NamedTuple):
    """Each set has a skew heap of its nodes, by the price of their cheapest arc from outside."""

    children: Array
    key: Array
    discount: Array
    """This is still to be taken off all keys below a node."""
    tail: Array
    length: Array
    """These describe the arc that each node's key stands for, before any charge."""


@inline
def _hand_down_discount(heaps: _Heaps, node: int) -> None:
    discount = heaps.discount[np.uint32(node)]
    if discount != 0:
        for side in (_LEFT, _RIGHT):
            child = heaps.children[np.uint32(node), side]
            if child != _NONE:
                heaps.key[np.uint32(child)] -= discount
                heaps.discount[np.uint32(child)] += discount
        heaps.discount[np.uint32(node)] = 0


@inline
def _meld(heaps: _Heaps, a: int, b: int) -> int:
    """Join two heaps, either of which may be empty, and return the top."""
    if a == _NONE or b == _NONE:
        return max(a, b)
    if heaps.key[b] < heaps.key[a]:
        a, b = b, a
    top = a
    while True:
        _hand_down_discount(heaps, a)
        children = heaps.children[np.uint32(a)]
        rest = children[_RIGHT]
        children[_RIGHT] = children[_LEFT]
        if rest == _NONE:
            children[_LEFT] = b
            return top
        if heaps.key[np.uint32(b)] < heaps.key[np.uint32(rest)]:
            a, b = b, rest
        else:
            a = rest
        children[_LEFT] = a


@inline
def _find_way_in(
    arcs: InArcs, multipliers: Array, leaders: Array, heaps: _Heaps, node: int
) -> bool:
    """Key the node by its cheapest arc from outside its set, and say whether it has one."""
    own_set = leader_of(leaders, node)
    shortest = np.inf
    for arc in range(arcs.starts[node], arcs.starts[node + 1]):
        tail = arcs.tails[np.uint32(arc)]
        length = arcs.lengths[np.uint32(arc)] + multipliers[np.uint32(tail)]
        if length < shortest and leader_of(leaders, tail) != own_set:
            shortest = length
            heaps.tail[node] = tail
    heaps.key[node] += shortest - heaps.length[node]
    heaps.length[node] = shortest
    return bool(shortest < np.inf)


@step
def _refresh_top(arcs: InArcs, multipliers: Array, leaders: Array, heaps: _Heaps, top: int) -> int:
    """Return the heap's top once that has an arc from outside the set, or _NONE if no node has."""
    own_set = leader_of(leaders, top)
    while top != _NONE and leader_of(leaders, heaps.tail[top]) == own_set:
        node = top
        _hand_down_discount(heaps, node)
        top = _meld(heaps, heaps.children[node, _LEFT], heaps.children[node, _RIGHT])
        heaps.children[node, _LEFT] = heaps.children[node, _RIGHT] = _NONE
        if _find_way_in(arcs, multipliers, leaders, heaps, node):
            top = _meld(heaps, top, node)
    return top


@kernel
def nested_sets(arcs: InArcs, multipliers: Array) -> NestedSets:
    """Return the sets and their charges. An arc costs its length plus the multiplier of its tail."""
    n = len(multipliers)
    ints = np.full((5, 2 * n), _NONE, np.int32)
    parent, tails, heads, heap_of, path = ints[0], ints[1], ints[2], ints[3], ints[4]
    charge = np.zeros(2 * n)
    leaders = np.arange(2 * n, dtype=np.int32)
    reals = np.zeros((3, n))
    children = np.full((n, 2), _NONE, np.int32)
    heaps = _Heaps(children, reals[0], reals[1], np.zeros(n, np.int32), reals[2])
    for node in range(n):
        heap_of[node] = node
        _find_way_in(arcs, multipliers, leaders, heaps, node)

    # The path follows cheapest ways in backwards, until it meets a set that is already on it.
    num_sets = n
    path[0] = 0
    depth = 1
    while True:
        current = path[depth - 1]
        top = heap_of[current] = _refresh_top(arcs, multipliers, leaders, heaps, heap_of[current])
        if top == _NONE:
            break
        charge[current] = heaps.key[top]
        heaps.discount[top] += heaps.key[top]
        heaps.key[top] = 0
        tails[current] = heaps.tail[top]
        heads[current] = top
        source = leader_of(leaders, heaps.tail[top])
        is_on_path = heads[source] != _NONE
        if is_on_path:
            while parent[source] == _NONE:
                depth -= 1
                part = path[depth]
                parent[part] = leaders[part] = num_sets
                heap_of[num_sets] = _meld(heaps, heap_of[num_sets], heap_of[part])
            source = num_sets
            num_sets += 1
        path[depth] = source
        depth += 1
    return NestedSets(parent[:num_sets], charge[:num_sets], tails[:num_sets], heads[:num_sets])


@kernel
def out_degrees(sets: NestedSets, n: int, root: int) -> Array:
    """Return each node's arcs out in the arborescence from this root, with an arc into the root."""
    degrees = np.zeros(n)
    is_entered = np.zeros(len(sets.parent), np.bool_)
    degrees[sets.tail[root]] += 1
    part = root
    while part != _NONE:
        is_entered[part] = True
        part = sets.parent[part]
    for whole in range(len(sets.parent) - 1, -1, -1):
        if not is_entered[whole]:
            degrees[sets.tail[whole]] += 1
            part = sets.head[whole]
            while part != whole:
                is_entered[part] = True
                part = sets.parent[part]
    return degrees
