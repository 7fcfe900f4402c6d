"""The search for a fleet's routes: coolings, in sweeps whose tasks each take a region."""

import math
from typing import Any

from pydantic import Field

from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.plan import CONVERGED, Batch, End, Stage, Standing
from tourq_scheduler.searches.cooling import Cooling, Sweep, usual_seconds
from tourq_workers import throughput
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.fleet import (
    FIRST_ROUTES_BLOB,
    CoolRegion,
    RegionTask,
    RoutesReport,
    SaveVehicles,
    Score,
    StoredReport,
    StoreRoutes,
    lane_blobs,
    sweep_blobs,
)

_GROWTH_OF_COOLINGS = 4
"""Each cooling has this many times the work of the one before."""
_MAX_SHARE_OF_A_GIVEN_LIMIT = 0.1
_MAX_SHARE_OF_THE_DEFAULT_LIMIT = 0.75
"""A cooling with more work than this share of the limit, on one core, follows the clock."""
_USUAL_STOPS_PER_REGION = 2_000
_USUAL_ROUTES_PER_REGION = 128
"""A region that fits a core's cache is searched faster, but its stops cannot move to the routes of
another. So there are more regions than slots only while each keeps about this many of both."""
_MIN_STOPS_PER_REGION = 150
_MIN_ROUTES_PER_REGION = 6
_AMPLE_SECONDS_PER_STOP = 0.07
"""Once a region has this much time for each stop, further slots gain more as lanes of their own."""
_MAX_LANES_FOR_FEW_ROUTES = 16
_SECONDS_PER_STOP_TO_CHOOSE = 0.003
_SECONDS_PER_STOP_TO_BALANCE = 0.01
"""A lane needs this much of the time limit to choose optional stops, or to balance its routes."""
_SHARE_FOR_SAVING_VEHICLES = 0.5
_STOPS_STORED_PER_SECOND = 20_000
"""Checking and storing takes a tenth of the time or less, at this many stops a second."""
_HEAT_FOR_ONE_PAIRED_ROUTE = 6.0
"""One route of pickups and deliveries changes its overall shape only by moving many pairs at once.
So its temperatures are this many times the usual ones."""
_NO_SCORE = Score(2**62, math.inf, math.inf, math.inf)


class FleetSearch(Member):
    """Each cooling starts from the best routes so far. The last one may end with the time limit.

    A sweep has lanes, which are whole solutions, and divides each into regions. A large problem has
    one lane, with a region for each task. One with too few routes for that gets several lanes, and
    now and then the worse ones are replaced by copies of the better ones.
    """

    name = "fleet search"
    is_search = True

    stops: int
    counts_vehicles: bool
    takes_longest: bool
    has_optional: bool
    is_one_paired_route: bool
    time_limit: float
    uses_whole_limit: bool
    has_target: bool
    islands: int | None

    coolings: int = 0
    cooling: Cooling | None = None
    sweeps: int = 0
    regions: int = 1
    tasks: int = 0
    """Both describe the last sweep."""
    reports: list[RoutesReport] = Field(default_factory=list)
    lanes: list[tuple[Score, str | None]] = Field(default_factory=list)
    """Each lane's score, and the prefix of its blobs or None for the incumbent."""
    routes: int = 1
    best: Score = _NO_SCORE
    """The score of the best solution that a task has returned."""
    unstored: str | None = None
    """The prefix of a lane that beats `best`. It is no solution until a task joins its regions."""
    seconds_since_storing: float = math.inf

    def task_types(self) -> list[TaskType]:
        return [CoolRegion, SaveVehicles, StoreRoutes]

    def findings(self, standing: Standing) -> dict[str, Any]:
        return {"search_rounds": self.coolings}

    def absorb(self, report: Report) -> None:
        if isinstance(report, StoredReport):
            self.best = min(self.best, report.score)
            self.unstored = None
        elif isinstance(report, RoutesReport):
            self.reports.append(report)
            self.best = min(self.best, report.returned or _NO_SCORE)

    def take_stock(self, standing: Standing) -> None:
        if not self.reports:
            return
        by_lane = [
            self.reports[i : i + self.regions] for i in range(0, len(self.reports), self.regions)
        ]
        self.lanes = [
            (self._joined(own), lane_blobs(self.sweeps, i)) for i, own in enumerate(by_lane)
        ]
        self.routes = min(sum(report.routes for report in own) for own in by_lane)
        self.reports = []
        score, source = min(self.lanes, key=lambda lane: lane[0])
        # A lane of one region needs no joining, since its task has returned the solution itself.
        is_new_best = score.faults == 0 and score < self.best
        self.unstored = source if is_new_best and self.regions > 1 else None

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if number == 1:
            assert standing.first_routes is not None
            self.lanes = [(standing.first_routes.score, FIRST_ROUTES_BLOB)]
            self.routes = standing.first_routes.routes
            self.best = standing.first_routes.returned or _NO_SCORE
        if self.cooling is None or self.cooling.is_over:
            if self.unstored is not None:
                return Stage([Batch(StoreRoutes(source=self.unstored))])
            if self.coolings > 0 and standing.cost is not None and not self.uses_whole_limit:
                return CONVERGED
            self._begin_cooling(standing)
        assert self.cooling is not None

        saves_vehicles = self._should_save_vehicles(self.cooling, standing)
        sweep = self.cooling.next_sweep(standing, saves_vehicles)
        batches = []
        is_worth_storing = self.seconds_since_storing >= self.stops / _STOPS_STORED_PER_SECOND
        if self.unstored is not None and is_worth_storing:
            batches.append(Batch(StoreRoutes(source=self.unstored)))
            self.seconds_since_storing = 0.0
        batches.append(self._sweep_batch(sweep, saves_vehicles))
        self.seconds_since_storing += sweep.seconds / sweep.width
        self.work_seconds += sweep.seconds
        return Stage(batches, [sweep_blobs(self.sweeps - 2)])

    def wrap_up(self) -> Stage | None:
        # A sweep counts only if none of its tasks was cut short, or its lanes would lack regions.
        if sum(report.is_stored for report in self.reports) == self.tasks:
            self.take_stock(Standing())
        return None if self.unstored is None else Stage([Batch(StoreRoutes(source=self.unstored))])

    def stats(self) -> dict[str, Any]:
        return {"search": "ruin and recreate", "rounds": self.coolings, "sweeps": self.sweeps}

    def _begin_cooling(self, standing: Standing) -> None:
        seconds = usual_seconds(self.stops) * _GROWTH_OF_COOLINGS ** min(self.coolings, 20)
        share = (
            _MAX_SHARE_OF_A_GIVEN_LIMIT
            if self.uses_whole_limit
            else _MAX_SHARE_OF_THE_DEFAULT_LIMIT
        )
        if self.has_target:  # A job that meets its target must not have depended on the clock.
            self.cooling = Cooling.by_work(min(seconds, self.time_limit), self.islands)
        elif seconds <= share * self.time_limit:
            self.cooling = Cooling.by_work(seconds, self.islands)
        else:
            left = standing.seconds_left
            self.cooling = Cooling.by_clock(left, self.islands, self._least_lanes(left))
        self.coolings += 1
        if standing.cost is not None and self.coolings > 1:
            self.lanes = [(self.best, None)]

    def _should_save_vehicles(self, cooling: Cooling, standing: Standing) -> bool:
        if not self.counts_vehicles or cooling.progress >= _SHARE_FOR_SAVING_VEHICLES:
            return False
        score, _ = self.lanes[0]
        return score.faults == 0 and (self.routes > standing.least_vehicles or score.shortfall > 0)

    def _least_lanes(self, seconds: float) -> int:
        """Ask for several tries where chance settles much of the result early.

        That is so for a few routes that choose among optional stops, or share out an area evenly.
        """
        if self.routes >= 2 * _MIN_ROUTES_PER_REGION:
            return 1
        if self.has_optional:
            seconds_per_stop = _SECONDS_PER_STOP_TO_CHOOSE
        elif self.takes_longest:
            seconds_per_stop = _SECONDS_PER_STOP_TO_BALANCE
        else:
            return 1
        affordable = int(seconds / seconds_per_stop / self.stops)
        return min(max(1, affordable), _MAX_LANES_FOR_FEW_ROUTES)

    def _sweep_batch(self, sweep: Sweep, saves_vehicles: bool) -> Batch:
        self.sweeps += 1
        self.regions = self._region_count(sweep.width)
        if saves_vehicles and self.sweeps % 2 == 0:
            # Room for an emptied route's stops may lie far away, so also try larger regions.
            self.regions = math.ceil(self.regions / 2)
        lanes = max(1, sweep.width // self.regions)
        self.tasks = lanes * self.regions
        common: dict[str, Any] = {
            "sweep": self.sweeps,
            "source": None,
            "regions": self.regions,
            "work": sweep.seconds / self.tasks * throughput.FLEET_WORK_PER_SECOND,
            "score_to_beat": self.best,
        }
        task: RegionTask = SaveVehicles(**common)
        if not saves_vehicles:
            heat = _HEAT_FOR_ONE_PAIRED_ROUTE if self.is_one_paired_route else 1.0
            hot, cold = heat * sweep.hot, heat * sweep.cold
            task = CoolRegion(**common, hot=hot, cold=cold, keeps_best=sweep.is_late)
        sources = self._sources(lanes, selects=saves_vehicles or sweep.selects)
        per_lane = [task.model_copy(update={"source": source}) for source in sources]
        return Batch.of([each for each in per_lane for _ in range(self.regions)])

    def _region_count(self, width: int) -> int:
        """Return a multiple of the width, or a number that leaves little of it unused."""
        most = min(self.routes // _MIN_ROUTES_PER_REGION, self.stops // _MIN_STOPS_PER_REGION)
        most = max(most, 1)
        assert self.cooling is not None
        if self.cooling.follows_clock:
            most = min(most, math.ceil(self.stops * _AMPLE_SECONDS_PER_STOP / self.cooling.seconds))
        if most >= width:
            by_stops = self.stops / _USUAL_STOPS_PER_REGION
            by_routes = self.routes / _USUAL_ROUTES_PER_REGION
            return width * max(1, round(min(by_stops, by_routes) / width))
        return width // math.ceil(width / most)

    def _sources(self, lanes: int, selects: bool) -> list[str | None]:
        """Return the source of each new lane, among the lanes of the last sweep.

        With `selects`, only the better half goes on. If the vehicles count, a lane also has to
        equal the best one in everything but its cost.
        """
        ranked = sorted(self.lanes, key=lambda lane: lane[0])
        if selects:
            ranked = ranked[: math.ceil(len(ranked) / 2)]
        if self.counts_vehicles:
            ranked = [lane for lane in ranked if lane[0][:3] == ranked[0][0][:3]]
        return [ranked[lane % len(ranked)][1] for lane in range(lanes)]

    def _joined(self, reports: list[RoutesReport]) -> Score:
        faults, shortfalls, ranks, costs = zip(*(report.score for report in reports), strict=True)
        rank = max(ranks) if self.takes_longest else math.fsum(ranks)
        return Score(sum(faults), sum(shortfalls), rank, math.fsum(costs))
