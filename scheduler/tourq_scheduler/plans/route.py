"""What `auto` does with the general model: a route at once, then the dynamic program or a search.

A program that is estimated to fit is run after a short search. One that is not is tried all the
same, pruned by the best route and a bound on the remainder, and given up if it grows too wide.
"""

from enum import StrEnum
from typing import Any, Self

from tourq_scheduler.options import AutoOptions
from tourq_scheduler.plan import INFEASIBLE, Batch, Best, End, Plan, Stage, side_by_side
from tourq_scheduler.plans.annealing import Annealing
from tourq_scheduler.plans.dp import DpPlan
from tourq_solvers.clustered.limits import is_condensable, walk_work
from tourq_solvers.dp.estimate import anchored
from tourq_solvers.problem import Problem
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.bounds import BoundReport
from tourq_workers.messages.clustered import FirstRoute
from tourq_workers.messages.relaxations import BoundOnClusters, BoundOnWalks
from tourq_workers.messages.uncompiled import SketchRoute

_MAX_SECONDS_WITHOUT_SEARCH = 1.5
"""A program this quick needs no pruning, and so no search before it."""
_ROUNDS_BEFORE_EXACT = 2

# These are shares of the time limit, in seconds of one core.
_FITTING_PROGRAM_SHARE = 0.5
_TRIAL_PROGRAM_SHARE = 0.2
_BOUND_SHARE = 0.07

_MAX_BOUND_SECONDS = 4.0
_MAX_WALK_ARCS_PER_STEP = 1e8
_MAX_WALK_NODES = 3_000

# A program that does not fit is tried if the gap is this small, or the states this few.
_MAX_GAP_FOR_TRIAL = 0.02
_MAX_STATES_FOR_TRIAL = 1e16


class Phase(StrEnum):
    BEFORE_EXACT = "before exact"
    EXACT = "exact"
    AFTER_EXACT = "after exact"


class RoutePlan(Plan):
    time_limit: float
    search: Annealing
    exact: DpPlan
    has_cluster_bound: bool
    has_walk_bound: bool
    phase: Phase = Phase.BEFORE_EXACT
    can_prune: bool = False
    """The walk bound has been asked for, and leaves the bounds on remainders."""
    cost_when_exact_began: float | None = None
    infeasible: bool = False

    @classmethod
    def create(cls, problem: Problem, options: AutoOptions) -> Self:
        has_cluster_bound = is_condensable(problem) and problem.stops > 2
        has_walk_bound = (
            has_cluster_bound
            and problem.size <= _MAX_WALK_NODES
            and walk_work(anchored(problem)) <= _MAX_WALK_ARCS_PER_STEP
        )
        return cls(
            time_limit=options.time_limit,
            search=Annealing.create(problem.stops, options),
            exact=DpPlan.of_any_size(problem, options),
            has_cluster_bound=has_cluster_bound,
            has_walk_bound=has_walk_bound,
        )

    def task_types(self) -> list[TaskType]:
        task_types: list[TaskType] = [SketchRoute, FirstRoute]
        task_types += self.search.task_types() + self.exact.task_types()
        if not self._needs_no_search():
            task_types += [BoundOnClusters, BoundOnWalks]
        return task_types

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.infeasible:
            return INFEASIBLE
        if number == 1:
            if self._needs_no_search():
                self.phase = Phase.EXACT
            return Stage([Batch(SketchRoute()), Batch(FirstRoute())])
        has_searched = self.search.is_between_rounds and self.search.rounds >= _ROUNDS_BEFORE_EXACT
        if self.phase is Phase.BEFORE_EXACT and has_searched:
            self._consider_exact(best)
        if self.phase is Phase.EXACT:
            if not self.exact.is_overgrown():
                return self.exact.next_stage(number, best)
            self.phase = Phase.AFTER_EXACT
        searching = self.search.next_stage(number, best)
        would_prune_more = best.cost != self.cost_when_exact_began
        if isinstance(searching, End) and self.phase is Phase.AFTER_EXACT and would_prune_more:
            self._consider_exact(best)
            return self.next_stage(number, best)
        return side_by_side(self._bounds(number, best), searching)

    def absorb(self, report: Report) -> None:
        if isinstance(report, BoundReport) and report.infeasible:
            self.infeasible = True
        self.exact.absorb(report)

    def stats(self) -> dict[str, Any]:
        return self.search.stats() | {"dp": self.exact.stats()}

    def _needs_no_search(self) -> bool:
        seconds = min(_MAX_SECONDS_WITHOUT_SEARCH, _FITTING_PROGRAM_SHARE * self.time_limit)
        return self.exact.fits(seconds)

    def _bounds(self, number: int, best: Best) -> Stage:
        seconds = min(_MAX_BOUND_SECONDS, _BOUND_SHARE * self.time_limit)
        batches = []
        if self.has_walk_bound and not self.can_prune and best.cost is not None:
            self.can_prune = True
            batches.append(Batch(BoundOnWalks(work_seconds=seconds)))
        if self.has_cluster_bound and number == 2:
            batches.append(Batch(BoundOnClusters(work_seconds=seconds)))
        return Stage(batches)

    def _consider_exact(self, best: Best) -> None:
        self.cost_when_exact_began = best.cost
        cost_to_beat = best.cost if self.can_prune else None
        if self.exact.fits(_FITTING_PROGRAM_SHARE * self.time_limit):
            self.exact.restart(cost_to_beat, max_seconds=None)
            self.phase = Phase.EXACT
        elif self.can_prune and self._is_worth_a_trial(best):
            self.exact.restart(cost_to_beat, max_seconds=_TRIAL_PROGRAM_SHARE * self.time_limit)
            self.phase = Phase.EXACT
        else:
            self.phase = Phase.AFTER_EXACT

    def _is_worth_a_trial(self, best: Best) -> bool:
        if self.exact.size.states <= _MAX_STATES_FOR_TRIAL:
            return True
        if best.cost is None or best.lower_bound is None:
            return False
        return best.cost - best.lower_bound <= _MAX_GAP_FOR_TRIAL * abs(best.cost)
