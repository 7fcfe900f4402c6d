"""The general problem as the search's kernels see it."""

from typing import NamedTuple

import numpy as np

from tourq_solvers import spatial
from tourq_solvers.arrays import Array, row_blocks
from tourq_solvers.clustered.condensed import adjacency, flattened
from tourq_solvers.costs import Costs, costs_of
from tourq_solvers.problem import Problem

_NEIGHBOURS = 12
EARLIER, LATER = 0, 1


class Model(NamedTuple):
    """Every route is a cycle here. An open one begins at a depot, which is free to reach."""

    costs: Costs
    cluster: Array
    visit: Array
    starts: Array
    nodes: Array
    """Cluster c has nodes[starts[c]:starts[c + 1]]."""
    link_starts: Array
    links: Array
    """In the same way, list 2c + EARLIER has the clusters that directly precede c, and so on."""
    near: Array
    """near[EARLIER, c] are the best clusters to come from, and near[LATER, c] those to go to."""
    symmetric: bool
    rates: Array
    entry: Array
    """Both are empty if the problem has none."""


def model_of(problem: Problem, least: Array | None) -> Model:
    """`least` is the table of cheapest arcs between clusters, if the problem is condensable."""
    n, m, depot = problem.size, problem.stops, int(not problem.closed)
    first = np.flatnonzero(problem.order.earliest == 0)[: m * depot]
    pairs = np.vstack((problem.order.pairs, np.c_[np.full_like(first, m), first]))
    owners = np.r_[2 * pairs[:, 1] + EARLIER, 2 * pairs[:, 0] + LATER]
    near = _near_by_proxy(problem) if least is None else _near(problem, least)
    if depot:
        near = np.concatenate((near, np.tile(np.resize(first, near.shape[2]), (2, 1, 1))), axis=1)
    return Model(
        costs_of(problem),
        np.append(problem.cluster, m).astype(np.int32),
        np.append(np.zeros(n) if problem.visit_costs is None else problem.visit_costs, 0.0),
        *flattened(problem.members + [np.array([n])] * depot),
        np.searchsorted(np.sort(owners), np.arange(2 * (m + depot) + 1)),
        pairs.T.ravel()[owners.argsort(kind="stable")].astype(np.int32),
        np.ascontiguousarray(near, np.int32),
        problem.arcs.symmetric,
        np.empty(0) if problem.rates is None else np.append(problem.rates, 0.0),
        np.empty((0, 0)) if problem.entry_costs is None else np.pad(problem.entry_costs, (0, 1)),
    )


def _near(problem: Problem, least: Array) -> Array:
    follows, returns = adjacency(problem)
    keys = np.where(follows | returns & problem.closed, least, np.inf)
    if not problem.arcs.symmetric and problem.stops == problem.size:
        for axis in (0, 1):  # what all arcs at a node have in common says nothing
            keys -= np.nan_to_num(keys.min(axis=axis, keepdims=True), posinf=0)
    shuffled = np.random.default_rng(0).random(keys.shape)  # ties must not favour low numbers
    return np.array([np.lexsort((shuffled, side))[:, :_NEIGHBOURS] for side in (keys.T, keys)])


def _near_by_proxy(problem: Problem) -> Array:
    """For very large problems: judge each cluster by its centre, or else by its first node."""
    m, width = problem.stops, min(_NEIGHBOURS, problem.stops - 1)
    if spatial.is_spatial(problem):
        sums = [np.bincount(problem.cluster, axis) for axis in spatial.embedded(problem).T]
        centres = np.array(sums).T / np.bincount(problem.cluster)[:, None]
        near = spatial.nearest(centres, width) if width else np.zeros((1, 1), np.int32)
        return np.array([near, near])
    proxies, near = (
        np.array([nodes[0] for nodes in problem.members]),
        np.empty((2, m, width + 1), int),
    )
    for rows in row_blocks(m):
        for side, ends in (
            (EARLIER, (proxies, proxies[rows, None])),
            (LATER, (proxies[rows, None], proxies)),
        ):
            near[side, rows] = problem.arc_costs(*ends).argpartition(width)[:, : width + 1]
    return near
