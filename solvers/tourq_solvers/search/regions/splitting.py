"""Splitting a tour's edges into regions of nearby nodes, differently for each random stream."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.kernels import spatial
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalty_table import GROUP, penalty
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import OUT, Graph

_LANDMARKS = 16
_DIRECTION_TRIES = 3
"""A cell is cut across the longest of this many random chords, which keeps cells compact."""
_CUT_RANGE = (0.3, 0.7)
"""A cut puts a random share of the cell on one side, so that borders move from sweep to sweep."""
_MIN_SHARE_OF_ARCS_INSIDE = 0.6
_TEST_REGION_SIZE = 400


class Region(NamedTuple):
    """The paths that remain when a region's edges are removed. Most are single nodes.

    Both arrays have shape (paths,), in tour order. Path i runs from node firsts[i] to lasts[i].
    """

    firsts: Array
    lasts: Array


def node_map(cycle: Cycle, graph: Graph) -> Array:
    """Return coordinates, of shape (nodes, axes), in which the ends of a cheap arc lie close.

    For a matrix they are the round-trip costs to some landmarks. Each row is centred, which cancels
    any node potentials in the costs.
    """
    problem = cycle.problem
    if problem.is_spatial:
        return spatial.embedded(problem.stated)
    landmarks, distances = to_landmarks(problem.stated, np.arange(problem.size))
    is_missing = distances == np.inf
    if is_missing.any():
        hops = _hops_from(landmarks, graph, problem.size)
        if is_missing.mean() > 1 / _LANDMARKS:
            distances = hops
        else:  # The few gaps are filled in from the nearest neighbour that has an arc.
            for column in graph.near[OUT, : problem.size].clip(max=problem.size - 1).T:
                distances = np.where(distances == np.inf, distances[column], distances)
            distances[distances == np.inf] = distances[~is_missing].max()
    return np.asarray(distances - distances.mean(axis=1, keepdims=True), np.float32)


def with_groups_apart(cycle: Cycle, coordinates: Array, tour: Array) -> Array:
    """Add an axis along which the groups lie far apart, in the order of the tour."""
    route = tour[tour < len(coordinates)]
    along = cycle.costs.penalties.table[route, GROUP]
    offsets = np.empty(len(route))
    offsets[route] = np.cumsum(np.diff(along, prepend=along[0]) != 0) * np.ptp(coordinates)
    return np.column_stack((coordinates, offsets))


def to_landmarks(problem: Spec, nodes: Array) -> tuple[Array, Array]:
    """Choose landmarks among the nodes. Return them, and round-trip costs (nodes, landmarks)."""
    landmarks = nodes[np.random.default_rng(0).integers(0, len(nodes), _LANDMARKS)]
    there = problem.arc_costs(nodes[:, None], landmarks)
    return landmarks, problem.arc_costs(landmarks, nodes[:, None]) + there


def has_geometry(graph: Graph, coordinates: Array) -> bool:
    """Say whether regions hold most of the good arcs. With random costs they hold almost none."""
    n = len(coordinates)
    cell_of = np.full(n + 1, -1)
    rng = np.random.default_rng(0)
    for number, cell in enumerate(cells(coordinates, n // _TEST_REGION_SIZE, rng)):
        cell_of[cell] = number
    is_inside = cell_of[graph.near[OUT, :n, :5]] == cell_of[:n, None]
    return bool(is_inside.mean() >= _MIN_SHARE_OF_ARCS_INSIDE)


def cells(coordinates: Array, count: int, rng: Generator) -> list[Array]:
    """Cut the nodes into `count` compact sets of equal size, by planes at random angles."""
    done = []
    axes = np.ascontiguousarray((coordinates - coordinates[0]).T, np.float32)
    axes = axes[axes.any(axis=1)]
    uncut = [(np.arange(len(coordinates), dtype=np.int32), axes, count)]
    while uncut:
        nodes, axes, parts = uncut.pop()
        if parts <= 1:
            done.append(nodes)
            continue
        chord_ends = axes[:, rng.integers(0, len(nodes), (2, _DIRECTION_TRIES))]
        chords = chord_ends[:, 0] - chord_ends[:, 1]
        offsets = np.zeros(len(nodes), np.float32)
        for axis, weight in zip(axes, chords[:, (chords**2).sum(axis=0).argmax()], strict=True):
            offsets += weight * axis
        lower_parts = min(max(round(parts * rng.uniform(*_CUT_RANGE)), 1), parts - 1)
        size = len(nodes) * lower_parts // parts
        threshold = np.partition(offsets, size)[size]
        is_lower = offsets < threshold
        is_lower[np.flatnonzero(offsets == threshold)[: size - np.count_nonzero(is_lower)]] = True
        for is_member, share in ((is_lower, lower_parts), (~is_lower, parts - lower_parts)):
            members = np.flatnonzero(is_member)
            uncut.append((nodes.take(members), axes.take(members, axis=1), share))
    return done


def split(cycle: Cycle, symmetric: bool, tour: Array, node_sets: list[Array]) -> list[Region]:
    """Return, for each set of nodes, the region of the tour edges that leave them.

    The edge out of the depot goes to the same region as the edge into it. If only potentials make
    the costs symmetric, neither is cut, since that symmetry needs the route's ends to stay fixed.
    Fixed legs are not cut either, nor are edges between coincident points, which would crowd all
    others out of the neighbour lists.
    """
    n = len(tour)
    position = np.empty(n, np.int32)
    position[tour] = np.arange(n)
    may_cut = np.ones(n, bool)
    if cycle.problem.is_spatial:
        places = cycle.problem.coordinates.take(tour, axis=0, mode="clip")
        may_cut[:-1] = np.logical_or.reduce([axis[1:] != axis[:-1] for axis in places.T])
    if cycle.costs.penalties.bonus > 0:
        may_cut &= ~_is_uncuttable_leg(cycle, symmetric, tour)
    before_depot = (position[-1] - 1) % n
    may_cut[before_depot] |= cycle.has_depot
    regions = []
    for nodes in node_sets:
        cuts = np.sort(position[nodes])
        cuts = cuts[may_cut[cuts]]
        if cycle.has_depot and before_depot in cuts:
            if symmetric == cycle.symmetric:
                cuts = np.sort(np.append(cuts, position[-1]))
            else:
                cuts = cuts[cuts != before_depot]
        regions.append(Region(firsts=tour[(np.roll(cuts, 1) + 1) % n], lasts=tour[cuts]))
    return regions


def _is_uncuttable_leg(cycle: Cycle, symmetric: bool, tour: Array) -> Array:
    """Mark the fixed legs, except two-way ones in a directed search, which a cut lets reverse."""
    tails = tour.clip(max=cycle.problem.size - 1)
    heads = np.roll(tails, -1)
    legs = cycle.costs.penalties._replace(toll=0.0)
    is_leg = penalty(legs, tails, heads) < 0
    is_two_way = penalty(legs, heads, tails) < 0
    is_at_depot = np.maximum(tour, np.roll(tour, -1)) == cycle.problem.size
    return np.asarray(is_leg & ~is_at_depot & (symmetric | ~is_two_way))


def _hops_from(landmarks: Array, graph: Graph, n: int) -> Array:
    """Count the candidate arcs, in either direction, between each node and each landmark."""
    from scipy.sparse import coo_array, csgraph  # SciPy is slow to import.

    heads = graph.near[OUT, :n]
    exists = (heads < n) & (graph.near_cost[OUT, :n] < graph.costs.missing / 4)
    arcs = coo_array((np.ones(exists.sum()), (np.nonzero(exists)[0], heads[exists])), shape=(n, n))
    hops = csgraph.dijkstra(arcs.tocsr(), directed=False, indices=landmarks, unweighted=True)
    return np.asarray(hops.T.clip(max=n))
