"""A separate ascent in each tile of a large set of points. A tile is a box of the k-d tree."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.bounds import ascent
from tourq_solvers.kernels.kd_tree import KdTree
from tourq_solvers.search.plain import candidates
from tourq_solvers.search.plain.cycle import Cycle

_NEIGHBOURS = 6
_MARGIN_SHARE = 0.12
"""A tile gets this share of extra points around it, so that its border nodes keep neighbours."""


def multipliers_in(
    cycle: Cycle, tree: KdTree, box: int, steps: int, should_stop: ShouldStop
) -> tuple[Array, Array]:
    """Return the nodes in the box, and their multipliers after an ascent of this many steps."""
    first, end = tree.ranges[box]
    distances = np.zeros(len(tree.nodes))
    for values, low, high in zip(tree.points.T, tree.low[box], tree.high[box], strict=True):
        distances = np.maximum(distances, np.maximum(low - values, values - high))
    distances[first:end] = -1
    size = min(int((end - first) * (1 + _MARGIN_SHARE)), len(distances))
    entries = np.sort(np.argpartition(distances, size - 1)[:size])

    # Coincident points are merged into one node, and all get its multiplier.
    _, distinct, place_of = np.unique(
        tree.points[entries], axis=0, return_index=True, return_inverse=True
    )
    if len(distinct) <= _NEIGHBOURS:
        return tree.nodes[first:end], np.zeros(end - first)
    in_tree_order = np.argsort(distinct)
    graph = candidates.of_points(cycle, tree.nodes[entries[distinct[in_tree_order]]], _NEIGHBOURS)
    state = ascent.start(graph, np.arange(len(distinct)))
    ascent.climb(graph, state, range(steps), steps, should_stop)
    multipliers = np.empty(len(distinct))
    multipliers[in_tree_order] = state.multipliers
    return tree.nodes[first:end], multipliers[place_of.ravel()[distances[entries] < 0]]
