"""Barketau's method: the best of ⌈n^(r+1)⌉ independent runs."""

import math
from decimal import Decimal, localcontext
from typing import Any, Literal, Self

from pydantic import Field

from tourq_scheduler.plan import Batch
from tourq_scheduler.plans.one_stage import OneStagePlan, PolishOptions, require_complete_tour
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem

MAX_RUNS = 10**18
_STEPS_PER_TASK = 100_000_000
_MAX_RUNS_PER_TASK = 2_000_000
_EXACT_RANK_NODES = 19


class BarketauOptions(PolishOptions):
    r: float = Field(1.0, ge=0, le=100)
    eta: float = Field(0.1, ge=0, le=1e6)
    runs: int | None = Field(None, ge=1, le=MAX_RUNS)
    sampler: Literal["linear", "paper"] = "linear"


class BarketauPlan(OneStagePlan):
    options: BarketauOptions
    nodes: int
    planned: int
    visit_cost: float
    runs: int = 0
    mean: float = 0.0
    squares: float = 0.0
    """The sum of squared deviations from the mean."""
    edges: list[float] = Field(default_factory=list)
    counts: list[int] = Field(default_factory=list)

    @classmethod
    def create(cls, problem: Problem, options: BarketauOptions) -> Self:
        require_complete_tour("barketau", problem)
        planned = options.runs or _ceiling(1, problem.size, Decimal(str(options.r)) + 1)
        if planned > MAX_RUNS:
            raise InputError(
                f"--r {options.r:g} asks for {Decimal(planned):.1e} runs, past the limit of "
                f"{MAX_RUNS:.0e}; lower it, or give --runs"
            )
        visits = 0.0 if problem.visit_costs is None else problem.visit_costs.sum()
        return cls(options=options, nodes=problem.size, planned=planned, visit_cost=visits)

    def batch(self) -> Batch:
        steps = self.nodes ** (2 if self.options.sampler == "paper" else 1)
        per_task = max(1, min(_STEPS_PER_TASK // steps, _MAX_RUNS_PER_TASK))
        params = {"runs": self.planned, "per_task": per_task}
        params |= self.options.model_dump(include={"eta", "sampler"})
        return Batch("barketau.sample", -(-self.planned // per_task), params)

    def take(self, output: dict[str, Any]) -> None:
        """Merge the moments by the pairwise update of Chan, Golub and LeVeque."""
        added, shift = output["runs"], output["mean"] - self.mean
        self.squares += output["squares"] + shift**2 * self.runs * added / (self.runs + added)
        self.runs += added
        self.mean += shift * added / self.runs
        self.edges = [edge + self.visit_cost for edge in output["edges"]]
        before = self.counts or [0] * len(output["counts"])
        self.counts = [a + b for a, b in zip(before, output["counts"], strict=True)]

    def report(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "planned_runs": self.planned,
            "mean": self.mean + self.visit_cost if self.runs else None,
            "std": math.sqrt(self.squares / self.runs) if self.runs else None,
            "histogram": {"edges": self.edges, "counts": self.counts},
            "guarantee": self._guarantee(),
        }

    def progress(self) -> float:
        return self.runs / self.planned

    def _guarantee(self) -> dict[str, Any]:
        """With this probability at least, the tour is among the `rank` cheapest."""
        n, r = self.nodes, self.options.r
        fraction = float(n) ** -r
        miss = self.runs * math.log1p(-fraction) if fraction < 1 else -math.inf
        exact = n <= _EXACT_RANK_NODES
        rank = _ceiling(math.factorial(n - 1), n, -Decimal(str(r))) if exact else None
        return {
            "rank": rank,
            "rank_log10": math.log10(rank)
            if rank
            else max(0.0, (math.lgamma(n) - r * math.log(n)) / math.log(10)),
            "fraction": fraction,
            "probability": -math.expm1(miss) if self.runs else 0.0,
        }


def _ceiling(factor: int, base: int, exponent: Decimal) -> int:
    """⌈factor · base^exponent⌉, without a rounding error tipping an exact integer over."""
    with localcontext(prec=60):
        return math.ceil(factor * Decimal(base) ** exponent * (1 - Decimal("1e-45")))
