"""The messages of Kotov's algorithm."""

from tourq_workers.messages.base import Report, Task


class ConstructionReport(Report):
    """The job's `stats`, under the same names."""

    groups: dict[str, int]
    red_vertices: int
    uncovered_red_vertices: int
    path_arcs: int
    cheap_arcs: int
    assignment_bound: int | float


class Construct(Task[ConstructionReport]):
    kind = "kotov.construct"
