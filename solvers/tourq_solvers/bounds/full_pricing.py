"""A bound that is valid for all arcs, from arborescence duals that were found on only a few.

A tour enters each set at least once and each node exactly once. So the larger sets keep their
duals. Each node gets a new one: the least cost of any arc into it, less the duals of the larger
sets which that arc enters.
"""

import math
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.bounds import ascent
from tourq_solvers.bounds.arborescence import NestedSets, nested_sets
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.search.plain.graph import Graph, reduced_cost


class Charges(NamedTuple):
    """The duals for pricing. A set's depth is its dual plus those of all its supersets."""

    order: Array
    """The nodes, ordered so that each set is contiguous. Shape (nodes,), as are the next two."""
    shared_depth: Array
    """The depth of the smallest set that holds both order[i − 1] and order[i]."""
    multipliers: Array
    constant_terms: Array
    """The bound is the sum of these terms and of `Offers.values`."""


class Offers(NamedTuple):
    """The best arc into each node. Both arrays have shape (nodes,)."""

    values: Array
    """Its reduced cost, plus its tail's multiplier and the depth that its two ends share."""
    tails: Array


def first_bound(graph: Graph, tour: Array) -> float:
    """Return the arborescence's bound on reduced costs before any ascent, in O(n²)."""
    state = ascent.start(graph, tour)
    sets = nested_sets(ascent.in_arcs(graph, state), state.multipliers)
    charges = charges_of(sets, state.multipliers)
    return reduced_bound(charges, least_offers(graph, charges, 0, len(tour)))


def charges_of(sets: NestedSets, multipliers: Array) -> Charges:
    n = len(multipliers)
    order, shared_depth, depth = _order_and_depths(sets, n)
    outer_depth = depth[sets.parent[:-1]]
    set_duals = depth[n:-1] - outer_depth[n:]
    constant_terms = np.r_[set_duals, -outer_depth[:n], -multipliers]
    return Charges(order, shared_depth, multipliers, constant_terms)


@kernel
def _order_and_depths(sets: NestedSets, n: int) -> tuple[Array, Array, Array]:
    num_sets = len(sets.parent)
    size = np.zeros(num_sets, np.int32)
    for part in range(num_sets - 1):
        if part < n:
            size[part] = 1
        size[sets.parent[part]] += size[part]
    depth = np.zeros(num_sets)
    first = np.zeros(num_sets, np.int32)
    first_free = np.zeros(num_sets, np.int32)
    order = np.empty(n, np.int32)
    shared_depth = np.zeros(n)
    for part in range(num_sets - 2, -1, -1):
        outer = sets.parent[part]
        depth[part] = depth[outer] + max(sets.dual[part], 0.0)
        first[part] = first_free[part] = first_free[outer]
        first_free[outer] += size[part]
        if first[part] > first[outer]:
            shared_depth[first[part]] = depth[outer]
        if part < n:
            order[first[part]] = part
    return order, shared_depth, depth


@kernel
def least_offers(graph: Graph, charges: Charges, first: int, end: int) -> Offers:
    """Return each node's best arc from the tails order[first:end], in O(n) for each tail."""
    n = len(charges.order)
    offers = Offers(np.full(n, np.inf), np.zeros(n, np.int32))
    shared = np.empty(n)
    for position in range(first, end):
        tail = charges.order[position]
        shared[tail] = np.inf
        depth = np.inf
        for i in range(position + 1, n):
            depth = min(depth, charges.shared_depth[np.uint32(i)])
            shared[np.uint32(charges.order[np.uint32(i)])] = depth
        depth = np.inf
        for i in range(position, 0, -1):
            depth = min(depth, charges.shared_depth[np.uint32(i)])
            shared[np.uint32(charges.order[np.uint32(i - 1)])] = depth
        for head in range(n):
            offer = reduced_cost(graph, tail, head) + charges.multipliers[tail] + shared[head]
            if offer < offers.values[head]:
                offers.values[head] = offer
                offers.tails[head] = tail
    return offers


def combined(parts: list[Offers]) -> Offers:
    values, tails = (np.stack(column) for column in zip(*parts, strict=True))
    return Offers(values.min(axis=0), np.take_along_axis(tails, values.argmin(axis=0)[None], 0)[0])


def reduced_bound(charges: Charges, offers: Offers) -> float:
    """Return a bound on the reduced cost of every tour. `offers` must cover all tails."""
    terms = np.r_[charges.constant_terms, offers.values]
    return math.fsum(terms.tolist()) - ROUNDING_MARGIN * float(np.abs(terms).sum())
