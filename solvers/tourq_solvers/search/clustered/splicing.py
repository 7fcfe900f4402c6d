"""Combining the good stretches of two routes, so that many short runs add up to a long one."""

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.model import routes
from tourq_solvers.model.spec import Spec

_MAX_TRIALS = 30
"""Each trial checks a whole route."""


def spliced(problem: Spec, route: Array, other: Array) -> Array:
    """Return the feasible `route` with those stretches of `other` that make it cheaper.

    The routes meet where they are at the same node and have visited the same clusters. Between two
    such places, either stretch keeps the precedence. It may still be late, so each is checked.
    """
    other = routes.rotated(problem, other)
    position = np.empty(problem.stops, int)
    position[problem.cluster[route]] = np.arange(len(route))
    has_same_set = np.maximum.accumulate(position[problem.cluster[other]]) == np.arange(len(route))
    starts = np.union1d(0, np.flatnonzero(has_same_set & (route == other)))
    ends = np.append(starts[1:], len(route))
    own_legs = routes.legs(problem, route)
    gains = np.add.reduceat(own_legs - routes.legs(problem, other), starts)
    min_gain = ROUNDING_MARGIN * np.abs(own_legs).sum()
    by_gain = [each for each in np.argsort(-gains, kind="stable") if gains[each] > min_gain]

    cost = routes.total(own_legs)
    groups = [by_gain] if by_gain else []
    for _ in range(_MAX_TRIALS):
        if not groups:
            break
        group = groups.pop()
        trial = route.copy()
        for stretch in group:
            trial[starts[stretch] : ends[stretch]] = other[starts[stretch] : ends[stretch]]
        if routes.violation(problem, trial) is None and routes.cost(problem, trial) < cost:
            route, cost = trial, routes.cost(problem, trial)
        elif len(group) > 1:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]
    return route
