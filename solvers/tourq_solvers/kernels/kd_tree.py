"""A k-d tree that kernels can search.

SciPy's tree can neither look in one quadrant nor add Lagrange multipliers to its distances.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.kernels.selection import keep_if_among_least

MAX_DEPTH = 64
"""The size of a search's stack of boxes."""
_MAX_LEAF_SIZE = 8
_QUADRANTS = 4
_ANY_QUADRANT = -1


class KdTree(NamedTuple):
    """Box 1 holds all points, and box b is halved into boxes 2b and 2b + 1."""

    nodes: Array
    """Shape (nodes,): the nodes, ordered so that each box is a range. An entry is an index here."""
    points: Array
    """Shape (nodes, 3): the coordinates by entry, with the two widest axes first."""
    ranges: Array
    """Shape (boxes, 2). Box b holds the entries in range(*ranges[b])."""
    low: Array
    high: Array
    """Shape (boxes, 3), like `low`: the opposite corners of each box."""
    norm: float
    """The order of the Minkowski norm: 1, 2 or infinity."""


def build(points: Array, norm: float) -> KdTree:
    """Return the tree of these points, of shape (nodes, 3), in O(n log n)."""
    n = len(points)
    num_leaves = 1 << ((n - 1) // _MAX_LEAF_SIZE).bit_length()
    widest_first = np.argsort([-np.ptp(points[:, axis]) for axis in range(3)], kind="stable")
    tree = KdTree(
        nodes=np.arange(n, dtype=np.int32),
        points=np.ascontiguousarray(points[:, widest_first]),
        ranges=np.zeros((2 * num_leaves, 2), np.int32),
        low=np.zeros((2 * num_leaves, 3)),
        high=np.zeros((2 * num_leaves, 3)),
        norm=norm,
    )
    _split_boxes(tree)
    return tree


@inline
def is_leaf(tree: KdTree, box: int) -> bool:
    return 2 * box >= len(tree.ranges)


@kernel
def _split_boxes(tree: KdTree) -> None:
    tree.ranges[1, 1] = len(tree.nodes)
    for box in range(1, len(tree.ranges)):
        first = tree.ranges[box, 0]
        end = tree.ranges[box, 1]
        widest_axis = 0
        widest = -1.0
        for axis in range(3):
            low = np.inf
            high = -np.inf
            for i in range(first, end):
                low = min(low, tree.points[np.uint32(i), axis])
                high = max(high, tree.points[np.uint32(i), axis])
            tree.low[box, axis] = low
            tree.high[box, axis] = high
            if high - low > widest:
                widest_axis = axis
                widest = high - low
        if not is_leaf(tree, box):
            middle = (first + end) // 2
            _select(tree, first, end - 1, middle, widest_axis)
            tree.ranges[2 * box, 0] = first
            tree.ranges[2 * box, 1] = tree.ranges[2 * box + 1, 0] = middle
            tree.ranges[2 * box + 1, 1] = end


@step
def _select(tree: KdTree, first: int, last: int, middle: int, axis: int) -> None:
    """Partition the entries around `middle` on this axis, by Hoare's quickselect."""
    points = tree.points
    while first < last:
        pivot = points[middle, axis]
        i = first
        j = last
        while i <= j:
            while points[np.uint32(i), axis] < pivot:
                i += 1
            while points[np.uint32(j), axis] > pivot:
                j -= 1
            if i <= j:
                tree.nodes[i], tree.nodes[j] = tree.nodes[j], tree.nodes[i]
                for k in range(3):
                    points[i, k], points[j, k] = points[j, k], points[i, k]
                i += 1
                j -= 1
        if j < middle:
            first = i
        if middle < i:
            last = j


@inline
def gap_to_box(tree: KdTree, entry: int, box: int, axis: int) -> float:
    """Return how far the entry lies outside the box along the axis."""
    value = tree.points[np.uint32(entry), axis]
    gap: float = max(
        tree.low[np.uint32(box), axis] - value, value - tree.high[np.uint32(box), axis]
    )
    return max(gap, 0.0)


@inline
def _length(tree: KdTree, dx: float, dy: float, dz: float) -> float:
    """Return the norm of this offset, or its square if the norm is Euclidean."""
    if tree.norm == 2:
        return dx * dx + dy * dy + dz * dz
    if tree.norm == 1:
        return abs(dx) + abs(dy) + abs(dz)
    return max(abs(dx), abs(dy), abs(dz))


@inline
def _length_to_box(tree: KdTree, entry: int, box: int) -> float:
    dx = gap_to_box(tree, entry, box, 0)
    return _length(tree, dx, gap_to_box(tree, entry, box, 1), gap_to_box(tree, entry, box, 2))


@inline
def _length_between(tree: KdTree, entry: int, other: int) -> float:
    a = tree.points[np.uint32(entry)]
    b = tree.points[np.uint32(other)]
    return _length(tree, a[0] - b[0], a[1] - b[1], a[2] - b[2])


@inline
def _reaches_quadrant(quadrant: int, left: float, right: float, down: float, up: float) -> bool:
    """Say whether a box at these offsets meets the quadrant. Each quadrant owns one half-axis."""
    if quadrant == 0:
        return right > 0 and up >= 0
    if quadrant == 1:
        return left <= 0 and up > 0
    if quadrant == 2:
        return left < 0 and down <= 0
    if quadrant == 3:
        return right >= 0 and down < 0
    return True


@inline
def _is_in_quadrant(tree: KdTree, entry: int, other: int, quadrant: int) -> bool:
    dx = tree.points[np.uint32(other), 0] - tree.points[np.uint32(entry), 0]
    dy = tree.points[np.uint32(other), 1] - tree.points[np.uint32(entry), 1]
    return _reaches_quadrant(quadrant, dx, dx, dy, dy)


@step
def _search(
    tree: KdTree, entry: int, quadrant: int, skipped: range, found: Array, keys: Array, stack: Array
) -> None:
    """Merge the quadrant's nearest entries into `found`, which is sorted by their `keys`."""
    x = tree.points[entry, 0]
    y = tree.points[entry, 1]
    stack[0] = 1
    depth = 1
    while depth > 0:
        depth -= 1
        box = stack[depth]
        if _length_to_box(tree, entry, box) >= keys[-1]:
            continue
        low = tree.low[box]
        high = tree.high[box]
        if not _reaches_quadrant(quadrant, low[0] - x, high[0] - x, low[1] - y, high[1] - y):
            continue
        if is_leaf(tree, box):
            for other in range(tree.ranges[box, 0], tree.ranges[box, 1]):
                is_skipped = skipped.start <= other < skipped.stop
                if not is_skipped and _is_in_quadrant(tree, entry, other, quadrant):
                    keep_if_among_least(found, keys, other, _length_between(tree, entry, other))
        else:
            nearer_half = 2 * box if entry < tree.ranges[2 * box, 1] else 2 * box + 1
            stack[depth] = nearer_half ^ 1
            stack[depth + 1] = nearer_half
            depth += 2


@kernel
def neighbours(tree: KdTree, first: int, end: int, width: int) -> Array:
    """Return neighbouring nodes of the entries in range(first, end). Shape (end - first, width).

    A list holds the nearest nodes. If it has none in some quadrant, that quadrant's nearest node
    replaces a far one, to bridge gaps between dense clumps. The nearest two are never replaced.
    """
    n = len(tree.nodes)
    lists = np.empty((end - first, width), np.int32)
    keys = np.empty(width)
    extra = np.empty(1, np.int32)
    extra_key = np.empty(1)
    stack = np.empty(MAX_DEPTH, np.int64)
    for entry in range(first, end):
        found = lists[entry - first]
        # Start from the adjacent entries. They give the search a first radius, and keep coincident
        # points from all listing the same few neighbours.
        first_adjacent = min(max(entry - width // 2, 0), n - width - 1)
        adjacent = range(first_adjacent, first_adjacent + width + 1)
        for i in range(width):
            keys[i] = np.inf
        for other in adjacent:
            if other != entry:
                keep_if_among_least(found, keys, other, _length_between(tree, entry, other))
        _search(tree, entry, _ANY_QUADRANT, adjacent, found, keys, stack)

        num_nearest = width
        for quadrant in range(_QUADRANTS):
            is_listed = False
            for other in found:
                is_listed |= _is_in_quadrant(tree, entry, other, quadrant)
            if not is_listed and num_nearest > 2:
                extra_key[0] = np.inf
                _search(tree, entry, quadrant, range(0), extra, extra_key, stack)
                if extra_key[0] < np.inf:
                    num_nearest -= 1
                    found[num_nearest] = extra[0]
        for i in range(width):
            found[i] = tree.nodes[found[i]]
    return lists
