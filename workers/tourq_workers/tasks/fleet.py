"""Runs the tasks of fleets, and of single routes whose stops are pickups and deliveries."""

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.bounds.fleet import exact, quick
from tourq_solvers.bounds.fleet.omissions import Omissions
from tourq_solvers.bounds.fleet.relaxation import Relaxation
from tourq_solvers.model import routes as route_checks
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare import pairs_as_fleet
from tourq_solvers.search.fleet.model import model_of
from tourq_solvers.search.fleet.regions import Routes
from tourq_solvers.search.fleet.search import Search
from tourq_workers import throughput
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.fleet import (
    FIRST_ROUTES_BLOB,
    BoundFleet,
    BoundFleetQuickly,
    CoolRegion,
    FirstRoutes,
    QuickBoundReport,
    RegionTask,
    RoutesReport,
    SaveVehicles,
    Score,
    SolveFleet,
    StoredReport,
    StoreRoutes,
    lane_blobs,
)
from tourq_workers.tasks import runs

_SEARCH_KERNELS = (warm_ups.fleet_search, warm_ups.fleet_model)
_QUENCH_SECONDS_PER_STOP = 1e-4
_MAX_QUENCH_SECONDS = 0.15


def _search_of(problem: Spec) -> Search:
    return Search(model_of(pairs_as_fleet.as_fleet(problem)))


@runs(FirstRoutes, *_SEARCH_KERNELS)
def first_routes(context: Context, task: FirstRoutes) -> Outcome[RoutesReport]:
    search = context.derived(_search_of)
    routes = _quenched(context, search.first_routes(context.generator()))
    if context.incumbent is not None:
        routes = min(_incumbent(context), routes, key=search.score)
    score = Score(*search.score(routes))
    solution = _solution(context, routes)
    report = RoutesReport(score=score, routes=len(routes.sizes), returned=solution and score)
    return Outcome(report, solution, blobs={FIRST_ROUTES_BLOB: routes._asdict()})


@runs(CoolRegion, *_SEARCH_KERNELS)
def cool_region(context: Context, task: CoolRegion) -> Outcome[RoutesReport]:
    last, best = context.derived(_search_of).annealed(
        *_region(context, task),
        task.hot,
        task.cold,
        task.work,
        context.generator(),
        context.should_stop,
    )
    has_faults = len(last.unplaced) > 0 and not context.problem.is_optional[last.unplaced].all()
    return _outcome(context, task, best if task.keeps_best or has_faults else last, best)


@runs(SaveVehicles, *_SEARCH_KERNELS)
def save_vehicles(context: Context, task: SaveVehicles) -> Outcome[RoutesReport]:
    best = context.derived(_search_of).with_fewer_routes(
        *_region(context, task), task.work, context.generator(), context.should_stop
    )
    return _outcome(context, task, best, best)


@runs(StoreRoutes, *_SEARCH_KERNELS)
def store_routes(context: Context, task: StoreRoutes) -> Outcome[StoredReport]:
    routes = _loaded(context, task.source)
    score = Score(*context.derived(_search_of).score(routes))
    return Outcome(StoredReport(score=score), _solution(context, routes))


@runs(BoundFleetQuickly)
def bound_quickly(context: Context, task: BoundFleetQuickly) -> Outcome[QuickBoundReport]:
    problem = context.problem
    least_rank, vehicles = quick.least_rank(problem)
    lower_bound = quick.quick_bound(problem, Omissions.of(problem))
    return Outcome(
        QuickBoundReport(least_vehicles=vehicles), bound=lower_bound, least_rank=least_rank
    )


@runs(BoundFleet, warm_ups.fleet_bound, *_SEARCH_KERNELS)
def bound_fleet(context: Context, task: BoundFleet) -> Outcome[EmptyReport]:
    """The bound holds for the solutions that rank no worse than the incumbent."""
    problem, search = context.problem, context.derived(_search_of)
    target = _target_of_bound(context)
    omissions = Omissions.of(problem, context.incumbent)
    work = task.work_seconds * throughput.FLEET_BOUND_WORK_PER_SECOND
    found = Relaxation(problem, search.model, omissions).bound(target, work, context.should_stop)
    if problem.is_optional.any():
        found = max(found or 0.0, quick.quick_bound(problem, omissions))
    return Outcome(EmptyReport(), bound=found)


@runs(SolveFleet, warm_ups.fleet_exact, warm_ups.fleet_model)
def solve_exactly(context: Context, task: SolveFleet) -> Outcome[EmptyReport]:
    problem = context.problem
    if (best := exact.best_solution(problem, context.derived(_search_of).model)) is None:
        return Outcome(EmptyReport())
    cost, rank = route_checks.solution_cost(problem, best), route_checks.rank(problem, best)
    return Outcome(EmptyReport(), best, bound=cost, least_rank=rank)


def _target_of_bound(context: Context) -> float:
    """Return the cost at which the subgradient steps aim: that of the first routes."""
    problem = context.problem
    routes = _loaded(context, FIRST_ROUTES_BLOB)
    score = Score(*context.derived(_search_of).score(routes))
    target = score.rank if problem.the_fleet.objective == "prize" else score.cost
    if score.faults > 0:  # Missing arcs make the cost too high, and unplaced stops too low.
        target = min(target, 2 * len(routes.stops) * problem.arcs.high)
        target *= 1 + score.faults / max(len(routes.stops), 1)
    return target


def _region(context: Context, task: RegionTask) -> tuple[Routes, Array]:
    """Return this task's part of its lane's routes, and its spare vehicles of each kind."""
    lane, region = divmod(context.unit, task.regions)
    routes = _incumbent(context) if task.source is None else _loaded(context, task.source)
    # All tasks of a lane draw from the same stream, so that their regions are disjoint.
    division = context.stage_generator(task.sweep, lane)
    return context.derived(_search_of).region(routes, task.regions, region, division)


def _outcome(
    context: Context, task: RegionTask, passed_on: Routes, best: Routes
) -> Outcome[RoutesReport]:
    search = context.derived(_search_of)
    solution = None
    best_score = Score(*search.score(best))
    if task.regions == 1 and best_score < task.score_to_beat:
        solution = _solution(context, best)
    score = Score(*search.score(passed_on))
    report = RoutesReport(
        score=score,
        routes=len(passed_on.sizes),
        returned=solution and best_score,
        is_stored=not context.cut_short,
    )
    lane, region = divmod(context.unit, task.regions)
    return Outcome(
        report, solution, blobs={f"{lane_blobs(task.sweep, lane)}{region}": passed_on._asdict()}
    )


def _quenched(context: Context, routes: Routes) -> Routes:
    seconds = min(_QUENCH_SECONDS_PER_STOP * context.problem.size, _MAX_QUENCH_SECONDS)
    work = seconds * throughput.FLEET_WORK_PER_SECOND
    return context.derived(_search_of).quenched(routes, work, context.generator(), never_stop)


def _loaded(context: Context, prefix: str) -> Routes:
    return Routes.joined([Routes(**blob) for blob in context.load_all(prefix)])


def _incumbent(context: Context) -> Routes:
    assert context.incumbent is not None
    search = context.derived(_search_of)
    return search.routes_of(
        pairs_as_fleet.to_fleet(context.problem, search.model.fleet, context.incumbent)
    )


def _solution(context: Context, routes: Routes) -> Solution | None:
    search = context.derived(_search_of)
    if search.model.rules.balances or not search.model.rules.counts_travel:
        # The objective ignores some travel, so a later solution that only shortens that would not
        # replace this one. Shorten it now.
        routes = _quenched(context, routes)
    if (solution := search.solution(routes)) is None:
        return None
    # A lone vehicle's route is driven even without stops, and may be infeasible like that.
    if len(routes.stops) == 0 and any(route_checks.violations(context.problem, solution)):
        return None
    return pairs_as_fleet.from_fleet(context.problem, search.model.fleet, solution)
