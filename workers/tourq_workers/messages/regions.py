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
    """Name a region's improvements. A task that finds none stores no blob."""
    return f"{changes_blobs(sweep)}{unit}"


class Splits(Message):
    """A sweep uses `ways` different partitions of the tour, each into `regions` regions."""

    ways: int
    regions: int


class MergeReport(Report):
    cost: float
    """The merged tour's cost, in which any missing arc counts at its big-M cost."""


class MergeRegions(Task[MergeReport]):
    """Merge a sweep's changes into its tour, and split that for the next. Sweep 0 only splits."""

    kind = "regions.merge"

    sweep: int
    next_splits: Splits | None
    stores_tour: bool
    """If false, `StoreTour` stores the tour during the next sweep, which can then begin sooner."""


class StoreTour(Task[EmptyReport]):
    """Return the tour on which a sweep works as a solution, so that it is checked and stored."""

    kind = "regions.hand_in"

    sweep: int


class ImproveRegion(Task[EmptyReport]):
    """Improve one region by evolution, or by chained local search if `population` is 0."""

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
