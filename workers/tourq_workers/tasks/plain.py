"""Searches for a plain tour."""

import math

import numpy as np
from numpy.random import Generator

from tourq_solvers.arrays import Array
from tourq_solvers.plain import assignment, candidates, child, eax, search
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.plain.graph import graph_from_all_arcs
from tourq_solvers.problem import Problem
from tourq_solvers.stopping import never_stop
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.bounds import BoundReport
from tourq_workers.messages.plain import (
    Evolve,
    FirstTour,
    FounderNoise,
    FoundIsland,
    ImproveRegion,
    IslandReport,
    SolveAssignment,
    tour_blob,
    tour_blobs,
)
from tourq_workers.messages.proof import guide_blob
from tourq_workers.tasks import runs
from tourq_workers.tasks.tour_inputs import Groundwork, incumbent_tour, load_groundwork


@runs(FirstTour)
def first_tour(context: Context, task: FirstTour) -> Outcome[EmptyReport]:
    cycle = context.derived(Cycle)
    graph = candidates.by_cost(cycle)
    tours = [search.first_tour(cycle, graph, context.generator())]
    if (given := incumbent_tour(context)) is not None:
        tours.append(given)
    cheapest = tours[eax.tour_costs(graph, np.array(tours)).argmin()]
    tour = search.local_optimum(graph, cheapest, context.should_stop)
    outcome = Outcome(EmptyReport(), route=cycle.route(tour))
    if cycle.symmetric:
        outcome.blobs = Groundwork(graph, tour, None).as_blobs()
    return outcome


@runs(SolveAssignment)
def solve_assignment(context: Context, task: SolveAssignment) -> Outcome[BoundReport]:
    cycle = context.derived(Cycle)
    solved = assignment.solve(cycle, context.should_stop)
    bound = cycle.route_bound(solved.bound)
    outcome = Outcome(BoundReport(infeasible=bound == math.inf), bound=bound)
    if solved.successor is None or context.should_stop():
        return outcome
    graph = graph_from_all_arcs(cycle.costs, False, solved.potentials, cycle.whole)
    tour = child.patch_cycles(graph, child.new_child(cycle.size), solved.successor)
    tour = search.local_optimum(graph, tour, context.should_stop)
    outcome.route = cycle.route(tour)
    outcome.blobs = Groundwork(graph, tour, assignment.guide(graph, solved.successor)).as_blobs()
    return outcome


@runs(FoundIsland)
def found_island(context: Context, task: FoundIsland) -> Outcome[IslandReport]:
    cycle = context.derived(Cycle)
    rng = context.generator()
    graph, _, guide = load_groundwork(context)
    if task.guide_stage is not None:
        guide = assignment.Guide(**context.load(guide_blob(task.guide_stage)))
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
    islands = context.load_all(tour_blobs(task.stage - 1))
    population = np.concatenate([island["tours"] for island in islands], dtype=np.int32)
    if task.include_best_tour:
        _replace_by_best_tour(context, population, 0)
    dealt = context.stage_generator(task.stage).permutation(len(population))
    tours, costs, generations, work = search.evolve(
        graph,
        population,
        dealt[context.unit :: task.islands],
        task.use_blocks,
        (task.max_generations, int(task.max_work)),
        context.generator(),
        context.should_stop,
    )
    return _island_outcome(context, task.stage, tours, costs, generations, work)


@runs(ImproveRegion)
def improve_region(context: Context, task: ImproveRegion) -> Outcome[EmptyReport]:
    """The first unit also hands in the whole tour, with what all gained in the stage before."""
    graph, tour, _ = load_groundwork(context)
    if not task.is_first_round:
        pieces = context.load_all(tour_blobs(task.stage - 1))
        pieces.sort(key=lambda piece: piece["unit"].item())
        tour = np.concatenate([piece["path"] for piece in pieces])
    elif (best := incumbent_tour(context)) is not None:
        tour = best
    shift = context.stage_generator(task.stage).integers(len(tour))
    paths = np.array_split(np.roll(tour, shift), task.regions)
    paths[context.unit] = search.improved_path(
        graph, paths[context.unit], math.ceil(task.steps), context.generator(), context.should_stop
    )
    piece = {"path": paths[context.unit], "unit": np.array([context.unit])}
    outcome = Outcome(EmptyReport(), blobs={tour_blob(task.stage, context.unit): piece})
    if context.unit == 0:
        outcome.route = context.derived(Cycle).route(np.concatenate(paths))
    return outcome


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
        graph = graph_from_all_arcs(cycle.costs, False, solved.potentials, cycle.whole)
        assert solved.successor is not None
        child.patch_cycles(graph, child.new_child(cycle.size), solved.successor)
        tours = search.founders(cycle, graph, None, [None, None], rng, never_stop)
    search.evolve(graph, tours, np.arange(2), False, (1, 1), rng, never_stop)
    search.improved_path(graph, tours[0], 5000, rng, never_stop)
