"""The sketch, the program on all sets and the taming of huge costs, none of which needs Numba."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import tourq
from tests.support import brute_force, random_matrix, route_cost, solved, specs
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.dp import subsets
from tourq_solvers.model import routes
from tourq_solvers.prepare import big_m
from tourq_solvers.prepare.construction import quick_route


@settings(max_examples=300)
@given(specs(plain=True))
def test_the_program_on_all_sets_equals_brute_force(spec):
    route = subsets.best_route(tourq.Problem(**spec), never_stop)
    assert route_cost(spec, route.tolist()) == pytest.approx(brute_force(spec))


@settings(max_examples=300)
@given(specs())
def test_a_sketch_is_feasible_unless_arcs_are_missing(spec):
    problem = tourq.Problem(**spec)
    route = quick_route(problem)
    assert route is not None or problem.arcs.missing
    assert route is None or route_cost(spec, route.tolist()) < math.inf
    points = np.random.default_rng(0).random((problem.size, 2))
    route = quick_route(tourq.Problem(**spec | {"costs": None, "points": points}))
    assert route_cost(spec | {"costs": np.ones_like(spec["costs"])}, route.tolist()) < math.inf


def roads(n, share_present, seed=0):
    rng = np.random.default_rng(seed)
    return np.where(rng.random((n, n)) < share_present, rng.random((n, n)).round(3), np.inf)


@pytest.mark.parametrize("share_present", [0.8, 0.2])
@pytest.mark.parametrize("huge", [1e9, 1e15])
@pytest.mark.slow
def test_a_huge_cost_for_no_road_does_as_well_as_a_missing_arc(share_present, huge):
    costs = roads(70, share_present)
    result = tourq.solve(np.minimum(costs, huge))
    assert result.optimal and result.cost == pytest.approx(tourq.solve(costs).cost)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("ends", [{}, {"start": 3, "end": 5}])
@pytest.mark.slow
def test_a_route_that_needs_huge_costs_takes_the_fewest(seed, ends):
    costs = np.minimum(np.rint(1000 * roads(17, 0.1, seed)), 1e12)
    problem = tourq.Problem(costs, **ends)
    assert big_m.rescaled(problem).big_m_cost > 0
    optimum = routes.cost(problem, subsets.best_route(problem, never_stop))
    result = solved({"costs": costs, **ends})
    assert result.cost == result.lower_bound == optimum > 1e12


def test_costs_that_are_merely_far_apart_stay_as_they_are():
    """Between two distant towns, the large costs differ and a route must take some."""
    is_far = np.arange(30) // 15 != np.arange(30)[:, None] // 15
    problem = tourq.Problem(random_matrix(30, high=9) + 10**9 * is_far)
    assert big_m.rescaled(problem).problem is problem
