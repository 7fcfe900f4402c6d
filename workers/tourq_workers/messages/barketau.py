"""The messages of Barketau's sampler."""

from typing import Literal, TypeAlias

from tourq_workers.messages.base import Report, Task

Sampler: TypeAlias = Literal["linear", "paper"]


class SampleReport(Report):
    """Statistics of the costs of one task's runs, without the visit costs."""

    runs: int
    mean: float
    squared_deviations: float
    bin_edges: tuple[float, ...]
    """All tasks of a job use the same edges."""
    bin_counts: tuple[int, ...]


class Sample(Task[SampleReport]):
    """Make this unit's share of the job's runs."""

    kind = "barketau.sample"

    runs: int
    runs_per_task: int
    eta: float
    sampler: Sampler
