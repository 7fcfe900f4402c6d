"""Finds the sub-tour constraints that a fractional tour violates.

Arcs count without direction: every set of nodes must then be left with a weight of at least 2.
"""

import heapq
from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.jit import kernel

_VIOLATED = 2 - 1e-4


class Shrunk(NamedTuple):
    """A graph of merged nodes, with each edge listed from both ends."""

    starts: Array
    heads: Array
    weights: Array
    degree: Array


@kernel
def _shrunk(tails: Array, heads: Array, weights: Array, label: Array, count: int) -> Shrunk:
    """The graph between the labels, with parallel edges added up. O(m)."""
    first, following = np.full(count, -1), np.empty(2 * len(tails), np.int64)
    for half in range(len(following)):
        owner = label[heads[half >> 1] if half & 1 else tails[half >> 1]]
        following[half], first[owner] = first[owner], half
    graph = Shrunk(
        np.zeros(count + 1, np.int64),
        np.empty_like(following),
        np.zeros(len(following)),
        np.zeros(count),
    )
    place, size = np.full(count, -1), 0
    for node in range(count):
        half = first[node]
        while half >= 0:
            other = label[tails[half >> 1] if half & 1 else heads[half >> 1]]
            if other != node:
                if place[other] < graph.starts[node]:
                    place[other], graph.heads[size], size = size, other, size + 1
                graph.weights[place[other]] += weights[half >> 1]
                graph.degree[node] += weights[half >> 1]
            half = following[half]
        graph.starts[node + 1] = size
    return graph


@kernel
def _pair_safely(graph: Shrunk, partner: Array) -> bool:
    """Padberg and Rinaldi's rule: a node may join a neighbour that has half of its weight."""
    found = False
    for node in range(len(partner)):
        for i in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[i]
            if (
                partner[node] < 0
                and partner[other] < 0
                and 2 * graph.weights[i] >= graph.degree[node] - 1e-9
            ):
                partner[node], partner[other], found = other, node, True
    return found


@kernel
def _tightest_order(graph: Shrunk) -> tuple[Array, int]:
    """A phase of Stoer and Wagner's algorithm: each next node is the most tightly connected one.

    Returns the order, and the length of its most violated prefix, or 0.
    """
    count = len(graph.degree)
    order, pull, heap = (
        np.empty(count, np.int64),
        np.zeros(count),
        [(0.0, node) for node in range(count)],
    )
    size, cut, best, prefix = 0, 0.0, _VIOLATED, 0
    while size < count:
        node = heapq.heappop(heap)[1]
        if pull[node] < 0:
            continue
        cut += graph.degree[node] - 2 * pull[node]
        order[size], pull[node], size = node, -1.0, size + 1
        if cut < best and size < count:
            best, prefix = cut, size
        for i in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[i]
            if pull[other] >= 0:
                pull[other] += graph.weights[i]
                heapq.heappush(heap, (-pull[other], other))
    return order, prefix


@kernel
def _note(found: Array, sets: int, label: Array, chosen: Array) -> int:
    if sets < len(found):
        for node in range(len(label)):
            found[sets, node] = chosen[label[node]]
    return min(sets + 1, len(found))


@kernel
def violated_sets(n: int, tails: Array, heads: Array, weights: Array, most: int) -> Array:
    """Rows that mark violated sets, perhaps some twice. If there is one, one is found."""
    found, sets = np.zeros((most, n), np.bool_), 0
    label, count = np.arange(n), n
    reported = np.zeros(n, np.bool_)
    while count > 1 and sets < most:
        graph, partner = _shrunk(tails, heads, weights, label, count), np.full(count, -1)
        for node in range(count):
            if graph.degree[node] < _VIOLATED and not reported[node]:
                chosen = np.zeros(count, np.bool_)
                chosen[node] = reported[node] = True
                sets = _note(found, sets, label, chosen)
        if not _pair_safely(graph, partner):
            order, prefix = _tightest_order(graph)
            if 1 < prefix < count - 1 and sets < 5:
                chosen = np.zeros(count, np.bool_)
                for i in range(prefix):
                    chosen[order[i]] = True
                sets = _note(found, sets, label, chosen)
            partner[order[-1]], partner[order[-2]] = order[-2], order[-1]
        renamed, count = np.empty(count, np.int64), 0
        for node in range(len(partner)):
            if 0 <= partner[node] < node:
                renamed[node] = renamed[partner[node]]
            else:
                renamed[node], reported[count] = count, reported[node] and partner[node] < 0
                count += 1
        for node in range(n):
            label[node] = renamed[label[node]]
    return found[:sets]
