"""Held and Karp's program for a tiny plain problem, in NumPy alone, so that nothing is compiled.

A layer is a table with a row for each last node and a column for each set of its size, sorted by
bit mask. Sets stay sorted when the same node is added to each, so no set has to be looked up.
"""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.dp.values import UNREACHABLE_INT, value_type
from tourq_solvers.model.spec import Spec

MAX_NODES_AT_ONCE = 16
"""Up to this many nodes, the program finishes before a search could have started."""
MAX_NODES = 20
"""With this many nodes, the layers take about 200 MB."""


def free_nodes(problem: Spec) -> Array:
    """Return the nodes whose order is to be found. A cycle with no fixed end starts at node 0."""
    head, tail = _fixed_ends(problem)
    return np.setdiff1d(np.arange(problem.size), [*head, *tail])


def best_route(problem: Spec, should_stop: ShouldStop) -> Array | None:
    """Return the best route unless stopped. If there is none, the result takes a missing arc."""
    head, tail = _fixed_ends(problem)
    nodes = free_nodes(problem)
    if len(nodes) < 2:
        return np.array([*head, *nodes, *tail], np.int32)
    before = head or (tail if problem.closed else [])
    after = tail or (head if problem.closed else [])
    opening = problem.arc_costs(before[0], nodes) if before else np.zeros(len(nodes))
    closing = problem.arc_costs(nodes, after[0]) if after else np.zeros(len(nodes))
    moves = problem.arc_costs(nodes[:, None], nodes)

    kind = value_type(problem)
    unreachable = UNREACHABLE_INT if kind is np.int32 else np.inf
    opening, moves = (np.minimum(costs, unreachable).astype(kind) for costs in (opening, moves))
    layers = _layers(opening, moves, unreachable, should_stop)
    if len(layers) < len(nodes):
        return None
    return np.array([*head, *nodes[_trace(layers, moves, closing)], *tail], np.int32)


def _fixed_ends(problem: Spec) -> tuple[list[int], list[int]]:
    """Return the route's first node and its last, each as a list that is empty if it is free."""
    start = 0 if problem.cyclic else problem.start_cluster
    end = problem.end_cluster
    return [] if start is None else [start], [] if end is None else [end]


def _layers(
    opening: Array, moves: Array, unreachable: float, should_stop: ShouldStop
) -> list[tuple[Array, Array]]:
    """Return each layer's masks and values, from the sets of one node to the set of all."""
    count = len(opening)
    all_masks = np.arange(1 << count, dtype=np.int32)
    sizes = np.bitwise_count(all_masks)
    bits = 1 << np.arange(count, dtype=np.int32)[:, None]
    arriving = opening[:, None]
    was_held = np.zeros((count, 1), bool)
    layers = []
    for size in range(1, count + 1):
        masks = all_masks[sizes == size]
        is_held = masks & bits != 0
        values = np.full(is_held.shape, unreachable, moves.dtype)
        values[is_held] = arriving[~was_held]
        layers.append((masks, values))
        if should_stop():
            break
        arriving = np.full_like(values, unreachable)
        sums = np.empty_like(values)
        for last in range(count):
            np.minimum(arriving, np.add(moves[last, :, None], values[last], out=sums), out=arriving)
        was_held = is_held
    return layers


def _trace(layers: list[tuple[Array, Array]], moves: Array, closing: Array) -> list[int]:
    left = list(range(len(closing)))
    order: list[int] = []
    onward = closing
    for masks, values in reversed(layers):
        column = np.searchsorted(masks, sum(1 << node for node in left))
        node = left.pop(int((values[left, column] + onward[left]).argmin()))
        order.insert(0, node)
        onward = moves[:, node].astype(float)
    return order
