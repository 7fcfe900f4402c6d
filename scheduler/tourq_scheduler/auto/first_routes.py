"""The members that run before all others, to find a first route and often a bound."""

import math
from abc import abstractmethod
from typing import Any

from tourq_scheduler.planning.member import ALONE, Member
from tourq_scheduler.planning.pacing import power_of_two_from
from tourq_scheduler.planning.plan import COMPLETED, Batch, End, Stage, Standing
from tourq_workers.messages.base import Report, Task, TaskType
from tourq_workers.messages.bounds import FirstBound
from tourq_workers.messages.clustered import FirstRoute, StartFromPlainTour
from tourq_workers.messages.fleet import (
    BoundFleetQuickly,
    FirstRoutes,
    QuickBoundReport,
    RoutesReport,
)
from tourq_workers.messages.preprocessing import (
    BeginTile,
    FindNeighbours,
    FirstTour,
    JoinGreedily,
    JoinTiles,
    PreprocessingReport,
    SolveAssignment,
    StopgapTour,
    TourOfPlaces,
)
from tourq_workers.messages.small import SmallReport, SolveSmall
from tourq_workers.messages.timed import BoundOnArrivals
from tourq_workers.messages.uncompiled import QuickRoute

_POINTS_PER_TILE = 65_000


class Start(Member):
    """Most begin with `QuickRoute`, so that the job has a route to show while kernels compile."""

    @abstractmethod
    def stages(self) -> list[Stage]: ...

    def traits_found(self) -> dict[str, Any]:
        return {}

    def task_types(self) -> list[TaskType]:
        return [type(batch.task) for stage in self.stages() for batch in stage.batches]

    def share(self, standing: Standing) -> float:
        return ALONE

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        stages = self.stages()
        return stages[number - 1] if number <= len(stages) else COMPLETED


class SmallTourStart(Start):
    """One task goes from the first tour all the way to branch and cut."""

    name = "small tour"

    task: SolveSmall
    report: SmallReport | None = None

    def stages(self) -> list[Stage]:
        return [_stage(self.task, must_finish=True)]

    def absorb(self, report: Report) -> None:
        if isinstance(report, SmallReport):
            self.report = report

    def traits_found(self) -> dict[str, Any]:
        return {"first_round": self.report}

    def stats(self) -> dict[str, Any]:
        if self.report is None:
            return {"search": "eax"}
        bound = self.report.proof.held_karp_bound
        return {
            "search": "eax",
            "rounds": 1,
            "generations": self.report.generations,
            "held_karp_bound": bound if bound is not None and math.isfinite(bound) else None,
            "branch_nodes": self.report.proof.nodes,
        }


class PlacesStart(Start):
    """A tour of many stops at few places. The usual first tour follows, for its graph."""

    name = "tour of places"

    def stages(self) -> list[Stage]:
        return [_stage(TourOfPlaces(), must_finish=True)]


class TourStart(Start):
    """A first tour and the candidate graph. The tasks may run a little past the time limit."""

    name = "first tour"

    symmetric: bool
    surveys: bool
    """Whether to test if the costs suit regions, and if potentials make them symmetric."""
    report: PreprocessingReport | None = None

    def stages(self) -> list[Stage]:
        if self.symmetric:
            return [_stage(FirstTour(surveys=self.surveys), FirstBound(), must_finish=True)]
        if self.surveys:
            return [_stage(SolveAssignment(surveys=True), StopgapTour(), must_finish=True)]
        return [_stage(SolveAssignment(), must_finish=True)]

    def absorb(self, report: Report) -> None:
        super().absorb(report)
        if isinstance(report, PreprocessingReport):
            self.report = report

    def traits_found(self) -> dict[str, Any]:
        assert self.report is not None
        is_skewed = self.report.symmetric and not self.symmetric
        return {"has_geometry": self.report.has_geometry, "is_skewed": is_skewed}


class GreedyStart(Start):
    """The greedy tour of many points, from their nearest neighbours."""

    name = "greedy tour"

    nodes: int
    descends: bool
    has_joined: bool = False

    def stages(self) -> list[Stage]:
        parts = power_of_two_from(self.nodes / _POINTS_PER_TILE)
        neighbours = [Batch(QuickRoute()), Batch(FindNeighbours(parts=parts), parts)]
        joining = [Batch(JoinGreedily(descends=self.descends))]
        return [Stage(neighbours, must_finish=True), Stage(joining, must_finish=True)]

    def absorb(self, report: Report) -> None:
        self.has_joined |= isinstance(report, PreprocessingReport)

    def wrap_up(self) -> Stage | None:
        return None if self.has_joined else self.stages()[-1]


class TiledStart(GreedyStart):
    """The same, with most of the work in the tiles. A later task stores the tour."""

    name = "tiled greedy tour"

    def stages(self) -> list[Stage]:
        parts = power_of_two_from(self.nodes / _POINTS_PER_TILE)
        tiles = [Batch(QuickRoute()), Batch(BeginTile(parts=parts), parts)]
        return [Stage(tiles, must_finish=True), _joining_tiles(stores_tour=False)]

    def wrap_up(self) -> Stage | None:
        return None if self.has_joined else _joining_tiles(stores_tour=True)


def _joining_tiles(stores_tour: bool) -> Stage:
    return Stage([Batch(JoinTiles(stores_tour=stores_tour))], must_finish=True)


class RouteStart(Start):
    """A first route through clusters, or with precedence or time windows."""

    name = "first route"

    plain_tour_steps: int = 0
    bounds_arrivals: bool = False

    def stages(self) -> list[Stage]:
        tasks: list[Task[Any]] = [FirstRoute()]
        if self.plain_tour_steps > 0:
            tasks.append(StartFromPlainTour(steps=self.plain_tour_steps))
        if self.bounds_arrivals:
            tasks.append(BoundOnArrivals())
        return [_stage(*tasks, must_finish=False)]


class FleetStart(Start):
    """A fleet's first routes. A route of paired stops gets them too, but has its own bounds."""

    name = "first routes"

    has_fleet: bool
    routes: RoutesReport | None = None
    least_vehicles: int = 1

    def stages(self) -> list[Stage]:
        batches = [Batch(FirstRoutes())]
        if self.has_fleet:
            batches.append(Batch(BoundFleetQuickly()))
        return [Stage(batches, must_finish=True)]

    def absorb(self, report: Report) -> None:
        if isinstance(report, RoutesReport):
            self.routes = report
        elif isinstance(report, QuickBoundReport):
            self.least_vehicles = report.least_vehicles

    def findings(self, standing: Standing) -> dict[str, Any]:
        return {"first_routes": self.routes, "least_vehicles": self.least_vehicles}

    def stats(self) -> dict[str, Any]:
        return {"least_vehicles": self.least_vehicles} if self.has_fleet else {}


def _stage(*tasks: Task[Any], must_finish: bool) -> Stage:
    return Stage([Batch(task) for task in (QuickRoute(), *tasks)], must_finish=must_finish)
