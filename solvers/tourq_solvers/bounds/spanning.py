"""A bound on tours of points from their minimum spanning tree, without looking at every pair.

Borůvka's algorithm joins each component to the nearest other one, which a k-d tree finds. Each edge
also costs the Lagrange multipliers of its two ends. `multipliers` has shape (nodes,).
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.bounds.one_tree import last_node_cost
from tourq_solvers.costs import metrics
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.jit.disjoint_sets import leader_of
from tourq_solvers.kernels.costs import Costs, compiled_distance, cost
from tourq_solvers.kernels.kd_tree import MAX_DEPTH, KdTree, gap_to_box, is_leaf
from tourq_solvers.search.plain.cycle import Cycle

_MIXED = -1
_GEO_NOISE_KM = 1e-3
"""The arc cosine in TSPLIB's formula can be off by this much."""


class _Forest(NamedTuple):
    """The state of Borůvka's algorithm. An entry is a node's position in the k-d tree."""

    multipliers: Array
    groups: Array
    leaders: Array
    component: Array
    """Each entry's union-find leader at the start of the round."""
    nearest: Array
    """Each entry's nearest entry in another component, or itself if that is not known."""
    exit_cost: Array
    """A lower bound on the entry's edges to other components, exact if `nearest` is known."""
    box_multiplier: Array
    """The least multiplier in each box."""
    box_component: Array
    """The component that all entries of a box share, or _MIXED."""
    box_groups: Array
    """The lowest and the highest group in each box."""


def tour_bound(cycle: Cycle, tree: KdTree, multipliers: Array, should_stop: ShouldStop) -> float:
    """Return a bound on the cycle's tours, or minus infinity if it is stopped."""
    nodes = np.arange(len(tree.nodes))
    lengths = edges(cycle, tree, multipliers, nodes, np.zeros_like(nodes), should_stop)
    return -np.inf if lengths is None else tree_bound(cycle, multipliers, lengths, lengths.max())


def edges(
    cycle: Cycle,
    tree: KdTree,
    multipliers: Array,
    leaders: Array,
    groups: Array,
    should_stop: ShouldStop,
) -> Array | None:
    """Return the edge costs of a minimum spanning tree of each group, or None if it is stopped.

    `leaders` and `groups` have shape (nodes,). Nodes with the same leader count as already joined.
    """
    n = len(tree.nodes)
    entries = np.arange(n, dtype=np.int32)
    entry_of = np.empty_like(entries)
    entry_of[tree.nodes] = entries
    forest = _Forest(
        multipliers=multipliers[tree.nodes],
        groups=groups[tree.nodes].astype(np.int32),
        leaders=entry_of[leaders[tree.nodes]],
        component=entries.copy(),
        nearest=entries.copy(),
        exit_cost=np.full(n, -np.inf),
        box_multiplier=np.empty(len(tree.ranges)),
        box_component=np.empty(len(tree.ranges), np.int32),
        box_groups=np.empty((len(tree.ranges), 2), np.int32),
    )
    num_edges = np.count_nonzero(forest.leaders == entries) - (groups.max() + 1)
    code = metrics.METRICS[cycle.problem.metric]
    lengths = np.empty(0)
    while len(lengths) < num_edges:
        if should_stop():
            return None
        lengths = np.append(lengths, _join_nearest(cycle.costs, code, tree, forest))
    return lengths


def tree_bound(cycle: Cycle, multipliers: Array, lengths: Array, longest: float) -> float:
    """Return the bound from a tree's edge costs. `longest` is the largest that is not forced."""
    closing = longest  # A tour is a spanning tree plus an edge that is at least this long.
    if cycle.has_depot:
        closing = last_node_cost(cycle.costs, np.append(multipliers, 0.0))
    terms = np.r_[lengths, closing, -2 * multipliers]
    margin = ROUNDING_MARGIN * (np.abs(terms).sum() + 2 * np.abs(multipliers).sum())
    return float(terms.sum() - margin)


@inline
def _least_cost_to_box(code: int, tree: KdTree, entry: int, box: int) -> float:
    dx = gap_to_box(tree, entry, box, 0)
    dy = gap_to_box(tree, entry, box, 1)
    dz = gap_to_box(tree, entry, box, 2)
    # On the sphere these are offsets in space, and an arc is no shorter than its chord.
    straight = np.sqrt(dx * dx + dy * dy + dz * dz) * (1 - 1e-12)
    if code == metrics.GREAT_CIRCLE:
        return float(metrics.EARTH_RADIUS_METRES * max(straight - 1e-15, 0.0))
    if code == metrics.GEOM:
        return np.floor(1000 * metrics.TSPLIB_EARTH_RADIUS_KM * straight)
    if code == metrics.GEO:
        return np.floor(max(metrics.TSPLIB_EARTH_RADIUS_KM * straight - _GEO_NOISE_KM, 0.0) + 1)
    return float(compiled_distance(code, dx, dy, dz, 0.0, 0.0, 0.0))


@step
def _summarise_boxes(tree: KdTree, forest: _Forest) -> None:
    for box in range(len(tree.ranges) - 1, 0, -1):
        if is_leaf(tree, box):
            multiplier = np.inf
            component = forest.component[tree.ranges[box, 0]]
            lowest = highest = forest.groups[tree.ranges[box, 0]]
            for entry in range(tree.ranges[box, 0], tree.ranges[box, 1]):
                lowest = min(lowest, forest.groups[entry])
                highest = max(highest, forest.groups[entry])
                multiplier = min(multiplier, forest.multipliers[entry])
                if forest.component[entry] != component:
                    component = _MIXED
        else:
            multiplier = min(forest.box_multiplier[2 * box], forest.box_multiplier[2 * box + 1])
            lowest = min(forest.box_groups[2 * box, 0], forest.box_groups[2 * box + 1, 0])
            highest = max(forest.box_groups[2 * box, 1], forest.box_groups[2 * box + 1, 1])
            component = forest.box_component[2 * box]
            if forest.box_component[2 * box + 1] != component:
                component = _MIXED
        forest.box_multiplier[box] = multiplier
        forest.box_groups[box, 0], forest.box_groups[box, 1] = lowest, highest
        forest.box_component[box] = component


@step
def _find_nearest(
    costs: Costs, code: int, tree: KdTree, forest: _Forest, entry: int, limit: float, stack: Array
) -> None:
    """Look for the entry's cheapest edge to another component, if that costs less than `limit`."""
    own = forest.component[entry]
    multiplier = forest.multipliers[entry]
    group = forest.groups[entry]
    forest.nearest[entry] = entry
    stack[0] = 1
    depth = 1
    while depth > 0:
        depth -= 1
        box = stack[depth]
        has_group = forest.box_groups[box, 0] <= group <= forest.box_groups[box, 1]
        if forest.box_component[box] == own or not has_group:
            continue
        if (
            _least_cost_to_box(code, tree, entry, box) + multiplier + forest.box_multiplier[box]
            >= limit
        ):
            continue
        if is_leaf(tree, box):
            for other in range(tree.ranges[box, 0], tree.ranges[box, 1]):
                if forest.component[other] != own and forest.groups[other] == group:
                    length = cost(costs, tree.nodes[entry], tree.nodes[other])
                    if length + multiplier + forest.multipliers[other] < limit:
                        limit = length + multiplier + forest.multipliers[other]
                        forest.nearest[entry] = other
        else:
            nearer_half = 2 * box if entry < tree.ranges[2 * box, 1] else 2 * box + 1
            stack[depth] = nearer_half ^ 1
            stack[depth + 1] = nearer_half
            depth += 2
    forest.exit_cost[entry] = limit


@kernel
def _join_nearest(costs: Costs, code: int, tree: KdTree, forest: _Forest) -> Array:
    """Join every component to another by its cheapest edge, and return the new edges' costs."""
    n = len(tree.nodes)
    component = forest.component
    for entry in range(n):
        component[entry] = leader_of(forest.leaders, entry)
    _summarise_boxes(tree, forest)
    cheapest = np.full(n, np.inf)
    exit_of = np.zeros(n, np.int32)
    stack = np.empty(MAX_DEPTH, np.int64)
    for searches in (False, True):  # Reuse earlier results first, to prune the searches.
        for entry in range(n):
            own = component[entry]
            if forest.exit_cost[entry] < cheapest[own]:
                if searches:
                    _find_nearest(costs, code, tree, forest, entry, cheapest[own], stack)
                if component[forest.nearest[entry]] != own:
                    cheapest[own] = forest.exit_cost[entry]
                    exit_of[own] = entry

    lengths = np.empty(n)
    num_joined = 0
    for own in range(n):
        if cheapest[own] < np.inf:
            a = leader_of(forest.leaders, own)
            b = leader_of(forest.leaders, forest.nearest[exit_of[own]])
            if a != b:  # Edges that would close a cycle all cost the same, so any one can go.
                forest.leaders[a] = b
                lengths[num_joined] = cheapest[own]
                num_joined += 1
    return lengths[:num_joined]
