"""Pricing. An arc's price is its reduced cost in the linear program, under the given duals.

The bound that is computed from the duals and the prices is valid for any duals, optimal or not.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.branch_and_cut import cuts
from tourq_solvers.branch_and_cut.cuts import in_handle, sets_holding, tooth_of
from tourq_solvers.jit.compiling import inline, kernel
from tourq_solvers.kernels.selection import keep_if_among_least
from tourq_solvers.search.plain.graph import Graph, reduced_cost

_MAX_NEW_ARCS_PER_NODE = 5


class Duals(NamedTuple):
    """Duals in a form that can price any arc, whether or not it is in the relaxation."""

    ports: Array
    """Shape (ports,). The duals of an arc's two ports are subtracted from its cost."""
    charges: Array
    """Shape (sets,), for the sets of all binding cuts. Added if both ports are inside the set."""
    inside: Array
    """Shape (ports, words). Each port's bit mask of the sets that hold it, in 64-bit words."""
    least_charge: float
    """A lower bound on any arc's total charges. Only those of a branch can be negative."""
    constant: float
    """A tour costs at least this, plus the prices of its arcs."""


class Offer(NamedTuple):
    """The result of pricing: a bound, and arcs with negative prices."""

    bound: float
    arcs: Array
    prices: Array


def duals_of(n: int, degree_duals: Array, binding: Array, demands: Array, values: Array) -> Duals:
    """Restate the row duals for cuts of the form "at most so many arcs inside the sets".

    `binding` holds the cuts whose duals are not zero, and `values` holds those duals.
    """
    num_sets = int((binding.max(axis=1, initial=0) // 2).sum()) + len(binding)
    inside = np.zeros((len(degree_duals), math.ceil(num_sets / 64)), np.int64)
    duals = Duals(degree_duals.copy(), np.empty(num_sets), inside, 0.0, 0.0)
    scratch = np.empty((3, cuts.NUM_CODES), np.int64)
    most_crossings = _spread_over_sets(n, binding, values, duals, scratch)
    degree = 2 * n / len(degree_duals)
    terms = np.concatenate((degree * duals.ports, values * (demands - most_crossings)))
    sizes = np.abs(terms).sum() + np.abs(values * most_crossings).sum()
    return duals._replace(
        least_charge=float(np.minimum(duals.charges, 0).sum()),
        constant=float(terms.sum() - ROUNDING_MARGIN * sizes),
    )


@kernel
def _spread_over_sets(n: int, binding: Array, values: Array, duals: Duals, scratch: Array) -> Array:
    """Fill in the duals' arrays. Return each cut's crossings if no arc lay inside a set."""
    is_directed = binding.shape[1] > n
    most_crossings = np.zeros(len(binding))
    weights = scratch[:2]
    handle = 0
    for row in range(len(binding)):
        cut = binding[row]
        teeth = cuts.weigh_degree_rows(cut, is_directed, scratch[2], weights)
        for number in range(handle, handle + teeth + 1):
            duals.charges[number] = 2 * values[row]
        memberships = 0
        for port in range(len(cut)):
            code = cut[port]
            if code != 0:
                memberships += sets_holding(code)
                weight = cuts.weight_of_port(weights, cut, n, port)
                duals.ports[port] += values[row] * (sets_holding(code) - weight)
                duals.inside[port, handle >> 6] |= in_handle(code) << (handle & 63)
                tooth = handle + tooth_of(code)
                duals.inside[port, tooth >> 6] |= min(tooth_of(code), 1) << (tooth & 63)
        most_crossings[row] = (1 if is_directed else 2) * memberships + cuts.inner_crossings(cut, n)
        handle += teeth + 1
    return most_crossings


@inline
def _price(graph: Graph, duals: Duals, tail: int, head: int, limit: float) -> float:
    """Return the arc's price. If that is at least `limit`, the result is only sure to be so too."""
    head_port = head + len(duals.ports) - graph.near.shape[1]
    price = reduced_cost(graph, tail, head) - duals.ports[tail] - duals.ports[head_port]
    enough = limit - duals.least_charge
    for word in range(duals.inside.shape[1]):
        if price >= enough:
            break
        shared = duals.inside[tail, word] & duals.inside[head_port, word]
        while shared != 0 and price < enough:
            price += duals.charges[64 * word + trailing_zeros(shared)]
            shared &= shared - 1  # Clear the lowest set bit.
    return float(price)


@kernel
def _scan(graph: Graph, duals: Duals, heads: Array, prices: Array) -> float:
    """Keep each tail's cheapest arcs, and return the sum of all negative prices, in O(n²)."""
    negative_total = 0.0
    for tail in range(len(heads)):
        for head in range(tail + 1 if graph.symmetric else 0, len(heads)):
            if head != tail:
                limit = max(prices[tail, -1], 0.0)
                price = _price(graph, duals, tail, head, limit)
                if price < limit:
                    negative_total += min(price, 0.0)
                    keep_if_among_least(heads[tail], prices[tail], head, price)
    return negative_total


@kernel
def _list_below(graph: Graph, duals: Duals, limit: float, arcs: Array) -> int:
    """List the arcs whose price is below the limit. Count them, or return -1 if they do not fit."""
    n = graph.near.shape[1]
    count = 0
    for tail in range(n):
        for head in range(tail + 1 if graph.symmetric else 0, n):
            if head != tail and _price(graph, duals, tail, head, limit) < limit:
                if count == len(arcs):
                    return -1
                arcs[count] = tail * n + head
                count += 1
    return count


@kernel
def prices_of(graph: Graph, duals: Duals, arcs: Array) -> Array:
    prices = np.zeros(len(arcs))
    for i in range(len(arcs)):
        tail = arcs[i] // graph.near.shape[1]
        prices[i] = _price(graph, duals, tail, arcs[i] - tail * graph.near.shape[1], np.inf)
    return prices


def cheapest_heads(graph: Graph, duals: Duals, width: int) -> tuple[Array, Array]:
    """Return the heads and prices of each tail's cheapest arcs, both of shape (nodes, width)."""
    shape = (graph.near.shape[1], width)
    heads = np.zeros(shape, np.int32)
    prices = np.full(shape, np.inf)
    _scan(graph, duals, heads, prices)
    return heads, prices


def offer(graph: Graph, duals: Duals, allowed: Array | None) -> Offer:
    """Price the allowed arcs, or all arcs if `allowed` is None."""
    n = graph.near.shape[1]
    if allowed is None:
        heads = np.zeros((n, _MAX_NEW_ARCS_PER_NODE), np.int32)
        prices = np.zeros(heads.shape)
        negative_total = _scan(graph, duals, heads, prices)
        arcs = heads + n * np.arange(n, dtype=np.int32)[:, None]
    else:
        arcs = allowed
        prices = prices_of(graph, duals, arcs)
        negative_total = np.minimum(prices, 0).sum()
    bound = duals.constant + negative_total * (1 + ROUNDING_MARGIN * n)
    return Offer(float(bound), arcs[prices < 0], prices[prices < 0])


def arcs_below(
    graph: Graph, duals: Duals, allowed: Array | None, limit: float, max_arcs: int
) -> Array | None:
    """Return the allowed arcs whose price is below the limit, or None if there are too many."""
    if allowed is not None:
        return np.asarray(allowed[prices_of(graph, duals, allowed) < limit])
    arcs = np.empty(max_arcs, np.int32)
    count = _list_below(graph, duals, limit, arcs)
    return None if count < 0 else arcs[:count].copy()
