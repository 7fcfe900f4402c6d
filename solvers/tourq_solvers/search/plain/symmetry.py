"""Detecting costs that are symmetric but for a term p(head) − p(tail), as on a slope.

That term changes no cycle's cost. So the search may reverse paths, and then does far better.
"""

import warnings

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import (
    NEIGHBOURS,
    OUT,
    Graph,
    graph_from_all_arcs,
    reduced_costs,
)

_ANCHORS = 31
"""The potentials are fitted to the arcs to and from this many nodes."""
_MAX_ASYMMETRY = 0.01
"""The asymmetry that p does not explain, such as rounding, may be this share of a short arc."""


def symmetric_graph(cycle: Cycle) -> Graph | None:
    """Return a graph whose reduced costs are nearly symmetric, or None if there is none.

    It is flagged as symmetric, so use it only where each result is checked at its true cost.
    """
    problem = cycle.problem
    anchors = np.linspace(0, problem.size - 1, _ANCHORS).astype(int)[:, None]
    nodes = np.arange(problem.size)
    with warnings.catch_warnings(action="ignore"):  # Missing arcs give NaN, and are left out.
        outward = problem.arc_costs(anchors, nodes)
        inward = problem.arc_costs(nodes, anchors)
        rises = np.where(np.isfinite(outward + inward), (outward - inward) / 2, np.nan)
        heights = np.nan_to_num(rises[0])
        for _ in range(2):  # Tukey's median polish, which a few odd arcs do not disturb.
            anchor_heights = np.nanmedian(heights - rises, axis=1, keepdims=True)
            heights = np.nan_to_num(np.nanmedian(rises + anchor_heights, axis=0))
        misfit = np.nanmedian(np.abs(rises + anchor_heights - heights))
        round_trips = np.sort(outward + inward, axis=1)
        short_arc = np.median(round_trips[:, min(NEIGHBOURS, problem.size - 1)]) / 2
        if not misfit <= _MAX_ASYMMETRY * abs(short_arc):
            return None

    if cycle.has_depot:
        heights = np.append(heights, 0.0)
    graph = graph_from_all_arcs(cycle.costs, True, np.stack((-heights, heights)))
    return graph if _short_arcs_are_symmetric(graph, problem.size) else None


def best_ends(cycle: Cycle, graph: Graph) -> list[int]:
    """Return the ends for a route: the fixed ones, or else those that make it run downhill."""
    if not cycle.has_depot:
        return []
    if cycle.symmetric:
        return cycle.fixed_ends
    start = cycle.problem.start_cluster
    end = cycle.problem.end_cluster
    from_the_top = np.argsort(graph.potentials[OUT, :-1], kind="stable")
    free = [int(node) for node in from_the_top if node not in (start, end)]
    return [free[0] if start is None else start, free[-1] if end is None else end]


def _short_arcs_are_symmetric(graph: Graph, num_nodes: int) -> bool:
    heads = graph.near[OUT, :num_nodes].ravel()
    tails = np.repeat(np.arange(num_nodes, dtype=np.int32), graph.near.shape[2])
    forward: Array = graph.near_cost[OUT, :num_nodes].ravel()
    is_real_arc = (heads < num_nodes) & (np.abs(forward) < graph.costs.ordinary)
    differences = np.abs(reduced_costs(graph, heads, tails) - forward)[is_real_arc]
    scale = forward[is_real_arc].std()
    return bool(np.minimum(differences, scale).mean() < _MAX_ASYMMETRY * scale)
