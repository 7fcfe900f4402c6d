"""The messages of the search that improves a long route by regions."""

from tourq_workers.messages.base import EmptyReport, Message, Report, Task


def sweep_blobs(sweep: int) -> str:
    return f"sweep/{sweep}/"


def swept_tour_blob(sweep: int) -> str:
    """Name the tour on which the sweep works."""
    return f"{sweep_blobs(sweep)}tour"


def region_blob(sweep: int, unit: int) -> str:
    return f"{sweep_blobs(sweep)}region/{unit}"


def changes_blobs(sweep: int) -> str:
    return f"{sweep_blobs(sweep)}changes/"


def changes_blob(sweep: int, unit: int) -> str:
    """Name a region's changes. One that found none leaves no blob."""
    return f"{changes_blobs(sweep)}{unit}"


class Splits(Message):
    """A sweep splits the tour in this many ways, each into this many regions."""

    ways: int
    regions: int


class MergeReport(Report):
    cost: float
    """The tour may still take missing arcs, which are counted at their high price."""


class MergeRegions(Task[MergeReport]):
    """Merge a sweep's changes into its tour, and split that for the next. Sweep 0 is empty."""

    kind = "regions.merge"

    sweep: int
    next_splits: Splits | None
    hands_in: bool
    """Otherwise `HandIn` does so beside the next sweep, which then need not wait for it."""


class HandIn(Task[EmptyReport]):
    """Have the tour on which a sweep works checked and stored."""

    kind = "regions.hand_in"

    sweep: int


class ImproveRegion(Task[EmptyReport]):
    """Solve one region by a population, or if that is 0, by chained local search."""

    kind = "regions.improve"

    sweep: int
    symmetric: bool
    population: int
    steps_per_node: int


class AnnealRegion(Task[EmptyReport]):
    """Anneal one region of a route through clusters."""

    kind = "cluster_regions.anneal"

    sweep: int
    work: float
