"""Pricing of all arcs, which finds new columns and gives the terms of a valid bound."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.bounds.node_bound.network import Network
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.kernels.costs import cost
from tourq_solvers.kernels.selection import keep_if_among_least


class Duals(NamedTuple):
    """An arc's price is its cost, less its two degree duals, plus the duals of cuts it is in."""

    of_ports: Array
    """The duals of the degree rows. Shape (nodes + head_offset,)."""
    of_cuts: Array
    node_starts: Array
    """The sets T and C of cut i together hold nodes[node_starts[i]:node_starts[i + 1]]."""
    nodes: Array
    cut_starts: Array
    """Node v is in cuts[cut_starts[v]:cut_starts[v + 1]]."""
    cuts: Array


@kernel
def cheapest_heads(network: Network, duals: Duals, count: int) -> tuple[Array, Array]:
    """Return each node's `count` best heads, in different clusters, and their prices, in O(n²)."""
    n = len(network.cluster)
    heads = np.zeros((n, count), np.int32)
    prices = np.full((n, count), np.inf)
    extras = np.empty(n)
    for tail in network.nodes:
        for head in range(n):
            extras[head] = -duals.of_ports[tail] - duals.of_ports[head + network.head_offset]
        for cut in duals.cuts[duals.cut_starts[tail] : duals.cut_starts[tail + 1]]:
            for head in duals.nodes[duals.node_starts[cut] : duals.node_starts[cut + 1]]:
                extras[np.uint32(head)] += duals.of_cuts[cut]
        can_follow = network.can_follow[network.cluster[tail]]
        for cluster in range(len(can_follow)):
            if not can_follow[cluster]:
                continue
            best = 0
            lowest = np.inf
            for index in range(network.starts[cluster], network.starts[cluster + 1]):
                head = network.nodes[np.uint32(index)]
                length = cost(network.costs, tail, head)
                price = length + extras[np.uint32(head)]
                if price < lowest and length < network.costs.missing:
                    best = head
                    lowest = price
            if lowest < prices[tail, count - 1]:
                keep_if_among_least(heads[tail], prices[tail], best, lowest)
    return heads, prices
