"""Ruin and recreate: removing clusters from a route, and reinserting each where it costs least."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.jit.rng import below, uniform
from tourq_solvers.kernels.costs import cost
from tourq_solvers.search.clustered.model import EARLIER, LATER, Model
from tourq_solvers.search.clustered.route import (
    LENGTH,
    STAMP,
    WORK,
    Route,
    mark_changed,
    node_at,
    put_node,
)

_MAX_FULL_SCAN = 200
"""Up to this many (gap, node) pairs, insertion tries all. Past it, only gaps beside neighbours."""
_SKIP_PROBABILITY = 0.03
"""Reinsertion overlooks a better place with this chance, which keeps it from repeating itself."""
_RECENTRE_ONE_IN = 4
"""One in this many removed strings becomes the centre that the next are chosen around."""

# The module `route` explains the unit of work.
_WORK_PER_GAP = 4
_WORK_PER_NODE_IN_GAP = 2
_LINKS_PER_WORK = 2
_SHIFTED_STOPS_PER_WORK = 2


@step
def remove_strings(
    model: Model, route: Route, wanted: int, max_length: int, scattered: bool, rng: Array
) -> int:
    """Take out strings of stops that lie near each other, or anywhere if `scattered`.

    List their clusters in `route.removed` and return their number, which is at most `wanted`.
    """
    m = len(route.nodes)
    num_removed = 0
    centre = below(rng, m)
    for attempt in range(2 * wanted):
        cluster = centre
        if attempt > 0:
            if scattered:
                cluster = below(rng, m)
            else:
                side = attempt % 2
                cluster = model.near[side, centre, below(rng, model.near.shape[2])]
            if below(rng, _RECENTRE_ONE_IN) == 0:
                centre = cluster
        length = min(1 + below(rng, max_length), wanted - num_removed)
        if route.position[cluster] < 0:
            continue
        first = route.position[cluster] - below(rng, length)
        for position in range(first, first + length):
            other = model.cluster[node_at(route, position)]
            if route.position[other] >= 0:
                route.position[other] = -1
                route.removed[num_removed] = other
                num_removed += 1
        if num_removed == wanted:
            break
    _close_gaps(model, route)
    return num_removed


@step
def _close_gaps(model: Model, route: Route) -> None:
    m = len(route.nodes)
    length = 0
    for position in range(m):
        node = route.nodes[position]
        if route.position[model.cluster[node]] >= 0:
            put_node(model, route, length, node)
            length += 1
        elif length > 0:
            mark_changed(model, route, route.nodes[length - 1])
    route.counters[LENGTH] = length
    route.counters[WORK] += m


@step
def _outermost_gap(model: Model, route: Route, cluster: int, side: int) -> int:
    """Return the first gap that the cluster's predecessors allow, or the last its successors do.

    Precedence is transitive, so the search continues through clusters that are removed.
    """
    route.counters[STAMP] += 1
    gap = 0 if side == EARLIER else route.counters[LENGTH]
    route.stack[0] = cluster
    depth = 1
    while depth > 0:
        depth -= 1
        list_number = 2 * route.stack[depth] + side
        low = model.link_starts[list_number]
        high = model.link_starts[list_number + 1]
        for other in model.links[low:high]:
            position = route.position[other]
            if position >= 0:
                gap = max(gap, position + 1) if side == EARLIER else min(gap, position)
            elif route.stamps[other] != route.counters[STAMP]:
                route.stamps[other] = route.counters[STAMP]
                route.stack[depth] = other
                depth += 1
        route.counters[WORK] += 1 + (high - low) // _LINKS_PER_WORK
    return int(gap)


@inline
def _candidate_gap(
    model: Model, route: Route, cluster: int, index: int, low: int, high: int
) -> int:
    """Return the gap to try at this index, or -1 if there is none.

    The ends of the range come first, and then the gaps next to the cluster's neighbours.
    """
    if index == 0:
        return low
    if index == 1:
        return high
    side = index & 1
    rank = (index - 2) >> 1
    position = route.position[model.near[side, cluster, rank]]
    gap = position + 1 if side == EARLIER else position
    if position >= 0 and low < gap < high:
        return int(gap)
    return -1


@inline
def _best_insertion(
    model: Model, route: Route, cluster: int, low: int, high: int, noise: float, rng: Array
) -> tuple[int, int]:
    """Return the best gap from `low` to `high` for the cluster, and its best node there."""
    nodes = model.nodes[model.starts[cluster] : model.starts[cluster + 1]]
    best_value = np.inf
    best_gap = low
    best_node = nodes[below(rng, len(nodes))]
    if route.counters[LENGTH] == 0:
        return best_gap, best_node
    neighbour_gaps = 2 * model.near.shape[2]
    try_all = (high - low) * len(nodes) <= _MAX_FULL_SCAN or high - low <= neighbour_gaps
    num_candidates = high - low + 1 if try_all else 2 + neighbour_gaps
    route.counters[STAMP] += 1
    for index in range(num_candidates):
        gap = low + index if try_all else _candidate_gap(model, route, cluster, index, low, high)
        if gap < 0 or route.stamps[gap] == route.counters[STAMP]:
            continue
        route.stamps[gap] = route.counters[STAMP]
        tail = node_at(route, gap - 1)
        head = node_at(route, gap)
        gap_value = noise * uniform(rng) - cost(model.costs, tail, head)
        for node in nodes:
            value = (
                gap_value
                + cost(model.costs, tail, node)
                + cost(model.costs, node, head)
                + model.visit_costs[np.uint32(node)]
            )
            if value < best_value and (best_value == np.inf or uniform(rng) > _SKIP_PROBABILITY):
                best_value = value
                best_gap = gap
                best_node = node
        route.counters[WORK] += _WORK_PER_GAP + _WORK_PER_NODE_IN_GAP * len(nodes)
    return best_gap, best_node


@step
def insert(
    model: Model, route: Route, cluster: int, noise: float, in_order: bool, rng: Array
) -> None:
    """Put the cluster into its best gap, with its best node; random `noise` is added to costs.

    `in_order` promises that none of its successors is in the route.
    """
    length = route.counters[LENGTH]
    low = _outermost_gap(model, route, cluster, EARLIER)
    high = length if in_order else _outermost_gap(model, route, cluster, LATER)
    gap, node = _best_insertion(model, route, cluster, low, high, noise, rng)
    for position in range(length, gap, -1):
        put_node(model, route, position, route.nodes[position - 1])
    put_node(model, route, gap, node)
    route.counters[LENGTH] += 1
    route.counters[WORK] += (length - gap) // _SHIFTED_STOPS_PER_WORK
    mark_changed(model, route, node)
    mark_changed(model, route, node_at(route, gap - 1))
