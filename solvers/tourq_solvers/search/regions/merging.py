"""Merges the changes that regions made to one tour."""

from collections.abc import Sequence

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.search.plain import child, eax
from tourq_solvers.search.plain.graph import Graph
from tourq_solvers.search.plain.links import cycles_of, exchange_edges, links_of
from tourq_solvers.search.regions.changes import Change

_MAX_NODES_IN_ALL_TRIALS = 1_500_000
"""Changes are tried one by one on a short tour, and in groups on a long one."""


def merged(graph: Graph, tour: Array, changes: Sequence[Change]) -> Array:
    """Return the tour with those changes that pay, the largest gains first.

    Each change alone gives a tour. Together they can give sub-tours, which are patched; if that
    costs more than was gained, the trial is dropped. So is a change whose edges are already gone.
    """
    by_gain = sorted(changes, key=lambda change: -change.gain)
    num_trials = min(len(changes), max(1, _MAX_NODES_IN_ALL_TRIALS // len(tour)))
    scratch = child.new_child(len(tour))
    cost = eax.tour_costs(graph, tour[None])[0]
    kept_links = links_of(tour)
    for trial in range(num_trials):
        links = kept_links.copy()
        group = by_gain[
            trial * len(changes) // num_trials : (trial + 1) * len(changes) // num_trials
        ]
        applied = [exchange_edges(links, c.removed, c.added, not graph.symmetric) for c in group]
        if not any(applied):
            continue
        candidate, cycle_starts = cycles_of(links)
        if len(cycle_starts) > 2:
            child.patch_listed_cycles(graph, scratch, candidate, cycle_starts)
        candidate, new_cost = cheaper_direction(graph, candidate)
        if new_cost < cost:
            tour = candidate
            cost = new_cost
            if trial < num_trials - 1:
                kept_links = links_of(tour)
    return tour


def cheaper_direction(graph: Graph, tour: Array) -> tuple[Array, float]:
    """Return the tour and its true cost, reversed if only its reduced costs are symmetric."""
    is_skewed = graph.symmetric and not np.array_equal(*graph.potentials)
    tours = np.stack((tour, tour[::-1])) if is_skewed else tour[None]
    costs = eax.tour_costs(graph, tours)
    return tours[costs.argmin()], float(costs.min())
