"""Beam searches side by side, each of which finds the end of a loosely ordered route anew."""

import math
from typing import Self

from tourq_scheduler.planning.member import EQUAL, MINOR, NONE, Member
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.pacing import power_of_two_near
from tourq_scheduler.planning.plan import Batch, End, Stage, Standing
from tourq_workers import throughput
from tourq_workers.messages.base import TaskType
from tourq_workers.messages.clustered import RedoTail

_TASK_SECONDS = 1.5
_MAX_TASK_SHARE_OF_LIMIT = 1 / 10
_STAGE_SHARE_OF_WORK_DONE = 0.8
_TASKS_RANGE = (2, 1_024)
_MAX_FRUITLESS_STAGES = 3


class Tails(Member):
    name = "tails"

    uses_whole_limit: bool
    task_seconds: float
    fruitless_stages: int = 0
    cost_before_stage: float = math.inf

    @classmethod
    def create(cls, options: AutoOptions) -> Self:
        seconds = min(_TASK_SECONDS, _MAX_TASK_SHARE_OF_LIMIT * options.time_limit)
        return cls(uses_whole_limit=options.uses_whole_limit, task_seconds=seconds)

    def task_types(self) -> list[TaskType]:
        return [RedoTail]

    def take_stock(self, standing: Standing) -> None:
        has_improved = standing.upper_bound < self.cost_before_stage
        self.fruitless_stages = 0 if has_improved else self.fruitless_stages + 1

    def share(self, standing: Standing) -> float:
        if standing.cost is None or (standing.search_has_ended and self.fruitless_stages > 0):
            return NONE
        if self.fruitless_stages < _MAX_FRUITLESS_STAGES:
            return EQUAL
        return MINOR if self.uses_whole_limit else NONE

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        fewest, most = _TASKS_RANGE
        wanted = power_of_two_near(
            _STAGE_SHARE_OF_WORK_DONE * self.work_seconds / self.task_seconds
        )
        tasks = min(max(fewest, wanted), most)
        self.work_seconds += tasks * self.task_seconds
        self.cost_before_stage = standing.upper_bound
        task = RedoTail(
            stage=number, states=int(self.task_seconds * throughput.BEAM_STATES_PER_SECOND)
        )
        return Stage([Batch(task, tasks)], task_seconds=self.task_seconds)
