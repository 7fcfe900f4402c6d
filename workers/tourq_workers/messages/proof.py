"""The messages of the Held–Karp bound and of branch and cut."""

from tourq_workers.messages.base import SHARED, Message, Report, Task


def bundle_blob(task_number: int, piece: int) -> str:
    """Name a bundle that a task stores. The last slash keeps it from being another's prefix."""
    return f"{SHARED}proof/{task_number}/{piece}/"


def guide_blob(task_number: int) -> str:
    """Name the arcs that the linear program's duals favour."""
    return f"{SHARED}guide/{task_number}/"


class Bundle(Message):
    """Open subproblems of the branching tree, which one task will work on."""

    blob: str
    bound: float
    """The least of their lower bounds."""


class ProofReport(Report):
    """Each route of the taken bundle is now in `bundles`, or costs at least `closed_bound`."""

    taken: str | None
    """The bundle that the task worked on, or None if it began at the root."""
    bundles: tuple[Bundle, ...]
    closed_bound: float
    branching_seconds: float
    nodes: int


class RelaxationReport(ProofReport):
    held_karp_bound: float | None
    """None until the relaxation is solved."""
    max_easy_cost: float
    """A proof within seconds is likely only if the incumbent costs at most this."""
    guide: str | None
    """The guide's blob, if the task stored one."""


class TightenRelaxation(Task[RelaxationReport]):
    """Do rounds of sub-tour cuts and pricing on the root's linear program."""

    kind = "proof.relax"

    bundle: str | None
    work_seconds: float


class SearchSubtree(Task[ProofReport]):
    """Cut and branch below the subproblems of one bundle."""

    kind = "proof.branch"

    bundle: str
    work_seconds: float
