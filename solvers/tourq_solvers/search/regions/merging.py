"""Merging the changes that regions made to one tour."""

from collections.abc import Sequence

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.search.plain import candidates, child, eax
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import Graph
from tourq_solvers.search.plain.links import cycles_of, exchange_edges, links_of
from tourq_solvers.search.regions.changes import Change, packed

_MAX_NODES_IN_ALL_TRIALS = 1_500_000
"""A trial takes O(n), so on a long tour this limit makes each trial take several changes."""
_SEAM_REACH = 40
"""Without lists, sub-tours are patched within this many stops of the edges that had joined them."""


def merged(
    cycle: Cycle, graph: Graph, tour: Array, cost: float, changes: Sequence[Change]
) -> tuple[Array, float]:
    """Apply the changes that lower the tour's cost, largest gains first. Return both anew.

    Each change alone gives a tour, but several can give sub-tours, which are patched. A trial is
    dropped if patching costs more than was gained. A change is skipped if its edges are gone.
    The graph of very many points has no lists, since loading those would outlast the merge.
    """
    if not changes:
        return tour, cost
    by_gain = packed(sorted(changes, key=lambda change: -change.gain))
    starts = np.append(0, by_gain["ends"])
    num_trials = min(len(changes), max(1, _MAX_NODES_IN_ALL_TRIALS // len(tour)))
    scratch = child.new_child(len(tour))
    # Links join positions in the tour, and not nodes, so that a walk along them stays in cache.
    positions = np.arange(len(tour), dtype=np.int32)
    unchanged_links = links_of(positions)
    position_of = np.empty_like(tour)
    position_of[tour] = positions
    firsts = [trial * len(changes) // num_trials for trial in range(num_trials + 1)]
    for trial in range(num_trials):
        batch = starts[firsts[trial] : firsts[trial + 1] + 1]
        edges = slice(batch[0], batch[-1])
        removed, added = (position_of[by_gain[side][edges]] for side in ("removed", "added"))
        links = unchanged_links.copy()
        if _apply_each(links, removed, added, batch - batch[0], not graph.symmetric) == 0:
            continue
        order, cycle_starts = cycles_of(links)
        candidate = tour[order]
        if len(cycle_starts) > 2:
            lists = graph
            if graph.near.shape[2] == 0:
                seams = tour[_around_seams(order, cycle_starts, removed)]
                lists = candidates.only_among(cycle, graph, seams[seams < cycle.problem.size])
            child.patch_listed_cycles(lists, scratch, candidate, cycle_starts)
        candidate, new_cost = cheaper_direction(graph, candidate)
        if new_cost < cost:
            tour, cost = candidate, new_cost
            if trial < num_trials - 1:
                position_of[tour] = positions
    return tour, cost


def _around_seams(order: Array, cycle_starts: Array, removed: Array) -> Array:
    """Return the positions near those removed edges whose ends are now in different cycles."""
    cycle_of = np.empty(len(order), np.int32)
    cycle_of[order] = np.repeat(np.arange(len(cycle_starts) - 1), np.diff(cycle_starts))
    seams = removed[cycle_of[removed[:, 0]] != cycle_of[removed[:, 1]], 0]
    return np.unique((seams[:, None] + np.arange(-_SEAM_REACH, _SEAM_REACH + 1)) % len(order))


@kernel
def _apply_each(links: Array, removed: Array, added: Array, starts: Array, directed: bool) -> int:
    """Apply the changes that still fit, and count them. Change i has the edges from starts[i]."""
    count = 0
    for i in range(len(starts) - 1):
        first, end = starts[i], starts[i + 1]
        count += exchange_edges(links, removed[first:end], added[first:end], directed)
    return count


def cheaper_direction(graph: Graph, tour: Array) -> tuple[Array, float]:
    """Return the tour and its cost. On a graph from `symmetry`, reverse it if that is cheaper."""
    is_skewed = graph.symmetric and not np.array_equal(*graph.potentials)
    tours = np.stack((tour, tour[::-1])) if is_skewed else tour[None]
    costs = eax.tour_costs(graph, tours)
    return tours[costs.argmin()], float(costs.min())
