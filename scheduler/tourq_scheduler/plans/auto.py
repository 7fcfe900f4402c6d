"""The default method, which picks its course from the problem."""

from typing import Any, Self

from pydantic import Field

from tourq_scheduler.plan import Best, End, Plan, Stage
from tourq_scheduler.plans.lane import AutoOptions
from tourq_scheduler.plans.route_strategy import RouteStrategy
from tourq_scheduler.plans.tour_strategy import TourStrategy
from tourq_solvers.problem import Problem

_PLAIN_DP_NODES = 17
"""Beyond this, search and branch and cut prove a plain tour sooner than the dynamic program."""


class AutoPlan(Plan):
    options: AutoOptions
    strategy: TourStrategy | RouteStrategy = Field(discriminator="kind")
    infeasible: bool = False

    @classmethod
    def create(cls, problem: Problem, options: AutoOptions) -> Self:
        strategy = (
            TourStrategy if problem.plain and problem.size > _PLAIN_DP_NODES else RouteStrategy
        )
        return cls(options=options, strategy=strategy.create(problem, options))

    def families(self) -> list[str]:
        return self.strategy.families()

    def next_stage(self, number: int, best: Best) -> Stage | End:
        return End("infeasible") if self.infeasible else self.strategy.next_stage(number, best)

    def absorb(self, kind: str, output: dict[str, Any]) -> None:
        self.infeasible |= output.get("infeasible", False)
        self.strategy.absorb(kind, output)

    def stats(self) -> dict[str, Any]:
        return self.strategy.stats()
