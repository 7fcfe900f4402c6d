"""Searches for a plain tour."""

import math

import numpy as np
from numpy.random import Generator

from tourq_solvers.arrays import Array
from tourq_solvers.bounds import full_pricing, held_karp
from tourq_solvers.plain import (
    assignment,
    branching_dive,
    candidates,
    eax,
    greedy,
    search,
    symmetry,
)
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.plain.graph import graph_from_all_arcs
from tourq_solvers.problem import Problem
from tourq_solvers.regions import merging, splitting
from tourq_solvers.stopping import never_stop
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.plain import (
    Evolve,
    FirstTour,
    FounderNoise,
    FoundIsland,
    GroundworkReport,
    IslandReport,
    SolveAssignment,
    StopgapTour,
    tour_blob,
)
from tourq_workers.messages.proof import guide_blob
from tourq_workers.tasks import runs
from tourq_workers.tasks.tour_inputs import Groundwork, incumbent_tour, load_groundwork


@runs(FirstTour)
def first_tour(context: Context, task: FirstTour) -> Outcome[GroundworkReport]:
    return _groundwork_outcome(context, _nearest_neighbour_groundwork(context), None, task.surveys)


@runs(StopgapTour)
def stopgap_tour(context: Context, task: StopgapTour) -> Outcome[EmptyReport]:
    tour = _nearest_neighbour_groundwork(context).first_tour
    return Outcome(EmptyReport(), route=context.derived(Cycle).route(tour))


@runs(SolveAssignment)
def solve_assignment(context: Context, task: SolveAssignment) -> Outcome[GroundworkReport]:
    cycle = context.derived(Cycle)
    if task.surveys and (graph := symmetry.symmetric_graph(cycle)) is not None:
        tour = greedy.greedy_tour(cycle, graph, symmetry.best_ends(cycle, graph))
        tour, _ = merging.cheaper_direction(graph, tour)
        bound = cycle.route_bound(held_karp.unreduced(graph, full_pricing.first_bound(graph, tour)))
        return _groundwork_outcome(context, Groundwork(graph, tour, None), bound, surveys=True)

    solved = assignment.solve(cycle, context.should_stop)
    bound = cycle.route_bound(solved.bound)
    if solved.successor is None or context.should_stop():
        report = GroundworkReport(infeasible=bound == math.inf, symmetric=False, has_geometry=False)
        return Outcome(report, bound=bound)
    graph = graph_from_all_arcs(cycle.costs, False, solved.potentials)
    tour = branching_dive.best_tour(graph, solved.successor, context.should_stop)
    tour = search.local_optimum(graph, tour, context.should_stop)
    groundwork = Groundwork(graph, tour, assignment.guide(graph, solved.successor))
    return _groundwork_outcome(context, groundwork, bound, task.surveys)


def _nearest_neighbour_groundwork(context: Context) -> Groundwork:
    cycle = context.derived(Cycle)
    graph = candidates.by_cost(cycle)
    tours = [search.first_tour(cycle, graph, context.generator())]
    if (given := incumbent_tour(context)) is not None:
        tours.append(given)
    cheapest = tours[eax.tour_costs(graph, np.array(tours)).argmin()]
    return Groundwork(graph, search.local_optimum(graph, cheapest, context.should_stop), None)


def _groundwork_outcome(
    context: Context, groundwork: Groundwork, bound: float | None, surveys: bool
) -> Outcome[GroundworkReport]:
    cycle = context.derived(Cycle)
    graph = groundwork.graph
    report = GroundworkReport(
        infeasible=bound == math.inf,
        symmetric=graph.symmetric,
        has_geometry=surveys and splitting.has_geometry(graph, splitting.node_map(cycle, graph)),
    )
    route = cycle.route(groundwork.first_tour)
    return Outcome(report, route=route, bound=bound, blobs=groundwork.as_blobs())


@runs(FoundIsland)
def found_island(context: Context, task: FoundIsland) -> Outcome[IslandReport]:
    cycle = context.derived(Cycle)
    rng = context.generator()
    graph, _, guide = load_groundwork(context)
    if task.guide_stage is not None:
        guide = assignment.Guide(**context.load_once(guide_blob(task.guide_stage), dict))
    if guide is not None:
        assert task.lower_bound is not None, "the assignment that made the guide is also a bound"
        if not search.guide_helps(cycle, graph, guide, task.lower_bound - cycle.offset, rng):
            guide = None
    noises = [_draw_noise(task.noise, rng) for _ in range(task.tours)]
    tours = search.founders(cycle, graph, guide, noises, rng, context.should_stop)
    if task.include_best_tour and context.unit == 0:
        _replace_by_best_tour(context, tours, -1)
    return _island_outcome(context, task.stage, tours, eax.tour_costs(graph, tours), 0, 0)


@runs(Evolve)
def evolve(context: Context, task: Evolve) -> Outcome[IslandReport]:
    graph = load_groundwork(context).graph
    rng = context.stage_generator(task.stage)
    groups = max(1, min(task.islands // task.islands_per_group, task.sources))
    place_in_group, group = divmod(context.unit, groups)
    sources = rng.permutation(task.sources)[group::groups]
    islands = context.load_each([tour_blob(task.stage - 1, source) for source in sources])
    population = np.concatenate([island["tours"] for island in islands], dtype=np.int32)
    if task.include_best_tour and group == 0:
        _replace_by_best_tour(context, population, 0)
    dealt = rng.permutation(len(population))
    tours, costs, generations, work = search.evolve(
        graph,
        population,
        dealt[place_in_group :: len(range(group, task.islands, groups))],
        task.use_blocks,
        (task.max_generations, int(task.max_work)),
        context.generator(),
        context.should_stop,
    )
    return _island_outcome(context, task.stage, tours, costs, generations, work)


def _draw_noise(noise: FounderNoise, rng: Generator) -> float | None:
    """Draw a founder's noise on a logarithmic scale, or None for a founder without a guide."""
    if rng.random() < noise.unguided_share:
        return None
    return float(noise.low * (noise.high / noise.low) ** rng.random())


def _replace_by_best_tour(context: Context, tours: Array, index: int) -> None:
    if (best := incumbent_tour(context)) is not None:
        tours[index] = best


def _island_outcome(
    context: Context, stage: int, tours: Array, costs: Array, generations: int, work: int
) -> Outcome[IslandReport]:
    compact = tours.astype(np.min_scalar_type(tours.shape[1]))
    report = IslandReport(
        best_cost=costs.min(), mean_cost=costs.mean(), generations=generations, work=work
    )
    return Outcome(
        report,
        route=context.derived(Cycle).route(tours[costs.argmin()]),
        blobs={tour_blob(stage, context.unit): {"tours": compact}},
    )


def warm_up() -> None:
    rng = np.random.default_rng(0)
    for scale in (1, 0.5):  # Integer and real matrices have kernels of their own.
        cycle = Cycle(Problem(scale * rng.integers(1, 99, (12, 12))))
        solved = assignment.solve(cycle, never_stop)
        graph = graph_from_all_arcs(cycle.costs, False, solved.potentials)
        assert solved.successor is not None
        branching_dive.best_tour(graph, solved.successor, never_stop)
        tours = search.founders(cycle, graph, None, [None, None], rng, never_stop)
    search.evolve(graph, tours, np.arange(2), False, (1, 1), rng, never_stop)
