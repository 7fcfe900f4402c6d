"""The bounds on a fleet's solutions that need no kernel, and take little time at any size."""

import math

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array, as_floats, row_blocks
from tourq_solvers.bounds.fleet.omissions import (
    LIMIT_TOLERANCE,
    MAX_CELLS_FOR_DETOURS,
    Omissions,
    least_left_out,
    least_shortfall,
)
from tourq_solvers.constraints.loads.constraint import Loads
from tourq_solvers.constraints.optional.constraint import OptionalStops
from tourq_solvers.constraints.windows import impossible
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.costs import metrics
from tourq_solvers.costs.detours import out_and_back
from tourq_solvers.model import routes
from tourq_solvers.model.fleet import Fleet
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.unservable import is_servable


def least_vehicles(problem: Spec, is_required: Array) -> int:
    """Return how many vehicles these of the fleet's stops need at least, for loads and service."""
    fleet = problem.the_fleet
    stops = fleet.stops[is_required]
    needed = [1]
    if (loads := Loads.find(problem)) is not None:
        capacities = np.array([k.capacities(loads.dimensions(problem)) for k in fleet.kinds])
        for amounts in (loads.demands, loads.collections):
            if amounts is None:
                continue
            for dimension in range(amounts.shape[1]):
                needed.append(_bins(fleet, amounts[stops, dimension], capacities[:, dimension]))
    if (windows := TimeWindows.find(problem)) is not None:
        _, begins, ends, durations = impossible.hours(windows.timing(problem)).T
        needed.append(_bins(fleet, windows.service[stops], np.clip(ends - begins, 0, durations)))
    return min(max(needed), fleet.size, len(stops))


def least_rank(problem: Spec) -> tuple[int, int]:
    """Return a bound on the rank, and the vehicles that a solution of that shortfall needs."""
    fleet = problem.the_fleet
    shortfall = least_shortfall(problem)
    # If no more than the unservable stops need be left out, such a solution visits all others.
    servable = fleet.stops[is_servable(problem)[fleet.stops]]
    fullest = fleet.solution_of({0: servable})
    drops = (optional := OptionalStops.find(problem)) is not None and optional.drops
    visits_all = drops and routes.shortfall(problem, fullest) == shortfall
    omissions = Omissions.of(problem, fullest if visits_all else None)
    vehicles = least_vehicles(problem, omissions.is_required)
    return routes.rank_of(problem, shortfall, vehicles), vehicles


def _bins(fleet: Fleet, sizes: Array, capacities: Array) -> int:
    """Return how many vehicles these things need at least. `capacities` has one for each kind.

    The largest vehicles must hold their sum. And two things that each take more than half of the
    largest capacity cannot share a vehicle.
    """
    capacities = capacities * (1 + LIMIT_TOLERANCE)
    left = float(sizes.sum())
    count = 0
    for kind in np.argsort(-capacities):
        if left <= 0 or capacities[kind] == 0:
            break
        taken = min(fleet.kinds[kind].number, max(1, math.ceil(left / capacities[kind])))
        count += taken
        left -= taken * capacities[kind]
    return max(count, int((sizes > capacities.max() / 2).sum()))


def quick_bound(problem: Spec, omissions: Omissions) -> float:
    """Return a bound on the cost, in the problem's own objective.

    A route costs at least the round trip to any of its stops, and so at least their mean, weighted
    by the stops' shares of a vehicle. Summed over the routes, that is the radial bound of Haimovich
    and Rinnooy Kan, "Bounds and heuristics for capacitated routing problems".
    """
    fleet = problem.the_fleet
    is_required = omissions.is_required
    prizes = np.zeros(problem.size)
    prizes[fleet.stops] = omissions.prizes
    lost = least_left_out(problem, prizes) if prizes.any() else 0.0
    if fleet.objective == "prize" or not is_required.any():
        return lost
    if fleet.objective == "finish":
        return _earliest_finish(problem, is_required) * (1 - ROUNDING_MARGIN) + lost
    round_trips, saving = _round_trips(problem, fleet)
    round_trips = np.where(is_required, round_trips, 0.0)
    farthest = float(round_trips.max()) - saving
    total = max(farthest, _on_arrivals(problem, is_required))
    for shares in _shares_of_a_vehicle(problem, fleet):
        total = max(total, float(shares @ round_trips) - saving)
    bound = max(objective_bound(problem, total, is_required), farthest)
    return bound * (1 - ROUNDING_MARGIN) + lost if np.isfinite(total) else 0.0


def objective_bound(problem: Spec, total: float, is_required: Array) -> float:
    """Turn a bound on the sum of the routes' costs into one on the objective."""
    fleet = problem.the_fleet
    most_routes = min(fleet.size, len(fleet.stops))
    if fleet.objective != "finish":
        return total / most_routes if fleet.takes_longest else total
    windows = TimeWindows.of(problem)
    if windows.travel is not None or not is_required.any():
        return 0.0
    travel = max(total - most_routes * max(kind.fixed_cost for kind in fleet.kinds), 0.0)
    work = windows.pace * travel + windows.service[fleet.stops[is_required]].sum()
    return float(impossible.hours(windows.timing(problem))[:, 1].min() + work / most_routes)


def _earliest_finish(problem: Spec, is_required: Array) -> float:
    windows = TimeWindows.of(problem)
    last_done = (windows.earliest + windows.service)[problem.the_fleet.stops[is_required]].max()
    return max(float(last_done), objective_bound(problem, 0.0, is_required))


def _shares_of_a_vehicle(problem: Spec, fleet: Fleet) -> list[Array]:
    if (loads := Loads.find(problem)) is None:
        return []
    largest = np.max([kind.capacities(loads.dimensions(problem)) for kind in fleet.kinds], axis=0)
    largest = np.where(largest > 0, largest * (1 + LIMIT_TOLERANCE), np.inf)
    given = [each for each in (loads.demands, loads.collections) if each is not None]
    return [shares for amounts in given for shares in (amounts[fleet.stops] / largest).T]


def _round_trips(problem: Spec, fleet: Fleet) -> tuple[Array, float]:
    """Return the cost of a route to each stop alone, and what all routes may gain by rounding.

    A route through the stop costs at least that much, but for its part of the gain.
    """
    fixed_costs: dict[tuple[int | None, int | None], float] = {}
    for kind in fleet.kinds:
        ends = (kind.start, kind.end)
        fixed_costs[ends] = min(kind.fixed_cost, fixed_costs.get(ends, np.inf))
    is_unrounded = problem.matrix is None and problem.metric in metrics.UNROUNDED
    allows_detours = (
        not is_unrounded and len(fixed_costs) * problem.size**2 <= MAX_CELLS_FOR_DETOURS
    )
    saving = 0.0
    if not (is_unrounded or allows_detours):
        if not problem.is_spatial:
            return np.full(len(fleet.stops), min(fixed_costs.values())), 0.0
        # Rounding changes a move by at most 1. A route has one more move than stops, and the round
        # trip that stands for it has two.
        saving = float(len(fleet.stops) + 3 * min(fleet.size, len(fleet.stops)))
    least = np.full(problem.size, np.inf)
    for (start, end), fixed_cost in fixed_costs.items():
        out, back = out_and_back(problem.arc_costs, problem.size, start, end, allows_detours)
        least = np.minimum(least, out + back + fixed_cost)
    return least[fleet.stops], saving


def _on_arrivals(problem: Spec, is_required: Array) -> float:
    """Each stop is reached by some arc, and each vehicle is paid for."""
    fleet = problem.the_fleet
    total = least_vehicles(problem, is_required) * min(kind.fixed_cost for kind in fleet.kinds)
    if problem.matrix is None or any(kind.start is None for kind in fleet.kinds):
        return total
    cheapest = np.full(problem.size, np.inf)
    for rows in row_blocks(problem.size):
        block = np.array(as_floats(problem.matrix[rows]))
        np.fill_diagonal(block[:, rows], np.inf)
        cheapest = np.minimum(cheapest, block.min(axis=0))
    return float(total + cheapest[fleet.stops[is_required]].sum())
