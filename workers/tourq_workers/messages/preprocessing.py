"""The messages of the first stage on a plain tour, which leaves the graph for all later ones."""

from tourq_workers.messages.base import SHARED, EmptyReport, Task
from tourq_workers.messages.bounds import BoundReport


def graph_blob() -> str:
    """Name the candidate graph and a first tour, with a guide if the costs are asymmetric."""
    return f"{SHARED}graph"


class PreprocessingReport(BoundReport):
    """This tells of the graph that a task has left."""

    symmetric: bool
    """Its reduced costs are symmetric, which potentials may bring about for asymmetric costs."""
    has_geometry: bool
    """Regions hold most of its arcs. Only a task that surveys finds that out."""


class FirstTour(Task[PreprocessingReport]):
    """Improve a nearest-neighbour tour or the user's, and leave the graph of symmetric costs."""

    kind = "plain.first"

    surveys: bool = False


class StopgapTour(Task[EmptyReport]):
    """Do the same for asymmetric costs, so that there is a tour before the assignment is solved."""

    kind = "plain.stopgap"


class SolveAssignment(Task[PreprocessingReport]):
    """Solve the assignment problem for a bound and a patched tour, and leave the graph."""

    kind = "plain.assign"

    surveys: bool = False
    """It also looks for potentials that make the costs symmetric, and then needs no assignment."""


def neighbours_blobs() -> str:
    return "neighbours/"


def neighbours_blob(unit: int) -> str:
    return f"{neighbours_blobs()}{unit}"


class FindNeighbours(Task[EmptyReport]):
    """List the candidate edges of some of the points."""

    kind = "regions.neighbours"

    parts: int


class JoinGreedily(Task[PreprocessingReport]):
    """Make the greedy tour of the points, and leave their graph."""

    kind = "regions.greedy"

    descends: bool
    """Local search follows, which on the largest problems would take too long for one task."""
