"""Raises the bound of a route through clusters by the relaxation on nodes, until that stalls."""

from pydantic import Field

from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.plan import COMPLETED, Batch, End, Stage, Standing
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.relaxations import BoundOnNodes, NodeBoundReport, node_relaxation_blobs

_MAX_SHARE_OF_LIMIT = 1 / 5
"""The relaxation takes at most this share of the time limit on one core."""
_TASK_SHARE_OF_WORK_DONE = 1 / 2
_TASK_SECONDS_RANGE = (0.2, 1.0)
_TURNS_TO_JUDGE_PROGRESS = 3
_MIN_PROGRESS = 0.002
"""The bound has stalled if it rises by less than this fraction over that many turns."""


class NodeBound(Member):
    name = "node bound"

    time_limit: float
    bounds: list[float] = Field(default_factory=list)
    """The best bound after each turn."""

    def task_types(self) -> list[TaskType]:
        return [BoundOnNodes]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        seconds_left = _MAX_SHARE_OF_LIMIT * self.time_limit - self.work_seconds
        if seconds_left <= 0 or self._has_stalled():
            return COMPLETED
        shortest, longest = _TASK_SECONDS_RANGE
        wanted = _TASK_SHARE_OF_WORK_DONE * self.work_seconds
        seconds = min(max(shortest, wanted), longest, seconds_left)
        turn = len(self.bounds)
        task = BoundOnNodes(turn=turn, work_seconds=seconds)
        return Stage([Batch(task)], [node_relaxation_blobs(turn - 2)], task_seconds=seconds)

    def absorb(self, report: Report) -> None:
        if isinstance(report, NodeBoundReport):
            self.work_seconds += report.work_seconds
            self.bounds.append(max([report.bound, *self.bounds[-1:]]))

    def _has_stalled(self) -> bool:
        if len(self.bounds) <= _TURNS_TO_JUDGE_PROGRESS:
            return False
        progress = self.bounds[-1] - self.bounds[-1 - _TURNS_TO_JUDGE_PROGRESS]
        return not progress > _MIN_PROGRESS * abs(self.bounds[-1])
