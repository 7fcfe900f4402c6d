"""Separation of violated or nearly violated combs, as blossoms of shrunk support graphs.

Blossoms are found among minimum cuts, as in Letchford, Reinelt and Theis, "Odd minimum cut sets and
b-matchings revisited", with Gusfield's choice of the pairs to separate. Contracting a 1-edge (one
of weight 1) keeps every degree at 2, and a blossom of the shrunk graph is a comb of the original.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.branch_and_cut.cuts import MAX_TEETH, in_handle, tooth_of
from tourq_solvers.branch_and_cut.shrinking import Shrunk, Support, merge_pairs, minus_ones, shrink
from tourq_solvers.jit.compiling import kernel, step
from tourq_solvers.jit.rng import below

_TOLERANCE = 1e-6
_MIN_NODES = 6
"""The smallest blossom has three teeth of two nodes each."""
_MERGE_ONE_IN = 4
"""After each search, about one in this many 1-edges is contracted."""
_MAX_SHORTFALL = 1.4
"""A blossom is violated if its shortfall is below 1. Tightening often makes up the difference."""


class _Network(NamedTuple):
    """A flow in a shrunk graph. `twin` maps each half-edge to its reverse."""

    twin: Array
    residual: Array
    arrival: Array
    """The half-edge by which the search reached each node, or -1."""
    reached: Array


@step
def _pair_along_paths(graph: Shrunk, partner: Array) -> bool:
    """Pair the ends of each 1-edge if their edges to a third node weigh 1. Say whether any do.

    Contracting these pairs shortens a path of 1-edges to a single one, and hides no violated cut.
    """
    found = False
    for node in range(len(partner)):
        for i in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[i]
            if graph.weights[i] < 1 - _TOLERANCE or partner[node] >= 0 or partner[other] >= 0:
                continue
            for j in range(graph.starts[node], graph.starts[node + 1]):
                weight = graph.weights[j]
                for k in range(graph.starts[other], graph.starts[other + 1]):
                    if graph.heads[k] == graph.heads[j]:
                        weight += graph.weights[k]
                if j != i and weight > 1 - _TOLERANCE:
                    partner[node] = other
                    partner[other] = node
                    found = True
    return found


@step
def _pair_at_random(graph: Shrunk, partner: Array, rng: Array) -> bool:
    """Pair the ends of some random 1-edges, at least one. Return False if there is no 1-edge."""
    found = False
    while not found:
        has_unit_edge = False
        for node in range(len(partner)):
            for i in range(graph.starts[node], graph.starts[node + 1]):
                other = graph.heads[i]
                if graph.weights[i] > 1 - _TOLERANCE and node < other:
                    has_unit_edge = True
                    if partner[node] < 0 and partner[other] < 0 and below(rng, _MERGE_ONE_IN) == 0:
                        partner[node] = other
                        partner[other] = node
                        found = True
        if not has_unit_edge:
            return False
    return True


@step
def _find_twins(graph: Shrunk, twin: Array) -> None:
    for node in range(len(graph.degree)):
        for i in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[i]
            for j in range(graph.starts[other], graph.starts[other + 1]):
                if graph.heads[j] == node:
                    twin[i] = j


@step
def _minimum_cut(graph: Shrunk, network: _Network, source: int, sink: int) -> int:
    """Put the source's side of a minimum cut in `network.reached`, and return its size.

    An edge of weight x has capacity min(x, 1 − x). A sink of -1 is never reached.
    """
    _, residual, arrival, reached = network
    for half in range(graph.starts[-1]):
        residual[half] = min(graph.weights[half], 1 - graph.weights[half])
    while True:
        reached[0] = source
        arrival[source] = len(residual)
        size = 1
        done = 0
        while done < size and (sink < 0 or arrival[sink] < 0):
            node = reached[done]
            done += 1
            for half in range(graph.starts[node], graph.starts[node + 1]):
                other = graph.heads[half]
                if residual[half] > _TOLERANCE and arrival[other] < 0:
                    arrival[other] = half
                    reached[size] = other
                    size += 1
        is_blocked = sink < 0 or arrival[sink] < 0
        if not is_blocked:
            _augment(graph, network, source, sink)
        for i in range(size):
            arrival[reached[i]] = -1
        if is_blocked:
            return size


@step
def _augment(graph: Shrunk, network: _Network, source: int, sink: int) -> None:
    twin, residual, arrival, _ = network
    amount = 1.0
    node = sink
    while node != source:
        amount = min(amount, residual[arrival[node]])
        node = graph.heads[twin[arrival[node]]]
    node = sink
    while node != source:
        residual[arrival[node]] -= amount
        residual[twin[arrival[node]]] += amount
        node = graph.heads[twin[arrival[node]]]


@step
def _add_teeth(graph: Shrunk, handle: Array, codes: Array) -> bool:
    """Add the best teeth to the handle in `codes`, and say whether the blossom is worth keeping.

    The teeth are the edges across its border that weigh over ½, with one more or fewer to make
    their number odd. The shortfall sums 1 − x over the teeth and x over the border's other edges.
    """
    shortfall = 0.0
    teeth = 0
    nearest_to_half = -1
    least_change = np.inf
    for node in handle:
        for half in range(graph.starts[node], graph.starts[node + 1]):
            if not in_handle(codes[graph.heads[half]]):
                weight = graph.weights[half]
                shortfall += min(weight, 1 - weight)
                teeth += weight > 0.5
                if abs(1 - 2 * weight) < least_change:
                    least_change = abs(1 - 2 * weight)
                    nearest_to_half = half
    odd_one_out = -1
    if teeth % 2 == 0:
        odd_one_out = nearest_to_half
        shortfall += least_change
    if shortfall > _MAX_SHORTFALL or teeth < 2 or teeth >= MAX_TEETH:
        return False

    tooth = 0
    for node in handle:
        for half in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[half]
            if not in_handle(codes[other]) and (graph.weights[half] > 0.5) != (half == odd_one_out):
                tooth += 1
                _add_tooth(codes, node, other, tooth)
    return True


@step
def _add_tooth(codes: Array, inner: int, outer: int, tooth: int) -> None:
    """Add the tooth, or drop both if it meets another. Tightening then moves the shared node."""
    met = max(tooth_of(codes[inner]), tooth_of(codes[outer]))
    if met == 0:
        codes[inner] += 2 * tooth
        codes[outer] += 2 * tooth
        return
    for node in range(len(codes)):
        if tooth_of(codes[node]) == met:
            codes[node] = in_handle(codes[node])


@kernel
def _list_blossoms(graph: Shrunk, part_of: Array, combs: Array, num_combs: int) -> int:
    """Add the graph's blossoms to `combs` while there is room, and return their new number."""
    count = len(graph.degree)
    halves = graph.starts[-1]
    network = _Network(minus_ones(halves), np.zeros(halves), minus_ones(count), minus_ones(count))
    _find_twins(graph, network.twin)
    sink_of = minus_ones(count)
    codes = minus_ones(count)
    for source in range(count):
        sink = sink_of[source]
        handle = network.reached[: _minimum_cut(graph, network, source, sink)]
        for node in handle:
            if node > source and sink_of[node] == sink:
                sink_of[node] = source
        if len(handle) >= _MIN_NODES // 2 and num_combs < len(combs):
            for node in range(count):
                codes[node] = 0
            for node in handle:
                codes[node] = 1
            if _add_teeth(graph, handle, codes):
                for port in range(len(part_of)):
                    combs[num_combs, port] = codes[part_of[port]]
                num_combs += 1
    return num_combs


@kernel
def find_combs(support: Support, part_of: Array, num_parts: int, rng: Array, combs: Array) -> int:
    """Fill rows of `combs` from ever smaller shrunk graphs, and return the number of rows.

    `part_of` gives the initial merging of the ports. The rows need not be valid combs.
    """
    num_combs = 0
    while num_parts >= _MIN_NODES and num_combs < len(combs):
        graph = shrink(support, part_of, num_parts)
        partner = minus_ones(num_parts)
        if not _pair_along_paths(graph, partner):
            num_combs = _list_blossoms(graph, part_of, combs, num_combs)
            if not _pair_at_random(graph, partner, rng):
                break
        num_parts = merge_pairs(partner, part_of)
    return num_combs
