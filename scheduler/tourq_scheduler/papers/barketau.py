"""Barketau's method: the best of ⌈n^(r+1)⌉ independent runs."""

import math
from decimal import Decimal, localcontext
from typing import Any, Self

from pydantic import Field

from tourq_scheduler.papers.one_stage import OneStagePlan
from tourq_scheduler.planning.options import MAX_RUNS, BarketauOptions
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.spec import Spec
from tourq_workers import throughput
from tourq_workers.messages.barketau import Sample, SampleReport
from tourq_workers.messages.base import Report

_TASK_SECONDS = 1.0
_MAX_RUNS_PER_TASK = 2_000_000
_MAX_NODES_FOR_EXACT_RANK = 19


class BarketauPlan(OneStagePlan):
    options: BarketauOptions
    nodes: int
    planned_runs: int
    visit_cost: float
    """Every tour pays this on top of the costs that the tasks report."""
    runs: int = 0
    mean: float = 0.0
    squared_deviations: float = 0.0
    bin_edges: list[float] = Field(default_factory=list)
    bin_counts: list[int] = Field(default_factory=list)

    @classmethod
    def create(cls, problem: Spec, options: BarketauOptions) -> Self:
        runs = options.runs or _ceiling(1, problem.size, Decimal(str(options.r)) + 1)
        if runs > MAX_RUNS:
            raise InputError(
                f"{option('r')} asks for {Decimal(runs):.1e} runs, past the limit of "
                f"{MAX_RUNS:.0e}; lower it, or give {option('runs')}"
            )
        visits = 0.0 if problem.visit_costs is None else problem.visit_costs.sum()
        return cls(options=options, nodes=problem.size, planned_runs=runs, visit_cost=visits)

    def paper_tasks(self) -> tuple[Sample, int]:
        steps_per_run = self.nodes**2 if self.options.sampler == "paper" else self.nodes
        steps_per_task = int(_TASK_SECONDS * throughput.SAMPLED_STOPS_PER_SECOND)
        runs_per_task = max(1, min(steps_per_task // steps_per_run, _MAX_RUNS_PER_TASK))
        task = Sample(
            runs=self.planned_runs,
            runs_per_task=runs_per_task,
            eta=self.options.eta,
            sampler=self.options.sampler,
        )
        return task, (self.planned_runs + runs_per_task - 1) // runs_per_task

    def absorb_paper_report(self, report: Report) -> None:
        """Merge the moments by the pairwise update of Chan, Golub and LeVeque."""
        if not isinstance(report, SampleReport):
            return
        shift = report.mean - self.mean
        between_groups = shift**2 * self.runs * report.runs / (self.runs + report.runs)
        self.squared_deviations += report.squared_deviations + between_groups
        self.runs += report.runs
        self.mean += shift * report.runs / self.runs
        self.bin_edges = [edge + self.visit_cost for edge in report.bin_edges]
        before = self.bin_counts or [0] * len(report.bin_counts)
        self.bin_counts = [old + new for old, new in zip(before, report.bin_counts, strict=True)]

    def paper_stats(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "planned_runs": self.planned_runs,
            "mean": self.mean + self.visit_cost if self.runs else None,
            "std": math.sqrt(self.squared_deviations / self.runs) if self.runs else None,
            "histogram": {"edges": self.bin_edges, "counts": self.bin_counts},
            "guarantee": self._guarantee(),
        }

    def progress(self) -> float:
        return self.runs / self.planned_runs

    def _guarantee(self) -> dict[str, Any]:
        """Return a lower bound on the probability that the tour is among the `rank` cheapest."""
        n, r = self.nodes, self.options.r
        fraction = float(n) ** -r
        log_of_miss = self.runs * math.log1p(-fraction) if fraction < 1 else -math.inf
        if n <= _MAX_NODES_FOR_EXACT_RANK:
            rank = _ceiling(math.factorial(n - 1), n, -Decimal(str(r)))
            rank_log10 = math.log10(rank)
        else:
            rank = None
            rank_log10 = max(0.0, (math.lgamma(n) - r * math.log(n)) / math.log(10))
        return {
            "rank": rank,
            "rank_log10": rank_log10,
            "fraction": fraction,
            "probability": -math.expm1(log_of_miss) if self.runs else 0.0,
        }


def _ceiling(factor: int, base: int, exponent: Decimal) -> int:
    """Return ⌈factor · base^exponent⌉, without a rounding error tipping an exact integer over."""
    with localcontext(prec=60):
        return math.ceil(factor * Decimal(base) ** exponent * (1 - Decimal("1e-45")))
