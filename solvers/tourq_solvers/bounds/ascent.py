"""Subgradient ascent, which raises the arborescence bound towards the Held–Karp bound.

A tour leaves each node once, so a Lagrange multiplier on the arcs out of a node changes the cost of
all tours equally. The ascent raises the multipliers of nodes whose out-degree exceeds 1. It sees
only candidate arcs, so it takes `full_pricing` or `spanning` to turn its multipliers into a bound.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.bounds.arborescence import InArcs, nested_sets, out_degrees
from tourq_solvers.search.plain.graph import IN, OUT, Graph, reduced_costs

_FIRST_STEP_SIZE = 0.25
"""The first step changes a multiplier by this share of its node's scale, times its drift."""
_TOTAL_STEP_DECAY = 0.01
"""Over the whole ascent, the step size shrinks geometrically to this share of the first."""
_NEW_SUBGRADIENT_SHARE = 0.6


class Ascent(NamedTuple):
    multipliers: Array
    drift: Array
    """An exponential moving average of the subgradients. Both have shape (nodes,)."""
    tails: Array
    heads: Array
    """The arcs that the ascent works on, sorted by head. Shape (arcs,)."""


def start(graph: Graph, tour: Array) -> Ascent:
    """Begin with the candidate arcs, and those of a tour, which keep the graph connected."""
    n = len(tour)
    owners = np.repeat(np.arange(n), graph.near.shape[2])
    tails_into_owners = graph.near[OUT if graph.symmetric else IN].ravel()
    tails = np.concatenate((owners, tails_into_owners, tour))
    heads = np.concatenate((graph.near[OUT].ravel(), owners, np.roll(tour, -1)))
    no_nodes = np.empty(0, np.int32)
    return with_arcs(Ascent(np.zeros(n), np.zeros(n), no_nodes, no_nodes), tails, heads)


def with_arcs(ascent: Ascent, tails: Array, heads: Array) -> Ascent:
    n = len(ascent.multipliers)
    codes = np.sort(np.r_[ascent.heads, heads].astype(np.int64) * n + np.r_[ascent.tails, tails])
    heads, tails = np.divmod(codes[np.r_[True, codes[1:] != codes[:-1]]], n)
    return ascent._replace(tails=tails.astype(np.int32), heads=heads.astype(np.int32))


def in_arcs(graph: Graph, ascent: Ascent) -> InArcs:
    starts = np.searchsorted(ascent.heads, np.arange(len(ascent.multipliers) + 1))
    return InArcs(starts, ascent.tails, reduced_costs(graph, ascent.tails, ascent.heads))


def climb(
    graph: Graph, ascent: Ascent, steps: range, total_steps: int, should_stop: ShouldStop
) -> None:
    """Run the given range of the ascent's `total_steps` steps, updating `ascent` in place.

    Each node's step is scaled by its own arc costs, since dense and sparse areas differ in scale.
    """
    multipliers, drift = ascent.multipliers, ascent.drift
    n = len(multipliers)
    arcs = in_arcs(graph, ascent)
    scale = _node_scales(graph)
    for step in steps:
        if should_stop():
            return
        degrees = out_degrees(nested_sets(arcs, multipliers), n, step % n)
        drift += _NEW_SUBGRADIENT_SHARE * (degrees - 1 - drift)
        step_size = _FIRST_STEP_SIZE * _TOTAL_STEP_DECAY ** (step / total_steps)
        multipliers += step_size * scale * drift


def _node_scales(graph: Graph) -> Array:
    """Return a scale for each node, from how much more its other candidates cost than its best."""
    lists = graph.near_cost[OUT]
    best = (lists > -graph.costs.ordinary).argmax(axis=1, keepdims=True)  # Skip any fixed legs.
    spreads = lists - np.take_along_axis(lists, best, axis=1)
    is_real = (np.arange(lists.shape[1]) > best) & (spreads < graph.costs.ordinary / 2)
    scale = np.where(is_real, spreads, 0).sum(axis=1) / is_real.sum(axis=1).clip(1)
    typical = scale.mean()
    return np.asarray(np.sqrt(np.maximum(scale, typical / 16) * typical))
