"""What `auto` does with the general model: a route at once, then the dynamic program or a search.

A program that is estimated to fit is run after a short search. One that is not is tried all the
same, pruned by the best route and a bound on the remainder, and given up if it grows too wide.
"""

from typing import Any, Literal, Self

from tourq_scheduler.plan import Batch, Best, End, Plan, Stage
from tourq_scheduler.plans.annealing import Annealing
from tourq_scheduler.plans.dp import DpPlan
from tourq_scheduler.plans.lane import FINISHED, AutoOptions, combined
from tourq_solvers.clustered.limits import is_condensable, walk_work
from tourq_solvers.dp.estimate import anchored
from tourq_solvers.problem import Problem

_AT_ONCE_SECONDS = 1.5
"""A program this quick needs no pruning."""
_FITTING_SHARE = 0.5
_TRIAL_SHARE = 0.2
_BOUND_SHARE = 0.07
"""Shares of the time limit, for one core."""
_BOUND_SECONDS = 4.0
_WALK_WORK = 1e8
_WALK_NODES = 3_000
_HOPELESS_STATES = 1e16
_NEAR_GAP = 0.02
_ROUNDS_BEFORE_EXACT = 2


class RouteStrategy(Plan):
    kind: Literal["route"] = "route"
    options: AutoOptions
    search: Annealing
    exact: DpPlan
    has_cluster_bound: bool
    has_walk_bound: bool
    phase: Literal["before exact", "exact", "after exact"] = "before exact"
    walked: bool = False
    tried_at: float | None = None
    """The best cost when the dynamic program was last begun."""

    @classmethod
    def create(cls, problem: Problem, options: AutoOptions) -> Self:
        bounded = is_condensable(problem) and problem.stops > 2
        return cls(
            options=options,
            search=Annealing(
                stops=problem.stops, time_limit=options.time_limit, islands=options.islands
            ),
            exact=DpPlan.unchecked(problem, options),
            has_cluster_bound=bounded,
            has_walk_bound=bounded
            and problem.size <= _WALK_NODES
            and walk_work(anchored(problem)) <= _WALK_WORK,
        )

    def families(self) -> list[str]:
        return ["clustered", "dp"] + ["relaxations"] * (not self._at_once())

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if number == 1:
            self.phase = "exact" if self._at_once() else self.phase
            return Stage([Batch("clustered.first", 1, {})])
        between_rounds = self.search.part == 0 and self.search.rounds >= _ROUNDS_BEFORE_EXACT
        if self.phase == "before exact" and between_rounds:
            self._consider_exact(best)
        if self.phase == "exact":
            if not self.exact.overgrown():
                return self.exact.next_stage(number, best)
            self.phase = "after exact"
        searching = self.search.next_stage(number, best)
        if searching is FINISHED and self.phase == "after exact" and best.cost != self.tried_at:
            self._consider_exact(best)  # a better route prunes more
            return self.next_stage(number, best)
        return combined(self._bounds(number, best), searching)

    def absorb(self, kind: str, output: dict[str, Any]) -> None:
        if kind.startswith("dp."):
            self.exact.absorb(kind, output)

    def stats(self) -> dict[str, Any]:
        return self.search.stats() | {"dp": self.exact.stats()}

    def _fits(self, seconds: float) -> bool:
        return (
            self.exact.size.seconds <= seconds
            and self.exact.size.bytes <= self.options.memory_limit
        )

    def _at_once(self) -> bool:
        return self._fits(min(_AT_ONCE_SECONDS, _FITTING_SHARE * self.options.time_limit))

    def _bounds(self, number: int, best: Best) -> Stage:
        params = {"budget": min(_BOUND_SECONDS, _BOUND_SHARE * self.options.time_limit)}
        batches = [Batch("relaxations.on_clusters", 1, params)] * (
            number == 2 and self.has_cluster_bound
        )
        if self.has_walk_bound and not self.walked and best.cost is not None:
            self.walked = True
            batches.insert(0, Batch("relaxations.on_walks", 1, params))
        return Stage(batches)

    def _consider_exact(self, best: Best) -> None:
        cost, bound, limit = best.cost, best.lower_bound, self.options.time_limit
        near = cost is not None and bound is not None and cost - bound <= _NEAR_GAP * abs(cost)
        fits = self._fits(_FITTING_SHARE * limit)
        promising = self.walked and (near or self.exact.size.states <= _HOPELESS_STATES)
        self.phase, self.tried_at = "exact" if fits or promising else "after exact", cost
        self.exact.restart(cost if self.walked else None, None if fits else _TRIAL_SHARE * limit)
