"""Minina and Perekrest's method: the best of the cycles from all n start vertices."""

import math
from typing import Any, Literal, Self

from pydantic import Field

from tourq_scheduler.plan import Batch
from tourq_scheduler.plans.one_stage import OneStagePlan, PolishOptions, require_complete_tour
from tourq_solvers.errors import InputError, UnsupportedError
from tourq_solvers.labels import Label
from tourq_solvers.problem import Problem

MAX_NODES = 15_000
_CELLS_PER_TASK = 1_000_000_000
_FEWEST_TASKS = 8


class CApproxOptions(PolishOptions):
    variant: Literal["c", "c-hat", "c-pq"] = "c"
    p: int | None = Field(None, ge=1, le=MAX_NODES)
    q: int | None = Field(None, ge=1, le=MAX_NODES)
    k: int | None = Field(None, ge=1, le=1000)


class CApproxPlan(OneStagePlan):
    options: CApproxOptions
    nodes: int
    starts: int = 0
    total: float = 0.0
    best: float | None = None
    worst: float | None = None
    best_start: Label | None = None

    @classmethod
    def create(cls, problem: Problem, options: CApproxOptions) -> Self:
        require_complete_tour("c-approx", problem)
        if problem.size > MAX_NODES:
            raise UnsupportedError(
                f"the method c-approx needs a full matrix and takes up to {MAX_NODES:,} nodes; "
                "use --method auto"
            )
        if options.variant != "c-pq" and (options.p or options.q or options.k):
            raise InputError("with c-approx, --p, --q and --k need --variant c-pq")
        return cls(options=options, nodes=problem.size)

    def batch(self) -> Batch:
        n, windows = self.nodes, self._windows()
        # A refinement copies its part of the matrix, at about eight times the cost of a scan.
        refining = {
            "c": 0.0,
            "c-hat": n * n * math.log(n),
            "c-pq": windows["k"] * n * windows["q"] ** 2 / windows["p"],
        }[self.options.variant]
        per_task = max(1, int(min(_CELLS_PER_TASK / (n * n + 8 * refining), n / _FEWEST_TASKS)))
        params = {"per_task": per_task, "variant": self.options.variant, **windows}
        return Batch("c_approx.cycles", -(-n // per_task), params)

    def take(self, output: dict[str, Any]) -> None:
        costs = output["costs"]
        self.starts += len(costs)
        self.total += sum(costs)
        self.worst = max(costs if self.worst is None else [self.worst, *costs])
        if self.best is None or min(costs) < self.best:
            self.best, self.best_start = min(costs), output["start"]

    def report(self) -> dict[str, Any]:
        return {
            "variant": self.options.variant,
            **(self._windows() if self.options.variant == "c-pq" else {}),
            "starts": self.starts,
            "best_start": self.best_start,
            "mean": self.total / self.starts if self.starts else None,
            "worst": self.worst,
        }

    def progress(self) -> float:
        return self.starts / self.nodes

    def _windows(self) -> dict[str, int]:
        q = self.options.q or max(1, self.nodes // 4)
        return {"p": self.options.p or max(1, q // 4), "q": q, "k": self.options.k or 1}
