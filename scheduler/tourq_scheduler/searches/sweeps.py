"""The search for a long route by regions, whether its stops are nodes or clusters."""

import math
from abc import abstractmethod
from enum import StrEnum
from typing import Any

from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.plan import CONVERGED, Batch, End, Stage, Standing
from tourq_workers.messages.base import Report
from tourq_workers.messages.regions import MergeRegions, MergeReport, Splits, StoreTour, sweep_blobs

MAX_TASKS_PER_SWEEP = 4_096
"""One task merges all that a sweep has found, while the other workers wait."""
_MAX_FRUITLESS_SWEEPS = 3


class Phase(StrEnum):
    BEGINNING = "beginning"
    MERGING = "merging"
    SWEEPING = "sweeping"
    FINISHED = "finished"


class Sweeps(Member):
    """A sweep is a stage that improves all regions. One task then merges them and splits anew.

    Later sweeps split the route in several ways at once, so they have ever more tasks. A subclass
    says how large the regions are, and what is done in each.
    """

    is_search = True

    min_tasks: int = 1
    uses_whole_limit: bool = False
    max_seconds: float = math.inf
    """No sweep begins after this much work."""

    phase: Phase = Phase.BEGINNING
    sweeps: int = 0
    splits: Splits = Splits(ways=1, regions=1)
    cost: float = math.inf
    fruitless_sweeps: int = 0
    is_stored: bool = True
    """Whether the last merge stored its route. If not, that is done during the next sweep."""

    @abstractmethod
    def next_splits(self) -> Splits:
        """Choose the next sweep's number of regions, and in how many ways it should be split."""

    @abstractmethod
    def region_batch(self, units: int) -> Batch:
        """Return this sweep's tasks, and add their work to `work_seconds`."""

    def max_ways(self, regions: int) -> int:
        return max(1, MAX_TASKS_PER_SWEEP // regions)

    def can_store_later(self) -> bool:
        return False

    def is_brief(self, slots: int) -> bool:
        """Say whether this sweep is so brief that storing a route would delay it."""
        return False

    def findings(self, standing: Standing) -> dict[str, Any]:
        return {"search_rounds": self.sweeps - (self.phase is Phase.SWEEPING)}

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if self.phase is Phase.FINISHED:
            return CONVERGED
        if self.phase is Phase.MERGING:
            return self._sweep(standing.slots)
        if self._has_converged():
            return self._last_merge()
        wanted = self.next_splits()
        ways = min(wanted.ways, self.max_ways(wanted.regions))
        ways = max(ways, math.ceil(self.min_tasks / wanted.regions))
        self.splits = Splits(ways=ways, regions=wanted.regions)
        self.phase = Phase.MERGING
        self.is_stored = not self.can_store_later()
        stores_tour = self.is_stored and self.sweeps > 0
        task = MergeRegions(sweep=self.sweeps, next_splits=self.splits, stores_tour=stores_tour)
        return Stage([Batch(task)], must_finish=True)

    def wrap_up(self) -> Stage | None:
        if self.phase is Phase.MERGING and not self.is_stored:
            self.phase = Phase.FINISHED
            return Stage([Batch(StoreTour(sweep=self.sweeps + 1))])
        is_unbegun = self.phase is Phase.BEGINNING and self.can_store_later()
        if self.phase is Phase.SWEEPING or is_unbegun:
            return self._last_merge()
        return None

    def absorb(self, report: Report) -> None:
        if isinstance(report, MergeReport):
            self.fruitless_sweeps = 0 if report.cost < self.cost else self.fruitless_sweeps + 1
            self.cost = report.cost

    def stats(self) -> dict[str, Any]:
        return {"search": "regions", "rounds": self.sweeps}

    def _sweep(self, slots: int) -> Stage:
        self.phase = Phase.SWEEPING
        self.sweeps += 1
        batches = [self.region_batch(self.splits.ways * self.splits.regions)]
        if not self.is_stored and not self.is_brief(slots):
            batches.insert(0, Batch(StoreTour(sweep=self.sweeps)))
        return Stage(batches, [sweep_blobs(self.sweeps - 1)])

    def _last_merge(self) -> Stage:
        self.phase = Phase.FINISHED
        task = MergeRegions(sweep=self.sweeps, next_splits=None, stores_tour=True)
        return Stage([Batch(task)], must_finish=True)

    def _has_converged(self) -> bool:
        if self.work_seconds >= self.max_seconds:
            return True
        if self.uses_whole_limit and self.splits.ways < self.max_ways(self.splits.regions):
            return False
        return self.fruitless_sweeps >= _MAX_FRUITLESS_SWEEPS
