"""Runs the tasks that need NumPy alone."""

import math

import numpy as np

from tourq_solvers.base.stopping import never_stop
from tourq_solvers.dp import subsets
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.prepare import construction
from tourq_storage.results import Measurement
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.dp import CountsReport
from tourq_workers.messages.uncompiled import OnlyRoute, QuickRoute, SolveBySubsets
from tourq_workers.tasks import runs


@runs(QuickRoute)
def quick_route(context: Context, task: QuickRoute) -> Outcome[EmptyReport]:
    route = construction.quick_route(context.problem)
    return Outcome(EmptyReport(), solution=Solution.of_route(route))


@runs(OnlyRoute)
def only_route(context: Context, task: OnlyRoute) -> Outcome[EmptyReport]:
    problem = context.problem
    route = np.argsort(problem.order.earliest[problem.cluster]).astype(np.int32)
    if routes.violation(problem.stated, route):
        return Outcome(EmptyReport())
    return Outcome(EmptyReport(), solution=Solution.of_route(route))


@runs(SolveBySubsets)
def solve_by_subsets(context: Context, task: SolveBySubsets) -> Outcome[CountsReport]:
    problem = context.problem
    is_brief = problem.size <= subsets.MAX_NODES_AT_ONCE
    route = subsets.best_route(problem, never_stop if is_brief else context.should_stop)
    if route is not None and routes.violation(problem, route):
        route = None
    free = len(subsets.free_nodes(problem))
    sets = [math.comb(free, size) for size in range(1, free + 1)]
    measurements = []
    for size, count in enumerate(sets, 1):
        measurements += [
            Measurement("layer_sets", size, count),
            Measurement("layer_states", size, size * count),
        ]
    report = CountsReport(sets=sum(sets), states=free * 2**free // 2)
    return Outcome(report, solution=Solution.of_route(route), measurements=measurements)
