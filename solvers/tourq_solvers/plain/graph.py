"""The candidate graph: a few promising neighbours of each node, ranked by reduced cost."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.costs import Costs, cost
from tourq_solvers.jit import inline, kernel

NEIGHBOURS = 10
OUT, IN = 0, 1


class Graph(NamedTuple):
    costs: Costs
    symmetric: bool
    potentials: Array
    """An arc's reduced cost is its cost less potentials[OUT, tail] and potentials[IN, head].

    That shifts the costs of all tours alike. With the assignment problem's duals, it tells a good
    arc from a bad one far better than the cost does.
    """
    near: Array
    near_cost: Array
    """near[OUT, v] are the heads of v's best arcs; near[IN, v], if directed, tails into v."""


@inline
def reduced(graph: Graph, tail: int, head: int) -> float:
    shift: float = graph.potentials[OUT, np.uint32(tail)] + graph.potentials[IN, np.uint32(head)]
    return cost(graph.costs, tail, head) - shift


@inline
def offer(nodes: Array, keys: Array, node: int, key: float) -> None:
    """Keep the nodes with the least keys, in order."""
    at = len(keys) - 1
    if key < keys[at]:
        while at > 0 and keys[at - 1] > key:
            nodes[at], keys[at] = nodes[at - 1], keys[at - 1]
            at -= 1
        nodes[at], keys[at] = node, key


@kernel
def _scan(graph: Graph, tie: float) -> None:
    """Fill the lists from all arcs. O(n²).

    Costs within `tie` are ordered at random, or all nodes would list the same few of many equals.
    """
    n, keys = graph.near.shape[1], graph.near_cost
    for tail in range(n):
        for head in range(n):
            if tail != head:
                noise = ((tail * 0x9E3779B1 ^ head) * 0x2545F4914F6CDD1D >> 40 & 1023) / 1024
                key = reduced(graph, tail, head) + tie * noise
                if key < keys[OUT, tail, -1]:
                    offer(graph.near[OUT, tail], keys[OUT, tail], head, key)
                if not graph.symmetric and key < keys[IN, head, -1]:
                    offer(graph.near[IN, head], keys[IN, head], tail, key)


@kernel
def reduced_costs(graph: Graph, tails: Array, heads: Array) -> Array:
    values = np.empty(len(tails))
    for i in range(len(tails)):
        values[i] = reduced(graph, tails[i], heads[i])
    return values


def unranked(costs: Costs, symmetric: bool, potentials: Array) -> Graph:
    n = potentials.shape[1]
    shape = (1 if symmetric else 2, n, min(NEIGHBOURS, n - 1))
    return Graph(costs, symmetric, potentials, np.zeros(shape, np.int32), np.full(shape, np.inf))


def scanned(costs: Costs, symmetric: bool, potentials: Array, whole: bool) -> Graph:
    graph = unranked(costs, symmetric, potentials)
    _scan(graph, 0.5 if whole else costs.tolerance)
    return priced(graph)


def priced(graph: Graph) -> Graph:
    """The graph with the reduced costs of its listed arcs filled in, and each list sorted."""
    owners = np.repeat(np.arange(graph.near.shape[1], dtype=np.int32), graph.near.shape[2])
    for side, near in enumerate(graph.near):
        ends = (owners, near.ravel()) if side == OUT else (near.ravel(), owners)
        graph.near_cost[side] = reduced_costs(graph, *ends).reshape(near.shape)
    order = graph.near_cost.argsort(axis=-1, kind="stable")
    near, near_cost = (np.take_along_axis(a, order, -1) for a in (graph.near, graph.near_cost))
    return graph._replace(near=near, near_cost=near_cost)
