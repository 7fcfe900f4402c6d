"""Separation chooses the cuts that the relaxation gets next."""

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
_WHOLE = 1 - 1e-6
_MAX_SLACK_TO_TIGHTEN = 0.5
"""A known comb is tightened if the solution meets it with less than this to spare."""
_CALLS_PER_SEARCH_BELOW_ROOT = 5
"""A search for new combs takes far longer than tightening the known ones."""


class Effort(NamedTuple):
    """A round of combs handles at most so many of each kind."""

    found: int
    known: int
    added: int
    min_progress: float
    """The root gets combs until a few rounds close less than this share of its gap."""


def effort_for(ports: int, n: int) -> Effort:
    """Combs close most of a symmetric gap. With directed costs, branching soon pays better."""
    if ports == n:
        return Effort(found=400, known=200, added=100, min_progress=0.03)
    return Effort(found=150, known=50, added=50, min_progress=0.25)


def subtour_cuts(lp: Relaxation) -> Array:
    """Return sub-tour cuts that the last solution violates. There is none only if it obeys all."""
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
    """This searches for new combs, and tightens those that have served before."""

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
        """Do the same for these edges between the ports of n nodes, and also return the work."""
        ports = self._pool.shape[1]
        effort = effort_for(ports, n)
        slacks = cuts.crossings(self._pool, *support) - self._demands
        tightest = np.argsort(slacks, kind="stable")[: effort.known]
        known = self._pool[tightest[slacks[tightest] < _MAX_SLACK_TO_TIGHTEN]]
        found = []
        if searches:
            found.append(self._search(support, np.arange(ports), effort.found))
        if searches and ports > n:  # Combs of whole nodes are the ones that ignore direction.
            found.append(self._search(support, np.arange(ports) % n, effort.found))
        combs = distinct(np.concatenate((known, *found)), known[:0])
        seconds = work.tightening(ports, len(combs), len(self._pool))
        seconds += len(found) * work.comb_search(int(np.count_nonzero(support.weights < _WHOLE)))

        combs = combs[: tightening.tighten(shrink(support, np.arange(ports), ports), combs)]
        violations = cuts.demands_of(combs) - cuts.crossings(combs, *support)
        order = np.argsort(-violations, kind="stable")
        combs = distinct(combs[order[violations[order] > _MIN_VIOLATION]], combs[:0])
        combs = combs[: effort.added]
        self._remember(combs, slacks)
        return combs, seconds

    def _search(self, support: Support, label: Array, max_combs: int) -> Array:
        combs = np.empty((max_combs, len(label)), np.int8)
        return combs[: blossoms.find_combs(support, label, label.max() + 1, self._stream, combs)]

    def _remember(self, combs: Array, slacks: Array) -> None:
        """Put these combs in the pool, and let the slackest make room."""
        new = distinct(combs, self._pool[slacks < 0])
        kept = np.argsort(slacks, kind="stable")[: _MAX_POOLED_COMBS - len(new)]
        self._pool = np.concatenate((new, self._pool[kept]))
        self._demands = np.concatenate((cuts.demands_of(new), self._demands[kept]))
