"""Remove and reinsert: take clusters out of a route, and put each back where it costs least."""

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.clustered.model import EARLIER, LATER, Model
from tourq_solvers.clustered.route import LENGTH, STAMP, WORK, Route, disturb, node_at, place
from tourq_solvers.costs import cost
from tourq_solvers.jit import inline, step
from tourq_solvers.rng import below, uniform

_FULL_SCAN = 200
"""Up to this many pairs of a gap and a node, all are tried; else only gaps beside neighbours."""
_BLINK = 0.03
"""The chance of overlooking a place, which keeps reinsertion from repeating itself."""


@step
def take_strings(
    model: Model, route: Route, wanted: int, longest: int, scattered: bool, rng: Array
) -> int:
    """Take out strings of stops that lie near each other, or anywhere. Returns how many stops."""
    m, count = len(route.nodes), 0
    seed = below(rng, m)
    for attempt in range(2 * wanted):
        cluster = seed
        if attempt:
            cluster = (
                below(rng, m)
                if scattered
                else model.near[attempt & 1, seed, below(rng, model.near.shape[2])]
            )
            seed = cluster if below(rng, 4) == 0 else seed
        length = min(1 + below(rng, longest), wanted - count)
        first = route.position[cluster] - below(rng, length) if route.position[cluster] >= 0 else m
        for position in range(first, first + length if first < m else first):
            other = model.cluster[node_at(route, position)]
            if route.position[other] >= 0:
                route.position[other], route.taken[count] = -1, other
                count += 1
        if count == wanted:
            break
    length = 0
    for position in range(m):
        node = route.nodes[position]
        if route.position[model.cluster[node]] >= 0:
            place(model, route, length, node)
            length += 1
        elif length:
            disturb(model, route, route.nodes[length - 1])
    route.counters[LENGTH] = length
    route.counters[WORK] += m
    return count


@step
def _limit(model: Model, route: Route, cluster: int, side: int) -> int:
    """The first gap that the cluster's predecessors allow, or the last that its successors do.

    The constraints of clusters that are out of the route reach through them.
    """
    route.counters[STAMP] += 1
    limit, depth = 0 if side == EARLIER else route.counters[LENGTH], 1
    route.stack[0] = cluster
    while depth:
        depth -= 1
        owner = 2 * route.stack[depth] + side
        for other in model.links[model.link_starts[owner] : model.link_starts[owner + 1]]:
            position = route.position[other]
            if position >= 0:
                limit = max(limit, position + 1) if side == EARLIER else min(limit, position)
            elif route.stamps[other] != route.counters[STAMP]:
                route.stamps[other], route.stack[depth] = route.counters[STAMP], other
                depth += 1
        route.counters[WORK] += 1 + (model.link_starts[owner + 1] - model.link_starts[owner]) // 2
    return int(limit)


@inline
def _candidate_gap(
    model: Model, route: Route, cluster: int, index: int, low: int, high: int
) -> int:
    """The ends of the range, and then the gaps beside the cluster's neighbours; -1 for none."""
    if index < 2:
        return high if index else low
    position = route.position[model.near[index & 1, cluster, (index - 2) >> 1]]
    gap = position + ((index & 1) == EARLIER)
    return int(gap) if position >= 0 and low < gap < high else -1


@step
def insert(
    model: Model, route: Route, cluster: int, noise: float, in_order: bool, rng: Array
) -> None:
    """Put the cluster into its best gap, with its best node; `noise` blurs the costs.

    `in_order` promises that none of its successors is in the route.
    """
    length, nodes = (
        route.counters[LENGTH],
        model.nodes[model.starts[cluster] : model.starts[cluster + 1]],
    )
    low = _limit(model, route, cluster, EARLIER)
    high = length if in_order else _limit(model, route, cluster, LATER)
    everywhere = (high - low) * len(nodes) <= _FULL_SCAN or high - low <= 2 * model.near.shape[2]
    best, best_gap, best_node = np.inf, low, nodes[below(rng, len(nodes))]
    route.counters[STAMP] += 1
    for index in range(
        0 if not length else high - low + 1 if everywhere else 2 + 2 * model.near.shape[2]
    ):
        gap = low + index if everywhere else _candidate_gap(model, route, cluster, index, low, high)
        if gap < 0 or route.stamps[gap] == route.counters[STAMP]:
            continue
        route.stamps[gap] = route.counters[STAMP]
        tail, head = node_at(route, gap - 1), node_at(route, gap)
        base = noise * uniform(rng) - cost(model.costs, tail, head)
        for node in nodes:
            value = (
                base
                + cost(model.costs, tail, node)
                + cost(model.costs, node, head)
                + model.visit[np.uint32(node)]
            )
            if value < best and (best == np.inf or uniform(rng) > _BLINK):
                best, best_gap, best_node = value, gap, node
        route.counters[WORK] += 4 + 2 * len(nodes)
    for position in range(length, best_gap, -1):
        place(model, route, position, route.nodes[position - 1])
    place(model, route, best_gap, best_node)
    route.counters[LENGTH] += 1
    route.counters[WORK] += (length - best_gap) // 2
    disturb(model, route, best_node)
    disturb(model, route, node_at(route, best_gap - 1))
