"""Searches for routes with clusters, precedence, route-dependent costs or time windows."""

import math

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.bounds.on_clusters import cheapest_steps
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.clustered import as_plain_tour
from tourq_solvers.search.clustered.annealing import Trajectory
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.clustered.splicing import spliced
from tourq_solvers.search.clustered.tails import TailSearch
from tourq_solvers.search.timed.search import search_of
from tourq_storage.blobs import Blobs
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.clustered import (
    Anneal,
    AnnealReport,
    FirstRoute,
    RedoTail,
    SpliceRuns,
    StartFromPlainTour,
    trajectory_blob,
    trajectory_blobs,
)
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
    # This is called only for its descent.
    search.typical_rise(trajectory, rng, _sampling(context, search, trajectory))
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
def anneal(context: Context, task: Anneal) -> Outcome[AnnealReport]:
    search = context.derived(search_of)
    rng = context.generator()
    if task.part == 0:
        trajectory, temperatures = _begin_run(context, task, search, rng)
    else:
        state = context.load(trajectory_blob(task.stage - 1, task.source))
        temperatures = state.pop("temperatures")
        trajectory = Trajectory(**state)
    hot, cold = temperatures[task.part : task.part + 2]
    search.cool(trajectory, hot, cold, task.work, rng, _sampling(context, search, trajectory))

    best = search.route(trajectory.best)
    if best is not None and 1 < task.parts == task.part + 1:
        best = search.best_within_band(best, context.should_stop)
    current = search.route(trajectory.current)
    cost = math.inf if current is None else routes.cost(context.problem, current)
    state = trajectory._asdict() | {"temperatures": temperatures}
    blobs: Blobs = {trajectory_blob(task.stage, context.unit): state}
    return Outcome(AnnealReport(cost=cost), solution=Solution.of_route(best), blobs=blobs)


@runs(SpliceRuns, annealing_kernels)
def splice_runs(context: Context, task: SpliceRuns) -> Outcome[EmptyReport]:
    route = context.incumbent_route()
    if route is None:
        return Outcome(EmptyReport())
    for state in context.load_all(trajectory_blobs(task.stage)):
        for nodes in (state["best"], state["current"]):
            if not context.should_stop():
                route = spliced(context.problem, route, nodes[-len(route) :])
    return Outcome(EmptyReport(), solution=Solution.of_route(route))


@runs(RedoTail, program_kernels, warm_ups.annealing, warm_ups.graph, warm_ups.auction)
def redo_tail(context: Context, task: RedoTail) -> Outcome[EmptyReport]:
    route = context.incumbent_route()
    if route is not None:
        rng = context.stage_generator(task.stage, context.unit + 1)
        route = context.derived(TailSearch).redone(route, task.states, rng, context.should_stop)
    return Outcome(EmptyReport(), solution=Solution.of_route(route))


def _sampling(context: Context, search: Search, trajectory: Trajectory) -> ShouldStop:
    """Return a `should_stop` that also offers the best route so far for the job's history."""

    def should_stop() -> bool:
        context.sample(lambda: search.route(trajectory.best))
        return context.should_stop()

    return should_stop


def _begin_run(
    context: Context, task: Anneal, search: Search, rng: Generator
) -> tuple[Trajectory, Array]:
    """Return a new trajectory, and the temperatures before each part and after the last."""
    lane = context.unit % task.lanes
    route = None if lane < task.fresh_lanes else context.incumbent_route()
    if route is None:
        trajectory = search.new_trajectory(search.random_start(rng))
        first_temperatures = _FRESH_TEMPERATURES
    else:
        trajectory = search.new_trajectory(search.nodes(route))
        first_temperatures = _REHEATED_TEMPERATURES
    lane_rng = context.stage_generator(task.stage, lane + 1)
    first_temperature = np.exp(lane_rng.uniform(*np.log(first_temperatures)))
    typical_rise = search.typical_rise(trajectory, rng, context.should_stop)
    multiples = np.geomspace(first_temperature, _FINAL_TEMPERATURE, task.parts + 1)
    return trajectory, typical_rise * multiples
