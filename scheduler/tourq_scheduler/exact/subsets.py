"""The dynamic program on all sets of a tiny plain problem's nodes, which is one task."""

from typing import Any

from tourq_scheduler.planning.plan import EXHAUSTED, Batch, End, Plan, Stage, Standing
from tourq_workers import throughput
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.dp import CountsReport
from tourq_workers.messages.uncompiled import SolveBySubsets


class SubsetsPlan(Plan):
    free_nodes: int
    counts: CountsReport | None = None

    @property
    def seconds(self) -> float:
        """The estimated work on one core."""
        return float(self.free_nodes**2 * 2**self.free_nodes / throughput.SUBSET_STEPS_PER_SECOND)

    def task_types(self) -> list[TaskType]:
        return [SolveBySubsets]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if self.counts is not None:
            return EXHAUSTED
        return Stage([Batch(SolveBySubsets())])

    def absorb(self, report: Report) -> None:
        if isinstance(report, CountsReport):
            self.counts = report

    def stats(self) -> dict[str, Any]:
        """Return the same keys as `DpPlan.stats`."""
        counts = self.counts or CountsReport(sets=0, states=0)
        states = self.free_nodes * 2**self.free_nodes / 2
        return {"passes": 1, "estimated_states": states, **dict(counts), "most_shards": 0}
