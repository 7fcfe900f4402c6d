"""Optional stops, lateness and breaks: checker, search, bounds and proofs against brute force."""

import itertools

import numpy as np
import pytest

import tourq
from tests import plans
from tests.plans import ANSWERS, FEATURES, brute_force, random_case, value_of
from tests.solvers.search.test_fleet import searched
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.bounds.fleet import exact, quick
from tourq_solvers.bounds.fleet.omissions import Omissions
from tourq_solvers.bounds.fleet.relaxation import Relaxation
from tourq_solvers.model import routes
from tourq_solvers.prepare.infeasibility import outlook
from tourq_solvers.prepare.limits import allows_fleet_program
from tourq_solvers.search.fleet.model import model_of

COMBINATIONS = [
    (features, answer)
    for size in range(len(FEATURES) + 1)
    for features in itertools.combinations(FEATURES, size)
    for answer in ANSWERS
]
PARTS = 4


def agrees(problem, solution, expected):
    assert not list(routes.violations(problem, solution))
    assert routes.solution_cost(problem, solution) == expected[3]
    if not any(expected[0]):
        assert routes.shortfall(problem, solution) == 10_000 * expected[1]


@pytest.mark.parametrize("part", range(PARTS))
def test_every_combination(part):
    feasible = found = 0
    for seed, (features, answer) in list(enumerate(COMBINATIONS))[part::PARTS]:
        case = random_case(seed, features, answer)
        problem = tourq.Problem(**plans.arguments(case))
        model = model_of(problem)
        best = brute_force(case)
        if allows_fleet_program(problem):
            assert value_of(case, exact.best_solution(problem, model)) == best, seed
        solution = searched(model, seed, 2e6)
        if solution is not None and (len(solution.visited) or value_of(case, solution)):
            agrees(problem, solution, value_of(case, solution))
        if best is None:
            continue
        feasible += 1
        assert outlook(problem).dead_end is None, seed
        if value_of(case, solution) == best:
            found += 1
            omissions = Omissions.of(problem, solution)
            assert quick.least_rank(problem)[0] <= routes.rank(problem, solution), seed
            assert quick.quick_bound(problem, omissions) <= best[3], seed
            bound = Relaxation(problem, model, omissions).bound(200.0, 1.5e6, never_stop)
            assert bound is None or bound <= best[3], seed
    assert feasible > 60 and found >= 0.97 * feasible


def test_the_checker_agrees_on_random_plans():
    rng = np.random.default_rng(0)
    verdicts = []
    for seed, (features, answer) in enumerate(2 * COMBINATIONS):
        case = random_case(seed, features, answer)
        problem = tourq.Problem(**plans.arguments(case))
        stops = rng.permutation(plans.stops_of(case))
        owners = rng.integers(-(seed % 2), problem.fleet.size, size=len(stops))
        used = set(owners.tolist()) - {-1}
        solution = problem.fleet.solution_of({owner: stops[owners == owner] for owner in used})
        expected = value_of(case, solution)
        verdicts.append(not any(routes.violations(problem, solution)))
        assert verdicts[-1] == (expected is not None), seed
        if verdicts[-1]:
            agrees(problem, solution, expected)
    assert 100 < sum(verdicts) < len(verdicts) - 100


def test_the_exact_program_rounds_only_the_sum_of_the_lateness():
    """Each stop is a third of a minute late. Rounded route by route, two routes seem less late."""
    problem = tourq.Problem(
        costs=[[0, 4, 4], [4, 0, 0], [4, 0, 0]],
        windows=[[0, 100], [0, 1], [0, 1]],
        speed=3,
        vehicles=2,
        if_infeasible="late",
    )
    best = exact.best_solution(problem, model_of(problem))
    assert routes.solution_cost(problem, best) == 8
    assert routes.shortfall(problem, best) == 6_667
