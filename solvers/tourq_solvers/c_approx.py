"""Minina and Perekrest's C-optimal routes, which are optimal "on average".

A C-optimal route always moves to the vertex that minimises the step plus the mean length of all
completions. See Minina and Perekrest, "On a method of approximating solutions of the travelling
salesman problem". Matrices here are complete, with a zero diagonal.
"""

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.jit import kernel, ordered_bits, step

_LARGEST = 2**63 - 1
_TAKEN = -1e300
"""The running sum of a vertex that is on the route: it makes its score lose to any other."""


@step
def _next_vertex(row: Array, sums: Array, keys: Array, others: int) -> int:
    """Leave the vertex whose costs are `row`: take them off the sums and apply the choice rule.

    The rule minimises a[j, α] − sums[α] / others. It is multiplied out so that integer costs are
    compared exactly, and ties go to the lowest index. Both loops vectorise.
    """
    n, lowest = len(row), _LARGEST
    for v in range(n):
        arc = float(row[v])
        left = sums[v] - arc
        key = ordered_bits(arc * others - left)
        sums[v], keys[v], lowest = left, key, min(lowest, key)
    chosen = n
    for v in range(n):
        chosen = min(chosen, v if keys[v] == lowest else n)
    return chosen


@kernel
def c_optimal(matrix: Array, entering: Array, first: int, last: int) -> Array:
    """The C-optimal route from `first` through every vertex to `last`, both included. O(n²).

    `entering` holds the column sums. The two ends may be one vertex.
    """
    n = len(matrix)
    inner = n - (1 if first == last else 2)
    sums, keys = np.empty(n), np.empty(n, np.int64)
    for v in range(n):
        sums[v] = entering[v] + matrix[v, last] - (0 if first == last else matrix[last, v])
    sums[first] = sums[last] = _TAKEN
    route = np.empty(inner + 2, np.int32)
    route[0], route[-1] = first, last
    for at in range(1, inner + 1):
        route[at] = _next_vertex(matrix[route[at - 1]], sums, keys, inner - at)
        sums[route[at]] = _TAKEN
    return route


@step
def _length(matrix: Array, route: Array) -> float:
    total = 0.0
    for at in range(1, len(route)):
        total += matrix[route[at - 1], route[at]]
    return total


@kernel
def refine(matrix: Array, route: Array, low: int, high: int) -> None:
    """Make the route between two positions C-optimal, if that is shorter. O((high − low)²)."""
    size = high - low + 1
    nodes = route[low : high + 1].copy()
    for i in range(2, size - 1):  # ascending, so that ties still go to the lowest vertex
        while i > 1 and nodes[i - 1] > nodes[i]:
            nodes[i - 1], nodes[i] = nodes[i], nodes[i - 1]
            i -= 1
    part, entering = np.empty((size, size)), np.zeros(size)
    for i in range(size):
        for j in range(size):
            part[i, j] = matrix[nodes[i], nodes[j]]
            entering[j] += part[i, j]
    candidate = c_optimal(part, entering, 0, size - 1)
    if _length(part, candidate) < _length(matrix, route[low : high + 1]):
        for i in range(size):
            route[low + i] = nodes[candidate[i]]


@kernel
def refine_all(matrix: Array, route: Array, spans: Array) -> float:
    """Refine the route between each pair of positions in turn, and return its length."""
    for i in range(len(spans)):
        refine(matrix, route, spans[i, 0], spans[i, 1])
    return _length(matrix, route)


def halving_spans(n: int) -> Array:
    """Ĉ: the cycle cut into 2, 3, …, ⌊m/2⌋ parts, where m = n − 1. Cuts round down."""
    cuts = [np.arange(parts + 1) * n // parts for parts in range(2, (n - 1) // 2 + 1)]
    return _worth_refining([np.column_stack((cut[:-1], cut[1:])) for cut in cuts])


def window_spans(n: int, p: int, q: int, passes: int) -> Array:
    """C^k_{p,q}: windows of q inner vertices at stride p, cut off where the cycle closes."""
    low = np.arange((n - 1) // p) * p
    return _worth_refining([np.column_stack((low, np.minimum(low + q + 1, n)))] * passes)


def _worth_refining(groups: list[Array]) -> Array:
    spans = np.concatenate([np.empty((0, 2), np.int64), *groups])
    return spans[spans[:, 1] - spans[:, 0] > 2]
