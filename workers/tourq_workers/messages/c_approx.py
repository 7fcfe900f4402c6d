"""The messages of Minina and Perekrest's C-approximations."""

from typing import Literal, TypeAlias

from tourq_solvers.base.labels import Label
from tourq_workers.messages.base import Report, Task

Variant: TypeAlias = Literal["c", "c-hat", "c-pq"]


class CyclesReport(Report):
    costs: tuple[float, ...]
    """One for each start vertex that the task tried."""
    best_start: Label


class BuildCycles(Task[CyclesReport]):
    """Build and refine the C-optimal cycle from each of this unit's start vertices."""

    kind = "c_approx.cycles"

    starts_per_task: int
    variant: Variant
    stride: int
    segment: int
    passes: int
