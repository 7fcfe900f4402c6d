"""The route under search, its cost, and the choice of a node in each cluster.

One unit of work is about the time to look up one arc's cost. The work constants in this package are
fits to one core of the benchmark machine. They only size budgets, and never affect correctness.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.kernels.costs import cost
from tourq_solvers.search.clustered.model import Model

# The entries of `Route.counters`.
LENGTH, QUEUED, STAMP, WORK = range(4)

_WORK_PER_PRICED_STOP = 2
_ENTRY_COSTS_PER_WORK = 4
_WORK_PER_CHECKED_STOP = 3


class Route(NamedTuple):
    """A route and its scratch arrays, all of which the search changes in place."""

    nodes: Array
    """The first counters[LENGTH] entries are the route. Gap g lies before position g."""
    position: Array
    """Each cluster's position, or -1 while it is removed."""
    changed: Array
    """Whether each cluster's neighbours in the route have changed since it was loaded."""
    queue: Array
    """Exchanges are still to be tried around the first counters[QUEUED] of these clusters."""
    in_queue: Array
    removed: Array
    """The clusters that `remove_strings` last took out."""
    stack: Array
    """Scratch space for a depth-first search of the precedence graph."""
    stamps: Array
    """A cluster or gap has been seen in the present search if its entry equals counters[STAMP]."""
    path_cost: Array
    came_from: Array
    """With `path_cost`, the shortest-path tree by node that `_choose_between` builds."""
    counters: Array
    """The route's length, the queue's length, the latest stamp, and the work done."""


def new_route(model: Model) -> Route:
    m = len(model.starts) - 1
    n = len(model.cluster)
    return Route(
        nodes=np.zeros(m, np.int32),
        position=np.full(m, -1, np.int32),
        changed=np.zeros(m, bool),
        queue=np.zeros(m, np.int32),
        in_queue=np.zeros(m, bool),
        removed=np.zeros(m, np.int32),
        stack=np.zeros(m, np.int32),
        stamps=np.zeros(m + 1, np.int64),
        path_cost=np.zeros(n),
        came_from=np.zeros(n, np.int32),
        counters=np.zeros(4, np.int64),
    )


@inline
def node_at(route: Route, position: int) -> int:
    """Return the node at a position that may be up to one turn out of range."""
    length = route.counters[LENGTH]
    if position < 0:
        position += length
    elif position >= length:
        position -= length
    return int(route.nodes[np.uint32(position)])


@inline
def put_node(model: Model, route: Route, position: int, node: int) -> None:
    route.nodes[np.uint32(position)] = node
    route.position[np.uint32(model.cluster[np.uint32(node)])] = position


@inline
def mark_changed(model: Model, route: Route, node: int) -> None:
    """Mark the node's cluster, so that exchanges and the choice of nodes look at it again."""
    cluster = model.cluster[node]
    route.changed[cluster] = True
    if not route.in_queue[cluster]:
        route.in_queue[cluster] = True
        route.queue[route.counters[QUEUED]] = cluster
        route.counters[QUEUED] += 1


@step
def load(model: Model, route: Route, nodes: Array) -> None:
    """Make the route a copy of these nodes, with no cluster changed or queued."""
    for i in range(len(nodes)):
        put_node(model, route, i, nodes[i])
        route.changed[i] = route.in_queue[i] = False
    route.counters[LENGTH] = len(nodes)
    route.counters[QUEUED] = 0


@inline
def _visit_and_entry_cost(model: Model, route: Route, position: int, node: int) -> float:
    total: float = model.visit_costs[np.uint32(node)]
    if len(model.entry_costs) > 0:
        for later in route.nodes[position:]:
            total += model.entry_costs[node, model.cluster[later]]
    return total


@step
def total_cost(model: Model, route: Route) -> float:
    """Return the cost of a whole route, in O(m), or in O(m²) with entry costs."""
    m = len(route.nodes)
    total = 0.0
    factor = 1.0
    for position in range(m - 1, 0, -1):
        node = route.nodes[position]
        if len(model.rates) > 0:
            factor += model.rates[model.cluster[node]]
        total += factor * cost(model.costs, route.nodes[position - 1], node)
        total += _visit_and_entry_cost(model, route, position, node)
    total += _visit_and_entry_cost(model, route, 0, route.nodes[0])
    total += cost(model.costs, route.nodes[-1], route.nodes[0])
    route.counters[WORK] += _WORK_PER_PRICED_STOP * m
    if len(model.entry_costs) > 0:
        route.counters[WORK] += m * m // _ENTRY_COSTS_PER_WORK
    return total


@inline
def _move_factor(model: Model, route: Route, position: int) -> float:
    """Return the factor by which the rates multiply the cost of the move to this position."""
    factor = 1.0
    if position > 0 and len(model.rates) > 0:
        for later in route.nodes[position:]:
            factor += model.rates[model.cluster[later]]
    return factor


@step
def _choose_between(model: Model, route: Route, low: int, high: int) -> None:
    """Choose the nodes for the positions strictly between two fixed ones, by a shortest path."""
    m = len(route.nodes)
    last = route.nodes[low]
    route.path_cost[last] = 0.0
    sources = route.nodes[low : low + 1]
    for unwrapped in range(low + 1, high + 1):
        position = unwrapped % m
        factor = _move_factor(model, route, position)
        if unwrapped == high:
            targets = route.nodes[position : position + 1]
        else:
            cluster = model.cluster[route.nodes[position]]
            targets = model.nodes[model.starts[cluster] : model.starts[cluster + 1]]
        for node in targets:
            best = np.inf
            for source in sources:
                move = factor * cost(model.costs, source, node)
                value = route.path_cost[np.uint32(source)] + move
                if value < best:
                    best = value
                    last = source
            route.path_cost[node] = best + _visit_and_entry_cost(model, route, position, node)
            route.came_from[node] = last
        route.counters[WORK] += len(sources) * len(targets)
        sources = targets
    for unwrapped in range(high - 1, low, -1):
        route.nodes[unwrapped % m] = last
        last = route.came_from[last]


@inline
def _is_near_change(model: Model, route: Route, position: int) -> bool:
    m = len(route.nodes)
    return bool(
        route.changed[model.cluster[route.nodes[position % m]]]
        or route.changed[model.cluster[route.nodes[(position + 1) % m]]]
        or route.changed[model.cluster[route.nodes[position % m - 1]]]
    )


@step
def choose_nodes(model: Model, route: Route, anchor: int) -> None:
    """Choose the best nodes around the changed clusters. The node at position `anchor` stays."""
    m = len(route.nodes)
    low = anchor
    for high in range(anchor + 1, anchor + m + 1):
        if high == anchor + m or not _is_near_change(model, route, high):
            if high > low + 1:
                _choose_between(model, route, low % m, low % m + high - low)
            low = high
    route.counters[WORK] += _WORK_PER_CHECKED_STOP * m
