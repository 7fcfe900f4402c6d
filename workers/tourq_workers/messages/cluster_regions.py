"""The messages of the search that improves a long route through clusters by regions.

Its blobs are named as those of a plain tour's regions are.
"""

from tourq_workers.messages.base import EmptyReport, Task
from tourq_workers.messages.regions import MergeReport, Splits


class MergeClusterRegions(Task[MergeReport]):
    """Merge a sweep's changes into its route, and split that for the next. Sweep 0 is empty."""

    kind = "cluster_regions.merge"

    sweep: int
    next_splits: Splits | None


class AnnealRegion(Task[EmptyReport]):
    kind = "cluster_regions.anneal"

    sweep: int
    work: float
