"""The messages of the search for a plain tour."""

from tourq_workers.messages.base import EmptyReport, Message, Report, Task
from tourq_workers.messages.bounds import BoundReport


def graph_blob() -> str:
    """Name the candidate graph and a first tour, with a guide if the costs are asymmetric."""
    return "graph"


def tour_blobs(stage: int) -> str:
    return f"tours/{stage}/"


def tour_blob(stage: int, unit: int) -> str:
    """Name the tours of one island, as a stage leaves them."""
    return f"{tour_blobs(stage)}{unit}"


class GroundworkReport(BoundReport):
    """This tells of the graph that a task has left."""

    symmetric: bool
    """Its reduced costs are symmetric, which potentials may bring about for asymmetric costs."""
    has_geometry: bool
    """Regions hold most of its arcs. Only a task that surveys finds that out."""


class FirstTour(Task[GroundworkReport]):
    """Improve a nearest-neighbour tour or the user's, and leave the graph of symmetric costs."""

    kind = "plain.first"

    surveys: bool = False


class StopgapTour(Task[EmptyReport]):
    """Do the same for asymmetric costs, so that there is a tour before the assignment is solved."""

    kind = "plain.stopgap"


class SolveAssignment(Task[GroundworkReport]):
    """Solve the assignment problem for a bound and a patched tour, and leave the graph."""

    kind = "plain.assign"

    surveys: bool = False
    """It also looks for potentials that make the costs symmetric, and then needs no assignment."""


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
    sources: int
    """The stage before left its tours in this many blobs."""
    islands_per_group: int
    """Tours are dealt and edges counted within a group, so a task reads little of a population."""
    use_blocks: bool
    """A child takes a block of neighbouring AB-cycles, and not a single one."""
    include_best_tour: bool
    max_generations: int
    max_work: float
