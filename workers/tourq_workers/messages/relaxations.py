"""The messages of the lower bounds for clusters, precedence and route-dependent costs."""

from tourq_workers.messages.base import EmptyReport, Task
from tourq_workers.messages.bounds import BoundReport


def remainder_blob() -> str:
    """Name the bounds on the rest of a partial route, with which the dynamic program prunes."""
    return "remainder"


class BoundOnClusters(Task[BoundReport]):
    """Find the assignment and Held–Karp bounds on the cheapest arcs between clusters."""

    kind = "relaxations.on_clusters"

    work_seconds: float


class BoundOnWalks(Task[EmptyReport]):
    """Find the Lagrangian bound on walks, and leave the remainder blob."""

    kind = "relaxations.on_walks"

    work_seconds: float
