"""The search for a plain tour by a population, which edge assembly crossover improves."""

from enum import StrEnum
from statistics import fmean
from typing import Any

from pydantic import Field

from tourq_scheduler.plan import CONVERGED, Batch, Best, End, Plan, Stage
from tourq_scheduler.plans import populations
from tourq_scheduler.plans.pacing import max_rounds_without_improvement, task_seconds
from tourq_workers import rates
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.plain import Evolve, FounderNoise, FoundIsland, IslandReport, tour_blobs
from tourq_workers.messages.proof import RelaxationReport

_MIN_WIDE_TASK_SECONDS = 0.4
_MIN_TOURS_PER_GROUP = 250
_ISLANDS_PER_GROUP_RANGE = (2, 8)
_MAX_NODES_PER_FOUNDING_TASK = 50_000

# Founders keep close to the linear program at first, and stray further in later rounds.
_NOISE_WITHOUT_RELAXATION = FounderNoise(low=0.5, high=1.5, unguided_share=0.25)
_FIRST_NOISES = (
    FounderNoise(low=0.07, high=0.5, unguided_share=0.0),
    FounderNoise(low=0.07, high=0.75, unguided_share=0.1),
    FounderNoise(low=0.07, high=1.1, unguided_share=0.2),
)
_ALTERNATING_NOISES = (
    FounderNoise(low=0.6, high=1.6, unguided_share=0.0),
    FounderNoise(low=0.3, high=2.0, unguided_share=0.2),
)

_MIN_PROGRESS_PER_GENERATION = 0.0015
"""A population has stalled if its mean cost closes less than this share of the way to its best."""
_MIN_PROGRESS_BEFORE_WIDE_BLOCKS = 0.006
"""A wide round turns to blocks sooner, as its last single cycles take many brief stages."""
_MIN_FRUITLESS_SHARE_OF_LIMIT = 1 / 12
"""The search has not converged until it has spent this much work without a better tour."""
_STAGE_OVERHEAD_SECONDS = 0.02


class Phase(StrEnum):
    FOUNDING = "founding"
    SINGLE_CYCLES = "single cycles"
    BLOCKS = "blocks"


class Breeding(Plan):
    """Each round founds a larger population than the last, and breeds it until it stalls.

    A round begins afresh, and takes in the best tour of the earlier ones when it turns from single
    AB-cycles to blocks of them.
    """

    nodes: int
    time_limit: float
    islands: int | None
    uses_whole_limit: bool = False
    has_initial_tour: bool = False
    last_width: int = 0
    guide_stage: int | None = None
    phase: Phase = Phase.FOUNDING
    rounds: int = 0
    skipped_rounds: int = 0
    """These count among the rounds, but another search took their place."""
    generations: float = 0.0
    cost_before_round: float | None = None
    rounds_without_improvement: int = 0
    seconds_without_improvement: float = 0.0
    previous_mean_cost: float | None = None
    reports: list[IslandReport] = Field(default_factory=list)
    """These came from the last stage."""

    @property
    def is_wide(self) -> bool:
        return self.nodes >= populations.MIN_NODES_FOR_A_CLUSTER

    @property
    def has_begun(self) -> bool:
        return self.last_width > 0

    @classmethod
    def task_types(cls) -> list[TaskType]:
        return [FoundIsland, Evolve]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        has_stalled = False
        if self.reports:
            self.seconds_without_improvement += self.last_stage_seconds() + _STAGE_OVERHEAD_SECONDS
            has_stalled = self._note_progress()
            self.reports = []
        if has_stalled and self.phase is Phase.SINGLE_CYCLES:
            self.phase = Phase.BLOCKS
        elif has_stalled:
            self._end_round(best)

        if self.phase is not Phase.FOUNDING:
            batch = self._evolving(number, include_best_tour=has_stalled)
        elif self._has_converged():
            return CONVERGED
        else:
            batch = self._founding(number, best)
            self.phase = Phase.SINGLE_CYCLES
            self.previous_mean_cost = None
        self.last_width = batch.units
        return Stage([batch], [tour_blobs(number - 2)])

    def absorb(self, report: Report) -> None:
        match report:
            case IslandReport():
                self.reports.append(report)
            case RelaxationReport(guide_stage=int(stage)):
                self.guide_stage = stage

    def stats(self) -> dict[str, Any]:
        rounds = self.rounds - self.skipped_rounds
        return {"search": "eax", "rounds": rounds, "generations": round(self.generations)}

    def last_stage_seconds(self) -> float:
        """Estimate the last stage's work, on one core."""
        return sum(report.work for report in self.reports) / rates.BREEDING_WORK_PER_SECOND

    def _note_progress(self) -> bool:
        """Sum up the last stage, and say whether the population has stalled."""
        mean_cost = fmean(report.mean_cost for report in self.reports)
        best_cost = min(report.best_cost for report in self.reports)
        generations = fmean(report.generations for report in self.reports)
        previous_mean_cost = self.previous_mean_cost
        self.previous_mean_cost = mean_cost
        self.generations += generations
        if previous_mean_cost is None:
            return False
        spread = mean_cost - best_cost
        if spread <= 1e-12 * abs(best_cost):
            return True
        min_progress = _MIN_PROGRESS_PER_GENERATION
        if self._is_in_a_wide_round() and self.phase is Phase.SINGLE_CYCLES:
            min_progress = _MIN_PROGRESS_BEFORE_WIDE_BLOCKS
        return previous_mean_cost - mean_cost <= min_progress * generations * spread

    def _is_in_a_wide_round(self) -> bool:
        return self.is_wide and self.rounds >= len(populations.FIRST_POPULATIONS)

    def _end_round(self, best: Best) -> None:
        if best.cost != self.cost_before_round:
            self.rounds_without_improvement = 0
            self.seconds_without_improvement = 0.0
        else:
            self.rounds_without_improvement += 1
        self.cost_before_round = best.cost
        self.rounds += 1
        self.phase = Phase.FOUNDING

    def _has_converged(self) -> bool:
        last_population = populations.tours_in_round(self.nodes, max(self.rounds - 1, 0))
        has_tried_widest = last_population == populations.max_tours(self.nodes)
        if self.is_wide and self.uses_whole_limit and not has_tried_widest:
            return False
        min_seconds = min(_MIN_FRUITLESS_SHARE_OF_LIMIT * self.time_limit, self.nodes / 10)
        return (
            self.seconds_without_improvement >= min_seconds
            and self.rounds_without_improvement >= max_rounds_without_improvement(self.time_limit)
        )

    def _founding(self, number: int, best: Best) -> Batch:
        population = self._population()
        island_size = population // self._island_count()
        tours_per_task = max(4, min(island_size, _MAX_NODES_PER_FOUNDING_TASK // self.nodes))
        task = FoundIsland(
            stage=number,
            tours=tours_per_task,
            guide_stage=self.guide_stage,
            lower_bound=best.lower_bound,
            noise=self._noise(),
            include_best_tour=self.has_initial_tour and self.rounds == 0,
        )
        return Batch(task, population // tours_per_task)

    def _evolving(self, number: int, include_best_tour: bool) -> Batch:
        islands = self._island_count()
        island_size = self._population() // islands
        generations = int(island_size * 0.4) + 5
        seconds = task_seconds(self.nodes)
        if self._is_in_a_wide_round():
            generations *= 2
            seconds = max(seconds, _MIN_WIDE_TASK_SECONDS)
        fewest, most = _ISLANDS_PER_GROUP_RANGE
        task = Evolve(
            stage=number,
            islands=islands,
            sources=self.last_width,
            islands_per_group=min(max(fewest, _MIN_TOURS_PER_GROUP // island_size), most),
            use_blocks=self.phase is Phase.BLOCKS,
            include_best_tour=include_best_tour,
            max_generations=generations,
            max_work=seconds * rates.BREEDING_WORK_PER_SECOND,
        )
        return Batch(task, islands)

    def _population(self) -> int:
        return populations.tours_in_round(self.nodes, self.rounds)

    def _island_count(self) -> int:
        return populations.island_count(self.nodes, self._population(), self.islands)

    def _noise(self) -> FounderNoise:
        if self.guide_stage is None:
            return _NOISE_WITHOUT_RELAXATION
        if self.rounds < len(_FIRST_NOISES):
            return _FIRST_NOISES[self.rounds]
        return _ALTERNATING_NOISES[self.rounds % len(_ALTERNATING_NOISES)]
