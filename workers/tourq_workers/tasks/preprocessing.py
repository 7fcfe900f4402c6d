"""Makes the first tour of a plain problem, and the graph on which all later tasks work."""

import math

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.bounds import full_pricing, one_tree
from tourq_solvers.dp import subsets
from tourq_solvers.kernels import kd_tree, spatial
from tourq_solvers.model.solution import Solution
from tourq_solvers.prepare.places import places_of
from tourq_solvers.search.plain import (
    assignment,
    branching_dive,
    candidates,
    child,
    eax,
    greedy,
    search,
    symmetry,
)
from tourq_solvers.search.plain.assignment import Assignment
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import graph_from_all_arcs, unreduced
from tourq_solvers.search.regions import merging, splitting
from tourq_workers import throughput
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.preprocessing import (
    BeginTile,
    FindNeighbours,
    FirstTour,
    JoinGreedily,
    JoinTiles,
    PreprocessingReport,
    SolveAssignment,
    StopgapTour,
    TourOfPlaces,
    neighbours_blob,
    neighbours_blobs,
    tile_blob,
    tile_blobs,
)
from tourq_workers.tasks import runs
from tourq_workers.tasks.needs import (
    ASSIGNMENT_KERNELS,
    REGION_KERNELS,
    graph_kernels,
)
from tourq_workers.tasks.tour_inputs import (
    Preprocessed,
    incumbent_tour,
    route_of,
    undirected_cycle,
)

_NEIGHBOURS = 6
"""The graph of all points serves only the greedy tour and patching. Regions make their own."""
_STEPS_PER_PLACE = 20_000
_MAX_STEPS_FOR_PLACES = int(0.5 * throughput.LOCAL_SEARCH_STEPS_PER_SECOND)


@runs(FirstTour, graph_kernels, warm_ups.local_search)
def first_tour(context: Context, task: FirstTour) -> Outcome[PreprocessingReport]:
    return _preprocessing_outcome(context, by_nearest_neighbour(context), None, task.surveys)


@runs(StopgapTour, graph_kernels, warm_ups.local_search)
def stopgap_tour(context: Context, task: StopgapTour) -> Outcome[EmptyReport]:
    graph, tour, _ = by_nearest_neighbour(context)
    return Outcome(EmptyReport(), solution=Solution.of_route(route_of(context, graph, tour)))


@runs(TourOfPlaces, graph_kernels, warm_ups.local_search, warm_ups.kicks)
def tour_of_places(context: Context, task: TourOfPlaces) -> Outcome[EmptyReport]:
    places = places_of(context.problem)
    if places.problem.size <= subsets.MAX_NODES_AT_ONCE:
        route = subsets.best_route(places.problem, context.should_stop)
    else:
        cycle = Cycle(places.problem)
        graph = candidates.by_cost(cycle)
        rng = context.generator()
        steps = min(_STEPS_PER_PLACE * cycle.size, _MAX_STEPS_FOR_PLACES)
        tour = search.first_tour(cycle, graph, rng)
        route = cycle.route(
            search.chained_local_search(graph, tour, steps, rng, context.should_stop)
        )
    if route is None:
        return Outcome(EmptyReport())
    return Outcome(EmptyReport(), solution=Solution.of_route(places.expanded(route)))


@runs(SolveAssignment, *ASSIGNMENT_KERNELS)
def solve_assignment(context: Context, task: SolveAssignment) -> Outcome[PreprocessingReport]:
    cycle = context.derived(Cycle)
    if task.surveys and (graph := symmetry.symmetric_graph(cycle)) is not None:
        tour = greedy.greedy_tour(cycle, graph, symmetry.best_ends(cycle, graph))
        tour, _ = merging.cheaper_direction(graph, tour)
        bound = cycle.route_bound(unreduced(graph, full_pricing.first_bound(graph, tour)))
        return _preprocessing_outcome(context, Preprocessed(graph, tour, None), bound, surveys=True)

    solved = assignment.solve(cycle, context.should_stop)
    bound = cycle.route_bound(solved.bound)
    if solved.successor is None or context.should_stop():
        report = PreprocessingReport(
            infeasible=bound == math.inf, symmetric=False, has_geometry=False
        )
        return Outcome(report, bound=bound)
    return _preprocessing_outcome(context, by_assignment(context, solved), bound, task.surveys)


@runs(FindNeighbours, *REGION_KERNELS)
def find_neighbours(context: Context, task: FindNeighbours) -> Outcome[EmptyReport]:
    nodes, near = _tile(context, task.parts)
    lists = {"nodes": nodes, "near": near}
    return Outcome(EmptyReport(), blobs={neighbours_blob(context.unit): lists})


@runs(BeginTile, *REGION_KERNELS)
def begin_tile(context: Context, task: BeginTile) -> Outcome[EmptyReport]:
    cycle = context.derived(Cycle)
    nodes, near = _tile(context, task.parts)
    lengths = np.sort(context.problem.arc_costs(nodes[:, None], near))[:, :2]
    arrays = {
        "edges": greedy.first_edges(cycle, candidates.without_lists(cycle), nodes),
        "nearest_two": np.array([lengths.sum(), lengths.max()]),
    }
    return Outcome(EmptyReport(), blobs={tile_blob(context.unit): arrays})


def _tile(context: Context, parts: int) -> tuple[Array, Array]:
    """Return the points of this unit's tile, and their neighbours among all points."""
    tree = context.derived(spatial.tree_of)
    n = context.problem.size
    first = context.unit * n // parts
    end = (context.unit + 1) * n // parts
    return tree.nodes[first:end], kd_tree.neighbours(tree, first, end, _NEIGHBOURS)


@runs(JoinTiles, *REGION_KERNELS)
def join_tiles(context: Context, task: JoinTiles) -> Outcome[PreprocessingReport]:
    cycle = context.derived(Cycle)
    graph = candidates.without_lists(cycle)
    tiles = context.load_all(tile_blobs())
    edges = np.concatenate([tile["edges"] for tile in tiles])
    tour = greedy.greedy_tour(cycle, graph, cycle.fixed_ends if cycle.has_depot else [], edges)
    totals, longest = np.array([tile["nearest_two"] for tile in tiles]).T
    return Outcome(
        PreprocessingReport(infeasible=False, symmetric=True, has_geometry=True),
        solution=Solution.of_route(cycle.route(tour)) if task.stores_tour else None,
        bound=cycle.route_bound(one_tree.nearest_two(cycle, totals.sum(), longest.max())),
        blobs=Preprocessed(graph, tour, None).as_blobs(),
    )


@runs(JoinGreedily, *REGION_KERNELS)
def join_greedily(context: Context, task: JoinGreedily) -> Outcome[PreprocessingReport]:
    cycle = undirected_cycle(context)
    near = np.empty((context.problem.size, _NEIGHBOURS), np.int32)
    for lists in context.load_all(neighbours_blobs()):
        near[lists["nodes"]] = lists["near"]
    graph = candidates.from_lists(cycle, near)
    tour = greedy.greedy_tour(cycle, graph, cycle.fixed_ends if cycle.has_depot else [])
    bound = None
    if cycle.costs.penalties.toll == 0:  # With groups, the lists may lack a node's nearest two.
        lengths = graph.near_cost[0, : context.problem.size, :2]
        bound = cycle.route_bound(one_tree.nearest_two(cycle, lengths.sum(), lengths.max()))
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


def by_assignment(context: Context, solved: Assignment, dives: bool = True) -> Preprocessed:
    assert solved.successor is not None
    graph = graph_from_all_arcs(context.derived(Cycle).costs, False, solved.potentials)
    if dives:
        tour = branching_dive.best_tour(graph, solved.successor, context.should_stop)
    else:
        tour = child.patch_cycles(
            graph, child.new_child(context.derived(Cycle).size), solved.successor
        )
    tour = search.local_optimum(graph, tour, context.should_stop)
    return Preprocessed(graph, tour, assignment.guide(graph, solved.successor))


def by_nearest_neighbour(context: Context) -> Preprocessed:
    cycle = context.derived(Cycle)
    graph = candidates.by_cost(cycle)
    tours = [search.first_tour(cycle, graph, context.generator())]
    if (given := incumbent_tour(context)) is not None:
        tours.append(given)
    cheapest = eax.cheapest(graph, tours)
    return Preprocessed(graph, search.local_optimum(graph, cheapest, context.should_stop), None)


def _preprocessing_outcome(
    context: Context, preprocessed: Preprocessed, bound: float | None, surveys: bool
) -> Outcome[PreprocessingReport]:
    cycle = context.derived(Cycle)
    graph = preprocessed.graph
    report = PreprocessingReport(
        infeasible=bound == math.inf,
        symmetric=graph.symmetric,
        has_geometry=surveys and splitting.has_geometry(graph, splitting.node_map(cycle, graph)),
    )
    route = route_of(context, graph, preprocessed.first_tour)
    return Outcome(
        report, solution=Solution.of_route(route), bound=bound, blobs=preprocessed.as_blobs()
    )
