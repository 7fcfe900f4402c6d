"""What tasks can do with a fleet's routes: make the first ones, cool them, and save a vehicle."""

import math

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.fleet import loading
from tourq_solvers.search.fleet.annealing import anneal, is_whole
from tourq_solvers.search.fleet.construction import grow_routes
from tourq_solvers.search.fleet.model import Model
from tourq_solvers.search.fleet.regions import Routes, region_of_routes
from tourq_solvers.search.fleet.state import NOBODY, State
from tourq_solvers.search.fleet.weighing import Weighing

_QUENCH = (0.1, 0.02)
"""The first and the last temperature of a brief, cool run."""
_MAX_WORK_PER_CALL = 2_000_000
_MIN_CALLS = 12
_MIN_SPARE_ROUTES = 3
_HEAT_FOR_SAVING_VEHICLES = 4.0
"""While stops wait for a place, the routes' costs hardly matter."""
_WORK_TO_PLACE_A_LATE_STOP = 100_000
_WORK_PER_STOP_BEFORE_EMPTYING_A_ROUTE = 3_000
_NOTHING = np.empty(0, np.int32)


class Search:
    def __init__(self, model: Model) -> None:
        self.model = model
        starts = model.depots[:, 0]
        can_leave = starts["opens"] <= starts["closes"] + model.rules.time_tolerance
        self._vehicles = np.diff(model.fleet.first_of_kind) * can_leave

    def first_routes(self, rng: np.random.Generator) -> Routes:
        """Grow routes on which no stop is late, and then add the stops that may be late."""
        model = self.model
        stops = np.flatnonzero(model.is_servable).astype(np.int32)
        max_stops = len(stops)
        if model.rules.balances:
            max_stops = math.ceil(len(stops) / model.fleet.size)
        unplaced = Routes(_NOTHING, _NOTHING, _NOTHING, stops)
        spare = np.minimum(self._vehicles, len(stops))
        state = loading.loaded(model.strict(), unplaced, spare, rng)
        grow_routes(state, np.argsort(-model.nodes["remoteness"][stops], kind="stable"), max_stops)
        routes = loading.routes_of(state, best=False)
        if not model.rules.has_charges or len(routes.unplaced) == 0:
            return routes
        state = loading.loaded(model, *self.region(routes, 1, 0, rng), rng)
        if _can_change(state):
            temperature = self._weighing(state).at(_QUENCH[0])
            anneal(state, _WORK_TO_PLACE_A_LATE_STOP * len(routes.unplaced), temperature, True)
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
        # An unplaced delivery goes to the region of its pickup.
        leaders = np.where(is_delivery, unplaced["partner"], routes.unplaced)
        is_own = of_route == number
        part = Routes(
            routes.stops[np.repeat(is_own, routes.sizes)],
            routes.sizes[is_own],
            routes.kinds[is_own],
            routes.unplaced[region_of_stop[leaders] == number],
        )
        unused = self._vehicles - np.bincount(routes.kinds, minlength=len(self._vehicles))
        # The vehicles that do not divide evenly go to some regions in turn, from a random one on.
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
        weighing = self._weighing(state)
        calls = max(_MIN_CALLS, math.ceil(work / _MAX_WORK_PER_CALL))
        for share in np.geomspace(hot, cold, 2 * calls + 1)[1::2]:
            anneal(state, int(work / calls), weighing.at(float(share)), False)
            if should_stop():
                break
        return loading.routes_of(state, best=False), loading.routes_of(state, best=True)

    def quenched(
        self, routes: Routes, work: float, rng: np.random.Generator, should_stop: ShouldStop
    ) -> Routes:
        """Improve all the routes in a brief and cool run. They get no worse."""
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
        if not _can_change(state):
            return routes
        weighing = self._weighing(state)
        temperature = weighing.at(_HEAT_FOR_SAVING_VEHICLES)
        totals = state.totals[0]
        totals["worth_of_lateness"] *= _HEAT_FOR_SAVING_VEHICLES**3
        totals["insists"] = True
        first_penalties = state.nodes["penalty"].copy()
        fewest_routes = 0 if self.model.rules.has_optional else 1
        while totals["work"] < work and not should_stop():
            if is_whole(totals):
                tidying = min(work / 10, _WORK_PER_STOP_BEFORE_EMPTYING_A_ROUTE * state.stops)
                anneal(state, int(tidying), temperature, False)
            if is_whole(totals):
                if totals["used"] <= fewest_routes:
                    break
                sizes = state.routes["size"]
                keys = np.where(sizes > 0, sizes * rng.uniform(1, 1.5, len(sizes)), np.inf)
                state.nodes["penalty"] = first_penalties
                loading.empty_route(state, int(keys.argmin()))
            anneal(state, int(min(work, _MAX_WORK_PER_CALL)), temperature, True)
        return loading.routes_of(state, best=True)

    def score(self, routes: Routes) -> tuple[int, float, float, float]:
        """Return the faults, the shortfall, any objective that is no sum of costs, and that sum."""
        spare = np.zeros(len(self._vehicles), int)
        if self.model.rules.always_drives and len(routes.sizes) == 0:
            spare[0] = 1  # A lone vehicle pays for its route even without stops.
        totals = loading.loaded(self.model, routes, spare, np.random.default_rng(0)).totals[0]
        return (
            int(totals["best_faults"]),
            float(totals["best_shortfall"]),
            float(totals["best_rank"]),
            float(totals["best_cost"]),
        )

    def solution(self, routes: Routes) -> Solution | None:
        """Return None if a required stop is unplaced or a missing arc is taken."""
        if self.score(routes)[0] > 0:
            return None
        return self.model.fleet.solution(routes.lists(), routes.kinds)

    def routes_of(self, solution: Solution) -> Routes:
        is_used = solution.sizes > 0
        kinds = self.model.fleet.kinds_of(solution.vehicles)[is_used]
        unplaced = solution.unvisited[self.model.is_servable[solution.unvisited]]
        return Routes.joined([Routes(solution.visited, solution.sizes[is_used], kinds, unplaced)])

    def _weighing(self, state: State) -> Weighing:
        return Weighing(self.model, state, self._set_scales(state))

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
