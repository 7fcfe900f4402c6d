"""Reduced costs of arcs under the duals of the sub-tour relaxation."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tourq_solvers.arrays import Array
from tourq_solvers.jit import inline, kernel
from tourq_solvers.plain.graph import IN, OUT, Graph, offer, reduced


class Duals(NamedTuple):
    nodes: Array
    """Shaped as Graph.potentials."""
    cuts: Array
    """The positive price of each binding cut, which an arc pays if both its ends are inside."""
    inside: Array
    """For each node, a bit for each of those cuts."""
    constant: Array
    """One number: a tour costs at least this, plus the prices of its arcs."""


@inline
def _surcharge(duals: Duals, tail: int, head: int, enough: float) -> float:
    total = 0.0
    for word in range(duals.inside.shape[1]):
        shared = duals.inside[tail, word] & duals.inside[head, word]
        while shared and total < enough:
            total += duals.cuts[64 * word + trailing_zeros(shared)]
            shared &= shared - 1
    return total


@kernel
def price_all(graph: Graph, duals: Duals, below: float, width: int) -> tuple[float, Array, Array]:
    """The sum of all negative reduced costs, and each tail's cheapest arcs under `below`. O(n²).

    Unused places in a row hold `below`, which must not be negative.
    """
    n, negative = duals.nodes.shape[1], 0.0
    heads, values = np.zeros((n, width), np.int32), np.full((n, width), below)
    for tail in range(n):
        for head in range(tail + 1 if graph.symmetric else 0, n):
            if head != tail:
                value = reduced(graph, tail, head) - duals.nodes[OUT, tail] - duals.nodes[IN, head]
                limit = max(values[tail, -1], 0.0)
                if value < limit:
                    value += _surcharge(duals, tail, head, limit - value + graph.costs.tolerance)
                    negative += min(value, 0.0)
                    offer(heads[tail], values[tail], head, value)
    return negative, heads, values


@kernel
def price_listed(duals: Duals, tails: Array, heads: Array, lengths: Array) -> Array:
    values = np.empty(len(tails))
    for i in range(len(tails)):
        values[i] = lengths[i] - duals.nodes[OUT, tails[i]] - duals.nodes[IN, heads[i]]
        values[i] += _surcharge(duals, tails[i], heads[i], np.inf)
    return values
