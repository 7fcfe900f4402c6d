"""Regions of a route through clusters, whose changes are checked against the definitions."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq
from tests.support import route_cost, specs
from tourq.generate import generate
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.model import routes
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.regions import cluster_changes, clusters


def sweep(search, tour, count, by_stretches, rng):
    regions = clusters.split(search, tour, count, by_stretches, rng)
    return [
        change
        for each in regions
        for change in clusters.improve(search, each, 2e5, rng, never_stop)
    ]


def poor_tour(search):
    problem = search.problem
    return search.nodes(np.array([problem.members[c][0] for c in problem.order.sequence]))


@settings(max_examples=60)
@given(specs(fewest=14, most=22), st.booleans())
@pytest.mark.slow
def test_each_change_gains_what_it_says_and_all_leave_a_route(spec, by_stretches):
    spec = {name: value for name, value in spec.items() if name not in ("rates", "entry_costs")}
    spec["costs"] = np.nan_to_num(spec["costs"], posinf=70)
    search = Search(tourq.Problem(**spec))
    tour = poor_tour(search)

    def cost_with(changes):
        route = search.route(cluster_changes.merged(search.model, search.pairs, tour, changes))
        return route_cost(spec, route.tolist())

    changes = sweep(search, tour, 2, by_stretches, np.random.default_rng(0))
    before = cost_with([])
    for change in changes:
        assert cost_with([change]) == pytest.approx(before - change.gain)
    assert cost_with(changes) <= min([before] + [cost_with([each]) for each in changes]) < math.inf


@pytest.mark.parametrize("kind", ["towns", "sheet", "building"])
def test_a_few_sweeps_shorten_a_poor_route(kind):
    search = Search(generate(kind, 90, p=3))
    rng = np.random.default_rng(0)
    tour = poor_tour(search)
    before = routes.cost(search.problem, search.route(tour))
    for number in range(4):
        changes = sweep(search, tour, 3, number % 2 == 1, rng)
        tour = cluster_changes.merged(search.model, search.pairs, tour, changes)
    assert routes.cost(search.problem, search.route(tour)) < 0.8 * before
