"""What the polynomial methods of the papers share: one stage, on a complete closed tour."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

from pydantic import Field

from tourq_scheduler.options import Options
from tourq_scheduler.plan import Batch, Best, End, Plan, Stage
from tourq_solvers.errors import UnsupportedError
from tourq_solvers.problem import Problem


def require_complete_tour(method: str, problem: Problem) -> None:
    obstacles = {
        "clusters": problem.stops < problem.size,
        "precedence": problem.ordered,
        "route-dependent costs": problem.route_dependent,
        "an open route": not problem.closed,
        "a fixed last stop": problem.end_cluster is not None,
        "missing arcs": problem.arcs.missing > 0,
    }
    for obstacle, present in obstacles.items():
        if present:
            raise UnsupportedError(
                f"the method {method} cannot take a problem with {obstacle}; "
                "use --method auto, or --method dp if it is small"
            )


class PolishOptions(Options):
    polish: bool = False


class OneStagePlan(Plan):
    options: PolishOptions
    polish: dict[str, float] = Field(default_factory=dict)

    single_stage: ClassVar[bool] = True
    has_own_bound: ClassVar[bool] = False

    @abstractmethod
    def batch(self) -> Batch:
        """All of the method's tasks."""

    @abstractmethod
    def take(self, output: dict[str, Any]) -> None:
        """Absorb one of them."""

    @abstractmethod
    def report(self) -> dict[str, Any]:
        """The method's statistics."""

    def families(self) -> list[str]:
        kinds = [batch.kind for batch in (self.batch(), *self._batches())]
        return [kind.partition(".")[0] for kind in kinds]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        return Stage(self._batches()) if number == 1 else End("completed")

    def absorb(self, kind: str, output: dict[str, Any]) -> None:
        if kind == "bounds.first":
            return
        for key in ("cost_before_polish", "cost_after_polish") * self.options.polish:
            self.polish[key] = min(output.pop(key), self.polish.get(key, math.inf))
        self.take(output)

    def stats(self) -> dict[str, Any]:
        return self.report() | self.polish

    def _batches(self) -> list[Batch]:
        """Each task polishes its own best tour, so that a time limit cannot cut the polish off."""
        batch = self.batch()
        if self.options.polish:
            batch = Batch(
                "plain.polished", batch.units, {"kind": batch.kind, "params": batch.params}
            )
        return [batch] if self.has_own_bound else [Batch("bounds.first", 1, {}), batch]
