"""An arc's price is its reduced cost under the duals of the sub-tour relaxation."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tourq_solvers.arrays import Array
from tourq_solvers.jit import inline, kernel
from tourq_solvers.plain.graph import IN, OUT, Graph, keep_if_among_least, reduced_cost


class Duals(NamedTuple):
    """These duals price every arc, whether or not it is in the relaxation."""

    nodes: Array
    """These are the duals of the degree constraints, shaped as `Graph.potentials`."""
    cuts: Array
    """Each binding cut has a positive price, which an arc pays if both its ends are inside."""
    inside: Array
    """Each node has a row of 64-bit words, with a bit set for each cut that it is inside."""
    constant: Array
    """A tour costs at least the one entry, plus the prices of its arcs."""


@inline
def _cut_charges(duals: Duals, tail: int, head: int, enough: float) -> float:
    """Add up the prices of the cuts that hold both ends, stopping once they reach `enough`."""
    total = 0.0
    for word in range(duals.inside.shape[1]):
        shared = duals.inside[tail, word] & duals.inside[head, word]
        while shared != 0 and total < enough:
            total += duals.cuts[64 * word + trailing_zeros(shared)]
            shared &= shared - 1  # This clears the lowest bit.
    return total


@kernel
def price_all(
    graph: Graph, duals: Duals, threshold: float, width: int
) -> tuple[float, Array, Array]:
    """Price all arcs, in O(n²).

    Return the sum of the negative prices, and the heads and prices of each tail's `width` cheapest
    arcs under `threshold`. Unused places in a row hold `threshold`, which must not be negative.
    """
    n = duals.nodes.shape[1]
    negative_total = 0.0
    heads = np.zeros((n, width), np.int32)
    prices = np.full((n, width), threshold)
    for tail in range(n):
        first_head = tail + 1 if graph.symmetric else 0
        for head in range(first_head, n):
            if head == tail:
                continue
            price = reduced_cost(graph, tail, head) - duals.nodes[OUT, tail] - duals.nodes[IN, head]
            limit = max(prices[tail, -1], 0.0)
            if price < limit:
                price += _cut_charges(duals, tail, head, limit - price + graph.costs.tolerance)
                negative_total += min(price, 0.0)
                keep_if_among_least(heads[tail], prices[tail], head, price)
    return negative_total, heads, prices


@kernel
def price_listed(duals: Duals, tails: Array, heads: Array, lengths: Array) -> Array:
    """Return the prices of these arcs, whose reduced costs in the graph are `lengths`."""
    prices = np.empty(len(tails))
    for i in range(len(tails)):
        prices[i] = lengths[i] - duals.nodes[OUT, tails[i]] - duals.nodes[IN, heads[i]]
        prices[i] += _cut_charges(duals, tails[i], heads[i], np.inf)
    return prices
