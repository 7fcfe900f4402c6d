"""The search and the bounds for plain tours, against brute force and the dynamic program."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import tourq
from tests.support import (
    INSTANCES,
    brute_force,
    needs_instances,
    random_matrix,
    references,
    route_cost,
    solved,
    specs,
)
from tourq.generate import generate
from tourq_scheduler.auto import members
from tourq_scheduler.planning import pacing
from tourq_solvers.dp import subsets
from tourq_solvers.search.plain import assignment
from tourq_solvers.search.plain.cycle import Cycle

ENDS = [
    {},
    {"closed": False},
    {"start": 3},
    {"start": 3, "closed": False},
    {"end": 5},
    {"start": 3, "end": 5},
]


@pytest.fixture(params=["in one task", "in stages"])
def no_dp(request, monkeypatch):
    """Send even tiny problems to the search, where their optimum is known."""
    monkeypatch.setattr(subsets, "MAX_NODES_AT_ONCE", 7)
    monkeypatch.setattr(members, "plain_program", lambda *_: None)
    if request.param == "in stages":
        monkeypatch.setattr(pacing, "MIN_NODES_FOR_WIDE_SEARCH", 0)


@settings(max_examples=40)
@given(specs(plain=True))
@pytest.mark.slow
def test_tiny_problems_are_solved_exactly(spec):
    optimum, result = brute_force(spec), solved(spec)
    assert result is None if optimum == math.inf else result.optimal
    assert result is None or result.cost == pytest.approx(optimum)


@settings(max_examples=60)
@given(specs(plain=True, fewest=8, most=14), st.integers(0, 9))
@pytest.mark.slow
def test_bound_optimum_and_cost_are_in_order(no_dp, spec, seed):
    exact, result = solved(spec, method="dp"), solved(spec, seed=seed)
    assert (exact is None) == (result is None)
    if result is not None:
        assert "search" in result.stats
        assert result.lower_bound <= exact.cost + 1e-9 * abs(exact.cost)
        assert result.cost == pytest.approx(exact.cost, rel=1e-12, abs=1e-9)
        assert result.optimal or abs(exact.cost) > 1e10 or exact.cost == pytest.approx(0)


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("metric", ["euclidean", "man_2d", "manhattan", "geom", "great-circle"])
@pytest.mark.slow
def test_points_with_any_ends(no_dp, metric, ends):
    points = np.random.default_rng(1).uniform(0, 80, (14, 2))
    points[7] = points[8]
    problem = tourq.Problem(points=points, metric=metric, **ends)
    result = tourq.solve(problem)
    assert result.optimal and result.cost == pytest.approx(tourq.solve(problem, method="dp").cost)


@pytest.mark.parametrize(("low", "high"), [(0, 3), (-1000, 1000), (0, 10**9)])
def test_the_auction_agrees_with_scipy(low, high):
    costs = random_matrix(150, 2, low, high).astype(float)
    np.fill_diagonal(costs, np.inf)
    optimum = costs[linear_sum_assignment(costs)].sum()
    found = assignment.solve(Cycle(tourq.Problem(costs)), lambda: False)
    assert math.ceil(found.bound) == costs[range(150), found.successor].sum() == optimum


def test_fractional_visit_costs_do_not_round_the_bound_past_the_optimum():
    line = np.abs(np.arange(21) - np.arange(21)[:, None])
    cycle = Cycle(tourq.Problem(line, visit_costs=np.full(21, 0.1), start=0, closed=False))
    assert cycle.route_bound(20 + cycle.costs.missing) == pytest.approx(22.1)


def test_a_hidden_cycle_among_missing_arcs_is_found():
    rng, n = np.random.default_rng(0), 200
    costs, order = (
        np.where(rng.random((n, n)) < 0.015, random_matrix(n), np.inf),
        rng.permutation(n),
    )
    costs[order, np.roll(order, 1)] = 500
    assert solved({"costs": costs}, target_gap=0.1).cost <= 500 * n


def test_none_exists_and_none_found_are_told_apart():
    costs = random_matrix(200).astype(float)
    costs[:100, 101:] = costs[101:, :100] = np.inf  # A tour would pass node 100 twice.
    assert solved({"costs": costs}) is None
    with pytest.raises(tourq.NoRouteError, match="none found") as caught:
        tourq.solve(costs, time_limit=1e-6)
    assert not caught.value.proved


@pytest.mark.slow
def test_an_initial_tour_is_never_made_worse():
    problem = generate("drill", 150)
    good = tourq.solve(problem, time_limit=1)
    for method in ("auto", "barketau"):
        again = tourq.solve(problem, method=method, initial_tour=good.tour, time_limit=0.01)
        assert again.cost <= good.cost
    with pytest.raises(tourq.InputError, match=r"initial tour: .* is not visited"):
        tourq.solve(problem, initial_tour=good.tour[1:])


@pytest.mark.slow
def test_targets_and_limits_stop_the_search():
    problem = generate("drill", 600)
    quick = tourq.solve(problem, time_limit=1e-6)
    assert quick.ended == "time limit" and len(quick.tour) == 600
    assert tourq.solve(problem, time_limit=1e-6, workers=1).lower_bound > 0
    assert tourq.solve(problem, target_gap=0.08).gap <= 0.08
    assert tourq.solve(problem, target_cost=quick.cost).ended == "target"


@pytest.mark.slow
def test_with_no_limit_it_returns_unproved_and_says_what_a_limit_would_do():
    problem = generate("drill", 130)
    result = tourq.solve(problem)
    assert result.ended == "converged" and result.gap > 0
    assert "time_limit" in result.advice == result.to_dict()["advice"]
    further = tourq.solve(problem, time_limit=1e5, target_gap=0.9 * result.gap)
    assert further.ended == "target" and further.stats["branch_nodes"] > 0
    assert tourq.solve(generate("drill", 12)).advice is None


@pytest.mark.parametrize("method", ["barketau", "c-approx"])
@pytest.mark.slow
def test_polish_records_the_cost_before_and_after(method):
    costs = random_matrix(80)
    rough, polished = (tourq.solve(costs, method=method, polish=polish) for polish in (False, True))
    assert polished.stats["cost_before_polish"] == rough.cost > polished.cost
    assert (
        polished.stats["cost_after_polish"]
        == polished.cost
        == route_cost({"costs": costs}, polished.tour)
    )
    assert 0 < rough.lower_bound <= tourq.solve(costs).cost


@needs_instances
@pytest.mark.parametrize(
    "name",
    [
        "atsp/ftv70.atsp",
        "atsp/kro124p.atsp",
        "atsp/rbg443.atsp",
        "tsp/gr120.tsp",
        "tsp/pr76.tsp",
        "hard/HardATSPLIB_18.atsp",
    ],
)
@pytest.mark.slow
def test_published_optima_are_proved(name):
    result = tourq.solve(INSTANCES / name, time_limit=600)
    assert result.optimal and result.cost == references("atsp", "tsp", "hard")[name][0]
