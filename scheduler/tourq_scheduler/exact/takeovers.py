"""When the exact dynamic program takes a job over from a search or from branch and cut."""

from typing import Any

from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.exact.subsets import SubsetsPlan
from tourq_scheduler.planning.member import ALONE, NONE, Member, SingleTask
from tourq_scheduler.planning.plan import EXHAUSTED, Batch, End, Stage, Standing
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.dp import layer_blobs
from tourq_workers.messages.fleet import SolveFleet
from tourq_workers.messages.uncompiled import OnlyRoute

BRANCHING_SHARE_OF_PROGRAM = 1 / 3
"""The program takes over once branching has had this share of the work that the program needs."""
ROUNDS_BEFORE_PROGRAM = 2
"""The search first gets this many rounds, to find an incumbent to prune by."""

# Shares of the time limit, in seconds of one core.
FITTING_SHARE_OF_LIMIT = 0.5
_TRIAL_SHARE_OF_LIMIT = 0.2

# A program that does not fit is still tried if the gap is this small, or the states are this few.
_MAX_GAP_FOR_TRIAL = 0.02
_MAX_STATES_FOR_TRIAL = 1e16


class WholeProgram(Member):
    """The program without pruning, which is known to fit."""

    name = "program"

    program: SubsetsPlan | DpPlan
    waits_for_branching: bool = False

    def task_types(self) -> list[TaskType]:
        return self.program.task_types()

    def share(self, standing: Standing) -> float:
        patience = BRANCHING_SHARE_OF_PROGRAM * self.program.seconds
        if self.waits_for_branching and standing.branching_seconds < patience:
            return NONE
        return ALONE

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        return self.program.next_stage(number, standing)

    def absorb(self, report: Report) -> None:
        self.program.absorb(report)

    def stats(self) -> dict[str, Any]:
        return {"dp": self.program.stats()}


class ExactTask(SingleTask):
    """One task finds the best solution, or shows that there is none."""

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        return Stage([Batch(self.task())]) if number == 1 else EXHAUSTED


class FleetProgram(ExactTask):
    """The program for a fleet with few stops."""

    name = "fleet program"

    def task(self) -> SolveFleet:
        return SolveFleet()


class TotalOrder(ExactTask):
    """Precedence that leaves only one route."""

    name = "total order"

    def task(self) -> OnlyRoute:
        return OnlyRoute()


class PrunedProgram(Member):
    """The program after a short search, pruned by the incumbent and the walk bound.

    One that is estimated not to fit is tried all the same, and given up if it grows too wide.
    """

    name = "pruned program"

    program: DpPlan
    time_limit: float
    tries_again: bool
    """Whether to try again if the search ends with a better incumbent, which prunes more."""
    is_running: bool = False
    has_been_tried: bool = False
    cost_when_tried: float | None = None

    def task_types(self) -> list[TaskType]:
        return self.program.task_types()

    def share(self, standing: Standing) -> float:
        if self.is_running:
            return ALONE
        if self.has_been_tried:
            has_improved = standing.cost != self.cost_when_tried
            is_due = self.tries_again and standing.search_has_ended and has_improved
        else:
            is_due = standing.search_rounds >= ROUNDS_BEFORE_PROGRAM
        return ALONE if is_due and (self._fits() or self._is_worth_a_trial(standing)) else NONE

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if not self.is_running:
            self.is_running = self.has_been_tried = True
            self.cost_when_tried = standing.cost
            cost_to_beat = standing.cost if standing.has_remainders else None
            max_seconds = None if self._fits() else _TRIAL_SHARE_OF_LIMIT * self.time_limit
            self.program.restart(cost_to_beat, standing.has_remainders, max_seconds)
        if self.program.is_overgrown():
            self.is_running = False
            return Stage([], discard=[layer_blobs()])
        return self.program.next_stage(number, standing)

    def absorb(self, report: Report) -> None:
        self.program.absorb(report)

    def stats(self) -> dict[str, Any]:
        return {"dp": self.program.stats()}

    def _fits(self) -> bool:
        seconds = FITTING_SHARE_OF_LIMIT * self.time_limit
        return self.program.fits(seconds, self.program.memory_limit)

    def _is_worth_a_trial(self, standing: Standing) -> bool:
        if not standing.has_remainders or standing.cost is None or standing.lower_bound is None:
            return False
        if self.program.size.states <= _MAX_STATES_FOR_TRIAL:
            return True
        return standing.cost - standing.lower_bound <= _MAX_GAP_FOR_TRIAL * abs(standing.cost)
