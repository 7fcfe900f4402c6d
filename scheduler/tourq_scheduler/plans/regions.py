"""The search for a symmetric tour that is too long for a population."""

import math
from typing import Any, Self

from tourq_scheduler.plan import CONVERGED, Batch, Best, End, Plan, Stage
from tourq_scheduler.plans.pacing import max_rounds_without_improvement
from tourq_workers import rates
from tourq_workers.messages.base import TaskType
from tourq_workers.messages.plain import ImproveRegion, tour_blobs

_NODES_PER_REGION = 10_000
_MIN_NODES_PER_REGION = 100
_MAX_TASK_SECONDS = 1.0
_MIN_ROUNDS_IN_LIMIT = 10


class Regions(Plan):
    """Each round is a stage of chained local search on stretches of the tour."""

    time_limit: float
    regions: int
    steps_per_task: float
    rounds: int = 0
    rounds_without_improvement: int = 0
    cost_before_round: float | None = None

    @classmethod
    def create(cls, nodes: int, time_limit: float, islands: int | None) -> Self:
        even_count = 2 * math.ceil(nodes / _NODES_PER_REGION / 2)
        regions = min(islands or even_count, nodes // _MIN_NODES_PER_REGION)
        seconds = min(_MAX_TASK_SECONDS, time_limit / _MIN_ROUNDS_IN_LIMIT / regions)
        steps = seconds * rates.LOCAL_SEARCH_STEPS_PER_SECOND
        return cls(time_limit=time_limit, regions=regions, steps_per_task=steps)

    def task_types(self) -> list[TaskType]:
        return [ImproveRegion]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if best.cost == self.cost_before_round:
            self.rounds_without_improvement += 1
        else:
            self.rounds_without_improvement = 0
        self.cost_before_round = best.cost
        if self.rounds_without_improvement > 10 * max_rounds_without_improvement(self.time_limit):
            return CONVERGED
        task = ImproveRegion(
            stage=number,
            regions=self.regions,
            steps=self.steps_per_task,
            is_first_round=self.rounds == 0,
        )
        self.rounds += 1
        return Stage([Batch(task, self.regions)], [tour_blobs(number - 2)])

    def stats(self) -> dict[str, Any]:
        return {"search": "regions", "rounds": self.rounds}

    def last_stage_seconds(self) -> float:
        """Estimate the last stage's work, on one core."""
        return self.time_limit / _MIN_ROUNDS_IN_LIMIT
