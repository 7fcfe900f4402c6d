"""The general problem as a tuple of arrays, which the search's kernels can read."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array, row_blocks
from tourq_solvers.kernels import spatial
from tourq_solvers.kernels.condensed import adjacency, flattened
from tourq_solvers.kernels.costs import Costs, costs_of
from tourq_solvers.model.spec import Spec

_NEIGHBOURS = 12

# The two sides of a cluster in a route.
EARLIER = 0
LATER = 1


class Model(NamedTuple):
    """A problem whose routes are cycles. An open route is closed through a depot at no cost.

    The depot is one more node, in a cluster of its own. Both have the last number.
    """

    costs: Costs
    cluster: Array
    visit_costs: Array
    """Like `cluster`, of shape (nodes + 1,)."""
    starts: Array
    nodes: Array
    """The nodes that a route may use. Cluster c has nodes[starts[c]:starts[c + 1]]."""
    link_starts: Array
    """List i is links[link_starts[i]:link_starts[i + 1]]."""
    links: Array
    """List 2c + EARLIER has the direct predecessors of cluster c, and 2c + LATER its successors."""
    near: Array
    """near[EARLIER, c] lists the best clusters to come from, and near[LATER, c] those to go to."""
    symmetric: bool
    rates: Array
    """Shape (clusters + 1,), or empty if the problem has no rates."""
    entry_costs: Array
    """Shape (nodes + 1, clusters + 1), or empty if the problem has no entry costs."""


def model_of(problem: Spec, least: Array | None) -> Model:
    """Build the model. `least`, if given, has the cheapest arc between each two clusters."""
    members = problem.members
    pairs = problem.order.pairs
    near = _near_by_proxy(problem) if least is None else _near_by_least_cost(problem, least)
    depot_node = problem.size
    depot_cluster = problem.stops
    if not problem.closed:  # The depot precedes, and is near, every cluster that can come first.
        first = np.flatnonzero(problem.order.earliest == 0)
        members = [*members, np.array([depot_node])]
        pairs = np.vstack((pairs, np.c_[np.full_like(first, depot_cluster), first]))
        near_depot = np.tile(np.resize(first, near.shape[2]), (2, 1, 1))
        near = np.concatenate((near, near_depot), axis=1)
    starts, nodes = flattened(members)

    before, after = pairs.T
    list_numbers = np.r_[2 * after + EARLIER, 2 * before + LATER]
    links = np.r_[before, after][list_numbers.argsort(kind="stable")]

    visit_costs = np.zeros(problem.size + 1)
    if problem.visit_costs is not None:
        visit_costs[:depot_node] = problem.visit_costs
    rates = np.empty(0)
    if problem.rates is not None:
        rates = np.append(problem.rates, 0.0)
    entry_costs = np.empty((0, 0))
    if problem.entry_costs is not None:
        entry_costs = np.pad(problem.entry_costs, (0, 1))
    return Model(
        costs=costs_of(problem),
        cluster=np.append(problem.cluster, depot_cluster).astype(np.int32),
        visit_costs=visit_costs,
        starts=starts,
        nodes=nodes,
        link_starts=np.searchsorted(np.sort(list_numbers), np.arange(2 * len(members) + 1)),
        links=links.astype(np.int32),
        near=np.ascontiguousarray(near, np.int32),
        symmetric=problem.arcs.symmetric,
        rates=rates,
        entry_costs=entry_costs,
    )


def _near_by_least_cost(problem: Spec, least: Array) -> Array:
    """Rank each cluster's neighbours by the cheapest arc that the precedence leaves."""
    allowed, can_return = adjacency(problem)
    if problem.closed:
        allowed |= can_return
    keys = np.where(allowed, least, np.inf)
    if not problem.arcs.symmetric and problem.stops == problem.size:
        for axis in (0, 1):  # Rank by reduced cost: every route pays each node's cheapest arc.
            keys -= np.nan_to_num(keys.min(axis=axis, keepdims=True), posinf=0)
    tie_breaks = np.random.default_rng(0).random(keys.shape)  # Ties must not favour low numbers.
    return np.array([np.lexsort((tie_breaks, side))[:, :_NEIGHBOURS] for side in (keys.T, keys)])


def _near_by_proxy(problem: Spec) -> Array:
    """Rank the clusters of a very large problem by their centres, or else their first nodes."""
    m = problem.stops
    width = min(_NEIGHBOURS, m - 1)
    if problem.is_spatial:
        if width == 0:
            return np.zeros((2, 1, 1), np.int32)
        sums = [np.bincount(problem.cluster, axis) for axis in spatial.embedded(problem).T]
        centres = np.array(sums).T / np.bincount(problem.cluster)[:, None]
        nearest = spatial.nearest(centres, width)
        return np.array([nearest, nearest])
    proxies = np.array([nodes[0] for nodes in problem.members])
    near = np.empty((2, m, width + 1), int)
    for rows in row_blocks(m):
        arriving = problem.arc_costs(proxies, proxies[rows, None])
        leaving = problem.arc_costs(proxies[rows, None], proxies)
        near[EARLIER, rows] = arriving.argpartition(width)[:, : width + 1]
        near[LATER, rows] = leaving.argpartition(width)[:, : width + 1]
    return near
