"""The messages of the search for a plain tour by a population."""

from tourq_workers.messages.base import Message, Report, Task


def tour_blobs(stage: int) -> str:
    return f"tours/{stage}/"


def tour_blob(stage: int, unit: int) -> str:
    """Name the tours of one island, as a stage leaves them."""
    return f"{tour_blobs(stage)}{unit}"


class IslandReport(Report):
    best_cost: float
    mean_cost: float
    generations: int
    work: int
    has_stalled: bool = False
    """Evolution ended before its limits, since it no longer improved the tours."""
    unordered_cost: float | None = None
    """If the best tour breaks a precedence pair, its route would otherwise cost this much."""


class ConstructionNoise(Message):
    """This says how far founders stray from their guide, in units of a fifth-best arc's price."""

    low: float
    high: float
    unguided_share: float
    """This share of the founders ignores the guide."""


class PopulateIsland(Task[IslandReport]):
    """Make some of a population's first tours."""

    kind = "plain.found"

    stage: int
    tours: int
    guide: str | None
    """This blob of the linear program guides the founders. Without one, the assignment does."""
    lower_bound: float | None
    noise: ConstructionNoise
    kick_work: int
    """Chained local search does this much work on each founder."""
    include_best_tour: bool
    keeps_order: bool
    """Otherwise any precedence is ignored, except that the tour handed in is repaired."""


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
    keeps_order: bool
    max_generations: int
    max_work: float
