"""Fixed legs and groups, against brute force and against problems that state them another way."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import tourq
from tests.constrained import assert_solved_exactly, best_cost, constrained_cost, tied_specs
from tests.support import INSTANCES, needs_instances, random_matrix
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.bounds import constrained_spanning
from tourq_solvers.model import routes
from tourq_solvers.prepare.penalties import penalised
from tourq_solvers.prepare.repair import repaired
from tourq_solvers.search.clustered import as_plain_tour
from tourq_solvers.search.clustered.search import Search


@settings(max_examples=40)
@given(tied_specs())
def test_auto_finds_the_optimum(spec):
    assert_solved_exactly(spec)


@settings(max_examples=40)
@given(tied_specs(plain=True))
def test_the_dynamic_program_finds_the_optimum(spec):
    assert_solved_exactly(spec, method="dp")


@settings(max_examples=40)
@given(tied_specs(plain=True))
def test_repair_succeeds_where_it_promises_to(spec):
    spec["costs"] = np.minimum(spec["costs"], 99)
    if "groups" in spec:
        spec.pop("fixed_legs", None), spec.pop("fixed_arcs", None)
    problem = tourq.Problem(**spec)
    route = next(
        route
        for route in np.random.default_rng(0).permuted(
            np.tile(np.arange(problem.size), (999, 1)), axis=1
        )
        if problem.start_cluster in (None, route[0]) and problem.end_cluster in (None, route[-1])
    )
    found = repaired(problem, route)
    if not problem.closed or problem.cyclic:
        assert (found is None) == (best_cost(spec) == math.inf)
    assert found is None or constrained_cost(spec, found.tolist()) < math.inf


def _spec(seed, n):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 1000, (n, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    spec = {"costs": [costs, costs.round(), random_matrix(n, seed)][seed % 3]}
    spec |= [{}, {"start": 0}, {"closed": False}, {"start": 0, "end": 1}][seed % 4]
    pairs = [tuple(pair) for pair in np.arange(2, 12).reshape(-1, 2).tolist()]
    ties = [
        {"groups": (np.arange(n) % 4).tolist()},
        {"fixed_legs": pairs},
        {"fixed_arcs": pairs[:1], "fixed_legs": [(3, 12)]},
        {"fixed_arcs": pairs[:3], "fixed_legs": pairs[3:]},
        {
            "groups": (np.arange(n) // 2 % 3).tolist()
            if seed % 4 < 3
            else (np.arange(n) % 2).tolist(),
            "fixed_legs": [(2, 14)],
        },
    ]
    return spec | ties[seed % 5]


@pytest.mark.parametrize("seed", range(20))
def test_branch_and_cut_agrees_with_the_dynamic_program(seed):
    spec = _spec(seed, 18)
    problem = tourq.Problem(**spec)
    result = tourq.solve(problem)
    assert result.optimal and result.cost == pytest.approx(constrained_cost(spec, result.tour))
    assert result.cost == pytest.approx(tourq.solve(problem, method="dp").cost)


@pytest.mark.parametrize("ends", [{}, {"start": 0}, {"closed": False}, {"start": 0, "end": 1}])
def test_a_few_one_way_legs_give_the_optimum_of_missing_arcs(ends):
    costs = _spec(1, 40)["costs"]
    arcs = [(2, 3), (3, 9), (5, 4)]
    problem = tourq.Problem(costs, fixed_arcs=arcs, **ends)
    assert penalised(problem).arcs.symmetric
    result = tourq.solve(problem, time_limit=60)
    only_those = costs.copy()
    for tail, head in arcs:
        only_those[tail], only_those[:, head] = np.inf, np.inf
        only_those[tail, head] = costs[tail, head] - 10**4  # An open route must not end there.
    other = tourq.solve(tourq.Problem(only_those, **ends), time_limit=60)
    assert result.optimal and other.optimal and result.cost == other.cost + 3 * 10**4


@pytest.mark.parametrize("seed", range(5))
def test_the_gap_of_a_larger_problem_is_the_users_own(seed):
    spec = _spec(seed, 150)
    result = tourq.solve(tourq.Problem(**spec), target_gap=0.03)
    assert result.cost == pytest.approx(constrained_cost(spec, result.tour))
    assert 0.97 * result.cost <= result.lower_bound <= result.cost


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize(
    "ties", [{"groups": [0, 1, 2] * 4}, {"fixed_legs": [(0, 1), (1, 5), (7, 8)]}]
)
def test_the_spanning_tree_with_legs_and_groups_is_a_bound(ties, closed):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        problem = tourq.Problem(points=rng.random((12, 2)), closed=closed, **ties)
        optimum = tourq.solve(problem).cost
        bounds = [
            constrained_spanning.route_bound(penalised(problem), penalties, never_stop)
            for penalties in (np.zeros(12), rng.normal(0, 0.1, 12))
        ]
        assert max(bounds) <= optimum and bounds[0] > 0.6 * optimum


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["fixed_legs", "fixed_arcs", "groups"])
def test_regions_keep_the_ties_of_many_points(kind):
    rng = np.random.default_rng(0)
    n = 10_200
    points = np.repeat(rng.uniform(0, 1000, (n // 2, 2)), 2, axis=0) + rng.normal(0, 9, (n, 2))
    ties = rng.integers(0, 5, n) if kind == "groups" else np.arange(n).reshape(-1, 2)
    problem = tourq.Problem(points=points, **{kind: ties})
    result = tourq.solve(problem, time_limit=4)
    assert problem.matrix is None and result.stats["search"] == "regions"
    assert routes.violation(problem, np.array(result.tour)) is None
    assert result.cost < result.history.costs[0][1] and result.gap < 0.3


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"closed": False, "start": 0},
        {"groups": [0] * 100 + [1] * 200},
        {"precedence": [(9, 3)]},
    ],
)
@pytest.mark.parametrize("kind", ["fixed_legs", "fixed_arcs"])
def test_a_plain_tour_is_a_better_start_for_legs_among_clusters(kind, more):
    rng = np.random.default_rng(0)
    points = np.repeat(rng.uniform(0, 100, (150, 2)), 2, axis=0) + rng.normal(0, 5, (300, 2))
    clusters = np.r_[np.arange(20).repeat(5), 20 + np.arange(200)]
    legs = {kind: np.arange(100, 300).reshape(-1, 2)}
    problem = tourq.Problem(points=points, clusters=clusters, free_legs=True, **legs, **more)
    search = Search(penalised(problem))
    route = repaired(problem, as_plain_tour.best_route(search, 500_000, rng, never_stop))
    inserted = search.random_start(rng)[-problem.stops :]
    assert routes.violation(problem, route) is None
    assert routes.cost(problem, route) < routes.cost(problem, inserted)


@needs_instances
def test_linhp318():
    problem = tourq.read(INSTANCES / "tsp/linhp318.tsp")
    result = tourq.solve(problem)
    assert result.optimal and result.cost - problem.arc_costs(*problem.legs.ends[0]) == 41345


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"fixed_legs": [(0, 1), (1, 2), (2, 0)]}, "close a circle"),
        ({"fixed_arcs": [(0, 1), (2, 1)]}, "runs against another"),
        ({"fixed_arcs": [(1, 0)], "start": 0, "closed": False}, "start at 0"),
        ({"fixed_legs": [(0, 1)], "start": 0, "end": 1}, "straight to the end"),
        ({"groups": [0, 0, *[1] * 38], "start": 0, "end": 1}, "both in group 0"),
        ({"groups": "ab" * 20, "precedence": [(0, 1), (3, 2)], "closed": False}, "a before b"),
    ],
)
def test_ties_that_conflict_are_named(arguments, cause):
    with pytest.raises(tourq.NoRouteError, match=f"none exists; .*{cause}"):
        tourq.solve(tourq.Problem(random_matrix(40), **arguments))


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ({"fixed_legs": [(0, 1), (0, 2), (0, 3)]}, {}, "0 has more than two fixed legs"),
        ({"fixed_legs": [(1, 1)]}, {}, "to itself"),
        ({"groups": "abc"}, {}, "3 entries"),
        ({"groups": "abab", "clusters": "xxyz"}, {}, "cluster x are in different groups"),
        ({"groups": "abab", "rates": [1] * 4}, {}, "route-dependent costs together with groups"),
        ({"groups": "abab", "precedence": [(0, 1)]}, {}, "needs a first stop"),
        ({"fixed_legs": [(0, 1)]}, {"method": "kotov"}, "kotov cannot take .* fixed legs"),
        ({"groups": "abab"}, {"method": "c-approx"}, "c-approx cannot take .* groups"),
        ({"windows": {}}, {"method": "barketau"}, "barketau cannot take .* time windows"),
    ],
)
def test_what_cannot_be_done_is_refused(arguments, options, cause):
    with pytest.raises(tourq.InputError, match=cause):
        tourq.solve(tourq.Problem(random_matrix(4), **arguments), **options)
