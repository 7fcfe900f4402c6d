"""What the polynomial methods of the papers share: one stage, on a complete closed tour."""

from abc import abstractmethod
from typing import ClassVar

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


class OneStagePlan(Plan):
    single_stage: ClassVar[bool] = True

    @abstractmethod
    def batch(self) -> Batch:
        """All of the method's tasks."""

    def families(self) -> list[str]:
        return [self.batch().kind.partition(".")[0]]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        return Stage([self.batch()]) if number == 1 else End("completed")
