"""Improves a long route by regions. One merge serves plain tours and routes through clusters."""

from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.plain import eax
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.order import is_kept
from tourq_solvers.search.regions import cluster_changes, clusters, merging, solving, splitting
from tourq_solvers.search.regions.changes import Change, packed, unpacked
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.kernels.groups import Need
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.regions import (
    AnnealRegion,
    ImproveRegion,
    MergeRegions,
    MergeReport,
    Splits,
    StoreTour,
    changes_blob,
    changes_blobs,
    region_blob,
    swept_tour_blob,
)
from tourq_workers.tasks import runs
from tourq_workers.tasks.needs import REGION_KERNELS
from tourq_workers.tasks.tour_inputs import best_known_tour, in_order, load_preprocessed, route_of


class _PlainTours:
    """How a plain tour is merged and split."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._cycle = context.derived(Cycle)
        self._preprocessed = load_preprocessed(context)
        self._graph = self._preprocessed.graph

    def first(self) -> Array:
        return best_known_tour(self._context, self._preprocessed)

    def merged(self, tour: Array, cost: float, changes: list[Change]) -> tuple[Array, float]:
        return merging.merged(self._cycle, self._graph, tour, cost, changes)

    def cost(self, tour: Array) -> float:
        return float(eax.tour_costs(self._graph, tour[None])[0])

    def route(self, tour: Array) -> Array | None:
        return route_of(self._context, self._graph, tour)

    def split(self, tour: Array, sweep: int, splits: Splits) -> list[splitting.Region]:
        coordinates = splitting.node_map(self._cycle, self._graph)
        maps = [coordinates]
        if self._cycle.costs.penalties.toll > 0:  # Groups may lie side by side, or over each other.
            maps.append(splitting.with_groups_apart(self._cycle, coordinates, tour))
        rng = self._context.stage_generator(sweep)
        regions = []
        for way in range(splits.ways):
            cells = splitting.cells(maps[(sweep + way) % len(maps)], splits.regions, rng)
            regions += splitting.split(self._cycle, self._graph.symmetric, tour, cells)
        return regions


class _ClusteredTours:
    """How a route through clusters is merged and split."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._search = context.derived(Search)
        route = context.incumbent_route()
        self._incumbent = None if route is None else self._search.nodes(route)

    def first(self) -> Array:
        if self._incumbent is None:
            return self._search.random_start(self._context.generator())
        return self._incumbent

    def merged(self, tour: Array, cost: float, changes: list[Change]) -> tuple[Array, float]:
        tour = cluster_changes.merged(self._search.model, self._search.pairs, tour, changes)
        if self._incumbent is not None:  # A beam may have found a better route meanwhile.
            tour = min(tour, self._incumbent, key=self.cost)
        return tour, self.cost(tour)

    def cost(self, tour: Array) -> float:
        return self._search.fixed_cost(tour)

    def route(self, tour: Array) -> Array | None:
        return self._search.route(tour)

    def split(self, tour: Array, sweep: int, splits: Splits) -> list[clusters.Region]:
        rng = self._context.generator()
        regions = []
        for way in range(splits.ways):
            # Precedence can keep nearby clusters far apart in the route.
            by_stretches = self._context.problem.ordered and (sweep + way) % 2 == 0
            regions += clusters.split(self._search, tour, splits.regions, by_stretches, rng)
        return regions


def _merging_kernels(problem: Spec) -> list[Need]:
    if problem.stops < problem.size:
        return [warm_ups.annealing, warm_ups.cluster_regions]
    return REGION_KERNELS


@runs(MergeRegions, _merging_kernels)
def merge_regions(context: Context, task: MergeRegions) -> Outcome[MergeReport]:
    has_clusters = context.problem.stops < context.problem.size
    tours = _ClusteredTours(context) if has_clusters else _PlainTours(context)
    if task.sweep == 0:
        tour = tours.first()
        cost = tours.cost(tour)
    else:
        changes = unpacked(context.load_all(changes_blobs(task.sweep)))
        swept = context.load(swept_tour_blob(task.sweep))
        tour, cost = tours.merged(swept["tour"], swept["cost"].item(), changes)
    outcome = Outcome(MergeReport(cost=cost))
    if task.stores_tour:
        outcome.solution = Solution.of_route(tours.route(tour))
    if task.next_splits is not None:
        sweep = task.sweep + 1
        outcome.blobs[swept_tour_blob(sweep)] = {"tour": tour, "cost": np.array([cost])}
        regions: list[Any] = tours.split(tour, sweep, task.next_splits)
        for unit, region in enumerate(regions):
            outcome.blobs[region_blob(sweep, unit)] = region._asdict()
    return outcome


@runs(StoreTour)
def store_tour(context: Context, task: StoreTour) -> Outcome[EmptyReport]:
    tour = context.load(swept_tour_blob(task.sweep))["tour"]
    cycle = context.derived(Cycle)
    if not is_kept(cycle.order, tour):  # Only then is the graph worth loading.
        tour = in_order(context, load_preprocessed(context).graph, tour)
    return Outcome(EmptyReport(), solution=Solution.of_route(cycle.route(tour)))


@runs(ImproveRegion, *REGION_KERNELS)
def improve_region(context: Context, task: ImproveRegion) -> Outcome[EmptyReport]:
    changes = solving.improve(
        context.derived(Cycle),
        splitting.Region(**context.load(region_blob(task.sweep, context.unit))),
        task.symmetric,
        solving.Effort(task.population, task.steps_per_node),
        context.stage_generator(task.sweep, context.unit + 1),
        context.should_stop,
    )
    return _outcome(context, task.sweep, changes)


@runs(AnnealRegion, warm_ups.annealing, warm_ups.cluster_regions)
def anneal_region(context: Context, task: AnnealRegion) -> Outcome[EmptyReport]:
    region = clusters.Region(**context.load(region_blob(task.sweep, context.unit)))
    search = context.derived(Search)
    changes = clusters.improve(search, region, task.work, context.generator(), context.should_stop)
    return _outcome(context, task.sweep, changes)


def _outcome(context: Context, sweep: int, changes: list[Change]) -> Outcome[EmptyReport]:
    if not changes:
        return Outcome(EmptyReport())
    return Outcome(EmptyReport(), blobs={changes_blob(sweep, context.unit): packed(changes)})
