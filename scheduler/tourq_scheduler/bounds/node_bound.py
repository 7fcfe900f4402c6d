"""Raises the bound of a route through clusters by the relaxation on nodes, until that stalls."""

from typing import Any

from pydantic import Field

from tourq_scheduler.planning.plan import COMPLETED, Batch, Best, End, Plan, Stage
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.relaxations import BoundOnNodes, NodeBoundReport, node_relaxation_blobs

_MAX_SHARE_OF_LIMIT = 1 / 5
"""The relaxation takes at most this share of the time limit on one core."""
_TASK_SHARE_OF_WORK_DONE = 1 / 2
_TASK_SECONDS_RANGE = (0.2, 1.0)
_TURNS_TO_JUDGE_PROGRESS = 3
_MIN_PROGRESS = 0.002
"""It has stalled if so many turns raise the bound by less than this share of itself."""


class NodeBound(Plan):
    time_limit: float
    seconds: float = 0.0
    bounds: list[float] = Field(default_factory=list)
    """This has the best bound after each turn."""

    def task_types(self) -> list[TaskType]:
        return [BoundOnNodes]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        seconds_left = _MAX_SHARE_OF_LIMIT * self.time_limit - self.seconds
        if seconds_left <= 0 or self._has_stalled():
            return COMPLETED
        shortest, longest = _TASK_SECONDS_RANGE
        seconds = min(max(shortest, _TASK_SHARE_OF_WORK_DONE * self.seconds), longest, seconds_left)
        turn = len(self.bounds)
        task = BoundOnNodes(turn=turn, work_seconds=seconds)
        return Stage([Batch(task)], [node_relaxation_blobs(turn - 2)])

    def absorb(self, report: Report) -> None:
        if isinstance(report, NodeBoundReport):
            self.seconds += report.work_seconds
            self.bounds.append(max([report.bound, *self.bounds[-1:]]))

    def stats(self) -> dict[str, Any]:
        return {}

    def _has_stalled(self) -> bool:
        if len(self.bounds) <= _TURNS_TO_JUDGE_PROGRESS:
            return False
        progress = self.bounds[-1] - self.bounds[-1 - _TURNS_TO_JUDGE_PROGRESS]
        return not progress > _MIN_PROGRESS * abs(self.bounds[-1])
