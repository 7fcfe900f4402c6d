"""Problems that are plain but for a few precedence pairs, which the plain search can take."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.features import PLAIN_FEATURES, Feature
from tourq_solvers.model.spec import Spec

_MIN_NODES = 31
"""A smaller problem is quicker for the dynamic program."""
_MAX_PAIRS = 50
_MIN_NODES_PER_PAIR = 20
"""With more pairs than these limits allow, too few children of a crossover keep the precedence."""


def is_nearly_plain(problem: Spec) -> bool:
    if problem.features - PLAIN_FEATURES != {Feature.PRECEDENCE}:
        return False
    return are_few(len(inner_pairs(problem)), problem.size)


def are_few(num_pairs: int, num_nodes: int) -> bool:
    return num_nodes >= _MIN_NODES and num_pairs <= min(_MAX_PAIRS, num_nodes / _MIN_NODES_PER_PAIR)


def inner_pairs(problem: Spec) -> Array:
    """Return the pairs, of shape (pairs, 2), that do more than put a cluster first or last."""
    if not problem.ordered:
        return np.empty((0, 2), np.int64)
    order = problem.order
    before, after = order.pairs.T
    return order.pairs[(order.latest[before] > 0) & (order.earliest[after] < problem.stops - 1)]


def with_implied_ends(problem: Spec) -> Spec:
    """Fix any start and end that the precedence implies. Each cluster must be a single node."""
    if not problem.ordered:
        return problem
    firsts = np.flatnonzero(problem.order.latest == 0).tolist()
    lasts = np.flatnonzero(problem.order.earliest == problem.stops - 1).tolist()
    start, end = firsts[0] if firsts else None, lasts[0] if lasts else None
    return problem.with_ends(start, end, problem.closed)
