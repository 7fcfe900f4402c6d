"""The search for a long route through clusters: sweeps that anneal all its regions side by side."""

import math
from typing import Any, Self

from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.pacing import (
    MAX_FRUITLESS_SWEEPS,
    MAX_TASKS_PER_SWEEP,
    power_of_two_near,
)
from tourq_scheduler.planning.plan import CONVERGED, Batch, Best, End, Plan, Stage
from tourq_solvers.model.spec import Spec
from tourq_workers import throughput
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.cluster_regions import AnnealRegion, MergeClusterRegions
from tourq_workers.messages.regions import MergeReport, Splits, sweep_blobs

_CLUSTERS_PER_REGION = 110
_MIN_CLUSTERS_PER_REGION = 30
_NODES_PER_REGION = 1_500
"""A region's table of costs grows with the square of this."""
_SWEEP_SHARE_OF_WORK_DONE = 0.1
"""Overlapping regions often find the same change, so many narrow sweeps beat a few wide ones."""
_LATE_SWEEP_SHARE = 0.35
_SECONDS_PER_REGION_UNTIL_LATE = 12.0
"""A job that gets this far is likely to have many workers, which only wide sweeps can use."""
_TASK_SECONDS_AFTER_ONE = 0.1
"""A task lasts this long times the square root of the seconds of work so far on each region."""
_TASK_SECONDS_RANGE = (0.05, 4.0)


class ClusterRegions(Plan):
    """Runs get longer from sweep to sweep, and the route is split in ever more ways at once."""

    regions: int
    min_tasks: int
    uses_whole_limit: bool
    rounds: int = 0
    """This counts the sweeps."""
    is_split: bool = False
    has_unmerged_sweep: bool = False
    ways: int = 1
    work_seconds: float = 0.0
    cost: float = math.inf
    fruitless_sweeps: int = 0

    @classmethod
    def create(cls, problem: Spec, options: AutoOptions) -> Self:
        clusters = min(_CLUSTERS_PER_REGION, _NODES_PER_REGION * problem.stops / problem.size)
        return cls(
            regions=max(2, round(problem.stops / max(clusters, _MIN_CLUSTERS_PER_REGION))),
            min_tasks=options.islands or 1,
            uses_whole_limit=options.uses_whole_limit,
        )

    @property
    def is_between_rounds(self) -> bool:
        return not self.has_unmerged_sweep

    def task_types(self) -> list[TaskType]:
        return [MergeClusterRegions, AnnealRegion]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if not self.is_split:
            self.is_split = True
            self.ways = self._ways()
            return self._merging(Splits(ways=self.ways, regions=self.regions))
        is_widest = (self.ways + 1) * self.regions > MAX_TASKS_PER_SWEEP
        if self.fruitless_sweeps >= MAX_FRUITLESS_SWEEPS and (
            is_widest or not self.uses_whole_limit
        ):
            return CONVERGED
        self.is_split = False
        self.has_unmerged_sweep = True
        self.rounds += 1
        seconds = self._task_seconds()
        units = self.ways * self.regions
        self.work_seconds += units * seconds
        task = AnnealRegion(sweep=self.rounds, work=seconds * throughput.ANNEALING_WORK_PER_SECOND)
        return Stage([Batch(task, units)], [sweep_blobs(self.rounds - 1)])

    def wrap_up(self, number: int) -> Stage | None:
        return self._merging(None) if self.has_unmerged_sweep else None

    def absorb(self, report: Report) -> None:
        if isinstance(report, MergeReport):
            self.fruitless_sweeps = 0 if report.cost < self.cost else self.fruitless_sweeps + 1
            self.cost = report.cost

    def stats(self) -> dict[str, Any]:
        return {"search": "regions", "rounds": self.rounds}

    def _merging(self, next_splits: Splits | None) -> Stage:
        self.has_unmerged_sweep = False
        task = MergeClusterRegions(sweep=self.rounds, next_splits=next_splits)
        return Stage([Batch(task)], must_finish=True)

    def _task_seconds(self) -> float:
        shortest, longest = _TASK_SECONDS_RANGE
        seconds = _TASK_SECONDS_AFTER_ONE * math.sqrt(self.work_seconds / self.regions)
        return min(max(shortest, seconds), longest)

    def _ways(self) -> int:
        seconds_per_way = self.regions * self._task_seconds()
        is_late = self.work_seconds > _SECONDS_PER_REGION_UNTIL_LATE * self.regions
        share = _LATE_SWEEP_SHARE if is_late else _SWEEP_SHARE_OF_WORK_DONE
        ways = power_of_two_near(share * self.work_seconds / seconds_per_way)
        ways = min(ways, MAX_TASKS_PER_SWEEP // self.regions)
        return max(ways, math.ceil(self.min_tasks / self.regions))
