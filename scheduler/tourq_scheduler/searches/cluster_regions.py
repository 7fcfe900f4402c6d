"""The search for a long route through clusters: sweeps that anneal all its regions side by side."""

import math

from tourq_scheduler.planning.pacing import power_of_two_near
from tourq_scheduler.planning.plan import Batch
from tourq_scheduler.searches.sweeps import Sweeps
from tourq_workers import throughput
from tourq_workers.messages.base import TaskType
from tourq_workers.messages.regions import AnnealRegion, MergeRegions, Splits

_CLUSTERS_PER_REGION = 110
_MIN_CLUSTERS_PER_REGION = 30
_NODES_PER_REGION = 1_500
"""A region's table of costs grows with the square of this."""
_SWEEP_SHARE_OF_WORK_DONE = 0.1
"""Overlapping regions often find the same change, so many narrow sweeps beat a few wide ones."""
_LATE_SWEEP_SHARE = 0.35
_SECONDS_PER_REGION_UNTIL_LATE = 2.0
"""A job that gets this far is likely to have many workers, which only wide sweeps can use."""
_TASK_SECONDS_FACTOR = 0.1
"""A task's seconds are this times the square root of the seconds spent so far on each region."""
_TASK_SECONDS_RANGE = (0.05, 4.0)


class ClusterRegions(Sweeps):
    """Each region is annealed, in runs that get longer from sweep to sweep."""

    name = "cluster regions"

    nodes: int
    stops: int

    def task_types(self) -> list[TaskType]:
        return [MergeRegions, AnnealRegion]

    def next_splits(self) -> Splits:
        is_late = self.work_seconds > _SECONDS_PER_REGION_UNTIL_LATE * self.regions
        share = _LATE_SWEEP_SHARE if is_late else _SWEEP_SHARE_OF_WORK_DONE
        ways = share * self.work_seconds / (self.regions * self._task_seconds())
        return Splits(ways=power_of_two_near(ways), regions=self.regions)

    def region_batch(self, units: int) -> Batch:
        seconds = self._task_seconds()
        self.work_seconds += units * seconds
        work = seconds * throughput.ANNEALING_WORK_PER_SECOND
        return Batch(AnnealRegion(sweep=self.sweeps, work=work), units)

    @property
    def regions(self) -> int:
        clusters = min(_CLUSTERS_PER_REGION, _NODES_PER_REGION * self.stops / self.nodes)
        return max(2, round(self.stops / max(clusters, _MIN_CLUSTERS_PER_REGION)))

    def _task_seconds(self) -> float:
        shortest, longest = _TASK_SECONDS_RANGE
        seconds = _TASK_SECONDS_FACTOR * math.sqrt(self.work_seconds / self.regions)
        return min(max(shortest, seconds), longest)
