"""Checking and pricing a fleet's solution. `routes.py` does that for a single route."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.fleet import Fleet
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec


class Moves(NamedTuple):
    """All moves of a solution, route after route."""

    tails: Array
    heads: Array
    routes: Array
    stops: Array
    """The position in `Solution.visited` of the stop whose leg each move belongs to."""


def moves(fleet: Fleet, solution: Solution) -> Moves:
    trips = fleet.trips(solution)
    paths = [trip.path for trip in trips]
    nothing = np.empty(0, np.int32)
    counts = np.array([len(path[1:]) for path in paths], int)
    routes = np.repeat(np.arange(len(paths)), counts)
    step_in_route = np.arange(len(routes)) - (np.cumsum(counts) - counts)[routes]
    has_start = np.array([trip.kind.start is not None for trip in trips], int)
    return Moves(
        np.concatenate([nothing, *(path[:-1] for path in paths)]),
        np.concatenate([nothing, *(path[1:] for path in paths)]),
        routes,
        solution.first_positions[routes] + np.maximum(step_in_route - has_start[routes], 0),
    )


def distances(problem: Spec, fleet: Fleet, solution: Solution) -> Array:
    """Return the sum of the moves' costs on each route."""
    tails, heads, routes, _ = moves(fleet, solution)
    return np.bincount(routes, problem.arc_costs(tails, heads), len(solution.routes))


def legs(problem: Spec, fleet: Fleet, solution: Solution) -> Array:
    """Return the move after each stop. A route's first stop also pays for the vehicle to come."""
    tails, heads, _, stops = moves(fleet, solution)
    num_stops = int(solution.sizes.sum())
    costs = np.bincount(stops, problem.arc_costs(tails, heads), num_stops).astype(float)
    fixed_costs = np.array([kind.fixed_cost for kind in fleet.kinds], float)
    costs[solution.first_positions] += fixed_costs[fleet.kinds_of(solution.vehicles)]
    return costs


def violations(problem: Spec, fleet: Fleet, solution: Solution) -> Iterator[str]:
    if len(solution.vehicles) != len(solution.routes):
        yield "a fleet's routes must each have a vehicle"
        return
    visits = np.bincount(solution.visited, minlength=problem.size)
    is_rightly_unvisited = problem.is_optional & (visits == 0)
    due_visits = np.where(fleet.is_depot, 0, 1)
    for node in np.flatnonzero((visits != due_visits) & ~is_rightly_unvisited):
        if fleet.is_depot[node]:
            yield f"the depot {problem.labels[node]} is listed as a stop"
        elif visits[node] == 0:
            yield f"stop {problem.labels[node]} is not visited"
        else:
            yield f"stop {problem.labels[node]} is visited {visits[node]} times"
    if solution.vehicles.max(initial=0) >= fleet.size:
        yield f"it takes {solution.vehicles.max() + 1} vehicles, and the fleet has {fleet.size}"
        return
    for vehicle in np.flatnonzero(np.bincount(solution.vehicles) > 1):
        yield f"vehicle {fleet.name(int(vehicle))} has more than one route"
    if problem.arcs.missing:
        tails, heads, _, _ = moves(fleet, solution)
        for move in np.flatnonzero(problem.arc_costs(tails, heads) == np.inf):
            tail, head = problem.labels[tails[move]], problem.labels[heads[move]]
            yield f"there is no arc from {tail} to {head}"
    for constraint in problem.constraints:
        yield from constraint.violations(problem, solution)
