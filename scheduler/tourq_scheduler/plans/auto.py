"""The default method: the dynamic program where that is cheap, else a search beside a bound."""

from typing import Any, Self

from pydantic import Field

from tourq_scheduler.plan import Batch, Best, End, Plan, Stage
from tourq_scheduler.plans.breeding import Breeding, Regions, population_fits
from tourq_scheduler.plans.dp import DpOptions, DpPlan
from tourq_scheduler.plans.lane import Lane
from tourq_scheduler.plans.proving import LP_NODES, Proving
from tourq_solvers.problem import Problem

_PLAIN_DP_NODES = 17
"""Beyond this, search and branch and cut prove a plain tour sooner than the dynamic program."""
_QUICK_LP_NODES = 2_000


class AutoOptions(DpOptions):
    time_limit: float = Field(60.0, gt=0)
    islands: int | None = Field(None, ge=1, le=10_000)


class AutoPlan(Plan):
    options: AutoOptions
    opening: list[Batch] = Field(default_factory=list)
    """The first stage, which stores a tour and a bound at once."""
    exact: DpPlan | None = None
    search: Breeding | Regions | None = Field(default=None, discriminator="kind")
    proving: Proving | None = None
    guide_first: bool = False
    """Whether the search waits a stage for the linear program, whose duals guide its founders."""
    infeasible: bool = False

    @classmethod
    def create(cls, problem: Problem, options: AutoOptions) -> Self:
        if not problem.plain or problem.size <= _PLAIN_DP_NODES:
            return cls(options=options, exact=DpPlan.create(problem, options))
        n, symmetric, limit = problem.size, problem.arcs.symmetric, options.time_limit
        search = Breeding if not symmetric or population_fits(n, limit) else Regions
        bound = "relax" if n <= LP_NODES[symmetric] else "ascent" if symmetric else None
        return cls(
            options=options,
            opening=[
                Batch("plain.first", 1, {}),
                Batch("bounds.first" if symmetric else "plain.assign", 1, {}),
            ],
            search=search(nodes=n, time_limit=limit, islands=options.islands),
            proving=Proving(nodes=n, time_limit=limit, task=bound),
            guide_first=not symmetric and n <= _QUICK_LP_NODES,
        )

    def families(self) -> list[str]:
        return ["dp"] if self.exact else ["bounds", "plain", "proof"]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.infeasible:
            return End("infeasible")
        if number == 1 and self.opening:
            if isinstance(self.search, Breeding):
                self.search.has_initial_tour = best.cost is not None
            return Stage(self.opening)
        if self.exact:
            return self.exact.next_stage(number, best)
        lanes = self._lanes()[:1] if number == 2 and self.guide_first else self._lanes()
        parts = [lane.next_stage(number, best) for lane in lanes]
        batches = [batch for part in parts for batch in part.batches]
        if not batches:
            return End("converged")
        return Stage(batches, [prefix for part in parts for prefix in part.discard])

    def absorb(self, kind: str, output: dict[str, Any]) -> None:
        self.infeasible |= output.get("infeasible", False)
        if "guide" in output and isinstance(self.search, Breeding):
            self.search.guide = output["guide"]
        if any(kind == batch.kind for batch in self.opening):
            return
        if kind.startswith("dp.") and self.exact:
            self.exact.absorb(kind, output)
        elif lane := self.proving if kind.startswith("proof.") else self.search:
            lane.absorb(output)

    def stats(self) -> dict[str, Any]:
        stats = {key: value for lane in self._lanes() for key, value in lane.stats().items()}
        return stats | ({"dp": self.exact.stats()} if self.exact else {})

    def _lanes(self) -> list[Lane]:
        """The bound's one task goes first, and the search's several fill in around it."""
        return [lane for lane in (self.proving, self.search) if lane]
