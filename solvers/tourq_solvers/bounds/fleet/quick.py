"""The bounds on a fleet's solutions that need no kernel, and take little time at any size."""

import math

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array, as_floats, row_blocks
from tourq_solvers.constraints.loads.constraint import Loads
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.constraints.windows.shifts import Shift
from tourq_solvers.costs import metrics
from tourq_solvers.costs.detours import out_and_back
from tourq_solvers.model.fleet import Fleet
from tourq_solvers.model.spec import Spec

_MAX_CELLS_FOR_DETOURS = 5_000_000
_TOLERANCE = 1e-9
"""A share of any limit on loads or times. It is more than the checker allows."""


def least_vehicles(problem: Spec) -> int:
    """Return how many vehicles the loads and the service times need at least."""
    fleet = problem.the_fleet
    needed = [1]
    if (loads := Loads.find(problem)) is not None:
        capacities = np.array([k.capacities(loads.dimensions(problem)) for k in fleet.kinds])
        for amounts in (loads.demands, loads.collections):
            for dimension in range(0 if amounts is None else amounts.shape[1]):
                assert amounts is not None
                needed.append(_bins(fleet, amounts[:, dimension], capacities[:, dimension]))
    if (windows := TimeWindows.find(problem)) is not None:
        shifts = [Shift.of(windows, kind) for kind in fleet.kinds]
        spans = [min(each.latest_end - each.earliest_start, each.max_duration) for each in shifts]
        needed.append(_bins(fleet, windows.service[fleet.stops], np.array(spans).clip(0)))
    return min(max(needed), fleet.size, len(fleet.stops))


def _bins(fleet: Fleet, sizes: Array, capacities: Array) -> int:
    """The largest vehicles must hold the sum, and no vehicle holds two things of over half."""
    capacities = capacities * (1 + _TOLERANCE)
    left = float(sizes.sum())
    count = 0
    for kind in np.argsort(-capacities):
        if left <= 0 or capacities[kind] == 0:
            break
        taken = min(fleet.kinds[kind].number, max(1, math.ceil(left / capacities[kind])))
        count += taken
        left -= taken * capacities[kind]
    return max(count, int((sizes > capacities.max() / 2).sum()))


def quick_bound(problem: Spec) -> float:
    """Return a bound on the cost, in the problem's own objective.

    A route costs at least the round trip to any of its stops, and so at least their mean, weighted
    by the stops' shares of a vehicle. Summed over the routes, that is the radial bound of Haimovich
    and Rinnooy Kan, "Bounds and heuristics for capacitated routing problems".
    """
    fleet = problem.the_fleet
    round_trips, shortfall = _round_trips(problem, fleet)
    farthest = float(round_trips.max()) - shortfall
    total = max(farthest, _on_arrivals(problem, fleet))
    for shares in _shares_of_a_vehicle(problem, fleet):
        total = max(total, float(shares @ round_trips) - shortfall)
    bound = of_total(problem, total)
    return max(bound, farthest) * (1 - ROUNDING_MARGIN) if np.isfinite(total) else 0.0


def of_total(problem: Spec, total: float) -> float:
    """Turn a bound on the sum of the routes' costs into one on the objective."""
    fleet = problem.the_fleet
    return total / min(fleet.size, len(fleet.stops)) if fleet.objective == "longest" else total


def _shares_of_a_vehicle(problem: Spec, fleet: Fleet) -> list[Array]:
    if (loads := Loads.find(problem)) is None:
        return []
    largest = np.max([kind.capacities(loads.dimensions(problem)) for kind in fleet.kinds], axis=0)
    largest = np.where(largest > 0, largest * (1 + _TOLERANCE), np.inf)
    given = [each for each in (loads.demands, loads.collections) if each is not None]
    return [shares for amounts in given for shares in (amounts[fleet.stops] / largest).T]


def _round_trips(problem: Spec, fleet: Fleet) -> tuple[Array, float]:
    """Return the cheapest route to each stop, and what all routes together may save on those."""
    fixed_costs: dict[tuple[int, int | None], float] = {}
    for kind in fleet.kinds:
        ends = (kind.start, kind.end)
        fixed_costs[ends] = min(kind.fixed_cost, fixed_costs.get(ends, np.inf))
    is_unrounded = problem.matrix is None and problem.metric in metrics.UNROUNDED
    allows_detours = (
        not is_unrounded and len(fixed_costs) * problem.size**2 <= _MAX_CELLS_FOR_DETOURS
    )
    shortfall = 0.0
    if not (is_unrounded or allows_detours):
        if not problem.is_spatial:
            return np.full(len(fleet.stops), min(fixed_costs.values())), 0.0
        # Rounding changes a move by at most 1. A route has one more move than stops, and the round
        # trip that stands for it has two.
        shortfall = float(len(fleet.stops) + 3 * min(fleet.size, len(fleet.stops)))
    least = np.full(problem.size, np.inf)
    for (start, end), fixed_cost in fixed_costs.items():
        out, back = out_and_back(problem.arc_costs, problem.size, start, end, allows_detours)
        least = np.minimum(least, out + back + fixed_cost)
    return least[fleet.stops], shortfall


def _on_arrivals(problem: Spec, fleet: Fleet) -> float:
    """Each stop is reached by some arc, and each vehicle is paid for."""
    total = least_vehicles(problem) * min(kind.fixed_cost for kind in fleet.kinds)
    if problem.matrix is None:
        return total
    cheapest = np.full(problem.size, np.inf)
    for rows in row_blocks(problem.size):
        block = np.array(as_floats(problem.matrix[rows]))
        np.fill_diagonal(block[:, rows], np.inf)
        cheapest = np.minimum(cheapest, block.min(axis=0))
    return float(total + cheapest[fleet.stops].sum())
