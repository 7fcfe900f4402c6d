"""The messages of the Held–Karp bound and of branch and cut."""

from tourq_workers.messages.base import Task
from tourq_workers.messages.bounds import BoundReport


def proof_blobs(stage: int) -> str:
    return f"proof/{stage}/"


def state_blob(stage: int) -> str:
    """Name the state from which the next task of this family carries on."""
    return f"{proof_blobs(stage)}state"


def duals_blob(stage: int) -> str:
    return f"{proof_blobs(stage)}duals"


def guide_blob(stage: int) -> str:
    """Name the arcs that the linear program's duals favour."""
    return f"guide/{stage}/"


class RelaxationReport(BoundReport):
    finished: bool
    guide_stage: int | None
    """This is the task's stage if it left a guide."""


class TightenRelaxation(Task[RelaxationReport]):
    """Do rounds of cuts and pricing on the linear program."""

    kind = "proof.relax"

    stage: int
    previous_stage: int | None
    work_seconds: float


class BranchingReport(BoundReport):
    has_open_nodes: bool
    needs_more_arcs: bool
    """The arcs that were left out of the tree could still hold a better tour."""
    work_seconds: float
    nodes: int


class StartBranching(Task[BranchingReport]):
    """Rule out arcs by their reduced costs, and begin a tree on the rest if that is promising."""

    kind = "proof.fix"

    stage: int
    relaxation_stage: int
    """That stage finished the linear program."""
    max_arcs: int
    work_seconds: float


class ContinueBranching(Task[BranchingReport]):
    """Carry on with the tree."""

    kind = "proof.branch"

    stage: int
    previous_stage: int
    work_seconds: float
