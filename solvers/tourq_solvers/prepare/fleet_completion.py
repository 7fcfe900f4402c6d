"""Fitting a fleet's earlier routes to a problem whose stops have changed. It needs no kernel."""

import itertools
from collections.abc import Iterator

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.model import trips
from tourq_solvers.model.fleet import Trip
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec

_PLACES_TRIED_PER_ROUTE = 6
_MAX_INSERTIONS = 2_000
"""With more new stops than this, the old routes are no better a start than none."""
_NO_DEPOT = -1
"""This stands for the start or the end of a vehicle that has none. Its moves are free."""


def completed(problem: Spec, solution: Solution) -> Solution | None:
    """Drop stops until each route is feasible, and then insert any that must be visited."""
    fleet = problem.the_fleet
    shipments = Shipments.find(problem)
    pairs = [] if shipments is None else shipments.pairs.tolist()
    together: dict[int, tuple[int, ...]] = {stop: (stop,) for stop in fleet.stops.tolist()}
    together |= {stop: tuple(pair) for pair in pairs for stop in pair}
    left = set(together)
    routes: dict[int, Array] = {}
    for vehicle, route in zip(solution.vehicles.tolist(), solution.routes, strict=True):
        if vehicle >= fleet.size:
            continue
        own = [stop for stop in dict.fromkeys(route.tolist()) if stop in left]
        while own := _without_half_shipments(own, together):
            if _holds(problem, vehicle, np.array(own, np.int32)):
                routes[vehicle] = np.array(own, np.int32)
                left.difference_update(own)
                break
            own.pop()
    left = {stop for stop in left if not problem.is_optional[stop]}
    if len(left) > _MAX_INSERTIONS:
        return None
    for stops in sorted({together[stop] for stop in left}):
        options = (each for each in _insertions(problem, routes, stops) if _holds(problem, *each))
        if (found := next(options, None)) is None:
            return None
        routes[found[0]] = found[1]
    return fleet.solution_of(routes)


def _without_half_shipments(stops: list[int], together: dict[int, tuple[int, ...]]) -> list[int]:
    present = set(stops)
    return [stop for stop in stops if present.issuperset(together[stop])]


def _holds(problem: Spec, vehicle: int, route: Array) -> bool:
    alone = Solution.of_vehicles({vehicle: route})
    if np.isinf(trips.distances(problem, problem.the_fleet, alone)).any():
        return False
    return not any(any(each.violations(problem, alone)) for each in problem.constraints)


def _insertions(
    problem: Spec, routes: dict[int, Array], stops: tuple[int, ...]
) -> Iterator[tuple[int, Array]]:
    """Yield vehicles and their longer routes, cheapest first. A pair of stops stays together."""
    fleet = problem.the_fleet
    if routes:
        solution = Solution.of_vehicles(routes)
        paths = list(map(_with_both_ends, fleet.trips(solution)))
        tails = np.concatenate([path[:-1] for path in paths])
        heads = np.concatenate([path[1:] for path in paths])
        numbers = np.repeat(np.arange(len(paths)), solution.sizes + 1)
        detours = _costs(problem, tails, np.array(stops[0])) - _costs(problem, tails, heads)
        detours += _costs(problem, np.array(stops[-1]), heads)
        tried = np.zeros(len(routes), int)
        for move in np.argsort(detours, kind="stable").tolist():
            number = numbers[move]
            tried[number] += 1
            if tried[number] <= _PLACES_TRIED_PER_ROUTE:
                place = move - int(np.searchsorted(numbers, number))
                yield (
                    int(solution.vehicles[number]),
                    np.insert(solution.routes[number], place, stops),
                )
    for first, end in itertools.pairwise(fleet.first_of_kind.tolist()):
        if (spare := next((v for v in range(first, end) if v not in routes), None)) is not None:
            yield spare, np.array(stops, np.int32)


def _with_both_ends(trip: Trip) -> Array:
    """Return a path with a move for each place where a stop can be inserted."""
    start, end = (_NO_DEPOT if node is None else node for node in (trip.kind.start, trip.kind.end))
    return np.concatenate(([start], trip.stops, [end]))


def _costs(problem: Spec, tails: Array, heads: Array) -> Array:
    is_free = (tails == _NO_DEPOT) | (heads == _NO_DEPOT)
    return np.where(is_free, 0.0, problem.arc_costs(tails, heads))
