"""Finds lower bounds for routes with clusters, precedence or route-dependent costs."""

import math

from tourq_solvers import routes
from tourq_solvers.bounds import walks
from tourq_solvers.bounds.on_clusters import relaxed_tour
from tourq_solvers.branch_and_cut import held_karp
from tourq_solvers.clustered.search import Search
from tourq_solvers.dp.estimate import anchored
from tourq_solvers.plain import assignment
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.problem import Problem
from tourq_workers import rates
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.bounds import BoundReport
from tourq_workers.messages.relaxations import BoundOnClusters, BoundOnWalks, remainder_blob
from tourq_workers.tasks import runs


@runs(BoundOnClusters)
def bound_on_clusters(context: Context, task: BoundOnClusters) -> Outcome[BoundReport]:
    cycle = _cycle_of_clusters(context, context.problem)
    bound = cycle.route_bound(held_karp.from_scratch(cycle, task.work_seconds, context.should_stop))
    return Outcome(BoundReport(infeasible=bound == math.inf), bound=bound)


@runs(BoundOnWalks)
def bound_on_walks(context: Context, task: BoundOnWalks) -> Outcome[EmptyReport]:
    problem = anchored(context.problem)
    route = context.incumbent()
    assert route is not None
    cycle = _cycle_of_clusters(context, problem)
    prizes = assignment.solve(cycle, context.should_stop).potentials.sum(axis=0)
    if cycle.problem.visit_costs is not None:
        prizes += cycle.problem.visit_costs
    target = routes.cost(context.problem, route)
    work = task.work_seconds * rates.WALK_ARCS_PER_SECOND
    found = walks.ascend(problem, prizes, target, work, context.should_stop)
    remainder = {"remainder_bounds": found.remainder_bounds, "weights": found.weights}
    return Outcome(EmptyReport(), bound=found.bound, blobs={remainder_blob(): remainder})


def _cycle_of_clusters(context: Context, problem: Problem) -> Cycle:
    least = context.derived(Search).least_costs
    assert least is not None
    return Cycle(relaxed_tour(problem, least))
