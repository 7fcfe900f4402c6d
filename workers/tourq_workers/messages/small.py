"""The messages of the one task that is all that most small plain tours need."""

from tourq_workers.messages.base import Report, Task
from tourq_workers.messages.proof import RelaxationReport

MIN_NODES_TO_DIVE = 150
"""With fewer, branch and cut is so quick that a better first tour would gain nothing."""


class SmallReport(Report):
    generations: int
    proof: RelaxationReport


class SolveSmall(Task[SmallReport]):
    """Make a first tour, solve the relaxation, evolve a few tours, and begin branch and cut.

    As stages of their own, these would spend most of their time on being handed out.
    """

    kind = "small.solve"

    tours: int
    branching_seconds: float
    target_gap: float | None
    """Branching is left out if the relaxation already shows that this is met."""
