"""The first bounds on symmetric tours: Held and Karp's 1-tree, and each node's two best edges.

A 1-tree is a spanning tree of all nodes but the last, plus that node's two cheapest edges.
"""

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.kernels.costs import Costs, cost
from tourq_solvers.search.plain.cycle import Cycle


def tour_bound(costs: Costs, multipliers: Array) -> float:
    """Return the 1-tree bound in O(n²). Each edge also costs the multipliers of its two ends."""
    terms = np.r_[
        _tree_edges(costs, multipliers), last_node_cost(costs, multipliers), -2 * multipliers
    ]
    return float(terms.sum() - ROUNDING_MARGIN * np.abs(terms).sum())


def nearest_two(cycle: Cycle, total_length: float, longest: float) -> float:
    """Return a bound from the sum and the longest of each node's two cheapest edges."""
    total = total_length / 2
    if cycle.has_depot:  # Each of the route's two ends has one edge fewer.
        total -= longest
    return float(total * (1 - ROUNDING_MARGIN) + cycle.potentials[-1])


@kernel
def _tree_edges(costs: Costs, multipliers: Array) -> Array:
    """Return the costs of the edges that Prim's algorithm takes among all nodes but the last."""
    num_edges = len(multipliers) - 2
    # nodes[:num_outside] are outside the tree, and nodes[num_outside] is the latest to join it.
    nodes = np.arange(num_edges + 1, dtype=np.int32)
    keys = np.full(num_edges, np.inf)
    for num_outside in range(num_edges, 0, -1):
        newest = nodes[num_outside]
        nearest = 0
        lowest = np.inf
        for i in range(num_outside):
            length = cost(costs, newest, nodes[i]) + multipliers[newest] + multipliers[nodes[i]]
            keys[i] = min(keys[i], length)
            if keys[i] < lowest:
                nearest = i
                lowest = keys[i]
        last = num_outside - 1
        nodes[nearest], nodes[last] = nodes[last], nodes[nearest]
        keys[nearest], keys[last] = keys[last], keys[nearest]
    return keys


@kernel
def last_node_cost(costs: Costs, multipliers: Array) -> float:
    """Return the sum of the last node's two cheapest edges."""
    last = len(multipliers) - 1
    first = np.inf
    second = np.inf
    for node in range(last):
        length = cost(costs, last, node) + multipliers[node] + multipliers[last]
        second = min(second, max(first, length))
        first = min(first, length)
    return first + second
