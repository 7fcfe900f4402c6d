"""The search for a long tour by regions, in sweeps that take ever more work."""

from tourq_scheduler.planning.pacing import power_of_two_near
from tourq_scheduler.planning.plan import Batch
from tourq_scheduler.searches import sweep_effort
from tourq_scheduler.searches.sweeps import Sweeps
from tourq_workers.messages.base import TaskType
from tourq_workers.messages.regions import ImproveRegion, MergeRegions, Splits, StoreTour

_SWEEP_SHARE_OF_WORK_DONE = 0.6
"""A sweep takes about this share of all the work before it."""
_TASK_SECONDS_FACTOR = 0.12
"""A task's seconds are at most this times the square root of the seconds of work so far."""
_TASK_SECONDS_RANGE = (0.8, 8.0)
_MAX_WAYS = 256
_MAX_NODES_TO_STORE_AT_ONCE = 30_000
_STORING_SECONDS_PER_NODE = 1.2e-6


class TourRegions(Sweeps):
    """Each region gets a population, which grows from sweep to sweep while tasks stay short."""

    name = "regions"

    nodes: int
    symmetric: bool
    is_rough: bool = False
    """Whether sweeps must do the first local search, since the tour is too long for one task."""
    needs_repair: bool = False
    has_target: bool = False

    level: int = -1
    allowed_task_seconds: float = 0.0

    def task_types(self) -> list[TaskType]:
        return [MergeRegions, StoreTour, ImproveRegion]

    def next_splits(self) -> Splits:
        shortest, longest = _TASK_SECONDS_RANGE
        allowed = min(max(shortest, _TASK_SECONDS_FACTOR * self.work_seconds**0.5), longest)
        self.allowed_task_seconds = allowed
        if self.level < 0 or self._level(self.level + 1).task_seconds <= allowed:
            self.level += 1
        level = self._level(self.level)
        seconds_per_way = level.regions * level.task_seconds
        wanted_ways = _SWEEP_SHARE_OF_WORK_DONE * self.work_seconds / seconds_per_way
        may_grow = self._level(self.level + 1).task_seconds <= allowed
        if may_grow and level.population < sweep_effort.MAX_POPULATION:
            wanted_ways /= 2  # A larger population pays better than another split.
        return Splits(ways=power_of_two_near(wanted_ways), regions=level.regions)

    def region_batch(self, units: int) -> Batch:
        level = self._level(self.level)
        self.work_seconds += units * level.task_seconds
        task = ImproveRegion(
            sweep=self.sweeps,
            symmetric=self.symmetric,
            population=level.population,
            steps_per_node=level.steps_per_node,
        )
        return Batch(task, units)

    def max_ways(self, regions: int) -> int:
        return min(_MAX_WAYS, super().max_ways(regions))

    def can_store_later(self) -> bool:
        if self.sweeps == 0:  # Only a greedy tour from tiles has not been stored yet.
            return self.is_rough and not self.needs_repair
        return self.nodes > _MAX_NODES_TO_STORE_AT_ONCE and not self.has_target

    def is_brief(self, slots: int) -> bool:
        level = self._level(self.level)
        # A repaired tour may beat later ones, and a tour that meets a target ends the job. Whether
        # those are stored must not depend on the slots.
        if self.needs_repair or self.has_target:
            return level.is_descent
        seconds = self.splits.ways * level.regions * level.task_seconds / slots
        return seconds < _STORING_SECONDS_PER_NODE * self.nodes

    def _level(self, number: int) -> sweep_effort.Level:
        if not self.symmetric:
            return sweep_effort.directed_level(self.nodes, number, self.allowed_task_seconds)
        if self.is_rough:
            return sweep_effort.level_of_a_rough_tour(self.nodes, number)
        return sweep_effort.symmetric_level(self.nodes, number)
