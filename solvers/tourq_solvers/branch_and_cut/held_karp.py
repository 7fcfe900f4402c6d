"""The relaxation with sub-tour cuts alone: the Held–Karp bound, and the root of the tree search."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.branch_and_cut import pricing
from tourq_solvers.branch_and_cut.bounding import Goal, fractional_arcs, raise_bound
from tourq_solvers.branch_and_cut.pricing import Duals
from tourq_solvers.branch_and_cut.relaxation import AT_LOWER, BASIC, Model, Relaxation
from tourq_solvers.search.plain import assignment
from tourq_solvers.search.plain.assignment import Guide
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import IN, OUT, Graph, graph_from_all_arcs, unreduced

_INITIAL_ARCS_PER_NODE = 4
_MAX_SYMMETRIC_DIFFICULTY = 1_500
_MAX_DIRECTED_DIFFICULTY = 2_700
"""At this difficulty (see `easy_gap`), generated and public problems took up to 3 s to prove."""
_MAX_ARCS_PER_NODE_TO_COUNT = 60


def starting_model(graph: Graph, successors: list[Array]) -> Model:
    """Begin with the best candidate arcs, and v → successor[v] for each array of `successors`."""
    n = graph.near.shape[1]
    nodes = np.arange(n)
    near = graph.near[..., :_INITIAL_ARCS_PER_NODE]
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
    arcs = np.unique(tails * n + heads).astype(np.int32)
    ports = n if graph.symmetric else 2 * n
    return Model(
        arcs=arcs,
        cuts=np.empty((0, ports), np.int8),
        branches=np.empty(0, np.int64),
        arc_statuses=np.full(len(arcs), AT_LOWER, np.int8),
        row_statuses=np.full(ports, BASIC, np.int8),
    )


def from_scratch(cycle: Cycle, budget: float, should_stop: ShouldStop) -> float:
    """Return the assignment bound, raised towards Held–Karp for about `budget` seconds of work."""
    bound, potentials, successor = assignment.solve(cycle, should_stop)
    if successor is None or should_stop() or cycle.route_bound(bound) == np.inf:
        return bound
    graph = graph_from_all_arcs(cycle.costs, False, potentials)
    any_tour = np.roll(np.arange(cycle.size), -1)  # Its arcs keep the relaxation feasible.
    lp = Relaxation(graph)
    lp.load(starting_model(graph, [successor, any_tour]))
    return max(bound, unreduced(graph, raise_bound(lp, Goal(), budget, should_stop).bound))


def easy_gap(lp: Relaxation, duals: Duals) -> float:
    """Return the largest gap above the solved relaxation that branching may close within seconds.

    A proof's difficulty is estimated as the number of fractional arcs, times the number of arcs per
    node whose price is below the gap, since a better tour may use any of those.
    """
    max_difficulty = _MAX_SYMMETRIC_DIFFICULTY if lp.graph.symmetric else _MAX_DIRECTED_DIFFICULTY
    arcs_per_node = max_difficulty / max(len(fractional_arcs(lp)), 1)
    if arcs_per_node >= min(_MAX_ARCS_PER_NODE_TO_COUNT, (lp.n - 1) / 2):
        return np.inf
    _, prices = pricing.cheapest_heads(lp.graph, duals, min(3 * int(arcs_per_node + 1), lp.n - 1))
    return float(np.sort(prices, axis=None)[int(arcs_per_node * lp.n)])


def guide(graph: Graph, duals: Duals, assigned: Array) -> Guide:
    """Return the arcs with the lowest prices. Unlike assignment duals, these reflect sub-tours."""
    n = len(assigned)
    heads, prices = pricing.cheapest_heads(graph, duals, graph.near.shape[2])
    assigned_arcs = (np.arange(n) * n + assigned).astype(np.int32)
    assigned_prices = pricing.prices_of(graph, duals, assigned_arcs)
    return Guide(np.column_stack((heads, assigned)), np.column_stack((prices, assigned_prices)))
