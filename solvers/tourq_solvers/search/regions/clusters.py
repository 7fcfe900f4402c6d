"""Splitting a long route through clusters into regions, and annealing each as a small problem.

A region frees some clusters. The rest of the tour falls into fixed paths, each of which is
contracted to its two ends with a forced edge between them. The path through the tour's first node
gives the small problem its start and its end.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.kernels import spatial
from tourq_solvers.kernels.costs import arc_costs, cost_table, with_forced_edges
from tourq_solvers.model.spec import Spec
from tourq_solvers.problem import Problem
from tourq_solvers.search.clustered.annealing import new_trajectory
from tourq_solvers.search.clustered.model import Model
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.regions import cluster_changes, splitting
from tourq_solvers.search.regions.changes import Change

# Temperatures are multiples of `Search.typical_rise`. The first is drawn from this range.
_FIRST_TEMPERATURES = (0.7, 3.0)
_FINAL_TEMPERATURE = 0.15
_MIN_FREE_CLUSTERS = 4
_MAX_NODES = 2_500
"""A region's table of costs is dense. Past this size, its large clusters offer only some nodes."""


class Region(NamedTuple):
    stops: Array
    """Shape (stops,): the chosen nodes of the free clusters and the paths' ends, in tour order."""
    is_free: Array
    is_forced: Array
    """Shape (stops,), like `is_free`: whether a fixed path leads from this stop to the next."""
    pairs: Array
    """Shape (pairs, 2): the precedence rows (before, after), as indices into `stops`."""


def split(
    whole: Search, tour: Array, count: int, by_stretches: bool, rng: Generator
) -> list[Region]:
    """Return regions of nearby clusters, or with `by_stretches` of consecutive ones."""
    problem = whole.problem
    if problem.cyclic:
        tour = np.roll(tour, rng.integers(len(tour)))
    fixed = [each for each in (problem.start_cluster, problem.end_cluster) if each is not None]
    movable = 1 + np.flatnonzero(~np.isin(whole.model.cluster[tour[1:]], fixed))
    if by_stretches:
        cells = np.array_split(np.roll(np.arange(len(movable)), rng.integers(len(tour))), count)
    else:
        cells = splitting.cells(_node_map(problem, tour[movable]), count, rng)
    pairs = np.empty((0, 2), int)
    if problem.ordered:
        pairs = np.argsort(whole.model.cluster[tour])[problem.order.pairs]
    return [_region(tour, movable[cell], pairs) for cell in cells]


def improve(
    whole: Search, region: Region, work: float, rng: Generator, should_stop: ShouldStop
) -> list[Change]:
    """Anneal the region, and return the changes that make the whole tour cheaper."""
    if region.is_free.sum() < _MIN_FREE_CLUSTERS:
        return []
    small, nodes, initial = _small_search(whole, region)
    trajectory = new_trajectory(initial)
    typical_rise = small.typical_rise(trajectory, rng, should_stop)
    hot = typical_rise * np.exp(rng.uniform(*np.log(_FIRST_TEMPERATURES)))
    small.cool(trajectory, hot, typical_rise * _FINAL_TEMPERATURE, work, rng, should_stop)

    tours = [trajectory.best]
    if not np.array_equal(trajectory.best, trajectory.current):
        tours.append(trajectory.current)
    found = []
    for tour in tours:
        changes = cluster_changes.improvements(small.model, small.pairs, initial, tour)
        for removed, added, gain in changes:
            breaks_a_path = (small.model.costs.partner[removed[:, 0]] == removed[:, 1]).any()
            if not breaks_a_path:
                found.append(Change(nodes[removed], nodes[added], gain))
    return found


def _node_map(problem: Spec, nodes: Array) -> Array:
    if problem.is_spatial:
        return spatial.embedded(problem, nodes)
    _, distances = splitting.to_landmarks(problem, nodes)
    distances = np.minimum(distances, 2 * problem.arcs.high)
    return np.asarray(distances - distances.mean(axis=1, keepdims=True))


def _region(tour: Array, free_places: Array, pairs: Array) -> Region:
    """Return the region that frees these tour positions. `pairs` also holds tour positions."""
    is_free = np.zeros(len(tour) + 1, bool)  # The extra position is the first node again.
    is_free[free_places] = True
    places = np.flatnonzero(is_free | np.roll(is_free, 1) | np.roll(is_free, -1))
    is_forced = np.append(~is_free[places[:-1]] & ~is_free[places[1:]], False)
    # Move each pair onto stops. A position on a fixed path maps to the path's ends, `low` and
    # `high`. For a free position, both are its own stop.
    last_stop = len(places) - 1
    low = (np.searchsorted(places, pairs, side="right") - 1).clip(0, last_stop)
    high = np.searchsorted(places, pairs).clip(0, last_stop)
    low -= (low > 0) & is_forced[low - 1]
    high += is_forced[high]
    is_on_one_path = low[:, 0] == low[:, 1]
    stop_pairs = [np.column_stack((low[:, 0], high[:, 0]))[is_on_one_path]]
    for befores in (low, high):
        for afters in (low, high):
            stop_pairs.append(np.column_stack((befores[:, 0], afters[:, 1]))[~is_on_one_path])
    distinct = np.unique(np.concatenate(stop_pairs), axis=0)
    distinct = distinct[distinct[:, 0] < distinct[:, 1]]
    return Region(tour[places % len(tour)], is_free[places], is_forced, distinct)


def _choices(model: Model, region: Region) -> list[Array]:
    """Return the nodes that each stop of the region may take."""
    choices = []
    for node, is_free in zip(region.stops.tolist(), region.is_free.tolist(), strict=True):
        cluster = model.cluster[node]
        members = model.nodes[model.starts[cluster] : model.starts[cluster + 1]]
        choices.append(members if is_free else np.array([node], np.int32))
    if sum(map(len, choices)) <= _MAX_NODES:
        return choices
    most = max(2, _MAX_NODES // len(choices))
    return [
        members if len(members) <= most else _promising(model, region, stop, members, most)
        for stop, members in enumerate(choices)
    ]


def _promising(model: Model, region: Region, stop: int, members: Array, count: int) -> Array:
    """Return the stop's present node, and those that are cheapest to put anywhere in the region."""
    others = np.delete(region.stops, stop)
    tails, heads = others[:-1], others[1:]
    detours = cost_table(model.costs, tails, members).T + cost_table(model.costs, members, heads)
    detours -= arc_costs(model.costs, tails, heads)
    least = detours.min(axis=1) + model.visit_costs[members]
    least[members == region.stops[stop]] = -np.inf
    return members[np.argsort(least, kind="stable")[:count]]


def _small_search(whole: Search, region: Region) -> tuple[Search, Array, Array]:
    """Return the region's search, the original number of each of its nodes, and its tour."""
    model = whole.model
    choices = _choices(model, region)
    nodes = np.concatenate(choices)
    clusters = np.repeat(np.arange(len(choices)), list(map(len, choices)))
    initial = np.flatnonzero(nodes == region.stops[clusters]).astype(np.int32)

    # The route is closed by one more forced edge, from the last stop back to the first.
    is_forced = np.append(region.is_forced[:-1], True)
    tails = initial[is_forced]
    heads = np.roll(initial, -1)[is_forced]
    if model.symmetric:
        tails, heads = np.append(tails, heads), np.append(heads, tails)
    partner = np.full(len(nodes) + 1, -1, np.int32)
    partner[tails] = heads
    table = cost_table(model.costs, nodes, nodes)
    table[table >= model.costs.missing] = np.inf
    table[tails, heads] = table.min()  # So forced edges lead the neighbour lists.
    problem = Problem.derived(
        table,
        clusters=clusters,
        visit_costs=model.visit_costs[nodes],
        precedence=region.pairs,
        start=0 if len(region.pairs) > 0 else None,
    )
    small = Search(problem)
    costs = with_forced_edges(small.model.costs, partner)
    small.model = small.model._replace(costs=costs, symmetric=model.symmetric)
    return small, nodes, initial
