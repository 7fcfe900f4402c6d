"""The search for a long tour by regions, in sweeps that take ever more work."""

import math
from enum import StrEnum
from typing import Any

from tourq_scheduler.planning.pacing import (
    MAX_FRUITLESS_SWEEPS,
    MAX_TASKS_PER_SWEEP,
    power_of_two_near,
)
from tourq_scheduler.planning.plan import CONVERGED, Batch, Best, End, Plan, Stage
from tourq_scheduler.searches import sweep_effort
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.regions import (
    HandIn,
    ImproveRegion,
    MergeRegions,
    MergeReport,
    Splits,
    neighbours_blobs,
    sweep_blobs,
)

_SWEEP_SHARE_OF_WORK_DONE = 0.6
"""A sweep takes about this share of all the work before it."""
_TASK_SECONDS_AFTER_ONE = 0.12
"""A task may last this long times the square root of the seconds of work before it."""
_TASK_SECONDS_RANGE = (0.8, 8.0)
_MAX_WAYS = 256
_MAX_NODES_TO_HAND_IN_AT_ONCE = 30_000


class Phase(StrEnum):
    BEGINNING = "beginning"
    MERGING = "merging"
    SWEEPING = "sweeping"
    FINISHED = "finished"


class Regions(Plan):
    """A stage solves all regions of a sweep, and one task then merges them and splits anew.

    Populations grow from sweep to sweep while that keeps tasks short. Beyond that, a sweep takes
    more work by splitting the tour in more ways, so it has ever more tasks.
    """

    nodes: int
    symmetric: bool
    is_rough: bool = False
    """A first tour too long for one descent gets sweeps of local search before any population."""
    min_tasks: int = 1
    max_seconds: float = math.inf
    """No sweep begins after this much work."""
    uses_whole_limit: bool = False
    has_target: bool = False
    phase: Phase = Phase.BEGINNING
    sweeps: int = 0
    level: int = -1
    ways: int = 1
    allowed_task_seconds: float = 0.0
    work_seconds: float = 0.0
    cost: float = math.inf
    fruitless_sweeps: int = 0
    is_handed_in: bool = True

    @classmethod
    def task_types(cls) -> list[TaskType]:
        return [MergeRegions, HandIn, ImproveRegion]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.phase is Phase.FINISHED:
            return CONVERGED
        if self.phase is Phase.MERGING:
            return self._sweeping()
        if self._has_converged():
            return self._last_merge()
        self._choose_effort()
        self.phase = Phase.MERGING
        self.is_handed_in = (
            self.nodes <= _MAX_NODES_TO_HAND_IN_AT_ONCE or self.has_target or self.sweeps == 0
        )
        task = MergeRegions(
            sweep=self.sweeps,
            next_splits=Splits(ways=self.ways, regions=self._level(self.level).regions),
            hands_in=self.is_handed_in and self.sweeps > 0,
        )
        return Stage([Batch(task)], [neighbours_blobs()], must_finish=True)

    def wrap_up(self, number: int) -> Stage | None:
        if self.phase is Phase.MERGING and not self.is_handed_in:
            self.phase = Phase.FINISHED
            return Stage([Batch(HandIn(sweep=self.sweeps + 1))])
        if self.phase is Phase.SWEEPING:
            return self._last_merge()
        return None

    def absorb(self, report: Report) -> None:
        if isinstance(report, MergeReport):
            self.fruitless_sweeps = 0 if report.cost < self.cost else self.fruitless_sweeps + 1
            self.cost = report.cost

    def stats(self) -> dict[str, Any]:
        return {"search": "regions", "rounds": self.sweeps}

    def _sweeping(self) -> Stage:
        self.phase = Phase.SWEEPING
        self.sweeps += 1
        level = self._level(self.level)
        units = self.ways * level.regions
        self.work_seconds += units * level.task_seconds
        task = ImproveRegion(
            sweep=self.sweeps,
            symmetric=self.symmetric,
            population=level.population,
            steps_per_node=level.steps_per_node,
        )
        batches = [Batch(task, units)]
        # Plain descents are over sooner than a tour of their size is stored.
        if not self.is_handed_in and not level.is_descent:
            batches.insert(0, Batch(HandIn(sweep=self.sweeps)))
        return Stage(batches, [sweep_blobs(self.sweeps - 1)])

    def _last_merge(self) -> Stage:
        self.phase = Phase.FINISHED
        task = MergeRegions(sweep=self.sweeps, next_splits=None, hands_in=True)
        return Stage([Batch(task)], must_finish=True)

    def _has_converged(self) -> bool:
        if self.work_seconds >= self.max_seconds:
            return True
        if self.uses_whole_limit and self.ways < self._max_ways():
            return False
        return self.fruitless_sweeps >= MAX_FRUITLESS_SWEEPS

    def _choose_effort(self) -> None:
        shortest, longest = _TASK_SECONDS_RANGE
        allowed = min(max(shortest, _TASK_SECONDS_AFTER_ONE * self.work_seconds**0.5), longest)
        self.allowed_task_seconds = allowed
        if self.level < 0 or self._level(self.level + 1).task_seconds <= allowed:
            self.level += 1
        level = self._level(self.level)
        seconds_per_way = level.regions * level.task_seconds
        wanted_ways = _SWEEP_SHARE_OF_WORK_DONE * self.work_seconds / seconds_per_way
        may_grow = self._level(self.level + 1).task_seconds <= allowed
        if may_grow and level.population < sweep_effort.MAX_POPULATION:
            wanted_ways /= 2  # A larger population pays better than another split.
        self.ways = min(power_of_two_near(wanted_ways), self._max_ways())
        self.ways = max(self.ways, math.ceil(self.min_tasks / level.regions))

    def _max_ways(self) -> int:
        return max(1, min(_MAX_WAYS, MAX_TASKS_PER_SWEEP // self._level(self.level).regions))

    def _level(self, number: int) -> sweep_effort.Level:
        if not self.symmetric:
            return sweep_effort.directed_level(self.nodes, number, self.allowed_task_seconds)
        if self.is_rough:
            return sweep_effort.level_of_a_rough_tour(self.nodes, number)
        return sweep_effort.symmetric_level(self.nodes, number)
