"""Chooses the candidate graph of a cycle."""

import numpy as np

from tourq_solvers import spatial
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.plain.graph import OUT, Graph, priced, reduced_costs, scanned, unranked


def by_cost(cycle: Cycle) -> Graph:
    """The graph that needs no assignment: each node's cheapest arcs, and for points a few more."""
    potentials, problem = np.tile(cycle.potentials, (2, 1)), cycle.problem
    if not spatial.is_spatial(problem):
        return scanned(cycle.costs, cycle.symmetric, potentials, cycle.whole)
    graph = unranked(cycle.costs, True, potentials)
    n, width, points = problem.size, graph.near.shape[2], spatial.embedded(problem)
    near = spatial.nearest(points, min(width, n - 1), problem.metric)
    nodes = np.arange(n, dtype=np.int32)
    wanted = [(nodes[:0], nodes[:0])]
    spare = [(np.repeat(nodes, near.shape[1]), near.ravel())]
    if not points[:, 2].any():
        wanted.append(spatial.delaunay(points[:, :2]))
    if cycle.has_depot:
        depot, ends = np.full_like(nodes, n), cycle.costs.depot[0, :n] <= cycle.potentials[-1]
        wanted.append((nodes[ends], depot[ends]))
        spare.append((depot, nodes))
    tails, heads = (
        np.concatenate(end, dtype=np.int32) for end in zip(*wanted, *spare, strict=True)
    )
    _, first = np.unique(tails.astype(np.int64) * cycle.size + heads, return_index=True)
    tails, heads, is_spare = (
        tails[first],
        heads[first],
        first >= sum(len(arcs[0]) for arcs in wanted),
    )
    ranked = heads[np.lexsort((reduced_costs(graph, tails, heads), 2 * tails + is_spare))]
    graph.near[OUT] = ranked[
        np.searchsorted(tails, np.arange(cycle.size))[:, None] + np.arange(width)
    ]
    return priced(graph)
