"""Turns nested sets that were charged on a few arcs into a bound that holds for all arcs.

A tour enters each set at least once and each node exactly once. So the sets keep their charges, and
each node is charged what is left of its cheapest arc in, once that has paid for the sets it enters.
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
    """The depth of a set is the sum of the charges of it and of all sets around it."""

    order: Array
    """This lists the nodes so that each set is a range."""
    shared_depth: Array
    """This is the depth of the smallest set with both order[i − 1] and order[i]."""
    multipliers: Array
    constant_terms: Array
    """The bound is the sum of these and of every node's offer."""


class Offers(NamedTuple):
    """An arc offers its cost and multiplier, plus the depth of the smallest set with both its ends."""

    values: Array
    tails: Array
    """This is the least offer to each node, and where it comes from."""


def first_bound(graph: Graph, tour: Array) -> float:
    """Return the arborescence's bound on reduced costs before any ascent, in O(n²)."""
    state = ascent.start(graph, tour)
    charges = charges_of(
        nested_sets(ascent.in_arcs(graph, state), state.multipliers), state.multipliers
    )
    return reduced_bound(charges, least_offers(graph, charges, 0, len(tour)))


def charges_of(sets: NestedSets, multipliers: Array) -> Charges:
    n = len(multipliers)
    order, shared_depth, depth = _laid_out(sets, n)
    outer_depth = depth[sets.parent[:-1]]
    set_charges = depth[n:-1] - outer_depth[n:]
    return Charges(
        order, shared_depth, multipliers, np.r_[set_charges, -outer_depth[:n], -multipliers]
    )


@kernel
def _laid_out(sets: NestedSets, n: int) -> tuple[Array, Array, Array]:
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
        whole = sets.parent[part]
        depth[part] = depth[whole] + max(sets.charge[part], 0.0)
        first[part] = first_free[part] = first_free[whole]
        first_free[whole] += size[part]
        if first[part] > first[whole]:
            shared_depth[first[part]] = depth[whole]
        if part < n:
            order[first[part]] = part
    return order, shared_depth, depth


@kernel
def least_offers(graph: Graph, charges: Charges, first: int, end: int) -> Offers:
    """Return the least offers from the tails order[first:end], in O(n) for each of them."""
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
    """Return a bound on the reduced cost of every tour, given the offers from all tails."""
    terms = np.r_[charges.constant_terms, offers.values]
    return math.fsum(terms.tolist()) - ROUNDING_MARGIN * float(np.abs(terms).sum())
