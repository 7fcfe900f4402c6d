"""The default method, which picks its plan from the problem."""

from tourq_scheduler.auto.long_tour import LongTourPlan
from tourq_scheduler.auto.route import RoutePlan
from tourq_scheduler.auto.timed import TimedPlan
from tourq_scheduler.auto.tour import TourPlan
from tourq_scheduler.exact.subsets import TinyTourPlan
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.plan import Plan
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.dp import subsets
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.few_pairs import is_nearly_plain

_MAX_NODES_TO_PROVE = 2_000
"""Beyond this, a linear program is too slow to keep step with the search."""


def create_plan(problem: Spec, options: AutoOptions) -> Plan:
    if TimeWindows.find(problem) is not None:
        return TimedPlan.create(problem, options)
    if not problem.plain and not is_nearly_plain(problem):
        return RoutePlan.create(problem, options)
    if problem.size <= subsets.MAX_NODES_AT_ONCE:
        return TinyTourPlan.create(problem)
    if problem.size <= _MAX_NODES_TO_PROVE:
        return TourPlan.create(problem, options)
    return LongTourPlan.create(problem, options)
