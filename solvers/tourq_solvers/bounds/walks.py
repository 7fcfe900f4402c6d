"""A Lagrangian bound from walks, which also bounds the remainder of any partial route.

A walk has as many stops as a route, each at a position that its cluster can take, and never steps
straight back; but it may repeat clusters and miss others. Each cluster has a prize that a walk
earns on every visit, and subgradient steps set the prizes so that the best walk nears a route.
Unlike a bound on cheapest arcs, it has to leave a cluster from the node where it came in.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.clustered.condensed import adjacency, flattened, move_floors, node_floors
from tourq_solvers.clustered.limits import walk_work
from tourq_solvers.jit import kernel, step
from tourq_solvers.plain.cycle import ROUNDING
from tourq_solvers.problem import Problem

_MOST_STEPS = 400
_PATIENCE = 7


class Walks(NamedTuple):
    """Nodes are numbered cluster by cluster here."""

    moves: Array
    """With the visit of the head; infinite where the precedence forbids the step."""
    cluster: Array
    starts: Array
    earliest: Array
    latest: Array


class RemainderBound(NamedTuple):
    bound: float
    ahead: Array
    weights: Array
    """As in Pruning."""


@step
def _two_best(moves: Array, onward: Array, cluster: Array, values: Array, nexts: Array) -> None:
    """The best next node, and the best in any other cluster."""
    first = second = np.inf
    best = runner_up = 0
    for w in range(len(moves)):
        value = moves[w] + onward[w]
        if value < second:
            if value < first:
                if cluster[w] != cluster[best]:
                    second, runner_up = first, best
                first, best = value, w
            elif cluster[w] != cluster[best]:
                second, runner_up = value, w
    values[0], values[1], nexts[0], nexts[1] = first, second, best, runner_up


@kernel
def _sweep(walks: Walks, prizes: Array, values: Array, nexts: Array) -> None:
    """Fill in the cheapest way to finish from each node at each position, given the last row."""
    m, cluster, onward = len(prizes), walks.cluster, np.empty(len(walks.cluster))
    for position in range(m - 2, -1, -1):
        for a in range(m):
            if walks.earliest[a] <= position <= walks.latest[a]:
                for w in range(len(onward)):
                    back = position < m - 2 and cluster[nexts[position + 1, w, 0]] == a
                    onward[w] = values[position + 1, w, int(back)] - prizes[cluster[w]]
                for v in range(walks.starts[a], walks.starts[a + 1]):
                    _two_best(
                        walks.moves[v], onward, cluster, values[position, v], nexts[position, v]
                    )


def ascend(
    problem: Problem, prizes: Array, target: float, work: float, stopped: Callable[[], bool]
) -> RemainderBound:
    """Improve the prizes towards `target`, the cost of a known route."""
    m, order, (starts, nodes) = problem.stops, problem.order, flattened(problem.members)
    cluster, visits = problem.cluster[nodes], node_floors(problem)[nodes]
    costs, (follows, _) = problem.arc_costs(nodes[:, None], nodes), adjacency(problem)
    moves = np.where(
        follows[np.ix_(cluster, cluster)], move_floors(problem, costs) + visits, np.inf
    )
    walks = Walks(moves, cluster, starts, order.earliest, order.latest)
    values, nexts = np.full((m, len(nodes), 2), np.inf), np.zeros((m, len(nodes), 2), np.int32)
    back = costs[:, order.earliest[cluster] == 0].min(axis=1) if problem.closed else 0.0
    values[-1, :, 0] = np.where(order.latest[cluster] == m - 1, back, np.inf)
    best, pace, stuck, direction = (
        RemainderBound(-np.inf, values[..., 0], prizes),
        1.0,
        0,
        np.zeros(m),
    )
    for _ in range(max(1, min(_MOST_STEPS, int(work / walk_work(problem))))):
        _sweep(walks, prizes, values, nexts)
        totals = values[0, :, 0] + visits - prizes[cluster]
        margin = ROUNDING * m * (problem.magnitude + np.abs(prizes).sum())
        bound = float(totals.min() + prizes.sum() - margin)
        if bound > best.bound:
            ahead = np.full((m, problem.size), np.inf)
            ahead[:, nodes] = values[..., 0] - margin
            best, stuck = RemainderBound(bound, ahead, prizes), 0
        elif (stuck := stuck + 1) == _PATIENCE:
            pace, stuck = pace / 2, 0
        if bound >= target or stopped():
            break
        missed = 1 - np.bincount(
            _clusters_walked(cluster, nexts, int(totals.argmin())), minlength=m
        )
        if not missed.any():
            break
        direction = 0.5 * (direction + missed)
        prizes = prizes + pace * (target - bound) / (missed @ missed) * direction
    return best


def _clusters_walked(cluster: Array, nexts: Array, node: int) -> list[int]:
    walked = [-1, int(cluster[node])]
    for choices in nexts[:-1]:
        node = choices[node, int(cluster[choices[node, 0]] == walked[-2])]
        walked.append(int(cluster[node]))
    return walked[1:]
