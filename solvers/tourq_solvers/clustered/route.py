"""A route under search, and its cost."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.clustered.model import Model
from tourq_solvers.costs import cost
from tourq_solvers.jit import inline, step

LENGTH, QUEUED, STAMP, WORK = range(4)


class Route(NamedTuple):
    nodes: Array
    """The first counters[LENGTH] are the route. Gap g lies before position g."""
    position: Array
    """By cluster; -1 while it is taken out."""
    changed: Array
    """By cluster: whether its neighbours have changed since the nodes were last chosen."""
    queue: Array
    in_queue: Array
    """The clusters around which exchanges are still to be tried."""
    taken: Array
    stack: Array
    stamps: Array
    value: Array
    came_from: Array
    """By node, for choosing nodes."""
    counters: Array


def new_route(model: Model) -> Route:
    m, n = len(model.starts) - 1, len(model.cluster)
    nodes, position, queue, taken, stack = np.zeros((5, m), np.int32)
    changed, in_queue = np.zeros((2, m), bool)
    stamps, counters = np.zeros(m + 1, np.int64), np.zeros(4, np.int64)
    return Route(
        nodes,
        position - 1,
        changed,
        queue,
        in_queue,
        taken,
        stack,
        stamps,
        np.zeros(n),
        np.zeros(n, np.int32),
        counters,
    )


@inline
def node_at(route: Route, position: int) -> int:
    """The node at a position that may be up to one turn out of range."""
    length = route.counters[LENGTH]
    wrapped = (
        position + length if position < 0 else position - length if position >= length else position
    )
    return int(route.nodes[np.uint32(wrapped)])


@inline
def place(model: Model, route: Route, position: int, node: int) -> None:
    route.nodes[np.uint32(position)] = node
    route.position[np.uint32(model.cluster[np.uint32(node)])] = position


@inline
def disturb(model: Model, route: Route, node: int) -> None:
    cluster = model.cluster[node]
    route.changed[cluster] = True
    if not route.in_queue[cluster]:
        route.in_queue[cluster] = True
        route.queue[route.counters[QUEUED]] = cluster
        route.counters[QUEUED] += 1


@step
def load(model: Model, route: Route, nodes: Array) -> None:
    for position in range(len(nodes)):
        place(model, route, position, nodes[position])
        route.changed[position] = route.in_queue[position] = False
    route.counters[LENGTH], route.counters[QUEUED] = len(nodes), 0


@inline
def visit_cost(model: Model, route: Route, position: int, node: int) -> float:
    total: float = model.visit[np.uint32(node)]
    if len(model.entry):
        for later in route.nodes[position:]:
            total += model.entry[node, model.cluster[later]]
    return total


@step
def total_cost(model: Model, route: Route) -> float:
    """The cost of a whole route. O(m), or O(m²) with entry costs."""
    m, total, factor = len(route.nodes), 0.0, 1.0
    for position in range(m - 1, 0, -1):
        node = route.nodes[position]
        if len(model.rates):
            factor += model.rates[model.cluster[node]]
        total += factor * cost(model.costs, route.nodes[position - 1], node)
        total += visit_cost(model, route, position, node)
    route.counters[WORK] += 2 * m + (m * m // 4 if len(model.entry) else 0)
    return (
        total
        + visit_cost(model, route, 0, route.nodes[0])
        + cost(model.costs, route.nodes[-1], route.nodes[0])
    )


@step
def _choose_between(model: Model, route: Route, low: int, high: int) -> None:
    """The best nodes for the positions strictly between two fixed ones: a shortest path."""
    m, origin, goal = len(route.nodes), node_at(route, low), node_at(route, high % len(route.nodes))
    route.stack[0], route.value[origin] = origin, 0.0
    sources, last = route.stack[:1], origin
    for unwrapped in range(low + 1, high + 1):
        position, factor = unwrapped % m, 1.0
        for later in route.nodes[position if position and len(model.rates) else m :]:
            factor += model.rates[model.cluster[later]]
        cluster = model.cluster[route.nodes[position]]
        targets = model.nodes[model.starts[cluster] : model.starts[cluster + 1]]
        if unwrapped == high:
            route.taken[0] = goal
            targets = route.taken[:1]
        for node in targets:
            best = np.inf
            for source in sources:
                value = route.value[np.uint32(source)] + factor * cost(model.costs, source, node)
                if value < best:
                    best, last = value, source
            route.value[node], route.came_from[node] = (
                best + visit_cost(model, route, position, node),
                last,
            )
        route.counters[WORK] += len(sources) * len(targets)
        sources = targets
    for unwrapped in range(high - 1, low, -1):
        route.nodes[unwrapped % m], last = last, route.came_from[last]


@inline
def _is_loose(model: Model, route: Route, position: int) -> bool:
    m = len(route.nodes)
    return bool(
        route.changed[model.cluster[route.nodes[position % m]]]
        or route.changed[model.cluster[route.nodes[(position + 1) % m]]]
        or route.changed[model.cluster[route.nodes[position % m - 1]]]
    )


@step
def choose_nodes(model: Model, route: Route, anchor: int) -> None:
    """Choose the best nodes around the changed clusters, keeping the order and one anchor node."""
    m, low = len(route.nodes), anchor
    for high in range(anchor + 1, anchor + m + 1):
        if high == anchor + m or not _is_loose(model, route, high):
            if high > low + 1:
                _choose_between(model, route, low % m, low % m + high - low)
            low = high
    route.counters[WORK] += 3 * m
