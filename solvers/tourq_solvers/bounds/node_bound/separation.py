"""Separation by a maximum flow out of each cluster, limited to a ball of nodes around it."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.bounds.node_bound.network import Network
from tourq_solvers.jit.compiling import kernel, step

_MIN_CAPACITY = 2e-3
_MIN_VIOLATION = 0.01


class Support(NamedTuple):
    """The support graph. Edge e is stored as the half-edges 2e and 2e + 1, one at each end."""

    starts: Array
    """Node v has the half-edges halves[starts[v]:starts[v + 1]]."""
    halves: Array
    far_ends: Array
    weights: Array
    """Like `far_ends`, indexed by half-edge."""
    visits: Array


class _Flow(NamedTuple):
    in_ball: Array
    """For each node, the last cluster whose ball held it."""
    residual: Array
    queue: Array
    came_by: Array
    stamps: Array
    """The number of the last search to reach each node. stamps[-1] numbers the current search."""


class Found(NamedTuple):
    """Cut i has nodes[starts[i]:starts[i + 1]] as its set T, and clusters[i] as its cluster C."""

    starts: Array
    nodes: Array
    clusters: Array


def support_of(tails: Array, heads: Array, values: Array, visits: Array) -> Support:
    is_used = values > _MIN_CAPACITY
    ends = np.column_stack((tails[is_used], heads[is_used]))
    halves = np.argsort(ends.ravel(), kind="stable")
    starts = np.searchsorted(ends.ravel()[halves], np.arange(len(visits) + 1))
    return Support(starts, halves, ends[:, ::-1].ravel(), values[is_used].repeat(2), visits)


def violated_sets(
    network: Network, support: Support, excluded: int, ball: int
) -> tuple[Found, int]:
    """Return violated cuts that avoid the cluster `excluded`, and the count of nodes searched."""
    n = len(network.cluster)
    size = (len(network.starts) - 1) * min(ball, n)
    found = Found(np.zeros(size + 1, np.int64), np.empty(size, np.int32), np.empty(size, np.int32))
    flow = _Flow(
        in_ball=np.full(n, -1),
        residual=support.weights.copy(),
        queue=np.empty(n, np.int64),
        came_by=np.empty(n, np.int64),
        stamps=np.zeros(n + 1, np.int64),
    )
    count, work = _search(network, support, flow, excluded, ball, found)
    starts = found.starts[: count + 1]
    return Found(starts, found.nodes[: starts[-1]], found.clusters[:count]), work


@kernel
def _search(
    network: Network, support: Support, flow: _Flow, excluded: int, ball: int, found: Found
) -> tuple[int, int]:
    count = 0
    work = 0
    for cluster in range(len(network.starts) - 1):
        if cluster == excluded:
            continue
        _mark_ball(network, support, flow, cluster, excluded, ball)
        is_saturated = False
        while not is_saturated:
            is_saturated, num_reached = _augment(network, support, flow, cluster)
            work += num_reached
        count = _list_violated_parts(network, support, flow, cluster, num_reached, found, count)
    return count, work


@step
def _begin_search(network: Network, flow: _Flow, cluster: int) -> int:
    """Queue the cluster's nodes, and return their number."""
    flow.stamps[-1] += 1
    length = 0
    for node in network.nodes[network.starts[cluster] : network.starts[cluster + 1]]:
        flow.stamps[node] = flow.stamps[-1]
        flow.came_by[node] = -1
        flow.queue[length] = node
        length += 1
    return length


@step
def _mark_ball(
    network: Network, support: Support, flow: _Flow, cluster: int, excluded: int, ball: int
) -> None:
    """Mark the cluster and up to `ball` more nodes, breadth first, and reset the flow there."""
    length = _begin_search(network, flow, cluster)
    max_length = length + ball
    index = 0
    while index < length:
        node = flow.queue[index]
        index += 1
        flow.in_ball[node] = cluster
        for half in support.halves[support.starts[node] : support.starts[node + 1]]:
            flow.residual[half] = support.weights[half]
            other = support.far_ends[half]
            is_new = flow.stamps[other] != flow.stamps[-1]
            if is_new and length < max_length and network.cluster[other] != excluded:
                flow.stamps[other] = flow.stamps[-1]
                flow.queue[length] = other
                length += 1


@step
def _augment(network: Network, support: Support, flow: _Flow, cluster: int) -> tuple[bool, int]:
    """Push flow out of the ball. Return whether none could go, and the count of nodes reached."""
    length = _begin_search(network, flow, cluster)
    is_saturated = True
    index = 0
    while index < length:
        node = flow.queue[index]
        index += 1
        for half in support.halves[support.starts[node] : support.starts[node + 1]]:
            other = support.far_ends[half]
            if flow.residual[half] < _MIN_CAPACITY or flow.stamps[other] == flow.stamps[-1]:
                continue
            if flow.in_ball[other] != cluster:
                _push(support, flow, half)
                is_saturated = False
            else:
                flow.stamps[other] = flow.stamps[-1]
                flow.came_by[other] = half
                flow.queue[length] = other
                length += 1
    return is_saturated, length


@step
def _push(support: Support, flow: _Flow, last_half: int) -> None:
    """Saturate the path of the search tree that ends with this half-edge."""
    amount = np.inf
    half = last_half
    while half >= 0:
        amount = min(amount, flow.residual[half])
        half = flow.came_by[support.far_ends[half ^ 1]]
    half = last_half
    while half >= 0:
        flow.residual[half] -= amount
        flow.residual[half ^ 1] += amount
        half = flow.came_by[support.far_ends[half ^ 1]]


@step
def _list_violated_parts(
    network: Network,
    support: Support,
    flow: _Flow,
    cluster: int,
    num_reached: int,
    found: Found,
    count: int,
) -> int:
    """Split the reached nodes outside the cluster into components, and list the violated ones."""
    reached = flow.stamps[-1]
    listed = reached + 1
    flow.stamps[-1] = listed
    for seed in flow.queue[:num_reached]:
        if flow.stamps[seed] == listed or network.cluster[seed] == cluster:
            continue
        index = found.starts[count]
        found.nodes[index] = seed
        flow.stamps[seed] = listed
        end = index + 1
        violation = 0.0
        while index < end:
            node = found.nodes[index]
            index += 1
            violation -= support.visits[node]
            for half in support.halves[support.starts[node] : support.starts[node + 1]]:
                other = support.far_ends[half]
                if network.cluster[other] == cluster:
                    violation += support.weights[half]
                elif flow.stamps[other] >= reached:
                    violation += support.weights[half] / 2
                    if flow.stamps[other] == reached:
                        flow.stamps[other] = listed
                        found.nodes[end] = other
                        end += 1
        if violation > _MIN_VIOLATION:
            found.clusters[count] = cluster
            count += 1
            found.starts[count] = end
    return count
