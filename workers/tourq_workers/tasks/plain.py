"""Makes and evolves a population of plain tours."""

from functools import partial

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.plain import assignment, eax, search
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.order import is_kept, no_order
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.kernels.groups import Need
from tourq_workers.messages.plain import (
    ConstructionNoise,
    Evolve,
    IslandReport,
    PopulateIsland,
    tour_blob,
)
from tourq_workers.tasks import runs
from tourq_workers.tasks.needs import POPULATION_KERNELS, graph_kernels
from tourq_workers.tasks.tour_inputs import in_order, incumbent_tour, load_preprocessed, sample_tour


def _kicks_if_directed(problem: Spec) -> list[Need]:
    return [] if problem.arcs.symmetric else [warm_ups.kicks]


@runs(PopulateIsland, *POPULATION_KERNELS, _kicks_if_directed)
def populate_island(context: Context, task: PopulateIsland) -> Outcome[IslandReport]:
    cycle = context.derived(Cycle)
    rng = context.generator()
    graph, _, guide = load_preprocessed(context)
    if task.guide is not None:
        guide = assignment.Guide(**context.load_once(task.guide, dict))
    if guide is not None and task.kick_work == 0:  # With kicks, any guide helps.
        assert task.lower_bound is not None, "the assignment that made the guide is also a bound"
        if not search.guide_helps(cycle, graph, guide, task.lower_bound - cycle.offset, rng):
            guide = None
    noises = [_draw_noise(task.noise, rng) for _ in range(task.tours)]
    tours = search.initial_population(cycle, graph, guide, noises, rng, context.should_stop)
    if task.kick_work > 0:
        for tour in tours:
            tour[:] = search.chained_local_search(
                graph, tour, task.kick_work, rng, context.should_stop
            )
    if task.keeps_order:
        tours = np.array([in_order(context, graph, tour) for tour in tours])
    if task.include_incumbent and context.unit == 0:
        _replace_by_incumbent(context, tours, -1)
    costs = eax.tour_costs(graph, tours)
    report = IslandReport(best_cost=costs.min(), mean_cost=costs.mean(), generations=0, work=0)
    return _island_outcome(context, task.stage, tours[costs.argmin()], tours, report)


@runs(Evolve, graph_kernels, warm_ups.crossover)
def evolve(context: Context, task: Evolve) -> Outcome[IslandReport]:
    graph = load_preprocessed(context).graph
    rng = context.stage_generator(task.stage)
    groups = max(1, min(task.islands // task.islands_per_group, task.sources))
    place_in_group, group = divmod(context.unit, groups)
    sources = rng.permutation(task.sources)[group::groups]
    islands = context.load_each([tour_blob(task.stage - 1, source) for source in sources])
    population = np.concatenate([island["tours"] for island in islands], dtype=np.int32)
    if task.include_incumbent and group == 0:
        _replace_by_incumbent(context, population, 0)
    shuffled = rng.permutation(len(population))
    tours, costs, generations, work = search.evolve(
        graph,
        context.derived(Cycle).order if task.keeps_order else no_order(),
        population,
        shuffled[place_in_group :: len(range(group, task.islands, groups))],
        task.use_blocks,
        (task.max_generations, int(task.max_work)),
        context.generator(),
        context.should_stop,
        partial(sample_tour, context),
    )
    report = IslandReport(
        best_cost=costs.min(),
        mean_cost=costs.mean(),
        generations=generations,
        work=work,
        has_stalled=generations < task.max_generations and work < int(task.max_work),
    )
    return _island_outcome(context, task.stage, tours[costs.argmin()], tours, report)


def _draw_noise(noise: ConstructionNoise, rng: Generator) -> float | None:
    """Draw an initial tour's noise log-uniformly, or None if it is to ignore the guide."""
    if rng.random() < noise.unguided_share:
        return None
    return float(noise.low * (noise.high / noise.low) ** rng.random())


def _replace_by_incumbent(context: Context, tours: Array, index: int) -> None:
    if (best := incumbent_tour(context)) is not None:
        tours[index] = best


def _island_outcome(
    context: Context, stage: int, best: Array, tours: Array, report: IslandReport
) -> Outcome[IslandReport]:
    cycle = context.derived(Cycle)
    if not is_kept(cycle.order, best):
        report = report.model_copy(update={"unordered_cost": report.best_cost + cycle.offset})
        best = in_order(context, load_preprocessed(context).graph, best)
    compact = tours.astype(np.min_scalar_type(tours.shape[1]))
    return Outcome(
        report,
        solution=Solution.of_route(cycle.route(best)),
        blobs={tour_blob(stage, context.unit): {"tours": compact}},
    )
