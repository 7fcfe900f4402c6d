"""Raises the lower bound of a plain tour, by one task in each stage."""

from enum import StrEnum
from typing import Any

from tourq_scheduler.plan import COMPLETED, Batch, Best, End, Plan, Stage
from tourq_scheduler.plans.pacing import task_seconds
from tourq_workers.messages.base import Report, Task, TaskType
from tourq_workers.messages.proof import (
    BranchingReport,
    ContinueBranching,
    RelaxationReport,
    StartBranching,
    TightenRelaxation,
    proof_blobs,
)

_MAX_BRANCHING_SHARE_OF_LIMIT = 1 / 4
_FIRST_TREE_ARCS = 4_000
_FIRST_TREE_ARCS_PER_NODE = 5
_MAX_TREE_ARCS = 100_000


class Step(StrEnum):
    RELAX = "relax"
    START_BRANCHING = "start branching"
    CONTINUE_BRANCHING = "continue branching"
    FINISHED = "finished"


class Proving(Plan):
    nodes: int
    time_limit: float
    step: Step = Step.RELAX
    min_task_seconds: float = 0.0
    """A task that lasts as long as the search in the same stage keeps two workers busy."""
    previous_stage: int | None = None
    """That stage left the state from which the next task carries on."""
    stage_to_discard: int | None = None
    relaxation_stage: int | None = None
    """That stage finished the linear program, from which every tree is grown."""
    held_karp_bound: float | None = None
    gap_when_tree_began: float | None = None
    tree_arcs: int = 0
    branching_seconds: float = 0.0
    branch_nodes: int = 0

    @classmethod
    def task_types(cls) -> list[TaskType]:
        return [TightenRelaxation, StartBranching, ContinueBranching]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.step is Step.START_BRANCHING and self.relaxation_stage is None:
            self.relaxation_stage = self.previous_stage
            self.previous_stage = None  # This keeps the linear program from being discarded.
            self.held_karp_bound = best.lower_bound
        gap = None
        if best.cost is not None and self.held_karp_bound is not None:
            gap = best.cost - self.held_karp_bound
            if self.gap_when_tree_began is None or gap < self.gap_when_tree_began / 2:
                # A much better tour rules out many more arcs, so a new tree is worth its start.
                self.step = Step.START_BRANCHING
                self.tree_arcs = 0
        if self._is_spent():
            return COMPLETED
        if self.step is Step.START_BRANCHING:
            first_arcs = max(_FIRST_TREE_ARCS, _FIRST_TREE_ARCS_PER_NODE * self.nodes)
            self.tree_arcs = max(3 * self.tree_arcs, first_arcs)
            self.gap_when_tree_began = gap

        discard = [] if self.stage_to_discard is None else [proof_blobs(self.stage_to_discard)]
        stage = Stage([Batch(self._task(number))], discard)
        self.stage_to_discard = self.previous_stage
        self.previous_stage = number
        return stage

    def absorb(self, report: Report) -> None:
        match report:
            case RelaxationReport(finished=True):
                self.step = Step.START_BRANCHING
            case BranchingReport():
                self.branching_seconds += report.work_seconds
                self.branch_nodes += report.nodes
                if report.has_open_nodes:
                    self.step = Step.CONTINUE_BRANCHING
                elif report.needs_more_arcs:
                    self.step = Step.START_BRANCHING
                else:
                    self.step = Step.FINISHED

    def stats(self) -> dict[str, Any]:
        return {"held_karp_bound": self.held_karp_bound, "branch_nodes": self.branch_nodes}

    def _is_spent(self) -> bool:
        if self.branching_seconds > _MAX_BRANCHING_SHARE_OF_LIMIT * self.time_limit:
            return True
        if self.step is Step.START_BRANCHING:
            return self.tree_arcs >= _MAX_TREE_ARCS
        return self.step is Step.FINISHED

    def _task(self, stage: int) -> Task[Any]:
        seconds = max(self.min_task_seconds, min(task_seconds(self.nodes), self.nodes / 1000))
        previous = self.previous_stage
        if self.step is Step.RELAX:
            return TightenRelaxation(stage=stage, previous_stage=previous, work_seconds=seconds)
        if self.step is Step.START_BRANCHING:
            assert self.relaxation_stage is not None
            return StartBranching(
                stage=stage,
                relaxation_stage=self.relaxation_stage,
                max_arcs=self.tree_arcs,
                work_seconds=seconds,
            )
        assert previous is not None
        return ContinueBranching(stage=stage, previous_stage=previous, work_seconds=seconds)
