"""The messages of the Held–Karp bound and of branch and cut."""

from tourq_workers.messages.base import SHARED, Message, Report, Task


def bundle_blob(task_number: int, piece: int) -> str:
    """Name some open subproblems that a task leaves. No name is the beginning of another."""
    return f"{SHARED}proof/{task_number}/{piece}/"


def guide_blob(task_number: int) -> str:
    """Name the arcs that the linear program's duals favour."""
    return f"{SHARED}guide/{task_number}/"


class Bundle(Message):
    """These are some open subproblems, which one task will work on."""

    blob: str
    bound: float
    """No route of theirs costs less."""


class ProofReport(Report):
    """Every route of the task's bundle is now in a new one, or costs at least `closed_bound`."""

    taken: str | None
    """This names the bundle that the task worked on. The first task begins with all routes."""
    bundles: tuple[Bundle, ...]
    closed_bound: float
    branching_seconds: float
    nodes: int


class RelaxationReport(ProofReport):
    held_karp_bound: float | None
    """This is None until the relaxation is solved."""
    max_easy_cost: float
    """A best route that costs more is too far above that bound for a proof within seconds."""
    guide: str | None
    """This names the guide, if the task left one."""


class TightenRelaxation(Task[RelaxationReport]):
    """Do rounds of sub-tour cuts and pricing on the linear program of all routes."""

    kind = "proof.relax"

    bundle: str | None
    work_seconds: float


class SearchSubtree(Task[ProofReport]):
    """Cut and branch below the subproblems of one bundle."""

    kind = "proof.branch"

    bundles: tuple[str, ...]
    """There is one for each unit."""
    work_seconds: float
