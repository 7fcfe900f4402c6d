"""What tasks can do with a fleet's routes: make the first ones, cool them, and save a vehicle."""

import math

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.kernels.costs import arc_costs
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.fleet import loading
from tourq_solvers.search.fleet.annealing import anneal
from tourq_solvers.search.fleet.construction import grow_routes
from tourq_solvers.search.fleet.model import Model
from tourq_solvers.search.fleet.regions import Routes, region_of_routes
from tourq_solvers.search.fleet.state import NOBODY, State

_QUENCH = (0.1, 0.02)
_MAX_WORK_PER_CALL = 2_000_000
_MIN_CALLS = 12
_MIN_SPARE_ROUTES = 3
_HEAT_FOR_SAVING_VEHICLES = 4.0
"""While stops wait for a place, the routes' costs hardly matter."""
_STEEPNESS = 5.0
_LEAST_SHARE_OF_THE_LONGEST = 0.9
_NOTHING = np.empty(0, np.int32)


class Search:
    def __init__(self, model: Model) -> None:
        self.model = model
        starts = model.depots[:, 0]
        can_leave = starts["opens"] <= starts["closes"] + model.rules.time_tolerance
        self._vehicles = np.diff(model.fleet.first_of_kind) * can_leave

    def first_routes(self, rng: np.random.Generator) -> Routes:
        model = self.model
        stops = model.fleet.stops
        max_stops = len(stops)
        if model.rules.balances:
            max_stops = math.ceil(len(stops) / model.fleet.size)
        unplaced = Routes(_NOTHING, _NOTHING, _NOTHING, stops)
        state = loading.loaded(model, unplaced, np.minimum(self._vehicles, len(stops)), rng)
        grow_routes(state, max_stops)
        return loading.routes_of(state, best=False)

    def region(
        self, routes: Routes, regions: int, number: int, rng: np.random.Generator
    ) -> tuple[Routes, Array]:
        """Return one region's routes, and its share of the spare vehicles of each kind.

        The regions are disjoint if each is asked for with a generator in the same state.
        """
        of_route, of_unplaced = region_of_routes(routes, self.model.positions, regions, rng)
        region_of_stop = np.zeros(len(self.model.nodes), int)
        region_of_stop[routes.unplaced] = of_unplaced
        unplaced = self.model.nodes[routes.unplaced]
        is_delivery = (unplaced["partner"] != NOBODY) & ~unplaced["is_pickup"]
        leaders = np.where(is_delivery, unplaced["partner"], routes.unplaced)
        is_own = of_route == number
        part = Routes(
            routes.stops[np.repeat(is_own, routes.sizes)],
            routes.sizes[is_own],
            routes.kinds[is_own],
            routes.unplaced[region_of_stop[leaders] == number],
        )
        unused = self._vehicles - np.bincount(routes.kinds, minlength=len(self._vehicles))
        turn = (number + rng.integers(regions, size=len(unused))) % regions
        share = unused // regions + (turn < unused % regions)
        useful = _MIN_SPARE_ROUTES + len(part.sizes) // 2 + len(part.unplaced)
        return part, np.minimum(share, useful)

    def annealed(
        self,
        routes: Routes,
        spare: Array,
        hot: float,
        cold: float,
        work: float,
        rng: np.random.Generator,
        should_stop: ShouldStop,
    ) -> tuple[Routes, Routes]:
        """Cool the routes, and return the last and the best ones.

        The temperatures are shares of a usual leg's cost.
        """
        state = loading.loaded(self.model, routes, spare, rng)
        if not _can_change(state):
            return routes, routes
        if self.model.rules.counts_vehicles and state.totals["faults"] == 0:
            state.totals["max_used"] = len(routes.sizes)
        usual_leg = self._set_scales(state)
        calls = max(_MIN_CALLS, math.ceil(work / _MAX_WORK_PER_CALL))
        for share in np.geomspace(hot, cold, 2 * calls + 1)[1::2]:
            if self.model.rules.balances:
                _aim_at_balance(state, share * usual_leg)
            anneal(state, int(work / calls), float(share * usual_leg), False)
            if should_stop():
                break
        return loading.routes_of(state, best=False), loading.routes_of(state, best=True)

    def quenched(
        self, routes: Routes, work: float, rng: np.random.Generator, should_stop: ShouldStop
    ) -> Routes:
        """Mend all the routes in a brief and cool run. They get no worse."""
        return self.annealed(*self.region(routes, 1, 0, rng), *_QUENCH, work, rng, should_stop)[1]

    def with_fewer_routes(
        self,
        routes: Routes,
        spare: Array,
        work: float,
        rng: np.random.Generator,
        should_stop: ShouldStop,
    ) -> Routes:
        """Empty one short route after the other, for as long as its stops find places elsewhere."""
        state = loading.loaded(self.model, routes, spare, rng)
        temperature = _HEAT_FOR_SAVING_VEHICLES * self._set_scales(state)
        totals = state.totals[0]
        while totals["work"] < work and _can_change(state) and not should_stop():
            if totals["faults"] == 0:
                anneal(state, int(min(work / 10, 3000 * state.stops)), temperature, False)
                if totals["used"] == 1:
                    break
                sizes = state.routes["size"]
                keys = np.where(sizes > 0, sizes * rng.uniform(1, 1.5, len(sizes)), np.inf)
                state.nodes["penalty"] = self.model.penalty
                loading.empty_route(state, int(keys.argmin()))
            anneal(state, int(min(work, _MAX_WORK_PER_CALL)), temperature, True)
        return loading.routes_of(state, best=True)

    def score(self, routes: Routes) -> tuple[int, float, float]:
        """Return the faults, any first objective, and the sum of the costs."""
        model = self.model
        if len(routes.sizes) == 0:
            return len(routes.unplaced), 0.0, 0.0
        starts, ends = model.depots["place"][routes.kinds].T.astype(np.int32)
        heads = np.roll(routes.stops, -1)
        heads[routes.firsts + routes.sizes - 1] = ends
        costs = np.add.reduceat(arc_costs(model.costs, routes.stops, heads), routes.firsts)
        costs += arc_costs(model.costs, starts.copy(), routes.stops[routes.firsts])
        costs += model.kinds["fixed_cost"][routes.kinds]
        rank = {"cost": 0, "vehicles": len(costs), "longest": costs.max()}[model.fleet.objective]
        missing_arcs = int(costs.sum() / model.costs.missing)
        return len(routes.unplaced) + missing_arcs, float(rank), float(costs.sum())

    def solution(self, routes: Routes) -> Solution | None:
        """Return None if a stop is unplaced or a missing arc is taken."""
        if self.score(routes)[0] > 0:
            return None
        return self.model.fleet.solution(routes.lists(), routes.kinds)

    def routes_of(self, solution: Solution) -> Routes:
        kinds = self.model.fleet.kinds_of(solution.vehicles)
        return Routes.joined([Routes(solution.visited, solution.sizes, kinds, _NOTHING)])

    def _set_scales(self, state: State) -> float:
        """Return the mean leg between stops, and make the search hotter where stops are sparse."""
        stops = state.nodes[: state.stops]
        is_ordinary = (stops["route"] > 0) & (stops["leg"] < self.model.costs.missing)
        legs = stops["leg"][is_ordinary & (stops["next"] < state.stops)]
        spacing = self.model.spacing[stops["place"]]
        if not legs.any():
            return float(spacing.mean() or stops["remoteness"].mean()) if len(stops) else 0.0
        if spacing.any():
            stops["scale"] = np.sqrt(0.1 + 0.9 * spacing / spacing.mean())
        return float(legs.mean())


def _can_change(state: State) -> bool:
    """A region may get no stop, or only unplaced stops and no vehicle."""
    return state.stops > 0 and len(state.routes) > 1


def _aim_at_balance(state: State, temperature: float) -> None:
    """Make the long routes pay for their excess, and more steeply as the search cools."""
    costs = state.routes["cost"][1:]
    state.totals["target"] = max(costs.mean(), _LEAST_SHARE_OF_THE_LONGEST * costs.max())
    state.totals["steepness"] = _STEEPNESS / (temperature or 1.0)
