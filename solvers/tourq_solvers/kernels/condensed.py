"""These functions say which arcs between clusters the precedence leaves, and their least costs."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.kernels.costs import Costs, cost, costs_of
from tourq_solvers.model.spec import Spec


def flattened(lists: list[Array]) -> tuple[Array, Array]:
    """Return where each list starts, with one more entry for the end, and all in one array."""
    return np.cumsum([0, *map(len, lists)]), np.concatenate(lists).astype(np.int32)


@kernel
def _least_costs(costs: Costs, starts: Array, nodes: Array, symmetric: bool) -> Array:
    count = len(starts) - 1
    least = np.full((count, count), np.inf)
    for a in range(count):
        first_b = a + 1 if symmetric else 0
        for b in range(first_b, count):
            lowest = costs.missing
            for i in range(starts[a], starts[a + 1]):
                for j in range(starts[b], starts[b + 1]):
                    lowest = min(lowest, cost(costs, nodes[i], nodes[j]))
            if a != b and lowest < costs.missing:
                least[a, b] = lowest
                if symmetric:
                    least[b, a] = lowest
    return least


def least_costs(problem: Spec) -> Array:
    """Return the cost of the cheapest arc from each cluster to each other, in O(n²)."""
    starts, nodes = flattened(problem.members)
    return _least_costs(costs_of(problem), starts, nodes, problem.arcs.symmetric)


def adjacency(problem: Spec) -> tuple[Array, Array]:
    """Return which cluster can directly follow which, and which last can lead back to which first.

    Cluster b cannot follow a if it must come before it, or if some cluster must come between them.
    """
    order = problem.order
    m = problem.stops
    precedes = np.zeros((m, m), bool)
    place = np.argsort(order.sequence)
    for a, b in order.pairs[np.argsort(-place[order.pairs[:, 0]])].tolist():
        precedes[a] |= precedes[b]
        precedes[a, b] = True
    can_follow = ~(precedes | precedes.T | np.eye(m, dtype=bool))
    can_follow[order.pairs[:, 0], order.pairs[:, 1]] = True
    can_return = np.outer(order.latest == m - 1, order.earliest == 0)
    return can_follow, can_return


def least_visit_costs(problem: Spec) -> Array:
    """Return the least that visiting each node can cost, whatever is still to do."""
    visits = np.zeros(problem.size) if problem.visit_costs is None else problem.visit_costs
    if problem.entry_costs is None:
        return visits
    negative_entries = np.minimum(problem.entry_costs, 0).sum(axis=1)
    own_entry = problem.entry_costs[np.arange(problem.size), problem.cluster]
    return np.asarray(visits + negative_entries + np.maximum(own_entry, 0))


def least_move_costs(problem: Spec, costs: Array) -> Array:
    """Return the least that moves of these costs can come to. Rates only lower a negative one."""
    if problem.rates is None:
        return costs
    return np.asarray(np.minimum(costs, costs * (1 + problem.rates.sum())))
