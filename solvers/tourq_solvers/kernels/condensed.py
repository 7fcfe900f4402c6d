"""The graph of clusters: which arcs the precedence allows, and lower bounds on their costs."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.kernels.costs import Costs, cost, costs_of
from tourq_solvers.model.spec import Spec


def flattened(lists: list[Array]) -> tuple[Array, Array]:
    """Return the lists in CSR form: the len(lists) + 1 offsets, and the concatenated values."""
    return np.cumsum([0, *map(len, lists)]), np.concatenate(lists).astype(np.int32)


@kernel
def _least_costs(costs: Costs, starts: Array, nodes: Array, symmetric: bool) -> Array:
    count = len(starts) - 1
    least = np.full((count, count), np.inf)
    for a in range(count):
        first_b = a + 1 if symmetric else 0
        for b in range(first_b, count):
            if a == b:
                continue
            lowest = costs.missing
            for i in range(starts[a], starts[a + 1]):
                for j in range(starts[b], starts[b + 1]):
                    lowest = min(lowest, cost(costs, nodes[i], nodes[j]))
            if lowest < costs.missing:
                least[a, b] = lowest
                if symmetric:
                    least[b, a] = lowest
    return least


def least_costs(problem: Spec) -> Array:
    """Return the cheapest arc's cost, or infinity, in O(n²). Shape (clusters, clusters)."""
    starts, nodes = flattened(problem.members)
    return _least_costs(costs_of(problem), starts, nodes, problem.arcs.symmetric)


def adjacency(problem: Spec) -> tuple[Array, Array]:
    """Return two boolean matrices of shape (clusters, clusters).

    The first says whether b can directly follow a. It cannot if it must come before a, or if some
    cluster must come between them. The second says whether a can be last and b first.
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
    """Return lower bounds on the visit plus entry costs, in any order. Shape (nodes,)."""
    visits = np.zeros(problem.size) if problem.visit_costs is None else problem.visit_costs
    if problem.entry_costs is None:
        return visits
    negative_entries = np.minimum(problem.entry_costs, 0).sum(axis=1)
    own_entry = problem.entry_costs[np.arange(problem.size), problem.cluster]
    return np.asarray(visits + negative_entries + np.maximum(own_entry, 0))


def least_move_costs(problem: Spec, costs: Array) -> Array:
    """Return lower bounds on these move costs under the rates, which only scale a cost up."""
    if problem.rates is None:
        return costs
    return np.asarray(np.minimum(costs, costs * (1 + problem.rates.sum())))
