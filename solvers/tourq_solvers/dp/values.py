"""The type of the dynamic program's values. A narrow type is faster to compute and to store."""

import numpy as np

from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.spec import Spec

UNREACHABLE_INT = 2**30 - 1
"""The int32 value of an unreachable state. Two of them add up without overflow."""
_MAX_INT32_MAGNITUDE = 2**28
"""Below this, sums of costs stay well clear of `UNREACHABLE_INT`."""
_STEPS_PER_STRETCH = 64
"""The number of steps that share a bound on their moves, if no cluster is in play for longer."""


def value_type(problem: Spec) -> type[np.int32] | type[np.float64]:
    has_only_sums = problem.rates is None and TimeWindows.find(problem) is None
    if not problem.integral or not has_only_sums:
        return np.float64
    if problem.magnitude < _MAX_INT32_MAGNITUDE:
        return np.int32
    if problem.ordered and _magnitude_within_order(problem) < _MAX_INT32_MAGNITUDE:
        return np.int32
    return np.float64


def _magnitude_within_order(problem: Spec) -> float:
    """Bound the values more tightly, since a narrow order seldom allows the longest moves."""
    order = problem.order
    magnitude = problem.magnitude
    if (order.latest - order.earliest).max() > _STEPS_PER_STRETCH:
        return magnitude
    stated = problem.stated
    for first in range(0, problem.stops, _STEPS_PER_STRETCH):
        end = min(first + _STEPS_PER_STRETCH, problem.stops)
        # A cluster is in play until the step that leaves it, which follows its latest position.
        in_play = np.flatnonzero((order.earliest < end) & (order.latest + 1 >= first))
        nodes = np.concatenate([problem.members[cluster] for cluster in in_play])
        saving = stated.arcs.magnitude - stated.arcs_among(nodes).magnitude
        magnitude -= (end - first) * saving
    return magnitude
