"""Improves a long tour by regions, and makes the first tour of a large set of points."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.bounds import one_tree
from tourq_solvers.kernels import kd_tree, spatial
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.plain import candidates, eax, greedy, search
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import Graph
from tourq_solvers.search.plain.order import is_kept
from tourq_solvers.search.regions import merging, solving, splitting
from tourq_solvers.search.regions.changes import packed, unpacked
from tourq_workers.context import Blobs, Context, Outcome
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.preprocessing import PreprocessingReport
from tourq_workers.messages.regions import (
    FindNeighbours,
    HandIn,
    ImproveRegion,
    JoinGreedily,
    MergeRegions,
    MergeReport,
    Splits,
    changes_blob,
    changes_blobs,
    neighbours_blob,
    neighbours_blobs,
    region_blob,
    swept_tour_blob,
)
from tourq_workers.tasks import runs
from tourq_workers.tasks.tour_inputs import (
    Preprocessed,
    best_known_tour,
    in_order,
    load_preprocessed,
    route_of,
    undirected_cycle,
)

_NEIGHBOURS = 6
"""The graph of all points serves only the greedy tour and patching. Regions make their own."""


@runs(FindNeighbours)
def find_neighbours(context: Context, task: FindNeighbours) -> Outcome[EmptyReport]:
    tree = context.derived(spatial.tree_of)
    n = context.problem.size
    first = context.unit * n // task.parts
    end = (context.unit + 1) * n // task.parts
    near = kd_tree.neighbours(tree, first, end, _NEIGHBOURS)
    lists = {"nodes": tree.nodes[first:end], "near": near}
    return Outcome(EmptyReport(), blobs={neighbours_blob(context.unit): lists})


@runs(JoinGreedily)
def join_greedily(context: Context, task: JoinGreedily) -> Outcome[PreprocessingReport]:
    cycle = undirected_cycle(context)
    near = np.empty((context.problem.size, _NEIGHBOURS), np.int32)
    for lists in context.load_all(neighbours_blobs()):
        near[lists["nodes"]] = lists["near"]
    graph = candidates.from_lists(cycle, near)
    tour = greedy.greedy_tour(cycle, graph, cycle.fixed_ends if cycle.has_depot else [])
    bound = None
    if cycle.costs.penalties.toll == 0:  # With groups, the lists may lack a node's nearest two.
        bound = cycle.route_bound(one_tree.nearest_two(cycle, graph.near_cost[0, : len(near), :2]))
    if not context.problem.arcs.symmetric:
        graph = candidates.as_directed(context.derived(Cycle), graph)
        tour = context.derived(Cycle).with_legs_and_groups(tour)
    if task.descends:
        tour = search.local_optimum(graph, tour, context.should_stop)
    return Outcome(
        PreprocessingReport(infeasible=False, symmetric=graph.symmetric, has_geometry=True),
        solution=Solution.of_route(route_of(context, graph, tour)),
        bound=bound,
        blobs=Preprocessed(graph, tour, None).as_blobs(),
    )


@runs(MergeRegions)
def merge_regions(context: Context, task: MergeRegions) -> Outcome[MergeReport]:
    preprocessed = load_preprocessed(context)
    graph = preprocessed.graph
    if task.sweep > 0:
        changes = unpacked(context.load_all(changes_blobs(task.sweep)))
        tour = merging.merged(graph, context.load(swept_tour_blob(task.sweep))["tour"], changes)
    else:
        tour = best_known_tour(context, preprocessed)
    outcome = Outcome(MergeReport(cost=eax.tour_costs(graph, tour[None])[0]))
    if task.hands_in:
        outcome.solution = Solution.of_route(route_of(context, graph, tour))
    if task.next_splits is not None:
        outcome.blobs = _sweep_blobs(context, graph, tour, task.sweep + 1, task.next_splits)
    return outcome


@runs(HandIn)
def hand_in(context: Context, task: HandIn) -> Outcome[EmptyReport]:
    tour = context.load(swept_tour_blob(task.sweep))["tour"]
    cycle = context.derived(Cycle)
    if not is_kept(cycle.order, tour):  # Only then is the graph worth loading.
        tour = in_order(context, load_preprocessed(context).graph, tour)
    return Outcome(EmptyReport(), solution=Solution.of_route(cycle.route(tour)))


@runs(ImproveRegion)
def improve_region(context: Context, task: ImproveRegion) -> Outcome[EmptyReport]:
    changes = solving.improve(
        context.derived(Cycle),
        splitting.Region(**context.load(region_blob(task.sweep, context.unit))),
        task.symmetric,
        solving.Effort(task.population, task.steps_per_node),
        context.generator(),
        context.should_stop,
    )
    if not changes:
        return Outcome(EmptyReport())
    return Outcome(EmptyReport(), blobs={changes_blob(task.sweep, context.unit): packed(changes)})


def _sweep_blobs(context: Context, graph: Graph, tour: Array, sweep: int, splits: Splits) -> Blobs:
    cycle = context.derived(Cycle)
    coordinates = splitting.node_map(cycle, graph)
    maps = [coordinates]
    if cycle.costs.penalties.toll > 0:  # Groups may be side by side, or lie over each other.
        maps.append(splitting.with_groups_apart(cycle, coordinates, tour))
    rng = context.generator()
    regions = []
    for way in range(splits.ways):
        cells = splitting.cells(maps[(sweep + way) % len(maps)], splits.regions, rng)
        regions += splitting.split(cycle, graph.symmetric, tour, cells)
    blobs: Blobs = {swept_tour_blob(sweep): {"tour": tour}}
    for unit, region in enumerate(regions):
        blobs[region_blob(sweep, unit)] = region._asdict()
    return blobs
