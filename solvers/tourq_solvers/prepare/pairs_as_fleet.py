"""One route whose precedence is all pickups and deliveries, stated as a fleet of one vehicle."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.precedence.constraint import Precedence
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.constraints.vehicles.constraint import Vehicles
from tourq_solvers.model.features import PLAIN_FEATURES, Feature
from tourq_solvers.model.fleet import Fleet
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.few_pairs import inner_pairs, with_implied_ends

_SAMPLED_STOPS = 50
_NEIGHBOURS = 10
_MIN_EXTRA_SHARED_NEIGHBOURS = 2
"""Costs of travel give 3 to 7, and random costs or set-up times give about 0."""


def has_paired_stops(problem: Spec) -> bool:
    """Say whether the route has a start, and precedence that puts no stop in two pairs."""
    if problem.stated is not problem or problem.arcs.low < 0:
        return False
    if problem.features - (PLAIN_FEATURES - {Feature.VISIT_COSTS}) != {Feature.PRECEDENCE}:
        return False
    pairs = inner_pairs(problem)
    ends = with_implied_ends(problem)
    has_depots = ends.start_cluster is not None and (ends.end_cluster is None or not ends.closed)
    return has_depots and len(pairs) > 0 and bool(np.bincount(pairs.ravel()).max() == 1)


def has_neighbourhoods(problem: Spec) -> bool:
    """Say whether a stop shares more neighbours with its nearest stop than with a random one.

    The fleet's search takes out stops that lie near each other, so that they can trade places.
    Without neighbourhoods it ends far behind the annealing of a single route.
    """
    if problem.is_spatial:
        return True
    extra = []
    for stop, stranger in np.random.default_rng(0).integers(problem.size, size=(_SAMPLED_STOPS, 2)):
        neighbours = _neighbours(problem, stop)
        with_nearest = np.isin(neighbours, _neighbours(problem, neighbours[0])).sum()
        with_stranger = np.isin(neighbours, _neighbours(problem, stranger)).sum()
        extra.append(with_nearest - with_stranger)
    return bool(np.mean(extra) >= _MIN_EXTRA_SHARED_NEIGHBOURS)


def _neighbours(problem: Spec, stop: int) -> Array:
    """Return the stops that are cheapest to reach from this one, the cheapest first."""
    others = np.delete(np.arange(problem.size), stop)
    costs = problem.arc_costs(stop, others)
    return others[np.argsort(costs, kind="stable")[:_NEIGHBOURS]]


def as_fleet(problem: Spec) -> Spec:
    """Return a problem with a fleet as it is, and convert one that `has_paired_stops`."""
    if problem.fleet is not None:
        return problem
    pairs = inner_pairs(problem)
    fleet = with_implied_ends(problem).without(Precedence)
    fleet = fleet.with_constraint(Vehicles([{"count": 1}], "cost"))
    return fleet.with_constraint(Shipments(pairs, np.empty((len(pairs), 0))))


def from_fleet(problem: Spec, fleet: Fleet, solution: Solution) -> Solution:
    """Turn a solution of `as_fleet(problem)` into one of the problem."""
    if problem.fleet is not None:
        return solution
    (trip,) = fleet.trips(solution)
    return Solution((trip.path[:-1] if problem.closed else trip.path,))


def to_fleet(problem: Spec, fleet: Fleet, solution: Solution) -> Solution:
    """Undo `from_fleet`."""
    if problem.fleet is not None:
        return solution
    return Solution.of_vehicles({0: solution.route[~fleet.is_depot[solution.route]]})
