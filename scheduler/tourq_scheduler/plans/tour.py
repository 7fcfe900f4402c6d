"""What `auto` does with a plain tour of modest size: a search, in step with its proof."""

from typing import Any, Self

from tourq_scheduler.options import AutoOptions
from tourq_scheduler.plan import INFEASIBLE, Best, End, Plan, Stage, side_by_side
from tourq_scheduler.plans import groundwork
from tourq_scheduler.plans.breeding import Breeding
from tourq_scheduler.plans.proving import Proving
from tourq_solvers.problem import Problem
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.bounds import BoundReport

_MAX_NODES_TO_WAIT_FOR_GUIDE = 1_500
"""Up to here the linear program gets a stage of its own, so that it guides the first founders."""
_GUIDE_SECONDS = 0.6
_MAX_BOUND_TASK_SECONDS = 2.0


class TourPlan(Plan):
    nodes: int
    symmetric: bool
    search: Breeding
    proving: Proving
    infeasible: bool = False

    @classmethod
    def create(cls, problem: Problem, options: AutoOptions) -> Self:
        nodes = problem.size
        symmetric = problem.arcs.symmetric
        search = Breeding(
            nodes=nodes,
            time_limit=options.time_limit,
            islands=options.islands,
            uses_whole_limit=options.has_own_limit,
        )
        proving = Proving(nodes=nodes, time_limit=options.time_limit)
        return cls(nodes=nodes, symmetric=symmetric, search=search, proving=proving)

    def task_types(self) -> list[TaskType]:
        return groundwork.TASK_TYPES + self.search.task_types() + self.proving.task_types()

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.infeasible:
            return INFEASIBLE
        if number == 1:
            self.search.has_initial_tour = best.cost is not None
            return groundwork.stage(self.symmetric, surveys=False)
        if number == 2 and not self.symmetric and self.nodes <= _MAX_NODES_TO_WAIT_FOR_GUIDE:
            self.proving.min_task_seconds = _GUIDE_SECONDS
            return self.proving.next_stage(number, best)
        if not self.search.is_wide:
            search_seconds = self.search.last_stage_seconds()
            self.proving.min_task_seconds = min(search_seconds, _MAX_BOUND_TASK_SECONDS)
        else:  # The bound's task lasts no longer than the search's, so no worker waits for it.
            self.proving.min_task_seconds = 0.0
        # The bound's one task goes first, and the search's several fill in around it.
        return side_by_side(
            self.proving.next_stage(number, best), self.search.next_stage(number, best)
        )

    def absorb(self, report: Report) -> None:
        if isinstance(report, BoundReport) and report.infeasible:
            self.infeasible = True
        self.proving.absorb(report)
        self.search.absorb(report)

    def stats(self) -> dict[str, Any]:
        return self.search.stats() | self.proving.stats()
