"""Merging the changes that regions made to one tour."""

from collections.abc import Sequence

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.search.plain import child, eax
from tourq_solvers.search.plain.graph import Graph
from tourq_solvers.search.plain.links import cycles_of, exchange_edges, links_of
from tourq_solvers.search.regions.changes import Change

_MAX_NODES_IN_ALL_TRIALS = 1_500_000
"""A trial takes O(n), so on a long tour this limit makes each trial take several changes."""


def merged(graph: Graph, tour: Array, changes: Sequence[Change]) -> Array:
    """Return the tour with the changes that lower its cost, the largest gains first.

    Each change alone gives a tour, but several can give sub-tours, which are patched. A trial is
    dropped if patching costs more than was gained. A change is skipped if its edges are gone.
    """
    by_gain = sorted(changes, key=lambda change: -change.gain)
    num_trials = min(len(changes), max(1, _MAX_NODES_IN_ALL_TRIALS // len(tour)))
    scratch = child.new_child(len(tour))
    cost = eax.tour_costs(graph, tour[None])[0]
    kept_links = links_of(tour)
    for trial in range(num_trials):
        links = kept_links.copy()
        first = trial * len(changes) // num_trials
        batch = by_gain[first : (trial + 1) * len(changes) // num_trials]
        applied = [exchange_edges(links, c.removed, c.added, not graph.symmetric) for c in batch]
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
    """Return the tour and its cost. On a graph from `symmetry`, reverse it if that is cheaper."""
    is_skewed = graph.symmetric and not np.array_equal(*graph.potentials)
    tours = np.stack((tour, tour[::-1])) if is_skewed else tour[None]
    costs = eax.tour_costs(graph, tours)
    return tours[costs.argmin()], float(costs.min())
