"""The search, the bounds and the pruning for the general model, against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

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
from tourq_scheduler.exact import takeovers
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.bounds import on_clusters, walks
from tourq_solvers.branch_and_cut import held_karp
from tourq_solvers.dp.program import Program, Pruning
from tourq_solvers.model import routes
from tourq_solvers.prepare import limits
from tourq_solvers.prepare.limits import anchored
from tourq_solvers.search.clustered.annealing import new_trajectory
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.plain.cycle import Cycle


def slack(cost):
    return 1e-9 * (1 + abs(cost))


@settings(max_examples=40)
@given(specs())
@pytest.mark.slow
def test_auto_solves_small_problems_exactly(spec):
    optimum, result = brute_force(spec), solved(spec)
    assert result is None if optimum == math.inf else result.optimal
    assert result is None or result.cost == pytest.approx(optimum)


@settings(max_examples=200)
@given(specs())
@pytest.mark.slow
def test_the_search_stays_feasible_and_reaches_the_optimum(spec):
    search, rng, optimum = (
        Search(tourq.Problem(**spec)),
        np.random.default_rng(0),
        brute_force(spec),
    )
    trajectory, free = (
        new_trajectory(search.random_start(rng)),
        {**spec, "costs": np.zeros_like(spec["costs"])},
    )
    for heat in (100, 10, 3, 1):
        rise = heat * search.problem.magnitude / 100
        search.cool(trajectory, rise, rise, 400_000, rng, never_stop)
        assert route_cost(free, trajectory.current[not search.problem.closed :]) < math.inf
    route = search.route(trajectory.best)
    assert (math.inf if route is None else route_cost(spec, route)) == pytest.approx(optimum)


@settings(max_examples=200)
@given(specs(fewest=3))
@pytest.mark.slow
def test_bounds_stay_below_the_optimum_and_pruning_keeps_it(spec):
    problem, optimum = anchored(tourq.Problem(**spec)), brute_force(spec)
    least, limit = Search(problem).least_costs, optimum + slack(optimum)
    cycle = Cycle(on_clusters.relaxed_tour(problem, least))
    assert cycle.route_bound(held_karp.from_scratch(cycle, 1, never_stop)) <= limit
    assert max(on_clusters.cheapest_steps(problem, table) for table in (least, None)) <= limit
    if optimum == math.inf:
        return
    found = walks.ascend(problem, np.zeros(problem.stops), optimum + 1, 1e4, never_stop)
    assert found.bound <= limit
    program, pruning = Program(problem), Pruning(found.remainder_bounds, found.weights, optimum)

    def pruned(number, layer):
        return program.next_layer(number, layer, program.sets(number, layer), pruning)

    origins = range(problem.size) if problem.closed else [-1]
    kept = [
        route
        for origin in origins
        if (route := program.solve(origin, never_stop, pruned)) is not None
    ]
    assert min(routes.cost(problem, route) for route in kept) == pytest.approx(optimum)


@pytest.mark.parametrize("kind", ["sheet", "building", "radiation"])
def test_the_window_program_repairs_a_shuffled_route(kind):
    problem = generate(kind, 9, p=3)
    search = Search(problem)
    rough = search.route(search.random_start(np.random.default_rng(0)))
    best = search.best_within_band(rough, never_stop)
    assert routes.violation(problem, best) is None
    assert routes.cost(problem, best) == pytest.approx(tourq.solve(problem, method="dp").cost)


@pytest.mark.parametrize("seed", range(8))
def test_the_window_program_keeps_type_one_precedence_without_a_start(seed):
    problem = tourq.Problem(random_matrix(12, seed), k=3)
    best = Search(problem).best_within_band(np.array([1, 0, *range(2, 12)]), never_stop)
    assert routes.violation(problem, best) is None


@pytest.mark.slow
def test_pruning_proves_what_the_memory_limit_refuses():
    problem = generate("sheet", 26, p=4)
    with pytest.raises(tourq.UnsupportedError):
        tourq.solve(problem, method="dp", memory_limit="20MB")
    result, exact = tourq.solve(problem, memory_limit="20MB"), tourq.solve(problem, method="dp")
    assert result.optimal and result.cost == exact.cost
    assert result.stats["dp"]["states"] < exact.stats["states"] / 10


@pytest.mark.parametrize("kind", ["sheet", "building", "radiation"])
@pytest.mark.parametrize("condensable", [True, False])
@pytest.mark.slow
def test_a_large_problem_gets_an_improved_route_and_a_bound(client, monkeypatch, kind, condensable):
    monkeypatch.setattr(limits, "_MAX_CONDENSED_NODES", 10**6 * condensable)
    monkeypatch.setattr(takeovers, "FITTING_SHARE_OF_LIMIT", 0)
    problem = generate(kind, 70, p=3)
    poor = problem.labels.at(np.array([problem.members[c][0] for c in problem.order.sequence]))
    result = client.create(problem, time_limit=0.7, initial_tour=poor).run()
    first = client.sql("SELECT max(cost) AS cost FROM improvements")[0]["cost"]
    assert 0 <= result.lower_bound <= result.cost < 0.9 * first


@needs_instances
@pytest.mark.parametrize("name", ["gtsp/39rat195.gtsp", "sop/ESC47.sop", "pcgtsp/ft53.2.pcglns"])
@pytest.mark.slow
def test_reference_costs_are_reached(name):
    reference = references("gtsp", "sop", "pcgtsp")[name][0]
    result = tourq.solve(INSTANCES / name, target_cost=reference)
    assert result.lower_bound <= result.cost <= reference
