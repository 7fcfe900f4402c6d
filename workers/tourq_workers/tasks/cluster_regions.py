"""Improves a long route through clusters by regions."""

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.regions import changes, cluster_changes, clusters
from tourq_workers.context import Blobs, Context, Outcome
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.cluster_regions import AnnealRegion, MergeClusterRegions
from tourq_workers.messages.regions import (
    MergeReport,
    Splits,
    changes_blob,
    changes_blobs,
    region_blob,
    swept_tour_blob,
)
from tourq_workers.tasks import runs


@runs(MergeClusterRegions)
def merge_cluster_regions(context: Context, task: MergeClusterRegions) -> Outcome[MergeReport]:
    search = context.derived(Search)
    tours = []
    if task.sweep > 0:
        tour = context.load(swept_tour_blob(task.sweep))["tour"]
        found = changes.unpacked(context.load_all(changes_blobs(task.sweep)))
        tours.append(cluster_changes.merged(search.model, search.pairs, tour, found))
    if (route := context.incumbent_route()) is not None:
        tours.append(search.nodes(route))
    tour = min(tours or [search.random_start(context.generator())], key=search.fixed_cost)
    outcome = Outcome(
        MergeReport(cost=search.fixed_cost(tour)), solution=Solution.of_route(search.route(tour))
    )
    if task.next_splits is not None:
        outcome.blobs = _sweep_blobs(context, tour, task.sweep + 1, task.next_splits)
    return outcome


@runs(AnnealRegion)
def anneal_region(context: Context, task: AnnealRegion) -> Outcome[EmptyReport]:
    region = clusters.Region(**context.load(region_blob(task.sweep, context.unit)))
    search = context.derived(Search)
    found = clusters.improve(search, region, task.work, context.generator(), context.should_stop)
    if not found:
        return Outcome(EmptyReport())
    return Outcome(
        EmptyReport(), blobs={changes_blob(task.sweep, context.unit): changes.packed(found)}
    )


def _sweep_blobs(context: Context, tour: Array, sweep: int, splits: Splits) -> Blobs:
    search = context.derived(Search)
    rng = context.generator()
    regions = []
    for way in range(splits.ways):
        # Precedence can keep nearby clusters far apart in the route.
        by_stretches = context.problem.ordered and (sweep + way) % 2 == 0
        regions += clusters.split(search, tour, splits.regions, by_stretches, rng)
    blobs: Blobs = {swept_tour_blob(sweep): {"tour": tour}}
    for unit, region in enumerate(regions):
        blobs[region_blob(sweep, unit)] = region._asdict()
    return blobs
