"""The messages of the search for a plain tour."""

from tourq_workers.messages.base import EmptyReport, Message, Report, Task
from tourq_workers.messages.bounds import BoundReport


def graph_blob() -> str:
    """Name the candidate graph and a first tour, with a guide if the costs are asymmetric."""
    return "graph"


def tour_blobs(stage: int) -> str:
    return f"tours/{stage}/"


def tour_blob(stage: int, unit: int) -> str:
    """Name the tours of one island, or the path of one region, as a stage leaves them."""
    return f"{tour_blobs(stage)}{unit}"


class FirstTour(Task[EmptyReport]):
    """Improve a nearest-neighbour tour or the user's. For symmetric costs, leave the graph."""

    kind = "plain.first"


class SolveAssignment(Task[BoundReport]):
    """Solve the assignment problem for a bound and a patched tour, and leave the graph."""

    kind = "plain.assign"


class IslandReport(Report):
    best_cost: float
    mean_cost: float
    generations: int
    work: int


class FounderNoise(Message):
    """This says how far founders stray from their guide, in units of a fifth-best arc's price."""

    low: float
    high: float
    unguided_share: float
    """This share of the founders ignores the guide."""


class FoundIsland(Task[IslandReport]):
    """Make some of a population's first tours."""

    kind = "plain.found"

    stage: int
    tours: int
    guide_stage: int | None
    """The linear program of that stage guides the founders. Without one, the assignment does."""
    lower_bound: float | None
    noise: FounderNoise
    include_best_tour: bool


class Evolve(Task[IslandReport]):
    """Breed one island for some generations. Tours are dealt to the islands anew at each stage."""

    kind = "plain.evolve"

    stage: int
    islands: int
    use_blocks: bool
    """A child takes a block of neighbouring AB-cycles, and not a single one."""
    include_best_tour: bool
    max_generations: int
    max_work: float


class ImproveRegion(Task[EmptyReport]):
    """Run chained local search on one stretch of a long tour, whose cuts move at every stage."""

    kind = "plain.region"

    stage: int
    regions: int
    steps: float
    is_first_round: bool
