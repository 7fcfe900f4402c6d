"""Kotov's method for matrices with two costs."""

from typing import Any, Self

import numpy as np
from pydantic import Field

from tourq_scheduler.options import Options
from tourq_scheduler.plan import Batch
from tourq_scheduler.plans.one_stage import OneStagePlan, require_complete_tour
from tourq_solvers.arrays import row_blocks
from tourq_solvers.errors import UnsupportedError
from tourq_solvers.problem import Problem


class KotovPlan(OneStagePlan):
    report: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def create(cls, problem: Problem, options: Options) -> Self:
        require_complete_tour("kotov", problem)
        if not _has_two_costs(problem):
            raise UnsupportedError(
                "the method kotov needs a matrix with two distinct costs off the diagonal; "
                "use --method auto"
            )
        return cls(options=options)

    def batch(self) -> Batch:
        return Batch("kotov.construct", 1, {})

    def absorb(self, kind: str, output: dict[str, Any]) -> None:
        self.report = output

    def stats(self) -> dict[str, Any]:
        return self.report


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
