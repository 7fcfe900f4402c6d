"""Kotov's method for matrices with two costs."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from tourq_scheduler.plan import Batch
from tourq_scheduler.plans.one_stage import OneStagePlan, PolishOptions, require_complete_tour
from tourq_solvers.arrays import row_blocks
from tourq_solvers.errors import UnsupportedError
from tourq_solvers.problem import Problem


class KotovPlan(OneStagePlan):
    output: dict[str, Any] = Field(default_factory=dict)

    has_own_bound: ClassVar[bool] = True

    @classmethod
    def create(cls, problem: Problem, options: PolishOptions) -> Self:
        require_complete_tour("kotov", problem)
        if not _has_two_costs(problem):
            raise UnsupportedError(
                "the method kotov needs a matrix with two distinct costs off the diagonal; "
                "use --method auto"
            )
        return cls(options=options)

    def batch(self) -> Batch:
        return Batch("kotov.construct", 1, {})

    def take(self, output: dict[str, Any]) -> None:
        self.output = output

    def report(self) -> dict[str, Any]:
        return self.output


def _has_two_costs(problem: Problem) -> bool:
    if problem.matrix is None:
        return False
    for rows in row_blocks(problem.size):
        between = (problem.matrix[rows] > problem.arcs.low) & (
            problem.matrix[rows] < problem.arcs.high
        )
        np.fill_diagonal(between[:, rows], False)
        if between.any():
            return False
    return True
