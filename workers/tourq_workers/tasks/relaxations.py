"""Finds lower bounds for routes with clusters, precedence, windows or route-dependent costs."""

import math

import numpy as np

from tourq_solvers.bounds import walks
from tourq_solvers.bounds.node_bound.network import network_of
from tourq_solvers.bounds.node_bound.relaxation import Relaxation
from tourq_solvers.bounds.on_clusters import relaxed_tour
from tourq_solvers.branch_and_cut import held_karp
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.dp.timed_program import program_of
from tourq_solvers.kernels.condensed import least_costs
from tourq_solvers.model import routes
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import anchored
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.plain import assignment
from tourq_solvers.search.plain.cycle import Cycle
from tourq_workers import throughput
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.bounds import RouteBoundReport
from tourq_workers.messages.relaxations import (
    BoundOnClusters,
    BoundOnNodes,
    BoundOnWalks,
    NodeBoundReport,
    node_relaxation_blob,
    remainder_blob,
)
from tourq_workers.tasks import runs
from tourq_workers.tasks.needs import annealing_kernels


@runs(BoundOnClusters, warm_ups.graph, warm_ups.auction, warm_ups.relaxation)
def bound_on_clusters(context: Context, task: BoundOnClusters) -> Outcome[RouteBoundReport]:
    cycle = _cycle_of_clusters(context, _narrowed_by_windows(context))
    bound = cycle.route_bound(held_karp.from_scratch(cycle, task.work_seconds, context.should_stop))
    return Outcome(RouteBoundReport(infeasible=bound == math.inf, bound=bound), bound=bound)


@runs(BoundOnWalks, annealing_kernels, warm_ups.auction, warm_ups.walks)
def bound_on_walks(context: Context, task: BoundOnWalks) -> Outcome[RouteBoundReport]:
    problem = anchored(_narrowed_by_windows(context))
    route = context.incumbent_route()
    assert route is not None
    cycle = _cycle_of_clusters(context, problem)
    multipliers = assignment.solve(cycle, context.should_stop).potentials.sum(axis=0)
    if cycle.problem.visit_costs is not None:
        multipliers += cycle.problem.visit_costs
    target = routes.cost(context.problem, route)
    work = task.work_seconds * throughput.WALK_ARCS_PER_SECOND
    found = walks.ascend(problem, multipliers, target, work, context.should_stop)
    remainder = {"remainder_bounds": found.remainder_bounds, "weights": found.weights}
    report = RouteBoundReport(infeasible=False, bound=found.bound)
    return Outcome(report, bound=found.bound, blobs={remainder_blob(): remainder})


@runs(BoundOnNodes, warm_ups.annealing, warm_ups.node_bound)
def bound_on_nodes(context: Context, task: BoundOnNodes) -> Outcome[NodeBoundReport]:
    network = context.derived(network_of)
    if task.turn == 0:
        tour = context.derived(Search).random_start(np.random.default_rng(0))
        relaxation = Relaxation(network, tour)
    else:
        relaxation = Relaxation.restored(network, context.load(node_relaxation_blob(task.turn - 1)))
    bound = relaxation.raise_bound(task.work_seconds, context.should_stop)
    report = NodeBoundReport(bound=bound, work_seconds=relaxation.seconds)
    name = node_relaxation_blob(task.turn)
    return Outcome(report, bound=bound, blobs={name: relaxation.arrays()})


def _narrowed_by_windows(context: Context) -> Spec:
    """Return the problem without the arcs that its windows rule out. The bounds ignore times."""
    if TimeWindows.find(context.problem) is None:
        return context.problem
    return context.derived(program_of).problem


def _cycle_of_clusters(context: Context, problem: Spec) -> Cycle:
    if TimeWindows.find(problem) is not None:
        # Narrowing has removed arcs, so the search's table of least costs does not apply.
        return Cycle(relaxed_tour(problem, least_costs(problem)))
    least = context.derived(Search).least_costs
    assert least is not None
    return Cycle(relaxed_tour(problem, least))
