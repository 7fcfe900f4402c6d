"""The tree search, which always works on the subproblem with the lowest bound."""

import math

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.branch_and_cut import branching, pricing, separation
from tourq_solvers.branch_and_cut.bounding import Bounded, Goal, raise_bound
from tourq_solvers.branch_and_cut.relaxation import Relaxation
from tourq_solvers.branch_and_cut.subproblems import Subproblem
from tourq_solvers.search.plain import eax
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.order import is_kept
from tourq_solvers.search.plain.reordering import repaired

_MIN_WHOLE_SAVING = 0.99
"""With integer costs, a better tour saves at least 1, less a margin for rounding."""
_MIN_REAL_SAVING_SHARE = 5e-10
"""With real costs, a better tour must save this share, which is half the tolerance of `optimal`."""
_MAX_ALLOWED_ARCS_PER_NODE = 25
"""A subproblem lists the arcs that a better tour may use once they are this few per node."""
_COLUMNS_PER_NODE = 3
"""A child inherits about this many columns per node. Pricing brings back any others it needs."""


class Tree:
    """A search for a tour that beats the incumbent. The incumbent may use missing arcs."""

    def __init__(
        self, cycle: Cycle, lp: Relaxation, roots: list[Subproblem], incumbent: Array
    ) -> None:
        self.lp = lp
        self._cycle = cycle
        self._potentials = math.fsum(lp.graph.potentials.flat)
        feasible_cutoff = 0.75 * cycle.costs.missing - cycle.offset - self._potentials
        self.cutoff = min(feasible_cutoff, self._cutoff_of(incumbent))
        """A tour must cost less than this to beat the incumbent and to avoid all missing arcs."""
        self.tour: Array | None = None
        """The best tour that this search has found, if it beats the incumbent."""
        self.nodes = 0
        """The number of subproblems closed or branched on."""
        self._open = list(roots)
        self._lowest_closed_bound = np.inf
        known_cuts = np.concatenate([root.model.cuts for root in roots])
        self._combs = separation.CombFinder(separation.distinct(known_cuts, known_cuts[:0]))

    @property
    def closed_bound(self) -> float:
        """A bound on all closed subproblems. Rounding can leave it below the cutoff."""
        return min(self.cutoff, self._lowest_closed_bound)

    def open_subproblems(self) -> list[Subproblem]:
        """Return the subproblems that may still hold a better tour, lowest bound first."""
        promising = (each for each in self._open if each.bound < self.cutoff)
        return sorted(promising, key=lambda each: each.bound)

    def search(self, budget: float, should_stop: ShouldStop) -> None:
        """Work until no subproblem is left or `lp.seconds` reaches the budget."""
        while self.lp.seconds < budget and not should_stop():
            self._open = self.open_subproblems()
            if not self._open:
                return
            subproblem = self._open.pop(0)
            self._open = self._expanded(subproblem, budget, should_stop) + self._open

    def _expanded(
        self, subproblem: Subproblem, budget: float, should_stop: ShouldStop
    ) -> list[Subproblem]:
        """Return its two children, nothing if it is closed, or itself if the budget ran out."""
        lp = self.lp
        is_first = lp.seconds == 0
        lp.load(subproblem.model)
        goal = Goal(self.cutoff, subproblem.allowed, self._combs)
        bounded = raise_bound(lp, goal, budget, should_stop)
        bound = max(subproblem.bound, bounded.bound)
        if bounded.tour is not None:
            self._keep_if_better(bounded.tour)
        is_integral = bounded.is_final and not bounded.is_fractional
        tour = bounded.tour
        may_improve = is_integral and bound < self.cutoff
        if may_improve and tour is not None and not is_kept(self._cycle.order, tour):
            return self._split_by_order(subproblem._replace(bound=bound, model=lp.model()), tour)
        if bound >= self.cutoff or is_integral:
            self._lowest_closed_bound = min(self._lowest_closed_bound, bound)
            self.nodes += 1
            return []
        # On a large problem, one budget has too few rounds for `raise_bound` to notice a stall. So
        # a subproblem that had the whole budget and gained little is branched on, final or not.
        min_progress = separation.effort_for(lp.ports, lp.n).min_progress
        has_stalled = bound - subproblem.bound < min_progress * (self.cutoff - bound)
        if not bounded.is_final and not (is_first and has_stalled and bounded.is_fractional):
            return [subproblem._replace(bound=bound, model=lp.model())]

        self.nodes += 1
        narrowed = self._narrowed(subproblem._replace(bound=bound), bounded)
        cut, objectives = branching.choose(lp, self.cutoff)
        demands = (2, 4) if objectives[0] <= objectives[1] else (4, 2)
        return [narrowed._replace(model=narrowed.model.with_branch(cut, each)) for each in demands]

    def _split_by_order(self, subproblem: Subproblem, tour: Array) -> list[Subproblem]:
        self.nodes += 1
        cut = branching.choose_stretch(self.lp, self._cycle.order, tour)
        if cut is None:
            return []
        model = subproblem.model
        return [subproblem._replace(model=model.with_branch(cut, demand)) for demand in (2, 4)]

    def _narrowed(self, subproblem: Subproblem, bounded: Bounded) -> Subproblem:
        """Rule out arcs by reduced-cost fixing, and drop expensive columns and slack cuts."""
        lp = self.lp
        gap = self.cutoff - bounded.priced_bound
        max_arcs = _MAX_ALLOWED_ARCS_PER_NODE * lp.n
        allowed = pricing.arcs_below(lp.graph, bounded.duals, subproblem.allowed, gap, max_arcs)
        prices = pricing.prices_of(lp.graph, bounded.duals, lp.arcs)
        wanted = prices < gap
        wanted[np.argsort(prices, kind="stable")[_COLUMNS_PER_NODE * lp.n :]] = False
        model = lp.model().with_only_arcs(wanted).without_slack_cuts()
        return Subproblem(subproblem.bound, model, allowed)

    def _keep_if_better(self, tour: Array) -> None:
        tour = repaired(self.lp.graph, self._cycle.order, tour)
        cutoff = self._cutoff_of(tour)
        if cutoff < self.cutoff:
            self.tour = tour
            self.cutoff = cutoff

    def _cutoff_of(self, tour: Array) -> float:
        cost = float(eax.tour_costs(self.lp.graph, np.array([tour], np.int32))[0])
        saving = _MIN_WHOLE_SAVING
        if not self._cycle.costs.whole:
            saving = _MIN_REAL_SAVING_SHARE * abs(cost + self._cycle.offset)
        return cost - saving - self._potentials
