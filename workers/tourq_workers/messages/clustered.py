"""The messages of annealing, which searches for every route that is not a plain tour."""

from tourq_workers.messages.base import EmptyReport, Report, Task


def trajectory_blobs(stage: int) -> str:
    return f"trajectories/{stage}/"


def trajectory_blob(stage: int, island: int) -> str:
    """Name the trajectory of an island's run, as a stage leaves it."""
    return f"{trajectory_blobs(stage)}{island}/"


class FirstRoute(Task[EmptyReport]):
    """Find a first route quickly. If there are no time windows, also find a weak bound."""

    kind = "clustered.first"


class StartFromPlainTour(Task[EmptyReport]):
    """Find a good route through points with fixed legs, by the search for plain tours."""

    kind = "clustered.from_plain_tour"
    steps: int


class AnnealReport(Report):
    cost: float
    """The cost of the route at which the run now stands, or infinity if that is not feasible."""


class Anneal(Task[AnnealReport]):
    """Do one part of an island's annealing run. The unit is the island."""

    kind = "clustered.anneal"

    stage: int
    part: int
    parts: int
    work: float
    lanes: int
    """Island i is in lane i mod `lanes`. The islands of a lane have the same temperatures."""
    fresh_lanes: int
    """How many lanes start from random routes. The others reheat the incumbent."""
    source: int
    """After the first part, the island whose run this one carries on."""


class SpliceRuns(Task[EmptyReport]):
    """Improve the incumbent by stretches of the routes with which the runs of a stage ended."""

    kind = "clustered.splice"

    stage: int


class RedoTail(Task[EmptyReport]):
    """Keep a random part of the incumbent's beginning, and find the rest anew by beam search."""

    kind = "clustered.redo_tail"

    stage: int
    states: int
    """The beam makes about this many states in all."""
