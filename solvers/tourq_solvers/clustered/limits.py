"""Which of the general model's tools a problem is small enough for. Plans ask this."""

import numpy as np

from tourq_solvers.problem import Problem

_CONDENSED_CLUSTERS = 3_000
_CONDENSED_NODES = 30_000


def is_condensable(problem: Problem) -> bool:
    """Whether a table of all pairs of clusters is small and quick enough to make."""
    return problem.stops <= _CONDENSED_CLUSTERS and problem.size <= _CONDENSED_NODES


def walk_work(problem: Problem) -> float:
    """The arcs that one step of the walk bound looks at."""
    sizes, order = np.bincount(problem.cluster), problem.order
    return float((sizes * (order.latest - order.earliest + 1)).sum()) * problem.size
