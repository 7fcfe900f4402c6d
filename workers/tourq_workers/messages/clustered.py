"""The messages of the search for routes with clusters, precedence or route-dependent costs."""

from tourq_workers.messages.base import EmptyReport, Task


def trajectory_blobs(stage: int) -> str:
    return f"trajectories/{stage}/"


def trajectory_blob(stage: int, island: int) -> str:
    """Name the state in which a stage leaves an island's unfinished run."""
    return f"{trajectory_blobs(stage)}{island}/"


class FirstRoute(Task[EmptyReport]):
    """Find a feasible route at once, and without time windows a weak bound."""

    kind = "clustered.first"


class StartFromPlainTour(Task[EmptyReport]):
    """Find a good route through points with fixed legs, by the search for plain tours."""

    kind = "clustered.from_plain_tour"
    steps: int


class Anneal(Task[EmptyReport]):
    """Do one part of an island's annealing run. The unit is the island."""

    kind = "clustered.anneal"

    stage: int
    part: int
    parts: int
    work: float
    fresh_islands: int
    """This many islands start from a new route. The others reheat the best route so far."""
