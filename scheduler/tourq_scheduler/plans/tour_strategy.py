"""What `auto` does with a plain tour: a search, beside a bound that rises towards a proof."""

from typing import Any, Literal, Self

from pydantic import Field

from tourq_scheduler.plan import Batch, Best, End, Plan, Stage
from tourq_scheduler.plans.breeding import Breeding, Regions, population_fits
from tourq_scheduler.plans.lane import AutoOptions, combined
from tourq_scheduler.plans.proving import LP_NODES, Proving
from tourq_solvers.problem import Problem

_QUICK_LP_NODES = 1_500
_GUIDE_SECONDS = 0.6
_MOST_BOUND_SECONDS = 2.0


class TourStrategy(Plan):
    kind: Literal["tour"] = "tour"
    options: AutoOptions
    symmetric: bool
    search: Breeding | Regions = Field(discriminator="kind")
    proving: Proving

    @classmethod
    def create(cls, problem: Problem, options: AutoOptions) -> Self:
        n, symmetric, limit = problem.size, problem.arcs.symmetric, options.time_limit
        search = Breeding if not symmetric or population_fits(n, limit) else Regions
        bound = "relax" if n <= LP_NODES[symmetric] else "ascent" if symmetric else None
        return cls(
            options=options,
            symmetric=symmetric,
            search=search(nodes=n, time_limit=limit, islands=options.islands),
            proving=Proving(nodes=n, time_limit=limit, task=bound),
        )

    def families(self) -> list[str]:
        return ["bounds", "plain", "proof"]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if number == 1:
            if isinstance(self.search, Breeding):
                self.search.has_initial_tour = best.cost is not None
            bound = "bounds.first" if self.symmetric else "plain.assign"
            return Stage([Batch("plain.first", 1, {}), Batch(bound, 1, {})])
        if number == 2 and not self.symmetric and self.search.nodes <= _QUICK_LP_NODES:
            self.proving.beside = _GUIDE_SECONDS  # its duals will guide the first founders
            return self.proving.next_stage(number, best)
        self.proving.beside = min(self.search.last_seconds(), _MOST_BOUND_SECONDS)
        # The bound's one task goes first, and the search's several fill in around it.
        return combined(self.proving.next_stage(number, best), self.search.next_stage(number, best))

    def absorb(self, kind: str, output: dict[str, Any]) -> None:
        if kind.startswith("proof."):
            self.proving.absorb(output)
        if isinstance(self.search, Breeding):
            self.search.absorb(output)

    def stats(self) -> dict[str, Any]:
        return self.search.stats() | self.proving.stats()
