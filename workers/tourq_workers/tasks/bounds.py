"""Finds the lower bound that every plain result carries from the start."""

import math

import numpy as np

from tourq_solvers.bounds import one_tree
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.plain import assignment
from tourq_solvers.search.plain.cycle import Cycle
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.kernels.groups import Need
from tourq_workers.messages.bounds import BoundReport, FirstBound
from tourq_workers.tasks import runs


def _kernels(problem: Spec) -> list[Need]:
    return [warm_ups.one_tree if problem.arcs.symmetric else warm_ups.auction]


@runs(FirstBound, _kernels)
def first_bound(context: Context, task: FirstBound) -> Outcome[BoundReport]:
    cycle = context.derived(Cycle)
    bound = cycle.route_bound(_tour_bound(context, cycle))
    return Outcome(BoundReport(infeasible=bound == math.inf), bound=bound)


def _tour_bound(context: Context, cycle: Cycle) -> float:
    if cycle.size < 3:
        tour = np.arange(cycle.size)
        return math.fsum(context.problem.arc_costs(tour, tour[::-1]))
    if not cycle.symmetric:
        return assignment.solve(cycle, context.should_stop).bound
    return one_tree.tour_bound(cycle.costs, -cycle.potentials)
