"""Kotov's method for matrices with two costs."""

from typing import Any, ClassVar, Self

import numpy as np

from tourq_scheduler.papers.one_stage import OneStagePlan
from tourq_scheduler.planning.options import PolishOptions
from tourq_solvers.base.arrays import row_blocks
from tourq_solvers.base.errors import UnsupportedError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.spec import Spec
from tourq_workers.messages.base import Report
from tourq_workers.messages.kotov import Construct, ConstructionReport


class KotovPlan(OneStagePlan):
    construction: ConstructionReport | None = None

    has_own_bound: ClassVar[bool] = True

    @classmethod
    def create(cls, problem: Spec, options: PolishOptions) -> Self:
        if not _has_two_costs(problem):
            raise UnsupportedError(
                "the method kotov needs a matrix with two distinct costs off the diagonal; "
                f"use {option('method', 'auto')}"
            )
        return cls(options=options)

    def paper_tasks(self) -> tuple[Construct, int]:
        return Construct(), 1

    def absorb_paper_report(self, report: Report) -> None:
        if isinstance(report, ConstructionReport):
            self.construction = report

    def paper_stats(self) -> dict[str, Any]:
        if self.construction is None:
            return {}
        return self.construction.model_dump()


def _has_two_costs(problem: Spec) -> bool:
    if problem.matrix is None:
        return False
    for rows in row_blocks(problem.size):
        block = problem.matrix[rows]
        between = (block > problem.arcs.low) & (block < problem.arcs.high)
        np.fill_diagonal(between[:, rows], False)
        if between.any():
            return False
    return True
