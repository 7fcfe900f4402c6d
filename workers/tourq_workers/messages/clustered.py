"""The messages of annealing, which searches for every route that is not a plain tour."""

from tourq_workers.messages.base import EmptyReport, Task


def trajectory_blobs(stage: int) -> str:
    return f"trajectories/{stage}/"


def trajectory_blob(stage: int, island: int) -> str:
    """Name the trajectory of an island's unfinished run, as a stage leaves it."""
    return f"{trajectory_blobs(stage)}{island}/"


class FirstRoute(Task[EmptyReport]):
    """Find a first route quickly. If there are no time windows, also find a weak bound."""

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
    """How many islands start from a random route. The others reheat the incumbent."""
