"""What `auto` does with the general model: a route at once, then the dynamic program or a search.

A program that is estimated to fit is run after a short search. One that is not is tried all the
same, pruned by the best route and a bound on the remainder, and given up if it grows too wide.
A beam may then go on beside the search.
"""

import math
from enum import StrEnum
from typing import Any, Self

from tourq_scheduler.auto.search_and_beam import SearchAndBeam
from tourq_scheduler.bounds.ascent import Ascending
from tourq_scheduler.bounds.node_bound import NodeBound
from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.pacing import seconds_for_a_first_bound
from tourq_scheduler.planning.plan import (
    EXHAUSTED,
    INFEASIBLE,
    Batch,
    Best,
    End,
    Plan,
    Stage,
    side_by_side,
)
from tourq_scheduler.searches.annealing import Annealing
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import MAX_CLUSTERS_FOR_SIMPLEX, allows_walk_bound, is_condensable
from tourq_workers import throughput
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.bounds import BoundReport, FirstBound
from tourq_workers.messages.clustered import FirstRoute, StartFromPlainTour
from tourq_workers.messages.relaxations import BoundOnClusters, BoundOnWalks, RouteBoundReport
from tourq_workers.messages.uncompiled import QuickRoute

_MAX_SECONDS_WITHOUT_SEARCH = 1.5
"""A program this quick needs no pruning, and so no search before it."""
_ROUNDS_BEFORE_EXACT = 2

# These are shares of the time limit, in seconds of one core.
_FITTING_PROGRAM_SHARE = 0.5
_TRIAL_PROGRAM_SHARE = 0.2
_PLAIN_TOUR_SHARE = 0.15

_MIN_LEGS_FOR_PLAIN_TOUR = 20
"""Annealing copes with fewer fixed legs by itself."""
_MAX_PLAIN_TOUR_STEPS_PER_STOP = 20_000
_MAX_PLAIN_TOUR_SECONDS = 5.0

# A program that does not fit is tried if the gap is this small, or the states this few.
_MAX_GAP_FOR_TRIAL = 0.02
_MAX_STATES_FOR_TRIAL = 1e16


class Phase(StrEnum):
    BEFORE_EXACT = "before exact"
    EXACT = "exact"
    AFTER_EXACT = "after exact"


class RoutePlan(Plan):
    time_limit: float
    main: SearchAndBeam
    exact: DpPlan
    has_cluster_bound: bool
    has_walk_bound: bool
    node_bound: NodeBound | Ascending | None
    """A route through too many single nodes for the relaxation is bounded as a plain tour."""
    has_plain_bound: bool
    """A matrix that large gets the first bound of a plain tour."""
    plain_tour_steps: int
    """Points with many fixed legs get this much of the plain search first."""
    keeps_step: bool
    """Where the bound may well end the job, by a target or a proof, it is not on the side track."""
    steady_bound: float = -math.inf
    """This is the main track's best bound, which alone may steer the plan."""
    phase: Phase = Phase.BEFORE_EXACT
    cost_when_exact_began: float | None = None
    infeasible: bool = False

    @classmethod
    def create(cls, problem: Spec, options: AutoOptions) -> Self:
        has_cluster_bound = is_condensable(problem) and problem.stops > 2
        has_node_bound = (
            has_cluster_bound
            and (problem.stops < problem.size or problem.stops > MAX_CLUSTERS_FOR_SIMPLEX)
            and (problem.rates is None or problem.arcs.low >= 0)
        )
        is_long_and_single = (
            not is_condensable(problem)
            and problem.stops == problem.size
            and not problem.route_dependent
        )
        node_bound: NodeBound | Ascending | None = None
        if has_node_bound:
            node_bound = NodeBound(time_limit=options.time_limit)
        elif is_long_and_single and problem.is_spatial:
            node_bound = Ascending.in_tiles(problem.size, options.time_limit)
        exact = DpPlan.of_any_size(problem, options)
        main = SearchAndBeam.create(problem, options, exact)
        return cls(
            time_limit=options.time_limit,
            main=main,
            exact=exact,
            has_cluster_bound=has_cluster_bound and problem.stops <= MAX_CLUSTERS_FOR_SIMPLEX,
            node_bound=node_bound,
            has_plain_bound=is_long_and_single and not problem.is_spatial,
            plain_tour_steps=_plain_tour_steps(problem, options.time_limit),
            keeps_step=options.target_gap is not None or isinstance(main.search, Annealing),
            has_walk_bound=allows_walk_bound(problem),
        )

    def task_types(self) -> list[TaskType]:
        task_types: list[TaskType] = [type(batch.task) for batch in self._first_stage().batches]
        task_types += self.main.task_types() + self.exact.task_types()
        if not self._needs_no_search():
            task_types += [BoundOnClusters, BoundOnWalks]
            if self.has_plain_bound:
                task_types.append(FirstBound)
            if self.node_bound is not None:
                task_types += self.node_bound.task_types()
        return task_types

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.infeasible:
            return INFEASIBLE
        if number == 1:
            if self._needs_no_search():
                self.phase = Phase.EXACT
            return self._first_stage()
        search = self.main.search
        has_searched = search.is_between_rounds and search.rounds >= _ROUNDS_BEFORE_EXACT
        if self.phase is Phase.BEFORE_EXACT and has_searched:
            self._consider_exact(best)
        if self.phase is Phase.EXACT:
            if not self.exact.is_overgrown():
                return self.exact.next_stage(number, best)
            self.phase = Phase.AFTER_EXACT
        if self.phase is Phase.BEFORE_EXACT:  # The beam and the exact program share their blobs.
            searching = search.next_stage(number, best)
        else:
            searching = self.main.next_stage(number, best)
        if searching == EXHAUSTED:
            return searching
        would_prune_more = self.main.beam is None and best.cost != self.cost_when_exact_began
        if isinstance(searching, End) and self.phase is Phase.AFTER_EXACT and would_prune_more:
            self._consider_exact(best)
            return self.next_stage(number, best)
        steps = [self._bounds(number, best), searching]
        if self.node_bound is not None and self.keeps_step:
            steps.insert(0, self.node_bound.next_stage(number, best))
        return side_by_side(*steps)

    def next_side_stage(self, number: int) -> Stage | None:
        if self.node_bound is None or self.keeps_step or self._needs_no_search():
            return None
        return self.node_bound.next_stage_as_side_track(number)

    def wrap_up(self, number: int) -> Stage | None:
        return self.main.wrap_up(number)

    def absorb(self, report: Report) -> None:
        if isinstance(report, BoundReport) and report.infeasible:
            self.infeasible = True
        if isinstance(report, RouteBoundReport):
            self.steady_bound = max(self.steady_bound, report.bound)
        for part in (self.exact if self.phase is Phase.EXACT else self.main, self.node_bound):
            if part is not None:
                part.absorb(report)

    def lower_bound(self) -> float | None:
        return self.main.lower_bound()

    def stats(self) -> dict[str, Any]:
        return self.main.stats() | {"dp": self.exact.stats()}

    def _first_stage(self) -> Stage:
        batches = [Batch(QuickRoute()), Batch(FirstRoute())]
        if self.plain_tour_steps > 0:
            batches.append(Batch(StartFromPlainTour(steps=self.plain_tour_steps)))
        return Stage(batches)

    def _needs_no_search(self) -> bool:
        seconds = min(_MAX_SECONDS_WITHOUT_SEARCH, _FITTING_PROGRAM_SHARE * self.time_limit)
        return self.exact.fits(seconds)

    def _bounds(self, number: int, best: Best) -> Stage:
        seconds = seconds_for_a_first_bound(self.time_limit)
        batches = []
        if self.has_walk_bound and not self.exact.has_remainders and best.cost is not None:
            self.exact.has_remainders = True
            batches.append(Batch(BoundOnWalks(work_seconds=seconds)))
        if self.has_cluster_bound and number == 2:
            batches.append(Batch(BoundOnClusters(work_seconds=seconds)))
        if self.has_plain_bound and number == 2:
            batches.append(Batch(FirstBound()))
        return Stage(batches)

    def _consider_exact(self, best: Best) -> None:
        self.cost_when_exact_began = best.cost
        can_prune = self.exact.has_remainders
        if self.main.beam is not None:
            self.main.beam.program.has_remainders = can_prune
        cost_to_beat = best.cost if can_prune else None
        if self.exact.fits(_FITTING_PROGRAM_SHARE * self.time_limit):
            self.exact.restart(cost_to_beat, max_seconds=None)
            self.phase = Phase.EXACT
        elif can_prune and self._is_worth_a_trial(best):
            self.exact.restart(cost_to_beat, max_seconds=_TRIAL_PROGRAM_SHARE * self.time_limit)
            self.phase = Phase.EXACT
        else:
            self.phase = Phase.AFTER_EXACT

    def _is_worth_a_trial(self, best: Best) -> bool:
        if self.exact.size.states <= _MAX_STATES_FOR_TRIAL:
            return True
        if best.cost is None:
            return False
        return best.cost - self.steady_bound <= _MAX_GAP_FOR_TRIAL * abs(best.cost)


def _plain_tour_steps(problem: Spec, time_limit: float) -> int:
    legs = FixedLegs.find(problem.stated)
    if legs is None or len(legs.ends) < _MIN_LEGS_FOR_PLAIN_TOUR or not problem.is_spatial:
        return 0
    seconds = min(_PLAIN_TOUR_SHARE * time_limit, _MAX_PLAIN_TOUR_SECONDS)
    affordable = int(seconds * throughput.LOCAL_SEARCH_STEPS_PER_SECOND)
    return min(affordable, _MAX_PLAIN_TOUR_STEPS_PER_STOP * problem.stops)
