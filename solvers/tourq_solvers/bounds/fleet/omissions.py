"""What a fleet's solution must leave undone at least, and what a bound may assume is visited."""

import math
from typing import NamedTuple, Self

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.constraints.loads.constraint import Loads
from tourq_solvers.constraints.optional.constraint import OptionalStops
from tourq_solvers.constraints.windows import impossible
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.constraints.windows.lateness import STEPS_PER_UNIT
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.unservable import is_servable

LIMIT_TOLERANCE = 1e-9
"""Bounds widen any limit on loads or times by this share. It is more than the checker allows."""
MAX_CELLS_FOR_DETOURS = 5_000_000
"""Shortest paths from the depots take O(n²) each, so they are found only up to this much work."""


class Omissions(NamedTuple):
    """The stops that solutions may leave out, if they rank no worse than a given one.

    The arrays have an entry for each of the fleet's stops.
    """

    is_required: Array
    prizes: Array
    weights: Array
    """What leaving each out takes of the budget. It is 0 for required and for unservable stops."""
    budget: float
    """The weights of the stops that are left out add up to this at most."""

    @classmethod
    def of(cls, problem: Spec, known: Solution | None = None) -> Self:
        stops = problem.the_fleet.stops
        prizes, weights = np.zeros((2, problem.size))
        if (optional := OptionalStops.find(problem)) is not None:
            prizes = optional.prize_of_node(problem)
            weights = optional.weights(problem) * is_servable(problem)
        budget = float(weights.sum() if known is None else weights[known.unvisited].sum())
        is_required = ~problem.is_optional | (weights > budget)
        return cls(is_required[stops], prizes[stops], (weights * ~is_required)[stops], budget)


def least_shortfall(problem: Spec) -> int:
    if (optional := OptionalStops.find(problem)) is not None and optional.drops:
        return math.ceil(least_left_out(problem, optional.weights(problem)))
    windows = TimeWindows.find(problem)
    if windows is None or not windows.timing(problem).may_work_overtime:
        return 0
    return round(_least_lateness(problem, windows) * (1 - ROUNDING_MARGIN) * STEPS_PER_UNIT)


def least_left_out(problem: Spec, values: Array) -> float:
    """Bound the sum of these values of the nodes that are left out.

    The loads and the hours are each a knapsack, of which stops may take fractions.
    """
    servable = is_servable(problem)
    certain = float(values[~servable & ~problem.the_fleet.is_depot].sum())
    may_go = servable & problem.is_optional
    least = 0.0
    for sizes, room in _knapsacks(problem):
        excess = sizes[servable].sum() - room * (1 + LIMIT_TOLERANCE)
        own = np.flatnonzero(may_go & (sizes > 0))
        if excess > 0 and len(own) > 0:
            own = own[np.argsort(values[own] / sizes[own], kind="stable")]
            freed, lost = (np.r_[0, np.cumsum(each[own])] for each in (sizes, values))
            least = max(least, float(np.interp(excess, freed, lost)))
    return certain + least * (1 - ROUNDING_MARGIN)


def _knapsacks(problem: Spec) -> list[tuple[Array, float]]:
    knapsacks = []
    if (loads := Loads.find(problem)) is not None:
        dimensions = loads.dimensions(problem)
        held = np.sum([k.number * k.capacities(dimensions) for k in problem.the_fleet.kinds], 0)
        for amounts in (loads.demands, loads.collections):
            knapsacks += [] if amounts is None else list(zip(amounts.T, held, strict=True))
    if (windows := TimeWindows.find(problem)) is not None:
        timing = windows.timing(problem)
        available = impossible.time_between(impossible.hours(timing), 0.0, np.array([np.inf]))[0]
        knapsacks += [(impossible.least_work(timing), available)] if available < np.inf else []
    return knapsacks


def _least_lateness(problem: Spec, windows: TimeWindows) -> float:
    """Each stop is as late as on a route of its own, and all work that does not fit is overtime."""
    fleet, timing = problem.the_fleet, windows.timing(problem)
    is_required = ~fleet.is_depot & ~problem.is_optional
    arrivals = np.full(problem.size, np.inf)
    allows_detours = len(fleet.kinds) * problem.size**2 <= MAX_CELLS_FOR_DETOURS
    for kind in fleet.kinds:
        out, _ = impossible.out_and_back_times(timing, kind, True) if allows_detours else (0, 0)
        arrivals = np.minimum(arrivals, timing.shift(kind).earliest_start + out)
    late = (np.maximum(arrivals, windows.earliest) - windows.latest)[is_required & timing.is_ranked]
    shifts = [(kind.number, timing.shift(kind)) for kind in fleet.kinds]
    available = sum(n * max(s.end.windows[-1][1] - s.earliest_start, 0) for n, s in shifts)
    overtime = impossible.least_work(timing)[is_required].sum() - available
    return float(late[(late > 0) & (late < np.inf)].sum() + max(overtime, 0))
