"""Minina and Perekrest's method: the best of the cycles from all n start vertices."""

import math
from typing import Any, Self

from tourq_scheduler.papers.one_stage import OneStagePlan
from tourq_scheduler.planning.options import MAX_C_APPROX_NODES, CApproxOptions
from tourq_solvers.base.errors import InputError, UnsupportedError
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option
from tourq_solvers.model.spec import Spec
from tourq_workers import throughput
from tourq_workers.messages.base import Report
from tourq_workers.messages.c_approx import BuildCycles, CyclesReport

_TASK_SECONDS = 1.0
_MIN_TASKS = 8
_SCANS_PER_REFINED_CELL = 8
"""A refinement copies its part of the matrix, which costs about this many scans of it."""


class CApproxPlan(OneStagePlan):
    options: CApproxOptions
    nodes: int
    starts_done: int = 0
    total_cost: float = 0.0
    best_cost: float | None = None
    worst_cost: float | None = None
    best_start: Label | None = None

    @classmethod
    def create(cls, problem: Spec, options: CApproxOptions) -> Self:
        if problem.size > MAX_C_APPROX_NODES:
            raise UnsupportedError(
                "the method c-approx needs a full matrix and takes up to "
                f"{MAX_C_APPROX_NODES:,} nodes; use {option('method', 'auto')}"
            )
        if options.variant != "c-pq" and (options.p or options.q or options.passes):
            raise InputError(
                f"with c-approx, {option('p')}, {option('q')} and {option('passes')} need "
                f"{option('variant', 'c-pq')}"
            )
        return cls(options=options, nodes=problem.size)

    @property
    def segment(self) -> int:
        return self.options.q or max(1, self.nodes // 4)

    @property
    def stride(self) -> int:
        return self.options.p or max(1, self.segment // 4)

    @property
    def passes(self) -> int:
        return self.options.passes or 1

    def paper_tasks(self) -> tuple[BuildCycles, int]:
        cells_per_start = self.nodes**2 + _SCANS_PER_REFINED_CELL * self._refined_cells()
        affordable_starts = _TASK_SECONDS * throughput.SCANNED_CELLS_PER_SECOND / cells_per_start
        starts_per_task = max(1, int(min(affordable_starts, self.nodes / _MIN_TASKS)))
        task = BuildCycles(
            starts_per_task=starts_per_task,
            variant=self.options.variant,
            stride=self.stride,
            segment=self.segment,
            passes=self.passes,
        )
        return task, math.ceil(self.nodes / starts_per_task)

    def absorb_paper_report(self, report: Report) -> None:
        if not isinstance(report, CyclesReport):
            return
        self.starts_done += len(report.costs)
        self.total_cost += sum(report.costs)
        if self.worst_cost is None or max(report.costs) > self.worst_cost:
            self.worst_cost = max(report.costs)
        if self.best_cost is None or min(report.costs) < self.best_cost:
            self.best_cost = min(report.costs)
            self.best_start = report.best_start

    def paper_stats(self) -> dict[str, Any]:
        stats: dict[str, Any] = {"variant": self.options.variant}
        if self.options.variant == "c-pq":
            stats |= {"p": self.stride, "q": self.segment, "k": self.passes}
        return stats | {
            "starts": self.starts_done,
            "best_start": self.best_start,
            "mean": self.total_cost / self.starts_done if self.starts_done else None,
            "worst": self.worst_cost,
        }

    def progress(self) -> float:
        return self.starts_done / self.nodes

    def _refined_cells(self) -> float:
        """Count the cells of all the parts that one cycle's refinement copies."""
        if self.options.variant == "c-hat":
            return self.nodes**2 * math.log(self.nodes)
        if self.options.variant == "c-pq":
            return self.passes * self.nodes * self.segment**2 / self.stride
        return 0.0
