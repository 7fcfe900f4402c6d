"""Runs the tasks that only routes with time windows have."""

from tourq_solvers.bounds.on_arrivals import first_bound
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.plain import candidates, search
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.timed.search import search_of
from tourq_workers import throughput
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.timed import BoundOnArrivals, FitPlainTour
from tourq_workers.tasks import runs

_TEMPERATURES = (0.1, 0.02)
"""The first and the last, in multiples of `typical_rise`. Higher ones would undo the tour."""


@runs(BoundOnArrivals)
def bound_on_arrivals(context: Context, task: BoundOnArrivals) -> Outcome[EmptyReport]:
    return Outcome(EmptyReport(), bound=first_bound(context.problem, context.should_stop))


@runs(FitPlainTour, warm_ups.graph, warm_ups.local_search, warm_ups.kicks, warm_ups.timed_annealing)
def fit_plain_tour(context: Context, task: FitPlainTour) -> Outcome[EmptyReport]:
    """Half of the work goes into the plain tour, and a quarter into each of its directions."""
    rng = context.generator()
    untimed = context.problem.without(TimeWindows)
    cycle = Cycle(untimed)
    graph = candidates.by_cost(cycle)
    steps = int(task.work_seconds / 2 * throughput.LOCAL_SEARCH_STEPS_PER_SECOND)
    tour = search.first_tour(cycle, graph, rng)
    route = cycle.route(search.chained_local_search(graph, tour, steps, rng, context.should_stop))
    if route is None:
        return Outcome(EmptyReport())

    timed = context.derived(search_of)
    work = task.work_seconds / 4 * throughput.ANNEALING_WORK_PER_SECOND
    fitted = []
    for start in (route, routes.rotated(untimed, route[::-1])):
        if routes.violation(untimed, start) is None:
            trajectory = timed.new_trajectory(timed.nodes(start))
            rise = timed.typical_rise(trajectory, rng, context.should_stop)
            hot, cold = (rise * share for share in _TEMPERATURES)
            timed.cool(trajectory, hot, cold, work, rng, context.should_stop)
            if (on_time := timed.route(trajectory.best)) is not None:
                fitted.append(on_time)
    best = min(fitted, key=lambda each: routes.cost(context.problem, each), default=None)
    return Outcome(EmptyReport(), solution=Solution.of_route(best))
