"""Minina and Perekrest's C-optimal routes, which are optimal "on average".

A C-optimal route always moves to the vertex that minimises the step plus the mean length of all
completions. See Minina and Perekrest, "On a method of approximating solutions of the travelling
salesman problem". Matrices here are complete, with a zero diagonal. A span is the first and the
last position of a segment of the route, and spans have shape (segments, 2).
"""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel, ordered_bits, step

_INT64_MAX = 2**63 - 1
_ON_ROUTE = -1e300
"""The running sum of a vertex that is already on the route, so that it is never chosen again."""


@step
def _next_vertex(row: Array, sums: Array, keys: Array, others: int) -> int:
    """Subtract `row`, the costs out of the current vertex, from the sums, and choose the next.

    The paper's rule minimises row[v] − sums[v] / others, where `others` vertices remain after v. It
    is multiplied out so that integer costs are compared exactly. Ties go to the lowest index.
    """
    n = len(row)
    lowest = _INT64_MAX
    # Both loops take a minimum in place of a branch, so that they vectorise.
    for v in range(n):
        arc = float(row[v])
        remaining = sums[v] - arc
        key = ordered_bits(arc * others - remaining)
        sums[v] = remaining
        keys[v] = key
        lowest = min(lowest, key)
    chosen = n
    for v in range(n):
        chosen = min(chosen, v if keys[v] == lowest else n)
    return chosen


@kernel
def c_optimal(matrix: Array, entering: Array, first: int, last: int) -> Array:
    """Return the C-optimal route from `first` through every vertex to `last`, in O(n²).

    `entering` holds the column sums. The route includes both ends, which may be one vertex.
    """
    n = len(matrix)
    inner_vertices = n - 1 if first == last else n - 2
    sums = np.empty(n)
    keys = np.empty(n, np.int64)
    for v in range(n):
        sums[v] = entering[v] + matrix[v, last]
        if first != last:
            sums[v] -= matrix[last, v]
    sums[first] = sums[last] = _ON_ROUTE
    route = np.empty(inner_vertices + 2, np.int32)
    route[0] = first
    route[-1] = last
    for i in range(1, inner_vertices + 1):
        route[i] = _next_vertex(matrix[route[i - 1]], sums, keys, inner_vertices - i)
        sums[route[i]] = _ON_ROUTE
    return route


@step
def _length(matrix: Array, route: Array) -> float:
    total = 0.0
    for i in range(1, len(route)):
        total += matrix[route[i - 1], route[i]]
    return total


@kernel
def refine(matrix: Array, route: Array, low: int, high: int) -> None:
    """Make the segment C-optimal if that shortens it, in O((high − low)²)."""
    size = high - low + 1
    nodes = route[low : high + 1].copy()
    for i in range(2, size - 1):  # Sort the inner nodes, so that ties still go to the lowest.
        while i > 1 and nodes[i - 1] > nodes[i]:
            nodes[i - 1], nodes[i] = nodes[i], nodes[i - 1]
            i -= 1
    submatrix = np.empty((size, size))
    entering = np.zeros(size)
    for i in range(size):
        for j in range(size):
            submatrix[i, j] = matrix[nodes[i], nodes[j]]
            entering[j] += submatrix[i, j]
    candidate = c_optimal(submatrix, entering, 0, size - 1)
    if _length(submatrix, candidate) < _length(matrix, route[low : high + 1]):
        for i in range(size):
            route[low + i] = nodes[candidate[i]]


@kernel
def refine_all(matrix: Array, route: Array, spans: Array) -> float:
    """Refine each segment in turn, in place, and return the route's length."""
    for i in range(len(spans)):
        refine(matrix, route, spans[i, 0], spans[i, 1])
    return _length(matrix, route)


def halving_spans(n: int) -> Array:
    """Return the spans of Ĉ: the cycle in 2, 3, …, ⌊(n − 1)/2⌋ parts, with cuts rounded down."""
    cuts = [np.arange(parts + 1) * n // parts for parts in range(2, (n - 1) // 2 + 1)]
    return _worth_refining([np.column_stack((cut[:-1], cut[1:])) for cut in cuts])


def segment_spans(n: int, p: int, q: int, passes: int) -> Array:
    """Return the spans of C^k_{p,q}: q inner vertices at stride p, cut off at the cycle's end."""
    low = np.arange((n - 1) // p) * p
    return _worth_refining([np.column_stack((low, np.minimum(low + q + 1, n)))] * passes)


def _worth_refining(groups: list[Array]) -> Array:
    """Concatenate the spans that have at least two inner vertices."""
    spans = np.concatenate([np.empty((0, 2), np.int64), *groups])
    return spans[spans[:, 1] - spans[:, 0] > 2]
