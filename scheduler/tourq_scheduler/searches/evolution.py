"""The search for a plain tour by a population, which edge assembly crossover improves."""

import math
from enum import StrEnum
from statistics import fmean
from typing import Any

from pydantic import Field

from tourq_scheduler.planning import pacing
from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.pacing import max_rounds_without_improvement, task_seconds
from tourq_scheduler.planning.plan import CONVERGED, Batch, End, Stage, Standing
from tourq_scheduler.searches import populations
from tourq_workers import throughput
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.plain import (
    ConstructionNoise,
    Evolve,
    IslandReport,
    PopulateIsland,
    tour_blobs,
)

_MIN_WIDE_TASK_SECONDS = 0.4
_GENERATIONS_PER_TOUR = 0.4
_MIN_GENERATIONS = 5
"""A larger island stays diverse for longer, so it gets more generations between shuffles."""
_MAX_GENERATIONS_OF_LONE_ISLAND = 200
_MAX_GENERATIONS_OF_SMALL_PROBLEM = 12
_MIN_TOURS_PER_GROUP = 250
_ISLANDS_PER_GROUP_RANGE = (2, 8)
_MAX_NODES_PER_POPULATING_TASK = 50_000
_STEPS_PER_SYMMETRIC_NODE = 400
_STEPS_PER_DIRECTED_NODE = 100
"""The steps of local search that an initial tour takes, roughly."""

# Initial tours follow the LP's guide closely at first, and get more noise in later rounds.
_NOISE_WITHOUT_RELAXATION = ConstructionNoise(low=0.5, high=1.5, unguided_share=0.25)
_FIRST_NOISES = (
    ConstructionNoise(low=0.07, high=0.5, unguided_share=0.0),
    ConstructionNoise(low=0.07, high=0.75, unguided_share=0.1),
    ConstructionNoise(low=0.07, high=1.1, unguided_share=0.2),
)
_ALTERNATING_NOISES = (
    ConstructionNoise(low=0.6, high=1.6, unguided_share=0.0),
    ConstructionNoise(low=0.3, high=2.0, unguided_share=0.2),
)

_NOISE_OF_KICKED_TOURS = ConstructionNoise(low=0.5, high=3.0, unguided_share=0.4)
_KICK_WORK_PER_NODE_RANGE = (550, 1_000)
_KICK_WORK_PER_SQUARED_NODE = 2
_MAX_NODES_WITH_KICKS = 2_000
"""Directed local search is weak, and up to this size kicks pay better than more tours do."""

_MIN_PROGRESS_PER_GENERATION = 0.0015
"""A population has stalled if its mean cost closes less than this share of the way to its best."""
_MIN_PROGRESS_OF_BRIEF_STAGES = 0.006
"""A higher threshold, to move on sooner. It applies to small problems, and to the single-cycle
phase of a wide round."""
_MAX_FRUITLESS_STAGES = 2
"""A small problem's phase also ends after this many stages without a better tour."""
_MIN_SHARE_CLOSED = 1 / 3
"""A stage in which the mean cost closes this share of the way to the best does not count."""
_MIN_ROUNDS = 2
_STAGE_OVERHEAD_SECONDS = 0.02


class Phase(StrEnum):
    POPULATING = "populating"
    SINGLE_CYCLES = "single cycles"
    BLOCKS = "blocks"


class Evolution(Member):
    """Each round makes a larger population than the last, and evolves it until it stalls.

    A round starts from new tours, and crosses them with single AB-cycles. When that stalls, the
    incumbent joins the population, and the crossover switches to blocks of AB-cycles.

    Precedence is ignored until the search has settled, since the best tour often obeys it anyway.
    If that tour breaks a pair, the round is repeated with precedence enforced.
    """

    name = "evolution"
    is_search = True

    nodes: int
    time_limit: float
    islands: int | None
    symmetric: bool = False
    uses_whole_limit: bool = False
    has_initial_tour: bool = False
    last_width: int = 0
    last_stage_seconds: float = 0.0
    wants_incumbent: bool = False
    phase: Phase = Phase.POPULATING
    rounds: int = 0
    skipped_rounds: int = 0
    """Rounds that another search replaced. They are included in `rounds`."""
    generations: float = 0.0
    cost_before_round: float | None = None
    rounds_without_improvement: int = 0
    unordered_cost: float = math.inf
    """The least cost of an island's best tour that broke a precedence pair."""
    keeps_order: bool = False
    previous_mean_cost: float | None = None
    best_cost: float = math.inf
    fruitless_stages: int = 0
    reports: list[IslandReport] = Field(default_factory=list)
    """The reports of the last stage."""

    @property
    def has_settled(self) -> bool:
        """Whether further rounds are unlikely to find a better tour."""
        if self.rounds < _MIN_ROUNDS or self.keeps_order:
            return False
        usual_tours = populations.usual_tours(self.nodes, self.symmetric)
        return self.rounds_without_improvement > 0 or self._tours(self.rounds - 1) >= usual_tours

    @property
    def is_wide(self) -> bool:
        return self.nodes >= pacing.MIN_NODES_FOR_WIDE_SEARCH

    def task_types(self) -> list[TaskType]:
        return [PopulateIsland, Evolve]

    def take_stock(self, standing: Standing) -> None:
        work = sum(report.work for report in self.reports)
        self.last_stage_seconds = work / throughput.EVOLUTION_WORK_PER_SECOND
        self.work_seconds += self.last_stage_seconds + _STAGE_OVERHEAD_SECONDS
        has_stalled = self._note_progress()
        self.reports = []
        self.wants_incumbent = has_stalled
        if has_stalled and self.phase is Phase.SINGLE_CYCLES:
            self.phase = Phase.BLOCKS
        elif has_stalled:
            self._end_round(standing)

    def findings(self, standing: Standing) -> dict[str, Any]:
        return {
            "search_rounds": self.rounds,
            "search_has_settled": self.has_settled,
            "search_stage_seconds": self.last_stage_seconds,
            "unordered_cost": self.unordered_cost,
        }

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if self.phase is not Phase.POPULATING:
            batch = self._evolving(number, include_incumbent=self.wants_incumbent)
        elif self._has_converged():
            return CONVERGED
        else:
            batch = self._populating(number, standing)
            self.work_seconds += self._populating_seconds()
            self.phase = Phase.SINGLE_CYCLES
            self.previous_mean_cost = None
        seconds = 0.0
        if self.is_wide:  # A narrow search is quicker beside a proof that ends with its stage.
            seconds = _STAGE_OVERHEAD_SECONDS + self.last_stage_seconds / max(self.last_width, 1)
        self.last_width = batch.units
        return Stage([batch], [tour_blobs(number - 2)], task_seconds=seconds)

    def absorb(self, report: Report) -> None:
        assert isinstance(report, IslandReport)
        self.reports.append(report)
        if report.unordered_cost is not None:
            self.unordered_cost = min(self.unordered_cost, report.unordered_cost)

    def stats(self) -> dict[str, Any]:
        if self.last_width == 0:
            return {}
        rounds = self.rounds - self.skipped_rounds
        return {"search": "eax", "rounds": rounds, "generations": round(self.generations)}

    def _note_progress(self) -> bool:
        """Sum up the last stage, and say whether the population has stalled."""
        mean_cost = fmean(report.mean_cost for report in self.reports)
        best_cost = min(report.best_cost for report in self.reports)
        generations = fmean(report.generations for report in self.reports)
        previous_mean_cost = self.previous_mean_cost
        self.previous_mean_cost = mean_cost
        self.generations += generations
        is_fruitless = False
        if previous_mean_cost is not None and best_cost >= self.best_cost:
            closed = previous_mean_cost - mean_cost
            is_fruitless = closed < _MIN_SHARE_CLOSED * (previous_mean_cost - best_cost)
        self.fruitless_stages = self.fruitless_stages + 1 if is_fruitless else 0
        self.best_cost = best_cost
        if previous_mean_cost is None:
            return False
        is_hurried = not self.is_wide and not self.uses_whole_limit
        if is_hurried and self.fruitless_stages >= _MAX_FRUITLESS_STAGES:
            self.fruitless_stages = 0
            return True
        if len(self.reports) == 1 and self.reports[0].has_stalled:
            return True  # No other island has anything new to offer.
        spread = mean_cost - best_cost
        if spread <= 1e-12 * abs(best_cost):
            return True
        min_progress = _MIN_PROGRESS_PER_GENERATION
        is_before_wide_blocks = self._is_in_a_wide_round() and self.phase is Phase.SINGLE_CYCLES
        if is_before_wide_blocks or not self.is_wide:
            min_progress = _MIN_PROGRESS_OF_BRIEF_STAGES
        return previous_mean_cost - mean_cost <= min_progress * generations * spread

    def _is_in_a_wide_round(self) -> bool:
        return self.is_wide and self.rounds >= len(populations.FIRST_POPULATIONS)

    def _end_round(self, standing: Standing) -> None:
        self.rounds += 1
        self.phase = Phase.POPULATING
        if self.keeps_order:
            self.keeps_order = False
            return
        would_gain_without_order = self.unordered_cost < standing.upper_bound
        cost = self.unordered_cost if would_gain_without_order else standing.cost
        if cost != self.cost_before_round:
            self.rounds_without_improvement = 0
        else:
            self.rounds_without_improvement += 1
        self.cost_before_round = cost
        if would_gain_without_order and self.has_settled:
            self.rounds -= 1
            self.keeps_order = True

    def _has_converged(self) -> bool:
        if not self.uses_whole_limit:
            return self.has_settled
        last_population = self._tours(max(self.rounds - 1, 0))
        has_tried_widest = last_population == populations.max_tours(self.nodes)
        max_fruitless_rounds = max_rounds_without_improvement(self.time_limit)
        return has_tried_widest and self.rounds_without_improvement >= max_fruitless_rounds

    def _populating(self, number: int, standing: Standing) -> Batch:
        population = self._population()
        island_size = population // self._island_count()
        tours_per_task = max(4, min(island_size, _MAX_NODES_PER_POPULATING_TASK // self.nodes))
        task = PopulateIsland(
            stage=number,
            tours=tours_per_task,
            guide=standing.guide,
            lower_bound=standing.lower_bound,
            noise=self._noise(standing.guide is not None),
            kick_work=self._kick_work_per_node() * self.nodes if self._has_kicks() else 0,
            include_incumbent=self.has_initial_tour and self.rounds == 0,
            keeps_order=self.keeps_order,
        )
        return Batch(task, population // tours_per_task)

    def _populating_seconds(self) -> float:
        steps = _STEPS_PER_SYMMETRIC_NODE if self.symmetric else _STEPS_PER_DIRECTED_NODE
        if self._has_kicks():
            steps = self._kick_work_per_node()
        return self._population() * self.nodes * steps / throughput.LOCAL_SEARCH_STEPS_PER_SECOND

    def _evolving(self, number: int, include_incumbent: bool) -> Batch:
        islands = self._island_count()
        island_size = self._population() // islands
        generations = int(_GENERATIONS_PER_TOUR * island_size) + _MIN_GENERATIONS
        seconds = task_seconds(self.nodes)
        if self._is_in_a_wide_round():
            generations *= 2
            seconds = max(seconds, _MIN_WIDE_TASK_SECONDS)
        if islands == 1:
            generations = _MAX_GENERATIONS_OF_LONE_ISLAND
        elif not self.is_wide:
            generations = min(generations, _MAX_GENERATIONS_OF_SMALL_PROBLEM)
        fewest, most = _ISLANDS_PER_GROUP_RANGE
        task = Evolve(
            stage=number,
            islands=islands,
            sources=self.last_width,
            islands_per_group=min(max(fewest, _MIN_TOURS_PER_GROUP // island_size), most),
            use_blocks=self.phase is Phase.BLOCKS,
            include_incumbent=include_incumbent,
            keeps_order=self.keeps_order,
            max_generations=generations,
            max_work=seconds * throughput.EVOLUTION_WORK_PER_SECOND,
        )
        return Batch(task, islands)

    def _tours(self, round_number: int) -> int:
        return populations.tours_in_round(self.nodes, self.symmetric, round_number)

    def _population(self) -> int:
        return self._tours(self.rounds)

    def _island_count(self) -> int:
        return populations.island_count(self.nodes, self._population(), self.islands)

    def _has_kicks(self) -> bool:
        if self.symmetric or self.nodes > _MAX_NODES_WITH_KICKS:
            return False
        return self.rounds > 0 and not self._is_in_a_wide_round()

    def _kick_work_per_node(self) -> int:
        least, most = _KICK_WORK_PER_NODE_RANGE
        return min(max(least, _KICK_WORK_PER_SQUARED_NODE * self.nodes), most)

    def _noise(self, has_guide: bool) -> ConstructionNoise:
        if not has_guide:
            return _NOISE_WITHOUT_RELAXATION
        if self._has_kicks():
            return _NOISE_OF_KICKED_TOURS
        if self.rounds < len(_FIRST_NOISES):
            return _FIRST_NOISES[self.rounds]
        return _ALTERNATING_NOISES[self.rounds % len(_ALTERNATING_NOISES)]
