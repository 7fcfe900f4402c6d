"""Changes to a tour through clusters, which may also choose another node of a cluster.

A change still exchanges edges between nodes. To replace a node, it removes both of that node's
edges. `pairs` has shape (pairs, 2), with precedence rows of clusters (before, after).
"""

from collections.abc import Callable, Sequence

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.kernels.costs import arc_costs
from tourq_solvers.search.clustered.model import Model
from tourq_solvers.search.plain.links import cycles_of, exchange_edges, links_of
from tourq_solvers.search.regions.changes import (
    Change,
    components,
    edges_not_in,
    grouped_parts,
    parts_of,
)


def improvements(model: Model, pairs: Array, current: Array, other: Array) -> list[Change]:
    """Return the parts of the difference that lower the cost, even if `other` costs more."""
    n = len(model.cluster)
    removed = edges_not_in(current, other, n, model.symmetric)
    added = edges_not_in(other, current, n, model.symmetric)
    edges = np.concatenate((removed, added))
    lengths = arc_costs(model.costs, *np.ascontiguousarray(edges.T))
    costs = lengths + model.visit_costs[edges].mean(axis=1)
    parts = parts_of(removed, added, costs, components(model.cluster[edges], len(current)))
    apply = _applier(model, pairs, current)
    changes = grouped_parts(parts, lambda change: apply(change) is not None)
    return [change for change in changes if change.gain > model.costs.tolerance]


def merged(model: Model, pairs: Array, tour: Array, changes: Sequence[Change]) -> Array:
    """Return the tour with every change that still fits, the largest gains first."""
    apply = _applier(model, pairs, tour)
    for change in sorted(changes, key=lambda change: -change.gain):
        if (changed := apply(change)) is not None:
            tour = changed
            apply = _applier(model, pairs, tour)
    return tour


def _applier(model: Model, pairs: Array, tour: Array) -> Callable[[Change], Array | None]:
    """Return a function that applies a change to the tour, keeping its first cluster first.

    It gives None if an edge is already gone, or if the result has sub-tours or breaks a pair.
    """
    clusters = model.cluster[tour]
    links = links_of(clusters)
    chosen = np.empty_like(tour)
    chosen[clusters] = tour

    def apply(change: Change) -> Array | None:
        removed = model.cluster[change.removed]
        added = model.cluster[change.added]
        if (chosen[removed] != change.removed).any():
            return None
        new_links = links.copy()
        if not exchange_edges(new_links, removed, added, not model.symmetric):
            return None
        order, cycle_starts = cycles_of(new_links)
        if len(cycle_starts) > 2:
            return None
        order = np.roll(order, -np.argmax(order == clusters[0]))
        if not _keeps_pairs(pairs, order):
            order = np.roll(order[::-1], 1)
            if not model.symmetric or not _keeps_pairs(pairs, order):
                return None
        new_chosen = chosen.copy()
        new_chosen[added] = change.added
        return np.asarray(new_chosen[order])

    return apply


def _keeps_pairs(pairs: Array, order: Array) -> bool:
    if len(pairs) == 0:
        return True
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    return bool((position[pairs[:, 0]] < position[pairs[:, 1]]).all())
