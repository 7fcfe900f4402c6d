"""A Lagrangian bound from walks, on whole routes and on the remainder of any partial route.

A walk has as many stops as a route, each at a position that its cluster can take, and never returns
straight to the previous cluster. But it may repeat clusters and miss others. Each visit subtracts
the cluster's Lagrange multiplier, and subgradient steps adjust the multipliers so that the best
walk comes close to a route. Unlike a bound from cheapest arcs, a walk has to leave a cluster from
the node where it entered.

`values` and `nexts` have shape (positions, nodes, 2). They hold the cost and the next node of the
best way to finish the walk, and of the best way that goes to a different cluster next.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.jit.compiling import kernel, step
from tourq_solvers.kernels.condensed import (
    adjacency,
    flattened,
    least_move_costs,
    least_visit_costs,
)
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import walk_work

_MAX_STEPS = 400
_STALLED_STEPS_TO_HALVE_STEP_SIZE = 7

# Indices into the last axis of `values` and `nexts`.
_BEST = 0
_RUNNER_UP = 1


class Walks(NamedTuple):
    """The graph of the walks. Its nodes are renumbered so that each cluster is contiguous."""

    moves: Array
    """Shape (nodes, nodes). A cost includes the head's visit, and is infinite if forbidden."""
    cluster: Array
    starts: Array
    """Cluster c has the nodes starts[c]:starts[c + 1]."""
    earliest: Array
    latest: Array
    """The first and the last position that each cluster can take."""


class RemainderBound(NamedTuple):
    """A bound on whole routes, and two arrays for the dynamic program's `Pruning`."""

    bound: float
    remainder_bounds: Array
    """Shape (positions, nodes). The cheapest way to finish, less the multipliers of its visits."""
    weights: Array
    """The Lagrange multipliers. Shape (clusters,)."""


@step
def _two_best(moves: Array, onward: Array, cluster: Array, values: Array, nexts: Array) -> None:
    """Find the best next node, and the best in any other cluster."""
    best_value = runner_up_value = np.inf
    best = runner_up = 0
    for w in range(len(moves)):
        value = moves[w] + onward[w]
        if value < runner_up_value:
            if value < best_value:
                if cluster[w] != cluster[best]:
                    runner_up_value = best_value
                    runner_up = best
                best_value = value
                best = w
            elif cluster[w] != cluster[best]:
                runner_up_value = value
                runner_up = w
    values[_BEST] = best_value
    values[_RUNNER_UP] = runner_up_value
    nexts[_BEST] = best
    nexts[_RUNNER_UP] = runner_up


@kernel
def _fill_backwards(walks: Walks, multipliers: Array, values: Array, nexts: Array) -> None:
    """Fill in `values` and `nexts` backwards, given the values at the last position."""
    m = len(multipliers)
    cluster = walks.cluster
    onward = np.empty(len(cluster))
    for position in range(m - 2, -1, -1):
        for a in range(m):
            if walks.earliest[a] <= position <= walks.latest[a]:
                for w in range(len(onward)):
                    steps_back = position < m - 2 and cluster[nexts[position + 1, w, _BEST]] == a
                    way = _RUNNER_UP if steps_back else _BEST
                    onward[w] = values[position + 1, w, way] - multipliers[cluster[w]]
                for v in range(walks.starts[a], walks.starts[a + 1]):
                    _two_best(
                        walks.moves[v], onward, cluster, values[position, v], nexts[position, v]
                    )


def ascend(
    problem: Spec, multipliers: Array, target: float, work: float, should_stop: ShouldStop
) -> RemainderBound:
    """Raise the bound towards `target`, the cost of a known route, within `work` arc lookups."""
    m = problem.stops
    order = problem.order
    starts, nodes = flattened(problem.members)
    cluster = problem.cluster[nodes]
    visits = least_visit_costs(problem)[nodes]
    costs = problem.arc_costs(nodes[:, None], nodes)
    can_follow, _ = adjacency(problem)
    allowed = can_follow[np.ix_(cluster, cluster)]
    moves = np.where(allowed, least_move_costs(problem, costs) + visits, np.inf)
    walks = Walks(moves, cluster, starts, order.earliest, order.latest)

    values = np.full((m, len(nodes), 2), np.inf)
    nexts = np.zeros((m, len(nodes), 2), np.int32)
    return_costs = costs[:, order.earliest[cluster] == 0].min(axis=1) if problem.closed else 0.0
    values[-1, :, _BEST] = np.where(order.latest[cluster] == m - 1, return_costs, np.inf)

    best = RemainderBound(-np.inf, values[..., _BEST], multipliers)
    step_size = 1.0
    steps_without_improvement = 0
    direction = np.zeros(m)
    affordable_steps = int(work / walk_work(problem))
    for _ in range(max(1, min(_MAX_STEPS, affordable_steps))):
        _fill_backwards(walks, multipliers, values, nexts)
        totals = values[0, :, _BEST] + visits - multipliers[cluster]
        margin = ROUNDING_MARGIN * m * (problem.magnitude + np.abs(multipliers).sum())
        bound = float(totals.min() + multipliers.sum() - margin)
        if bound > best.bound:
            remainders = np.full((m, problem.size), np.inf)
            remainders[:, nodes] = values[..., _BEST] - margin
            best = RemainderBound(bound, remainders, multipliers)
            steps_without_improvement = 0
        else:
            steps_without_improvement += 1
            if steps_without_improvement == _STALLED_STEPS_TO_HALVE_STEP_SIZE:
                step_size /= 2
                steps_without_improvement = 0
        if bound >= target or should_stop():
            break
        walked = _clusters_walked(cluster, nexts, int(totals.argmin()))
        subgradient = 1 - np.bincount(walked, minlength=m)
        if not subgradient.any():
            break
        direction = 0.5 * (direction + subgradient)
        polyak_step = step_size * (target - bound) / (subgradient @ subgradient)
        multipliers = multipliers + polyak_step * direction
    return best


def _clusters_walked(cluster: Array, nexts: Array, node: int) -> list[int]:
    """Return the clusters of the best walk that begins at this node."""
    walked = [int(cluster[node])]
    previous_cluster = -1
    for choices in nexts[:-1]:
        steps_back = cluster[choices[node, _BEST]] == previous_cluster
        node = choices[node, _RUNNER_UP if steps_back else _BEST]
        previous_cluster = walked[-1]
        walked.append(int(cluster[node]))
    return walked
