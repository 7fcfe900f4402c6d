"""Passes of the dynamic program that keep only the best states, twice as many each time."""

import math
from typing import Any, Self

from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.planning.options import DpMethodOptions
from tourq_scheduler.planning.plan import COMPLETED, EXHAUSTED, Batch, Best, End, Plan, Stage
from tourq_solvers.base.errors import UnsupportedError
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.windows import narrowing
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import allows_walk_bound
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.dp import TraceRoute
from tourq_workers.messages.relaxations import BoundOnWalks

_WALK_SECONDS = 1.0
_MAX_TABLE_SHARE_OF_LIMIT = 1 / 15
"""`auto` has no beam if even the narrowest pass would take more of the time limit than this."""
_FIRST_WIDTH_WITH_WINDOWS = 10_000


class Beam(Plan):
    """A pass looks for a route that beats the best one. If it drops no state, it is a proof."""

    program: DpPlan
    width: int
    wants_walk_bound: bool = False
    """That bound ranks the states far better than their values do, but needs a route to aim at."""
    passes: int = 0
    is_in_a_pass: bool = False
    cost_before_trace: float | None = None
    is_tracing: bool = False
    fruitless_passes: int = 0
    """This many passes have ended since one found a better route."""
    bound: float | None = None

    @classmethod
    def create(cls, problem: Spec, options: DpMethodOptions) -> Self:
        if TimeWindows.find(problem) is not None:
            problem = _narrowed(problem)
        return cls(
            program=DpPlan.for_beam(problem, options),
            width=options.beam or _FIRST_WIDTH_WITH_WINDOWS,
            wants_walk_bound=allows_walk_bound(problem),
        )

    @classmethod
    def within_limit(cls, program: DpPlan, first_states: int, time_limit: float) -> Self | None:
        """Return a beam whose first pass keeps so many states in all, unless it is too slow."""
        size = program.size
        if size.passes * size.table_seconds >= _MAX_TABLE_SHARE_OF_LIMIT * time_limit:
            return None
        return cls(program=program, width=max(1, first_states // (size.passes * program.stops)))

    def task_types(self) -> list[TaskType]:
        uses_walks = self.wants_walk_bound or self.program.has_remainders
        return self.program.task_types() + ([BoundOnWalks] if uses_walks else [])

    def next_stage(self, number: int, best: Best, max_passes: float = math.inf) -> Stage | End:
        if self.is_tracing and best.cost != self.cost_before_trace:
            self.fruitless_passes = -1  # The end of this pass makes it 0.
        step = self._step(number, best, max_passes)
        self.is_tracing = isinstance(step, Stage) and isinstance(step.batches[0].task, TraceRoute)
        self.cost_before_trace = best.cost
        return step

    def absorb(self, report: Report) -> None:
        self.program.absorb(report)

    def lower_bound(self) -> float | None:
        return self.bound

    def stats(self) -> dict[str, Any]:
        return self.program.stats() | self.own_stats()

    def own_stats(self) -> dict[str, Any]:
        widest = self.width // 2 if self.passes > 0 else None
        return {"beam_passes": self.passes, "beam_width": widest}

    def _step(self, number: int, best: Best, max_passes: float) -> Stage | End:
        if self.is_in_a_pass:
            step = self.program.next_stage(number, best)
            if isinstance(step, Stage):
                return step
            if self.program.least_dropped == math.inf:
                return EXHAUSTED
            self._end_pass(best)
        if self.passes >= max_passes or 2 * self.program.stored_bytes > self.program.memory_limit:
            return COMPLETED
        if self.wants_walk_bound and best.cost is not None:
            self.wants_walk_bound = False
            self.program.has_remainders = True
            return Stage([Batch(BoundOnWalks(work_seconds=_WALK_SECONDS))])
        self.program.restart(best.cost, width=self.width)
        self.is_in_a_pass = True
        return self.program.next_stage(number, best)

    def _end_pass(self, best: Best) -> None:
        """A route that beats the best one would lead through a dropped state."""
        bound = min(self.program.least_dropped, math.inf if best.cost is None else best.cost)
        self.bound = bound if self.bound is None else max(self.bound, bound)
        self.is_in_a_pass = False
        self.passes += 1
        self.fruitless_passes += 1
        self.width *= 2


def create_program(problem: Spec, options: DpMethodOptions) -> Plan:
    """Return the plan of the method `dp`.

    How many states time windows leave cannot be counted beforehand, so they always get a beam.
    """
    if options.beam is None and TimeWindows.find(problem) is None:
        return DpPlan.create(problem, options)
    return Beam.create(problem, options)


def _narrowed(problem: Spec) -> Spec:
    if problem.size > narrowing.MAX_NODES:
        raise UnsupportedError(
            f"the method dp takes time windows on up to {narrowing.MAX_NODES:,} nodes; use "
            + option("method", "auto")
        )
    return narrowing.narrowed(problem, TimeWindows.of(problem)).problem
