"""The fleet's checker, search, bounds and proofs, each against the brute force."""

import itertools
import math

import numpy as np
import pytest

import tourq
from tests import fleets
from tests.fleets import FEATURES, OBJECTIVES, brute_force, random_case
from tourq.generate import generate
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.bounds.fleet import exact, quick
from tourq_solvers.bounds.fleet.omissions import Omissions
from tourq_solvers.bounds.fleet.relaxation import Relaxation
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.prepare.infeasibility import outlook
from tourq_solvers.search.fleet.model import model_of
from tourq_solvers.search.fleet.regions import Routes
from tourq_solvers.search.fleet.search import Search

COMBINATIONS = [
    combination
    for size in range(len(FEATURES) + 1)
    for combination in itertools.combinations(FEATURES, size)
]
PARTS = 8


def value_of(case, solution):
    if solution is None:
        return math.inf, math.inf
    tours = dict(zip(solution.vehicles.tolist(), solution.routes, strict=True))
    assert sorted(solution.visited) == fleets.stops_of(case)
    vehicles = range(len(fleets.vehicles_of(case)))
    return fleets.value(case, [list(tours.get(vehicle, ())) for vehicle in vehicles])


def searched(model, seed, work):
    search, rng = Search(model), np.random.default_rng(seed)
    best = search.first_routes(rng)
    if model.rules.counts_vehicles:
        best = search.with_fewer_routes(*search.region(best, 1, 0, rng), work, rng, never_stop)
    _, best = search.annealed(*search.region(best, 1, 0, rng), 1.5, 0.1, work, rng, never_stop)
    return search.solution(best)


def bounds(problem, target, work):
    omissions = Omissions.of(problem)
    relaxation = Relaxation(problem, model_of(problem), omissions)
    return quick.quick_bound(problem, omissions), relaxation.bound(target, work, never_stop)


@pytest.mark.parametrize("part", range(PARTS))
def test_every_combination_of_constraints(part):
    """The search is a heuristic, so it may miss a rare optimum, but it never breaks a rule."""
    feasible = found = 0
    for seed, features in list(enumerate(COMBINATIONS))[part::PARTS]:
        case = random_case(seed, features, objective=OBJECTIVES[seed % 3])
        problem = tourq.Problem(**case)
        model = model_of(problem)
        best = brute_force(case)
        assert value_of(case, exact.best_solution(problem, model)) == best, case
        solution = searched(model, seed, 1e6)
        assert solution is None or value_of(case, solution)[1] < math.inf, case
        if best[1] < math.inf:
            feasible += 1
            found += value_of(case, solution) == best
            assert outlook(problem).dead_end is None, case
            assert max(bounds(problem, 200.0, 1.5e6)) <= best[1], case
            assert quick.least_rank(problem)[0] <= best[0]
    assert feasible > 50 and found >= 0.97 * feasible


def test_the_checker_agrees_on_random_plans():
    rng = np.random.default_rng(0)
    verdicts = []
    for seed, features in enumerate(COMBINATIONS):
        case = random_case(seed, features, 4, OBJECTIVES[seed % 3])
        problem = tourq.Problem(**case)
        stops = rng.permutation(fleets.stops_of(case))
        owners = rng.integers(len(fleets.vehicles_of(case)), size=len(stops))
        solution = Solution.of_vehicles({owner: stops[owners == owner] for owner in owners})
        expected = value_of(case, solution)
        verdicts.append(not any(routes.violations(problem, solution)))
        assert verdicts[-1] == (expected[1] < math.inf), case
        if verdicts[-1]:
            assert (
                routes.rank(problem, solution),
                routes.solution_cost(problem, solution),
            ) == expected
    assert 100 < sum(verdicts) < len(verdicts) - 100


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("features", [FEATURES, *((each, "kinds") for each in FEATURES)], ids=str)
def test_a_job_proves_twelve_stops_and_searches_more(features, objective):
    for stops in (12, 30):
        case = random_case(stops, features, stops, objective)
        try:
            result = tourq.solve(tourq.Problem(**case), time_limit=30 if stops == 12 else 0.2)
        except tourq.NoRouteError as error:
            assert error.proved or stops > 12
            assert searched(model_of(tourq.Problem(**case)), 0, 1e5) is None
            continue
        assert fleets.value(case, fleets.routes_by_vehicle(case, result))[1] == result.cost
        assert result.lower_bound <= result.cost and (result.optimal or stops > 12)
        if stops == 12:
            rival = searched(model_of(tourq.Problem(**case)), 0, 2e6)
            assert fleets.value(case, fleets.routes_by_vehicle(case, result)) <= value_of(
                case, rival
            )


@pytest.mark.parametrize("metric", ["euc_2d", "dimacs", "euclidean", "manhattan", "great-circle"])
def test_bounds_on_points_stay_below_the_optimum(metric):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        points = rng.uniform(0, 6, (10, 2)) + np.outer(np.arange(10) > 0, (seed, 0))
        fleet = {"vehicles": 5, "capacity": 9, "demands": np.r_[0, rng.integers(1, 6, 9)]}
        problem = tourq.Problem(
            points=points, metric=metric, objective=OBJECTIVES[seed % 2], **fleet
        )
        best = tourq.solve(problem).cost
        assert 0.5 * best < max(bounds(problem, 5 * best, 1e7)) <= best


def test_regions_share_out_the_stops_and_the_vehicles():
    problem = generate("fleet", 600, k=8)
    search = Search(model_of(problem))
    whole = search.first_routes(np.random.default_rng(0))
    last = whole.firsts[-2]
    whole = Routes(whole.stops[:last], whole.sizes[:-2], whole.kinds[:-2], whole.stops[last:])
    parts = [search.region(whole, 7, number, np.random.default_rng(1)) for number in range(7)]
    joined = Routes.joined([part for part, _ in parts])
    assert sorted([*joined.stops, *joined.unplaced]) == list(range(1, 601))
    assert len(joined.sizes) + sum(spare.sum() for _, spare in parts) <= problem.fleet.size
    assert max(len(part.stops) for part, _ in parts) < 1.3 * 600 / 7


def test_coincident_stops_and_free_moves():
    fleet = {"vehicles": 4, "capacity": 10, "demands": 1}
    assert tourq.solve(tourq.Problem(points=np.zeros((41, 2)), **fleet)).cost == 0
    two_places = np.outer(np.arange(41) > 0, (3, 4))
    assert tourq.solve(tourq.Problem(points=two_places, **fleet)).cost == 40


def test_one_route_of_pickups_and_deliveries_uses_this_search():
    points = np.random.default_rng(0).uniform(0, 100, (81, 2))
    pairs = np.arange(1, 81).reshape(2, -1).T
    for ends in ({"start": 0}, {"start": 0, "closed": False}):
        result = tourq.solve(tourq.Problem(points=points, precedence=pairs, **ends))
        as_fleet = tourq.solve(tourq.Problem(points=points, shipments=pairs, vehicles=1, **ends))
        assert result.stats["recipe"] == "paired stops" and result.tour[0] == 0
        assert all(result.tour.index(a) < result.tour.index(b) for a, b in pairs)
        assert result.lower_bound < result.cost == pytest.approx(as_fleet.cost, rel=0.03)


@pytest.mark.parametrize(
    ("family", "is_travel"),
    [("streets", True), ("drill", True), ("uniform", False), ("flow-shop", False)],
)
def test_paired_stops_of_a_matrix_use_this_search_only_for_costs_of_travel(family, is_travel):
    pairs = np.arange(1, 81).reshape(2, -1).T
    problem = tourq.Problem(generate(family, 81).matrix, precedence=pairs, start=0)
    result = tourq.solve(problem, time_limit=0.2)
    assert (result.stats["recipe"] == "paired stops") == is_travel
