"""The messages of the first lower bound on a plain tour."""

from tourq_workers.messages.base import Report, Task


class BoundReport(Report):
    """The base of the reports on a lower bound."""

    infeasible: bool
    """The bound shows that no route exists."""


class RouteBoundReport(BoundReport):
    bound: float


class FirstBound(Task[BoundReport]):
    """Find the assignment bound, or for symmetric costs the 1-tree bound."""

    kind = "bounds.first"
