"""What `auto` does with a plain tour of modest size: a search and a proof, or the exact program."""

import math
from typing import Any, Self

from tourq_scheduler.auto import preprocessing
from tourq_scheduler.auto.search_and_proof import NEAR_SIGHT_SECONDS, SearchAndProof
from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.exact.subsets import SubsetsPlan
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.plan import INFEASIBLE, Batch, Best, End, Plan, Stage
from tourq_scheduler.searches import populations
from tourq_scheduler.searches.evolution import Evolution
from tourq_solvers.dp import subsets
from tourq_solvers.model.spec import Spec
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.bounds import BoundReport
from tourq_workers.messages.small import SmallReport, SolveSmall
from tourq_workers.messages.uncompiled import QuickRoute

_SMALL_BRANCHING_SECONDS = 0.3
_NODES_PER_SMALL_TOUR = 4
_MAX_NODES_FOR_PROGRAM = 30
_BRANCHING_SHARE_OF_PROGRAM = 1 / 3
"""The exact program takes over once branching has had this share of the work that it needs."""
_MAX_NODES_TO_WAIT_FOR_GUIDE = 1_500
"""Up to here the linear program gets a stage of its own, so that it guides the first founders."""
_GUIDE_SECONDS = 0.6


class TourPlan(Plan):
    nodes: int
    symmetric: bool
    target_gap: float | None
    main: SearchAndProof
    exact: SubsetsPlan | DpPlan | None
    """This is the dynamic program, if it fits the time and the memory."""
    is_exact: bool = False
    infeasible: bool = False

    @classmethod
    def create(cls, problem: Spec, options: AutoOptions) -> Self:
        search = Evolution(
            nodes=problem.size,
            time_limit=options.time_limit,
            islands=options.islands,
            symmetric=problem.arcs.symmetric,
            uses_whole_limit=options.uses_whole_limit,
        )
        return cls(
            nodes=problem.size,
            symmetric=problem.arcs.symmetric,
            target_gap=options.target_gap,
            main=SearchAndProof.around(search),
            exact=_exact_program(problem, options),
        )

    def task_types(self) -> list[TaskType]:
        """The exact program is seldom needed, so it is not compiled before its turn."""
        types = [type(batch.task) for batch in self._first_stage().batches]
        types += self.main.task_types()
        if self.is_exact and self.exact is not None:
            types += self.exact.task_types()
        return types

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.infeasible:
            return INFEASIBLE
        if number == 1:
            self.main.search.has_initial_tour = best.cost is not None
            return self._first_stage()
        proving = self.main.proving
        waits_for_guide = self.main.search.is_wide and self.nodes <= _MAX_NODES_TO_WAIT_FOR_GUIDE
        if number == 2 and waits_for_guide and not self.symmetric:
            return proving.next_stage(number, best, _GUIDE_SECONDS)
        if self.exact is None or proving.lower_bound() == math.inf:
            return self.main.next_stage(number, best)
        max_seconds = _BRANCHING_SHARE_OF_PROGRAM * self.exact.seconds
        if proving.branching_seconds >= max_seconds or not proving.can_go_on(best):
            self.is_exact = True
        return (self.exact if self.is_exact else proving).next_stage(number, best)

    def absorb(self, report: Report) -> None:
        if isinstance(report, BoundReport) and report.infeasible:
            self.infeasible = True
        if isinstance(report, SmallReport):
            self.main.search.note_round_elsewhere(report.generations)
            report = report.proof
        self.main.absorb(report)
        if self.exact is not None:
            self.exact.absorb(report)

    def lower_bound(self) -> float | None:
        return self.main.lower_bound()

    def stats(self) -> dict[str, Any]:
        stats = self.main.stats()
        if self.exact is not None:
            stats["dp"] = self.exact.stats()
        return stats

    def _first_stage(self) -> Stage:
        """Below the size that is worth a cluster, one task goes all the way to branch and cut."""
        if self.main.search.is_wide:
            return preprocessing.stage(self.symmetric, is_long=False)
        seconds = _SMALL_BRANCHING_SECONDS
        if self.exact is not None:
            seconds = min(seconds, _BRANCHING_SHARE_OF_PROGRAM * self.exact.seconds)
        tours = min(self.nodes // _NODES_PER_SMALL_TOUR, populations.FIRST_POPULATIONS[0])
        task = SolveSmall(tours=tours, branching_seconds=seconds, target_gap=self.target_gap)
        return Stage([Batch(QuickRoute()), Batch(task)], must_finish=True)


def _exact_program(problem: Spec, options: AutoOptions) -> SubsetsPlan | DpPlan | None:
    if problem.size <= subsets.MAX_NODES:
        return SubsetsPlan.create(problem)
    if problem.size > _MAX_NODES_FOR_PROGRAM:
        return None
    program = DpPlan.of_any_size(problem, options)
    seconds = options.time_limit if options.uses_whole_limit else NEAR_SIGHT_SECONDS
    return program if program.fits(seconds) else None
