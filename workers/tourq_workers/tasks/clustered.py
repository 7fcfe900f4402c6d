"""Searches for routes with clusters, precedence, route-dependent costs or time windows."""

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.bounds.on_clusters import cheapest_steps
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.clustered import as_plain_tour
from tourq_solvers.search.clustered.annealing import Trajectory
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.timed.search import search_of
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.clustered import Anneal, FirstRoute, StartFromPlainTour, trajectory_blob
from tourq_workers.tasks import runs
from tourq_workers.tasks.needs import REGION_KERNELS, annealing_kernels, program_kernels

# Temperatures are multiples of `typical_rise`, the cost that a worsening move typically adds.
_FRESH_TEMPERATURES = (0.3, 1.5)
_REHEATED_TEMPERATURES = (0.1, 0.7)
_FINAL_TEMPERATURE = 0.04


@runs(FirstRoute, annealing_kernels)
def first_route(context: Context, task: FirstRoute) -> Outcome[EmptyReport]:
    search = context.derived(search_of)
    rng = context.generator()
    trajectory = search.new_trajectory(search.random_start(rng))
    search.typical_rise(trajectory, rng, context.should_stop)  # Called only for its descent.
    bound = None
    if TimeWindows.find(context.problem) is None:
        bound = cheapest_steps(context.problem, search.least_costs)
        if context.problem.stated is not context.problem:  # Bonuses can make the bound negative.
            bound = max(bound, cheapest_steps(context.problem.stated, None))
    route = search.route(trajectory.best)
    return Outcome(EmptyReport(), solution=Solution.of_route(route), bound=bound)


@runs(StartFromPlainTour, *REGION_KERNELS, warm_ups.annealing)
def start_from_plain_tour(context: Context, task: StartFromPlainTour) -> Outcome[EmptyReport]:
    search = context.derived(search_of)
    route = as_plain_tour.best_route(search, task.steps, context.generator(), context.should_stop)
    return Outcome(EmptyReport(), solution=Solution.of_route(route))


@runs(Anneal, annealing_kernels, program_kernels)
def anneal(context: Context, task: Anneal) -> Outcome[EmptyReport]:
    search = context.derived(search_of)
    rng = context.generator()
    if task.part == 0:
        trajectory, temperatures = _begin_run(context, task, search, rng)
    else:
        state = context.load(trajectory_blob(task.stage - 1, context.unit))
        temperatures = state.pop("temperatures")
        trajectory = Trajectory(**state)
    hot, cold = temperatures[task.part : task.part + 2]
    search.cool(trajectory, hot, cold, task.work, rng, context.should_stop)

    outcome = Outcome(EmptyReport(), solution=Solution.of_route(search.route(trajectory.best)))
    if task.part + 1 < task.parts:
        state = trajectory._asdict() | {"temperatures": temperatures}
        outcome.blobs[trajectory_blob(task.stage, context.unit)] = state
    elif outcome.solution is not None and task.parts > 1:
        improved = search.best_within_band(outcome.solution.route, context.should_stop)
        outcome.solution = Solution.of_route(improved)
    return outcome


def _begin_run(
    context: Context, task: Anneal, search: Search, rng: Generator
) -> tuple[Trajectory, Array]:
    """Return a new trajectory, and the temperatures before each part and after the last."""
    route = None if context.unit < task.fresh_islands else context.incumbent_route()
    if route is None:
        trajectory = search.new_trajectory(search.random_start(rng))
        first_temperatures = _FRESH_TEMPERATURES
    else:
        trajectory = search.new_trajectory(search.nodes(route))
        first_temperatures = _REHEATED_TEMPERATURES
    first_temperature = np.exp(rng.uniform(*np.log(first_temperatures)))
    typical_rise = search.typical_rise(trajectory, rng, context.should_stop)
    multiples = np.geomspace(first_temperature, _FINAL_TEMPERATURE, task.parts + 1)
    return trajectory, typical_rise * multiples
