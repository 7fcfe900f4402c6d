"""The messages of the search and the bounds for fleets."""

from typing import NamedTuple

from tourq_workers.messages.base import SHARED, EmptyReport, Report, Task

FIRST_ROUTES_BLOB = f"{SHARED}first-routes"


def sweep_blobs(sweep: int) -> str:
    return f"sweep/{sweep}/"


def lane_blobs(sweep: int, lane: int) -> str:
    """Give the prefix of the regions that together make one solution."""
    return f"{sweep_blobs(sweep)}{lane}/"


class Score(NamedTuple):
    """Scores are compared field by field, and the lower is the better."""

    faults: int
    """The required stops that are on no route, and the missing arcs that are taken."""
    shortfall: float
    """What is dropped or late, where the user has allowed that for an infeasible problem."""
    rank: float
    """The objective, such as the number of vehicles, unless that is the sum of the costs. It is not
    the job's rank, which includes the shortfall."""
    cost: float


class RoutesReport(Report):
    score: Score
    routes: int
    """Both describe the routes in the task's blob."""
    returned: Score | None = None
    """The score of the task's solution, if it returned one."""
    is_stored: bool = True
    """A task that the time limit cuts short leaves no blob."""


class FirstRoutes(Task[RoutesReport]):
    """Make routes and cool them briefly, or take the incumbent's if those are better."""

    kind = "fleet.first_routes"


class RegionTask(Task[RoutesReport]):
    """Work on one region of one lane. The unit is lane * `regions` + region."""

    sweep: int
    source: str | None
    """The prefix of the blobs to go on from. None is the incumbent."""
    regions: int
    work: float
    score_to_beat: Score
    """A task that has all the routes returns a solution if it finds a better one than this."""


class CoolRegion(RegionTask):
    """Anneal one region. The temperatures are shares of the cost of a usual leg."""

    kind = "fleet.anneal"

    hot: float
    cold: float
    keeps_best: bool
    """Whether to pass on the best routes that it has seen, and not the last."""


class SaveVehicles(RegionTask):
    """Serve one region with fewer vehicles, if that can be found."""

    kind = "fleet.save_vehicles"


class StoredReport(Report):
    score: Score


class StoreRoutes(Task[StoredReport]):
    """Join a lane's regions into a solution, so that it is checked and stored."""

    kind = "fleet.hand_in"

    source: str


class QuickBoundReport(Report):
    least_vehicles: int


class BoundFleetQuickly(Task[QuickBoundReport]):
    kind = "fleet.first_bound"


class BoundFleet(Task[EmptyReport]):
    kind = "fleet.bound"

    work_seconds: float


class SolveFleet(Task[EmptyReport]):
    """Find the best solution for a fleet with few stops."""

    kind = "fleet.exact"
