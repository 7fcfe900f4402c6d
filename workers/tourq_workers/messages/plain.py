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
    """If the island's best tour breaks a precedence pair, its route's cost before repair."""


class ConstructionNoise(Message):
    """The range of noise on the guide's reduced costs, in units of a fifth-best arc's."""

    low: float
    high: float
    unguided_share: float
    """The share of the initial tours that ignore the guide."""


class PopulateIsland(Task[IslandReport]):
    """Make part of the initial population."""

    kind = "plain.found"

    stage: int
    tours: int
    guide: str | None
    """The blob of the LP's guide for the initial tours. With None, the assignment's is used."""
    lower_bound: float | None
    noise: ConstructionNoise
    kick_work: int
    """The steps of chained local search on each initial tour."""
    include_incumbent: bool
    keeps_order: bool
    """If false, precedence is ignored, and only the tour that the task returns is repaired."""


class Evolve(Task[IslandReport]):
    """Evolve one island for some generations. Each stage shuffles the tours among the islands."""

    kind = "plain.evolve"

    stage: int
    islands: int
    sources: int
    """The number of blobs in which the previous stage left its tours."""
    islands_per_group: int
    """Tours are shuffled and edges counted within such a group, so a task reads only its tours."""
    use_blocks: bool
    """Whether the crossover applies a block of neighbouring AB-cycles, instead of a single one."""
    include_incumbent: bool
    keeps_order: bool
    max_generations: int
    max_work: float
