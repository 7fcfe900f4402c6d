"""Choosing the candidate graph: the few neighbours of each node that a search tries."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.costs import metrics
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.kernels import kd_tree, spatial
from tourq_solvers.kernels.costs import FROM_DEPOT, read_only, with_forced_edges
from tourq_solvers.kernels.selection import keep_if_among_least
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalty_table import GROUP, LEGS, Penalties, penalties_among
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import (
    CROSSINGS,
    NO_NODE,
    OUT,
    Graph,
    empty_graph,
    graph_from_all_arcs,
    merged_lists,
    ranked,
    reduced_cost,
    reduced_costs,
)

_FEW_NEIGHBOURS = 5


def by_cost(cycle: Cycle) -> Graph:
    """Return the graph of each node's cheapest arcs. For points, Delaunay edges take priority."""
    potentials = np.tile(cycle.potentials, (2, 1))
    if not cycle.problem.is_spatial or not cycle.symmetric or cycle.costs.penalties.toll > 0:
        return graph_from_all_arcs(cycle.costs, cycle.symmetric, potentials)
    graph = empty_graph(cycle.costs, True, potentials)
    width = graph.near.shape[2]
    tails, heads, is_filler = _arcs_among_points(cycle, width)
    order = np.lexsort((reduced_costs(graph, tails, heads), is_filler, tails))
    first_of_tail = np.searchsorted(tails, np.arange(cycle.size))
    graph.near[OUT] = heads[order][first_of_tail[:, None] + np.arange(width)]
    return ranked(graph)


def of_points(cycle: Cycle, nodes: Array, width: int, partner: Array | None = None) -> Graph:
    """Return the graph of just these points, renumbered from 0, with any forced edges."""
    problem = cycle.problem
    points = read_only(problem.coordinates[nodes])
    code = metrics.METRICS[problem.metric]
    penalties = penalties_among(cycle.costs.penalties, nodes)
    missing = float(np.ceil(4 * len(nodes) * (metrics.longest(code, points) + penalties.toll) + 1))
    costs = cycle.costs._replace(
        kind=code, reals=points, nodes=len(nodes), missing=missing, penalties=penalties
    )
    if partner is not None:
        costs = with_forced_edges(costs, partner)
    graph = empty_graph(costs, True, np.zeros((2, len(nodes))), width)
    near = graph.near[OUT]
    width = near.shape[1]
    near[:] = _neighbours_by_tree(problem, nodes, width)
    if penalties.toll > 0 and width > 2 * CROSSINGS:  # A short list has no room for other groups.
        around = _neighbours_by_tree(problem.stated, nodes, CROSSINGS)
        group = penalties.table[:, GROUP]
        crossings = np.where(group[around] == group[:, None], NO_NODE, around)
        near[:] = merged_lists(near, crossings, width - CROSSINGS)
    if partner is None:
        near[:] = _with_legs(near, penalties)
    else:
        lacks_partner = (partner >= 0) & (near != partner[:, None]).all(axis=1)
        near[lacks_partner, width // 2] = partner[lacks_partner]
    return ranked(graph)


def from_lists(cycle: Cycle, near: Array) -> Graph:
    """Return the graph of these lists, of shape (points, width). A depot lists its best ends."""
    graph = empty_graph(cycle.costs, True, np.tile(cycle.potentials, (2, 1)), near.shape[1])
    graph.near[OUT, : len(near)] = _with_legs(near, cycle.costs.penalties)
    if cycle.has_depot:
        graph.near[OUT, -1] = np.argsort(cycle.costs.depot[FROM_DEPOT, :-1])[: near.shape[1]]
    return ranked(graph)


def as_directed(cycle: Cycle, graph: Graph) -> Graph:
    """Return a directed graph with both directions of each edge of this undirected one."""
    directed = empty_graph(cycle.costs, False, np.zeros((2, cycle.size)), graph.near.shape[2])
    directed.near[:] = graph.near
    return ranked(directed)


def among(cycle: Cycle, graph: Graph, nodes: Array, count: int, across_groups: bool) -> Array:
    """Return each node's `count` best neighbours among `nodes`, which must exclude the depot."""
    width = min(count, len(nodes) - 1)
    if not cycle.problem.is_spatial:
        return _cheapest_among(graph, nodes, width)
    problem = cycle.problem.stated if across_groups else cycle.problem
    return np.asarray(nodes[_neighbours_by_tree(problem, nodes, width)], np.int32)


def without_lists(cycle: Cycle) -> Graph:
    """Return an undirected graph that can price arcs, but has no candidates."""
    return empty_graph(cycle.costs, True, np.tile(cycle.potentials, (2, 1)), width=0)


def only_among(cycle: Cycle, graph: Graph, nodes: Array) -> Graph:
    """Return the undirected graph with lists for just these points, of neighbours among them."""
    near = among(cycle, graph, nodes, _FEW_NEIGHBOURS, True)
    lengths = reduced_costs(graph, np.repeat(nodes, near.shape[1]), near.ravel()).reshape(
        near.shape
    )
    ranks = lengths.argsort(kind="stable")
    sparse = empty_graph(graph.costs, True, graph.potentials, near.shape[1])
    sparse.near[OUT, nodes] = np.take_along_axis(near, ranks, 1)
    sparse.near_cost[OUT, nodes] = np.take_along_axis(lengths, ranks, 1)
    return sparse


def _with_legs(near: Array, penalties: Penalties) -> Array:
    return merged_lists(near, penalties.table[:, LEGS], 0) if penalties.bonus > 0 else near


def _neighbours_by_tree(problem: Spec, nodes: Array, width: int) -> Array:
    """Return each of these points' neighbours among them, as indices into `nodes`."""
    tree = spatial.tree_of(problem, nodes)
    near = np.empty((len(nodes), width), np.int32)
    near[tree.nodes] = kd_tree.neighbours(tree, 0, len(nodes), width)
    return near


@kernel
def _cheapest_among(graph: Graph, nodes: Array, width: int) -> Array:
    near = np.zeros((len(nodes), width), np.int32)
    keys = np.full((len(nodes), width), np.inf)
    for i in range(len(nodes)):
        for j in range(i + 1, i + len(nodes)):  # Starting after the node spreads out the ties.
            other = nodes[j % len(nodes)]
            keep_if_among_least(near[i], keys[i], other, reduced_cost(graph, nodes[i], other))
    return near


def _arcs_among_points(cycle: Cycle, width: int) -> tuple[Array, Array, Array]:
    """Return distinct arcs, sorted by tail, and whether each is a filler for too short a list."""
    n = cycle.problem.size
    nodes = np.arange(n, dtype=np.int32)
    points = spatial.embedded(cycle.problem)
    near = spatial.nearest(points, min(width, n - 1), cycle.problem.metric)
    preferred = []
    fillers = [(np.repeat(nodes, near.shape[1]), near.ravel())]
    is_planar = not points[:, 2].any()
    if is_planar:
        preferred.append(spatial.delaunay(points[:, :2]))
    if cycle.is_penalised:
        legs = cycle.costs.penalties.table[:, LEGS]
        preferred.append((np.nonzero(legs != NO_NODE)[0], legs[legs != NO_NODE]))
    if cycle.has_depot:
        depot = np.full_like(nodes, n)
        can_be_end = cycle.costs.depot[FROM_DEPOT, :n] <= cycle.potentials[-1]
        preferred.append((nodes[can_be_end], depot[can_be_end]))
        fillers.append((depot, nodes))
    tails = np.concatenate([tails for tails, _ in preferred + fillers], dtype=np.int32)
    heads = np.concatenate([heads for _, heads in preferred + fillers], dtype=np.int32)
    num_preferred = sum(len(tails) for tails, _ in preferred)
    _, distinct = np.unique(tails.astype(np.int64) * cycle.size + heads, return_index=True)
    return tails[distinct], heads[distinct], distinct >= num_preferred
