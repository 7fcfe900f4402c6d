"""Separation: finding the violated cuts to add to the relaxation."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.branch_and_cut import blossoms, cuts, subtours, tightening, work
from tourq_solvers.branch_and_cut.relaxation import Relaxation
from tourq_solvers.branch_and_cut.shrinking import Support, shrink
from tourq_solvers.jit import rng

_MAX_SUBTOURS_PER_ROUND = 400
_MAX_POOLED_COMBS = 1_000
_MIN_VIOLATION = 0.01
_NEARLY_ONE = 1 - 1e-6
_MAX_SLACK_TO_TIGHTEN = 0.5
_CALLS_PER_SEARCH_BELOW_ROOT = 5
"""Below the root, one call in this many searches for new combs. Tightening is far cheaper."""


class Effort(NamedTuple):
    """The most combs that one round finds by search, takes from the pool, and adds as rows."""

    found: int
    known: int
    added: int
    min_progress: float
    """Comb separation at the root ends once a few rounds close less than this share of the gap."""


def effort_for(ports: int, n: int) -> Effort:
    """Combs close most of a symmetric gap. With directed costs, branching soon pays better."""
    if ports == n:
        return Effort(found=400, known=200, added=100, min_progress=0.03)
    return Effort(found=150, known=50, added=50, min_progress=0.25)


def subtour_cuts(lp: Relaxation) -> Array:
    """Return sub-tour cuts that the last solution violates: at least one, if there are any."""
    sets = subtours.violated_sets(lp.n, lp.support(by_port=False), _MAX_SUBTOURS_PER_ROUND)
    lp.seconds += work.subtour_search(lp.n)
    if len(sets) == 0:
        return lp.cuts[:0]
    return distinct(np.tile(sets, lp.ports // lp.n), lp.cuts[len(lp.branches) :])


def distinct(rows: Array, known: Array) -> Array:
    """Return the rows in order, without repeats and without the known ones."""
    seen = set(map(bytes, known))
    kept = []
    for number, key in enumerate(map(bytes, rows)):
        if key not in seen:
            seen.add(key)
            kept.append(number)
    return rows[kept]


class CombFinder:
    """Comb separation, by searching for new combs and by tightening those in a pool."""

    def __init__(self, known_cuts: Array) -> None:
        self._pool = known_cuts[cuts.demands_of(known_cuts) > cuts.SUBTOUR_DEMAND]
        self._pool = self._pool[:_MAX_POOLED_COMBS]
        self._demands = cuts.demands_of(self._pool)
        self._stream = rng.stream(len(known_cuts))
        self._calls = 0

    def violated(self, lp: Relaxation) -> Array:
        """Return combs that the last solution violates, beginning with the most violated."""
        searches = lp.is_root or self._calls % _CALLS_PER_SEARCH_BELOW_ROOT == 0
        self._calls += 1
        combs, seconds = self.violated_by(lp.support(by_port=True), lp.n, searches)
        lp.seconds += seconds
        return combs

    def violated_by(self, support: Support, n: int, searches: bool = True) -> tuple[Array, float]:
        """Return combs that a support on the ports of n nodes violates, and the work in seconds."""
        ports = self._pool.shape[1]
        effort = effort_for(ports, n)
        slacks = cuts.crossings(self._pool, *support) - self._demands
        tightest = np.argsort(slacks, kind="stable")[: effort.known]
        known = self._pool[tightest[slacks[tightest] < _MAX_SLACK_TO_TIGHTEN]]
        found = []
        if searches:
            found.append(self._search(support, np.arange(ports), effort.found))
        if searches and ports > n:  # Merging each node's ports finds the undirected combs.
            found.append(self._search(support, np.arange(ports) % n, effort.found))
        combs = distinct(np.concatenate((known, *found)), known[:0])
        seconds = work.tightening(ports, len(combs), len(self._pool))
        is_fractional = support.weights < _NEARLY_ONE
        seconds += len(found) * work.comb_search(int(np.count_nonzero(is_fractional)))

        combs = combs[: tightening.tighten(shrink(support, np.arange(ports), ports), combs)]
        violations = cuts.demands_of(combs) - cuts.crossings(combs, *support)
        order = np.argsort(-violations, kind="stable")
        combs = distinct(combs[order[violations[order] > _MIN_VIOLATION]], combs[:0])
        combs = combs[: effort.added]
        self._remember(combs, slacks)
        return combs, seconds

    def _search(self, support: Support, part_of: Array, max_combs: int) -> Array:
        combs = np.empty((max_combs, len(part_of)), np.int8)
        count = blossoms.find_combs(support, part_of, part_of.max() + 1, self._stream, combs)
        return combs[:count]

    def _remember(self, combs: Array, slacks: Array) -> None:
        """Add these combs to the pool. If it is full, drop those with the most slack."""
        new = distinct(combs, self._pool[slacks < 0])
        kept = np.argsort(slacks, kind="stable")[: _MAX_POOLED_COMBS - len(new)]
        self._pool = np.concatenate((new, self._pool[kept]))
        self._demands = np.concatenate((cuts.demands_of(new), self._demands[kept]))
