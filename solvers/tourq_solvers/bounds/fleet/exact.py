"""The best solution for a fleet with few stops.

`best_routes.py` finds each kind's best route through every set of stops. A second dynamic program
gives each vehicle in turn one of the sets.
"""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.bounds.fleet.best_routes import (
    LATENESS,
    OBJECTIVE,
    TRAVEL,
    KindView,
    best_routes,
)
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.constraints.windows.lateness import as_shortfall
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.fleet.keeping import late_steps
from tourq_solvers.search.fleet.model import Model
from tourq_solvers.search.fleet.state import NOBODY


def best_solution(problem: Spec, model: Model) -> Solution | None:
    """Return None if there is no solution. The problem must pass `allows_fleet_program`."""
    fleet = model.fleet
    size = len(fleet.stops)
    values = [best_routes(_view(problem, model, kind))[0] for kind in range(len(fleet.kinds))]
    sets = _shared_out(model, values, fleet.takes_longest)
    if sets and fleet.takes_longest:
        # Of all solutions with that longest route, take the cheapest.
        longest = max(values[kind][stops, OBJECTIVE] for kind, stops in sets)
        for own in values:
            own[own[:, OBJECTIVE] > longest] = np.inf
            own[own[:, OBJECTIVE] < np.inf, OBJECTIVE] = 0
        sets = _shared_out(model, values, takes_longest=False)
    if sets is None:
        return None
    orders = {kind: best_routes(_view(problem, model, kind))[1] for kind, _ in sets}
    routes = [fleet.stops[orders[kind][stops, size - stops.bit_count() :]] for kind, stops in sets]
    return fleet.solution(routes, np.array([kind for kind, _ in sets]))


def _view(problem: Spec, model: Model, number: int) -> KindView:
    stops = model.fleet.stops
    kind = model.fleet.kinds[number]
    nodes = np.concatenate((model.nodes[stops], model.depots[number]), dtype=model.nodes.dtype)
    is_paired = nodes["partner"] != NOBODY
    nodes["partner"][is_paired] = np.searchsorted(stops, nodes["partner"][is_paired])
    places = np.r_[stops, kind.start or 0, kind.end or 0]
    costs = np.array(problem.arc_costs(places[:, None], places), float)
    times = np.zeros(costs.shape)
    max_duration = np.inf
    if (windows := TimeWindows.find(problem)) is not None:
        times = np.array(windows.travel_times(problem, places[:, None], places), float)
        max_duration = windows.timing(problem).shift(kind).max_duration
    if kind.start is None:
        costs[-2] = times[-2] = 0
    if kind.end is None:
        costs[:, -1] = times[:, -1] = 0
    allowed = np.flatnonzero(model.may_serve[nodes["need"][: len(stops)], number])
    limits = model.kinds[number]
    return KindView(
        nodes=nodes,
        costs=costs,
        times=times,
        windows=model.windows,
        breaks=model.breaks[limits["first_break"] : limits["end_break"]],
        loads=model.loads[stops],
        capacities=model.capacities[number],
        allowed=int((1 << allowed).sum()),
        fixed_cost=float(limits["fixed_cost"]),
        max_cost=float(limits["max_cost"]),
        max_duration=float(max_duration),
        time_tolerance=model.rules.time_tolerance,
        counts_travel=model.rules.counts_travel,
        pays_for_finish=model.rules.pays_for_finish,
        always_drives=model.rules.always_drives,
    )


def _shared_out(
    model: Model, values: list[Array], takes_longest: bool
) -> list[tuple[int, int]] | None:
    """Return the kind and the set of each route in the best solution."""
    # A row for each set has the lateness, the vehicles that count, the objective and the travel.
    best = np.full((len(values[0]), 4), np.inf)
    best[0] = 0
    turns = []
    for kind, own in enumerate(values):
        for _ in range(min(model.fleet.kinds[kind].number, len(model.fleet.stops))):
            taken = _add_vehicle(best, own, model.rules.counts_vehicles, takes_longest)
            if not taken.any():
                break
            turns.append((kind, taken))
    if model.rules.always_drives:
        best[0] = np.insert(values[0][0], 1, 0)

    # From here on, the first column is the shortfall, and the rows include what is left out.
    best[:, 0] = [as_shortfall(late) if late < np.inf else np.inf for late in best[:, 0].tolist()]
    stops = model.nodes[model.fleet.stops]
    is_left_out = np.arange(len(best))[:, None] >> np.arange(len(stops)) & 1 == 0
    best[:, 0] += np.where(is_left_out, stops["weight"], 0).sum(axis=1)
    best[:, 2] += np.where(is_left_out, stops["prize"], 0).sum(axis=1)
    left = int(np.lexsort(best.T[::-1])[0])
    if best[left, 0] == np.inf:
        return None
    sets = []
    for kind, taken in reversed(turns):
        if own_stops := int(taken[left]):
            sets.append((kind, own_stops))
            left ^= own_stops
    return sets


@kernel
def _add_vehicle(best: Array, values: Array, counts_vehicles: bool, takes_longest: bool) -> Array:
    """Improve each set's row with one more vehicle. Return the stops that it takes."""
    taken = np.zeros(len(best), np.int16)
    for everything in range(len(best) - 1, 0, -1):
        own = everything
        while own > 0:
            rest, old = best[everything ^ own], best[everything]
            lateness = rest[0] + values[own, LATENESS]
            objective = values[own, OBJECTIVE]
            objective = max(rest[2], objective) if takes_longest else rest[2] + objective
            vehicles, travel = rest[1] + counts_vehicles, rest[3] + values[own, TRAVEL]
            new = late_steps(lateness), vehicles, objective, travel
            if lateness < np.inf and new < (late_steps(old[0]), old[1], old[2], old[3]):
                old[0], old[1], old[2], old[3] = lateness, vehicles, objective, travel
                taken[everything] = own
            own = (own - 1) & everything
    return taken
