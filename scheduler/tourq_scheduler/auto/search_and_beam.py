"""Shares the work on an ordered route between a search and a beam, by which of them pays."""

from typing import Any, Self

from tourq_scheduler.exact.beam import Beam
from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.plan import CONVERGED, EXHAUSTED, Best, End, Plan, Stage, side_by_side
from tourq_scheduler.searches.annealing import Annealing
from tourq_scheduler.searches.cluster_regions import ClusterRegions
from tourq_solvers.model.spec import Spec
from tourq_workers.messages.base import Report, TaskType

_MIN_CLUSTERS_FOR_REGIONS = 100
_MIN_ORDERED_CLUSTERS_FOR_REGIONS = 220
"""Precedence ties regions together, so a short ordered route gains more from fresh whole runs."""
_FIRST_BEAM_STATES = 500_000
"""The first pass keeps this many states in all its layers."""
_SEARCH_STAGES_PER_BEAM_STAGE = 8
"""A beam that no longer pays goes on at this pace, if the user has chosen a limit."""


class SearchAndBeam(Plan):
    search: Annealing | ClusterRegions
    beam: Beam | None
    uses_whole_limit: bool
    max_fruitless_passes: int = 3
    search_has_ended: bool = False
    stages_since_beam: int = 0

    @classmethod
    def create(cls, problem: Spec, options: AutoOptions, program: DpPlan) -> Self:
        search: Annealing | ClusterRegions = Annealing.create(problem.stops, options)
        fewest = _MIN_ORDERED_CLUSTERS_FOR_REGIONS if problem.ordered else _MIN_CLUSTERS_FOR_REGIONS
        is_long = fewest <= problem.stops < problem.size
        if is_long and not problem.route_dependent:
            search = ClusterRegions.create(problem, options)
        beam = None
        if problem.ordered or problem.route_dependent:
            own_program = program.model_copy(deep=True)
            beam = Beam.within_limit(own_program, _FIRST_BEAM_STATES, options.time_limit)
        return cls(search=search, beam=beam, uses_whole_limit=options.uses_whole_limit)

    def task_types(self) -> list[TaskType]:
        return self.search.task_types() + ([] if self.beam is None else self.beam.task_types())

    def next_stage(self, number: int, best: Best) -> Stage | End:
        beaming: Stage | End = CONVERGED
        self.stages_since_beam += 1
        if self.beam is not None and self._wants_beam(self.beam):
            self.stages_since_beam = 0
            beaming = self.beam.next_stage(number, best)
            # A trace goes alone so that its route can be told apart, and a wide layer is brief.
            is_wide = isinstance(beaming, Stage) and beaming.width > 1
            if beaming == EXHAUSTED or self.beam.is_tracing or is_wide:
                return beaming
        searching: Stage | End = CONVERGED
        if not self.search_has_ended:
            searching = self.search.next_stage(number, best)
            self.search_has_ended = isinstance(searching, End)
            if self.search_has_ended and isinstance(beaming, End):
                return self.next_stage(number, best)
        return side_by_side(beaming, searching)

    def wrap_up(self, number: int) -> Stage | None:
        return self.search.wrap_up(number)

    def absorb(self, report: Report) -> None:
        self.search.absorb(report)
        if self.beam is not None:
            self.beam.absorb(report)

    def lower_bound(self) -> float | None:
        return None if self.beam is None else self.beam.lower_bound()

    def stats(self) -> dict[str, Any]:
        return self.search.stats() | ({} if self.beam is None else self.beam.own_stats())

    def _wants_beam(self, beam: Beam) -> bool:
        if beam.is_tracing or beam.fruitless_passes < self.max_fruitless_passes:
            return True
        is_due = self.search_has_ended or self.stages_since_beam > _SEARCH_STAGES_PER_BEAM_STAGE
        return self.uses_whole_limit and is_due
