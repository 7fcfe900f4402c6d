"""The default method, which picks its plan from the problem."""

from tourq_scheduler.options import AutoOptions
from tourq_scheduler.plan import Plan
from tourq_scheduler.plans.long_tour import LongTourPlan
from tourq_scheduler.plans.route import RoutePlan
from tourq_scheduler.plans.tour import TourPlan
from tourq_solvers.problem import Problem

_MAX_PLAIN_DP_NODES = 17
"""Beyond this, search and branch and cut prove a plain tour sooner than the dynamic program."""
_MAX_NODES_TO_PROVE = 2_000
"""Beyond this, a linear program is too slow to keep step with the search."""


def create_plan(problem: Problem, options: AutoOptions) -> Plan:
    if problem.plain and problem.size > _MAX_NODES_TO_PROVE:
        return LongTourPlan.create(problem, options)
    if problem.plain and problem.size > _MAX_PLAIN_DP_NODES:
        return TourPlan.create(problem, options)
    return RoutePlan.create(problem, options)
