"""A problem seen cluster by cluster: which arcs the precedence leaves, and the least they cost."""

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.costs import Costs, cost, costs_of
from tourq_solvers.jit import kernel
from tourq_solvers.problem import Problem


def flattened(lists: list[Array]) -> tuple[Array, Array]:
    """Where each list starts, with one more entry for the end; and all of them in one array."""
    return np.cumsum([0, *map(len, lists)]), np.concatenate(lists).astype(np.int32)


@kernel
def _least_costs(costs: Costs, starts: Array, nodes: Array, symmetric: bool) -> Array:
    count = len(starts) - 1
    least = np.full((count, count), np.inf)
    for a in range(count):
        for b in range(a + 1 if symmetric else 0, count):
            lowest = costs.missing
            for i in range(starts[a], starts[a + 1]):
                for j in range(starts[b], starts[b + 1]):
                    lowest = min(lowest, cost(costs, nodes[i], nodes[j]))
            if a != b and lowest < costs.missing:
                least[a, b] = lowest
                least[b, a] = lowest if symmetric else least[b, a]
    return least


def least_costs(problem: Problem) -> Array:
    """The cheapest arc from each cluster to each other. O(n²)."""
    return _least_costs(costs_of(problem), *flattened(problem.members), problem.arcs.symmetric)


def adjacency(problem: Problem) -> tuple[Array, Array]:
    """Which cluster can directly follow which; and which last one can lead back to which first.

    b cannot follow a if it must come before it, or if some cluster must come between them.
    """
    order, m = problem.order, problem.stops
    before = np.zeros((m, m), bool)
    place = np.argsort(order.sequence)
    for a, b in order.pairs[np.argsort(-place[order.pairs[:, 0]])].tolist():
        before[a] |= before[b]
        before[a, b] = True
    follows = ~(before | before.T | np.eye(m, dtype=bool))
    follows[order.pairs[:, 0], order.pairs[:, 1]] = True
    return follows, np.outer(order.latest == m - 1, order.earliest == 0)


def node_floors(problem: Problem) -> Array:
    """The least that visiting each node can cost, whatever is still to do."""
    floors = np.zeros(problem.size) if problem.visit_costs is None else problem.visit_costs
    if problem.entry_costs is None:
        return floors
    own = problem.entry_costs[np.arange(problem.size), problem.cluster]
    return np.asarray(floors + np.minimum(problem.entry_costs, 0).sum(axis=1) + np.maximum(own, 0))


def move_floors(problem: Problem, costs: Array) -> Array:
    """The least that moves of these costs can come to. Rates only make a negative one cheaper."""
    return costs if problem.rates is None else np.minimum(costs, costs * (1 + problem.rates.sum()))
