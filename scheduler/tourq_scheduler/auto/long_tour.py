"""What `auto` does with a plain tour of thousands of nodes: a search that waits for no bound."""

import math
from typing import Any, Self

from tourq_scheduler.auto import preprocessing
from tourq_scheduler.auto.search_and_proof import SearchAndProof
from tourq_scheduler.bounds.ascent import Ascending
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.plan import INFEASIBLE, Batch, Best, End, Plan, Stage, side_by_side
from tourq_scheduler.searches.evolution import Evolution
from tourq_scheduler.searches.regions import Regions
from tourq_solvers.model.spec import Spec
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.bounds import BoundReport
from tourq_workers.messages.preprocessing import PreprocessingReport
from tourq_workers.messages.regions import FindNeighbours, JoinGreedily
from tourq_workers.messages.uncompiled import QuickRoute

_MAX_NODES_TO_EVOLVE = 5_000
"""Up to here populations of whole tours follow the first few sweeps of regions."""
_REGION_SECONDS_PER_NODE_BEFORE_EVOLUTION = 0.012
_ROUNDS_THAT_REGIONS_REPLACE = 2
_POINTS_PER_NEIGHBOUR_TASK = 65_000
_MAX_POINTS_FOR_WHOLE_DESCENT = 150_000
_WRAP_UP_SECONDS_PER_NODE = 4e-6
"""It takes about this long to merge a sweep, and to check and store its tour."""


class LongTourPlan(Plan):
    """The first stages lay the preprocessing, whose report decides between regions and populations.

    The ascent runs on the side track. With a target gap, the moment to stop depends on the search
    and the bound alike, so they then keep step, and the tour still does not depend on the workers.
    """

    options: AutoOptions
    uses_whole_limit: bool
    nodes: int
    symmetric: bool
    is_spatial: bool
    has_first_tour: bool = False
    has_initial_tour: bool = False
    first_bound: float | None = None
    regions: Regions | None = None
    evolution: Evolution | None = None
    ascending: Ascending | None = None
    search_and_proof: SearchAndProof | None = None
    infeasible: bool = False

    @classmethod
    def create(cls, problem: Spec, options: AutoOptions) -> Self:
        return cls(
            options=options,
            uses_whole_limit=options.uses_whole_limit,
            nodes=problem.size,
            symmetric=problem.arcs.symmetric,
            is_spatial=problem.is_spatial,
        )

    def task_types(self) -> list[TaskType]:
        types = [type(batch.task) for batch in preprocessing.stage(self.symmetric, True).batches]
        types += [FindNeighbours, JoinGreedily]
        types += Regions.task_types() + Evolution.task_types() + Ascending.task_types()
        if not self.symmetric and self.nodes <= _MAX_NODES_TO_EVOLVE:
            types += SearchAndProof.task_types()
        return types

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.infeasible:
            return INFEASIBLE
        if number == 1:
            self.has_initial_tour = best.cost is not None
            return self._first_stage()
        if not self.has_first_tour:
            return self._greedy_stage()
        if self.search_and_proof is not None:
            return self.search_and_proof.next_stage(number, best)
        if self.first_bound is None:  # Later bounds arrive when they will, so none guides a search.
            self.first_bound = best.lower_bound
        steps = [self._search_stage(number, Best(best.cost, self.first_bound))]
        if self.ascending is not None and self.options.target_gap is not None:
            steps.insert(0, self.ascending.next_stage(number, best))
        return side_by_side(*steps)

    def next_side_stage(self, number: int) -> Stage | None:
        if self.ascending is None or self.options.target_gap is not None:
            return None
        return self.ascending.next_stage_as_side_track(number)

    def wrap_up(self, number: int) -> Stage | None:
        if not self.has_first_tour:
            return self._greedy_stage()
        return None if self.regions is None else self.regions.wrap_up(number)

    def wrap_up_seconds(self) -> float:
        return min(_WRAP_UP_SECONDS_PER_NODE * self.nodes, self.options.time_limit / 4)

    def absorb(self, report: Report) -> None:
        if isinstance(report, BoundReport) and report.infeasible:
            self.infeasible = True
        if isinstance(report, PreprocessingReport):
            self._choose_methods(report)
        for part in (self.regions, self.evolution, self.search_and_proof):
            if part is not None:
                part.absorb(report)

    def lower_bound(self) -> float | None:
        return None if self.search_and_proof is None else self.search_and_proof.lower_bound()

    def stats(self) -> dict[str, Any]:
        stats = {"search": "regions", "rounds": 0, "held_karp_bound": None, "branch_nodes": 0}
        if self.regions is not None:
            stats |= self.regions.stats()
        if self.evolution is not None and (self.regions is None or self.evolution.has_begun):
            stats |= self.evolution.stats()
        if self.search_and_proof is not None:
            stats |= self.search_and_proof.stats()
        return stats

    def _first_stage(self) -> Stage:
        if self.is_spatial and self.nodes > _MAX_NODES_TO_EVOLVE:
            parts = math.ceil(self.nodes / _POINTS_PER_NEIGHBOUR_TASK)
            return Stage(
                [Batch(QuickRoute()), Batch(FindNeighbours(parts=parts), parts)], must_finish=True
            )
        self.has_first_tour = True
        return preprocessing.stage(self.symmetric, is_long=True)

    def _greedy_stage(self) -> Stage:
        self.has_first_tour = True
        task = JoinGreedily(descends=self.nodes <= _MAX_POINTS_FOR_WHOLE_DESCENT)
        return Stage([Batch(task)], must_finish=True)

    def _search_stage(self, number: int, best: Best) -> Stage | End:
        if self.regions is not None:
            step = self.regions.next_stage(number, best)
            if isinstance(step, Stage) or self.evolution is None:
                return step
        assert self.evolution is not None
        return self.evolution.next_stage(number, best)

    def _choose_methods(self, report: PreprocessingReport) -> None:
        # Whole tours cannot be bred where potentials only make the costs nearly symmetric.
        is_skewed = report.symmetric and not self.symmetric
        if is_skewed or report.has_geometry:
            self.regions = self._regions(report.symmetric)
        elif not self.symmetric and self.nodes <= _MAX_NODES_TO_EVOLVE:
            # Without geometry the relaxation is nearly exact, and is the best guide to a tour.
            self.search_and_proof = SearchAndProof.around(self._evolution())
            return
        if self.regions is None or (self.nodes <= _MAX_NODES_TO_EVOLVE and not is_skewed):
            self.evolution = self._evolution()
            if self.regions is not None:
                self.regions.max_seconds = _REGION_SECONDS_PER_NODE_BEFORE_EVOLUTION * self.nodes
                self.regions.uses_whole_limit = False
                self.evolution.rounds = self.evolution.skipped_rounds = _ROUNDS_THAT_REGIONS_REPLACE
        self.ascending = self._ascending(report.symmetric)

    def _regions(self, symmetric: bool) -> Regions:
        return Regions(
            nodes=self.nodes,
            symmetric=symmetric,
            is_rough=self.is_spatial and self.nodes > _MAX_POINTS_FOR_WHOLE_DESCENT,
            min_tasks=self.options.islands or 1,
            uses_whole_limit=self.uses_whole_limit,
            has_target=self.options.target_cost is not None or self.options.target_gap is not None,
        )

    def _evolution(self) -> Evolution:
        return Evolution(
            nodes=self.nodes,
            time_limit=self.options.time_limit,
            islands=self.options.islands,
            uses_whole_limit=self.uses_whole_limit,
            has_initial_tour=self.has_initial_tour,
        )

    def _ascending(self, symmetric: bool) -> Ascending:
        return Ascending.create(self.nodes, self.is_spatial, symmetric, self.options.time_limit)
