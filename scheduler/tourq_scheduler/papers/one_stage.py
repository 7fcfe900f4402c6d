"""What the polynomial methods of the papers share: one stage, with an optional polish."""

from abc import abstractmethod
from typing import Any, ClassVar

from tourq_scheduler.planning.options import PolishOptions
from tourq_scheduler.planning.plan import COMPLETED, Batch, End, Plan, Stage, Standing
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.bounds import FirstBound
from tourq_workers.messages.polish import PaperTask, Polish, PolishReport


class OneStagePlan(Plan):
    options: PolishOptions
    cost_before_polish: float | None = None
    cost_after_polish: float | None = None

    checks_targets_early: ClassVar[bool] = True
    has_own_bound: ClassVar[bool] = False

    @abstractmethod
    def paper_tasks(self) -> tuple[PaperTask, int]:
        """Return the method's task, and how many units of it there are."""

    @abstractmethod
    def absorb_paper_report(self, report: Report) -> None:
        """Take in a report, and ignore it unless it is from one of those tasks."""

    @abstractmethod
    def paper_stats(self) -> dict[str, Any]: ...

    def task_types(self) -> list[TaskType]:
        task, _ = self.paper_tasks()
        return [type(task), *(type(batch.task) for batch in self._batches())]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if number > 1:
            return COMPLETED
        return Stage(self._batches())

    def absorb(self, report: Report) -> None:
        if isinstance(report, PolishReport):
            self.cost_before_polish = _lower(self.cost_before_polish, report.cost_before)
            self.cost_after_polish = _lower(self.cost_after_polish, report.cost_after)
            report = report.inner
        self.absorb_paper_report(report)

    def stats(self) -> dict[str, Any]:
        stats = self.paper_stats()
        if self.cost_before_polish is not None:
            stats["cost_before_polish"] = self.cost_before_polish
            stats["cost_after_polish"] = self.cost_after_polish
        return stats

    def _batches(self) -> list[Batch]:
        task, units = self.paper_tasks()
        batch = Batch(Polish(inner=task) if self.options.polish else task, units)
        if self.has_own_bound:
            return [batch]
        return [Batch(FirstBound()), batch]


def _lower(known: float | None, cost: float) -> float:
    return cost if known is None else min(known, cost)
