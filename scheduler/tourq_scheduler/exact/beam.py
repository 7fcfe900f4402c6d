"""Passes of the dynamic program that keep only the best states, twice as many each time."""

import math
from typing import Any

from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.planning.member import ALONE, EQUAL, MINOR, NONE, Member
from tourq_scheduler.planning.plan import COMPLETED, EXHAUSTED, End, Stage, Standing
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.dp import LayerReport, TraceReport


class Beam(Member):
    """Each pass looks for a route that beats the incumbent. One that drops no state is a proof."""

    name = "beam"

    program: DpPlan
    width: int
    """The next pass keeps about this many states of each layer."""
    uses_whole_limit: bool = False
    max_fruitless_passes: float = math.inf
    """After this many passes without a better route, go on only if the user chose a limit."""
    search_rounds_first: int = 0
    """The number of search rounds to wait for before the first pass."""
    goes_first: bool = False
    """Whether the first pass runs before all other members, since it may well end the job."""

    passes: int = 0
    fruitless_passes: int = 0
    is_in_a_pass: bool = False
    cost_before_stage: float = math.inf
    has_improved: bool = False
    is_exhaustive: bool = False

    def task_types(self) -> list[TaskType]:
        return self.program.task_types()

    def take_stock(self, standing: Standing) -> None:
        if not self.program.is_finished:
            return
        self.is_in_a_pass = False
        self.is_exhaustive = self.program.least_dropped == math.inf
        if self.is_exhaustive:
            return
        # Any route that beats the incumbent leads through a state that was dropped.
        bound = min(self.program.least_dropped, standing.upper_bound)
        self.bound = bound if self.bound is None else max(self.bound, bound)
        self.passes += 1
        self.fruitless_passes = 0 if self.has_improved else self.fruitless_passes + 1
        self.has_improved = False
        self.width *= 2

    def share(self, standing: Standing) -> float:
        if self.is_exhaustive:
            return ALONE
        if standing.search_rounds < self.search_rounds_first:
            return NONE
        if self.goes_first and self.passes == 0:
            return ALONE
        # The walk bound ranks states far better than their costs do, so it is worth the wait.
        if standing.expects_remainders and not self.is_in_a_pass:
            return NONE
        if self.fruitless_passes >= self.max_fruitless_passes:
            return MINOR if self.uses_whole_limit else NONE
        # Wide layers run alone: they are many and brief, and each would wait for a search task.
        return ALONE if self.program.is_at_a_wide_layer else EQUAL

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if self.is_exhaustive:
            return EXHAUSTED
        if not self.is_in_a_pass:
            if 2 * self.program.stored_bytes > self.program.memory_limit:
                return COMPLETED
            self.program.restart(standing.cost, standing.has_remainders, width=self.width)
            self.is_in_a_pass = True
        self.cost_before_stage = standing.upper_bound
        step = self.program.next_stage(number, standing)
        if isinstance(step, End):
            return step
        return step._replace(task_seconds=self.program.fused_seconds)

    def absorb(self, report: Report) -> None:
        self.program.absorb(report)
        if isinstance(report, LayerReport):
            states = sum(extension.made_states for extension in report.extensions)
            self.work_seconds += states * self.program.size.seconds_per_state
        if isinstance(report, TraceReport):
            self.has_improved |= report.cost < self.cost_before_stage

    def stats(self) -> dict[str, Any]:
        widest = self.width // 2 if self.passes > 0 else None
        return {"beam_passes": self.passes, "beam_width": widest, "dp": self.program.stats()}
