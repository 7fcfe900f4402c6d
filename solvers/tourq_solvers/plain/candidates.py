"""This module chooses the candidate graph of a cycle."""

import numpy as np

from tourq_solvers import spatial
from tourq_solvers.arrays import Array
from tourq_solvers.costs import FROM_DEPOT
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.plain.graph import (
    OUT,
    Graph,
    empty_graph,
    graph_from_all_arcs,
    ranked,
    reduced_costs,
)


def by_cost(cycle: Cycle) -> Graph:
    """Return the graph that needs no assignment.

    It has each node's cheapest arcs. For points, the edges of a triangulation take priority.
    """
    potentials = np.tile(cycle.potentials, (2, 1))
    if not spatial.is_spatial(cycle.problem):
        return graph_from_all_arcs(cycle.costs, cycle.symmetric, potentials, cycle.whole)
    graph = empty_graph(cycle.costs, True, potentials)
    width = graph.near.shape[2]
    tails, heads, is_filler = _arcs_among_points(cycle, width)
    order = np.lexsort((reduced_costs(graph, tails, heads), is_filler, tails))
    first_of_tail = np.searchsorted(tails, np.arange(cycle.size))
    graph.near[OUT] = heads[order][first_of_tail[:, None] + np.arange(width)]
    return ranked(graph)


def _arcs_among_points(cycle: Cycle, width: int) -> tuple[Array, Array, Array]:
    """Return distinct arcs, sorted by tail, and whether each only serves to fill up a list."""
    n = cycle.problem.size
    nodes = np.arange(n, dtype=np.int32)
    points = spatial.embedded(cycle.problem)
    near = spatial.nearest(points, min(width, n - 1), cycle.problem.metric)
    preferred = []
    fillers = [(np.repeat(nodes, near.shape[1]), near.ravel())]
    is_planar = not points[:, 2].any()
    if is_planar:
        preferred.append(spatial.delaunay(points[:, :2]))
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
