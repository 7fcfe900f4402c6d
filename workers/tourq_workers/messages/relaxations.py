"""The messages of the lower bounds for clusters, precedence and route-dependent costs."""

from tourq_workers.messages.base import SHARED, Report, Task
from tourq_workers.messages.bounds import RouteBoundReport


def remainder_blob() -> str:
    """Name the bounds on the rest of a partial route, with which the dynamic program prunes."""
    return f"{SHARED}remainder"


def node_relaxation_blobs(turn: int) -> str:
    return f"node relaxation/{turn}/"


def node_relaxation_blob(turn: int) -> str:
    """Name the relaxation on nodes, as this turn leaves it."""
    return f"{node_relaxation_blobs(turn)}state"


class NodeBoundReport(Report):
    bound: float
    work_seconds: float


class BoundOnNodes(Task[NodeBoundReport]):
    """Work on the relaxation with generalised sub-tour cuts, from where the last turn left it."""

    kind = "relaxations.on_nodes"

    turn: int
    work_seconds: float


class BoundOnClusters(Task[RouteBoundReport]):
    """Find the assignment and Held–Karp bounds on the cheapest arcs between clusters."""

    kind = "relaxations.on_clusters"

    work_seconds: float


class BoundOnWalks(Task[RouteBoundReport]):
    """Find the Lagrangian bound on walks, and leave the remainder blob."""

    kind = "relaxations.on_walks"

    work_seconds: float
