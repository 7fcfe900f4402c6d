"""Edmonds's minimum arborescence on a sparse graph, in Tarjan's O(m log n) form.

Each set of nodes in turn selects its cheapest entering arc, and that arc's remaining cost becomes
the set's dual. A cycle of selected arcs is contracted into a larger set, until one set is left.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.jit.disjoint_sets import leader_of

_NONE = -1
# The columns of `_Heaps.children`.
_LEFT = 0
_RIGHT = 1


class InArcs(NamedTuple):
    """A strongly connected graph. The arcs into node v are those in starts[v]:starts[v + 1]."""

    starts: Array
    tails: Array
    lengths: Array


class NestedSets(NamedTuple):
    """Arrays of shape (sets,). The n nodes come first, and each set comes before its parent."""

    parent: Array
    dual: Array
    tail: Array
    head: Array
    """The ends of each set's cheapest entering arc. The last set holds all nodes, and has none."""


class _Heaps(NamedTuple):
    """A skew heap of each set's nodes, keyed by the remaining cost of their best entering arc."""

    children: Array
    key: Array
    discount: Array
    """An amount that is subtracted lazily from all keys below the node."""
    tail: Array
    length: Array
    """The tail and the full cost of each node's best entering arc."""


@inline
def _push_discount(heaps: _Heaps, node: int) -> None:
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
    """Merge two heaps, either of which may be _NONE, and return the top of the result."""
    if a == _NONE or b == _NONE:
        return max(a, b)
    if heaps.key[b] < heaps.key[a]:
        a, b = b, a
    top = a
    while True:
        _push_discount(heaps, a)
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
def _find_best_arc(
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
    """Re-key the top while its arc lies inside the set. Return the new top, or _NONE if empty."""
    own_set = leader_of(leaders, top)
    while top != _NONE and leader_of(leaders, heaps.tail[top]) == own_set:
        node = top
        _push_discount(heaps, node)
        top = _meld(heaps, heaps.children[node, _LEFT], heaps.children[node, _RIGHT])
        heaps.children[node, _LEFT] = heaps.children[node, _RIGHT] = _NONE
        if _find_best_arc(arcs, multipliers, leaders, heaps, node):
            top = _meld(heaps, top, node)
    return top


@kernel
def nested_sets(arcs: InArcs, multipliers: Array) -> NestedSets:
    """Return the contracted sets. An arc costs its length plus its tail's Lagrange multiplier."""
    n = len(multipliers)
    ints = np.full((5, 2 * n), _NONE, np.int32)
    parent, tails, heads, heap_of, path = ints[0], ints[1], ints[2], ints[3], ints[4]
    dual = np.zeros(2 * n)
    leaders = np.arange(2 * n, dtype=np.int32)
    reals = np.zeros((3, n))
    children = np.full((n, 2), _NONE, np.int32)
    heaps = _Heaps(children, reals[0], reals[1], np.zeros(n, np.int32), reals[2])
    for node in range(n):
        heap_of[node] = node
        _find_best_arc(arcs, multipliers, leaders, heaps, node)

    # Follow the selected arcs backwards. Reaching a set that is on the path closes a cycle.
    num_sets = n
    path[0] = 0
    depth = 1
    while True:
        current = path[depth - 1]
        top = heap_of[current] = _refresh_top(arcs, multipliers, leaders, heaps, heap_of[current])
        if top == _NONE:
            break
        dual[current] = heaps.key[top]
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
    return NestedSets(parent[:num_sets], dual[:num_sets], tails[:num_sets], heads[:num_sets])


@kernel
def out_degrees(sets: NestedSets, n: int, root: int) -> Array:
    """Return each node's out-degree in the arborescence from `root` plus the best arc into it."""
    degrees = np.zeros(n)
    is_entered = np.zeros(len(sets.parent), np.bool_)
    degrees[sets.tail[root]] += 1
    part = root
    while part != _NONE:
        is_entered[part] = True
        part = sets.parent[part]
    for outer in range(len(sets.parent) - 1, -1, -1):
        if not is_entered[outer]:
            degrees[sets.tail[outer]] += 1
            part = sets.head[outer]
            while part != outer:
                is_entered[part] = True
                part = sets.parent[part]
    return degrees
