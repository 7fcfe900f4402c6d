"""The size limits of the exact programs and the bounds, and where to start a free cycle."""

import numpy as np

from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.spec import Spec

MAX_CLUSTERS_FOR_SIMPLEX = 1_000
_MAX_CONDENSED_CLUSTERS = 3_000
"""The table of the cheapest arcs between clusters would take too much memory beyond this."""
_MAX_CONDENSED_NODES = 30_000
"""Making that table looks at every arc, which would be too slow for more nodes than this."""
_MAX_STOPS_OF_A_TINY_FLEET = 12
_MAX_WALK_NODES = 3_000
_MAX_WALK_ARCS_PER_STEP = 1e8


def anchored(problem: Spec) -> Spec:
    """Fix the start at the smallest cluster, if the route is a cycle that may begin anywhere."""
    if not problem.cyclic:
        return problem
    smallest = int(np.bincount(problem.cluster).argmin())
    return problem.replace(start_cluster=smallest)


def is_condensable(problem: Spec) -> bool:
    return problem.stops <= _MAX_CONDENSED_CLUSTERS and problem.size <= _MAX_CONDENSED_NODES


def allows_walk_bound(problem: Spec) -> bool:
    if not is_condensable(problem) or problem.stops <= 2 or problem.size > _MAX_WALK_NODES:
        return False
    return walk_work(anchored(problem)) <= _MAX_WALK_ARCS_PER_STEP


def walk_work(problem: Spec) -> float:
    """Return the number of arcs that one step of the walk bound looks at."""
    sizes = np.bincount(problem.cluster)
    possible_positions = problem.order.latest - problem.order.earliest + 1
    return float((sizes * possible_positions).sum()) * problem.size


def allows_fleet_program(problem: Spec) -> bool:
    """Say whether the exact program for a fleet can take the problem.

    Beside a longest duration, it cannot choose among windows, place breaks or weigh lateness.
    """
    fleet = problem.the_fleet
    if len(fleet.stops) > _MAX_STOPS_OF_A_TINY_FLEET:
        return False
    windows = TimeWindows.find(problem)
    if windows is None or all(kind.max_duration is None for kind in fleet.kinds):
        return True
    timing = windows.timing(problem)
    return not (timing.has_choices or timing.may_work_overtime or timing.late_costs.min() < np.inf)
