"""The relaxation with sub-tour cuts alone gives the Held–Karp bound, and is the root of a tree."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.branch_and_cut import pricing
from tourq_solvers.branch_and_cut.bounding import Goal, fractional_arcs, raise_bound
from tourq_solvers.branch_and_cut.pricing import Duals
from tourq_solvers.branch_and_cut.relaxation import Model, Relaxation, first_model
from tourq_solvers.search.plain import assignment
from tourq_solvers.search.plain.assignment import Guide
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import IN, OUT, Graph, graph_from_all_arcs, unreduced

_FIRST_NEIGHBOURS = 4
"""The relaxation begins with this many candidate arcs of each node."""
_MAX_SYMMETRIC_DIFFICULTY = 1_500
_MAX_DIRECTED_DIFFICULTY = 2_700
"""Proofs of this difficulty took up to about 3 s, on generated and public problems."""
_MAX_ARCS_PER_NODE_TO_COUNT = 60


def starting_model(graph: Graph, successors: list[Array]) -> Model:
    """Begin with the best candidate arcs, and those of some tours or assignments."""
    n = graph.near.shape[1]
    nodes = np.arange(n)
    near = graph.near[..., :_FIRST_NEIGHBOURS]
    owners = np.repeat(nodes, near.shape[2])
    tail_lists = [owners] + [nodes] * len(successors)
    head_lists = [near[OUT].ravel(), *successors]
    if not graph.symmetric:
        tail_lists.append(near[IN].ravel())
        head_lists.append(owners)
    tails = np.concatenate(tail_lists)
    heads = np.concatenate(head_lists)
    if graph.symmetric:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    return first_model(graph, np.unique(tails * n + heads).astype(np.int32))


def from_scratch(cycle: Cycle, budget: float, should_stop: ShouldStop) -> float:
    """Return the assignment bound of a cycle, raised towards Held–Karp for about `budget`."""
    bound, potentials, successor = assignment.solve(cycle, should_stop)
    if successor is None or should_stop() or cycle.route_bound(bound) == np.inf:
        return bound
    graph = graph_from_all_arcs(cycle.costs, False, potentials)
    any_tour = np.roll(np.arange(cycle.size), -1)  # Its arcs keep the relaxation feasible.
    lp = Relaxation(graph)
    lp.load(starting_model(graph, [successor, any_tour]))
    return max(bound, unreduced(graph, raise_bound(lp, Goal(), budget, should_stop).bound))


def easy_gap(lp: Relaxation, duals: Duals) -> float:
    """Return the largest gap to the solved relaxation that branching may close within seconds.

    A proof gets harder with the number of arcs that the solution uses in part, and with the number
    per node whose price is below the gap, since a better tour may use any of those.
    """
    max_difficulty = _MAX_SYMMETRIC_DIFFICULTY if lp.graph.symmetric else _MAX_DIRECTED_DIFFICULTY
    arcs_per_node = max_difficulty / max(len(fractional_arcs(lp)), 1)
    if arcs_per_node >= min(_MAX_ARCS_PER_NODE_TO_COUNT, (lp.n - 1) / 2):
        return np.inf
    _, prices = pricing.cheapest_heads(lp.graph, duals, min(3 * int(arcs_per_node + 1), lp.n - 1))
    return float(np.sort(prices, axis=None)[int(arcs_per_node * lp.n)])


def guide(graph: Graph, duals: Duals, assigned: Array) -> Guide:
    """Return the arcs that the duals favour. Unlike the assignment's, these know of sub-tours."""
    n = len(assigned)
    heads, prices = pricing.cheapest_heads(graph, duals, graph.near.shape[2])
    assigned_arcs = (np.arange(n) * n + assigned).astype(np.int32)
    assigned_prices = pricing.prices_of(graph, duals, assigned_arcs)
    return Guide(np.column_stack((heads, assigned)), np.column_stack((prices, assigned_prices)))
