"""The size limits of the tools for clustered problems, and where to start a free cycle."""

import numpy as np

from tourq_solvers.model.spec import Spec

MAX_CLUSTERS_FOR_SIMPLEX = 1_000
_MAX_CONDENSED_CLUSTERS = 3_000
"""The table of the cheapest arcs between clusters would take too much memory beyond this."""
_MAX_CONDENSED_NODES = 30_000
"""Making that table looks at every arc, which would be too slow for more nodes than this."""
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
