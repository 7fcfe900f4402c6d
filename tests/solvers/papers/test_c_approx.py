import itertools
from fractions import Fraction

import numpy as np
import pytest

import tourq
from tests.support import INSTANCES, cycle_cost, needs_instances, random_matrix
from tourq_solvers.kernels.costs import dense
from tourq_solvers.papers import c_approx


def by_definition(matrix, first, last):
    """Always move to the vertex with the least step plus mean completion."""

    def mean(path, rest):
        routes = [(*path, *order, last) for order in itertools.permutations(rest)]
        total = sum(int(matrix[arc]) for route in routes for arc in itertools.pairwise(route))
        return Fraction(total, len(routes))

    route, left = [first], set(range(len(matrix))) - {first, last}
    while left:
        route.append(min(sorted(left), key=lambda v: mean((route[-1], v), left - {v})))
        left.remove(route[-1])
    return [*route, last]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("last", [2, 4])
def test_choice_rule_against_brute_force(seed, last):
    low, high = [(0, 3), (-50, 50), (10**12, 10**12 + 9)][seed % 3]
    matrix = dense(tourq.Problem(random_matrix(7, seed, low, high)))
    route = c_approx.c_optimal(matrix, matrix.sum(axis=0, dtype=float), 2, last)
    assert route.tolist() == by_definition(matrix, 2, last)


def test_refining_replaces_only_what_is_longer():
    matrix, route = dense(tourq.Problem(random_matrix(9, 3))), np.array([*range(9), 0], np.int32)
    c_approx.refine_all(matrix, route, np.array([[1, 7]]))
    assert route.tolist() == [0, *(1 + v for v in by_definition(matrix[1:8, 1:8], 0, 6)), 8, 0]


def test_every_start_is_stored_and_variants_only_improve(client):
    matrix, costs = random_matrix(40), {}
    for variant in ("c", "c-hat", "c-pq"):
        result = client.create(matrix, method="c-approx", variant=variant).run()
        rows = client.sql(
            f"SELECT cost FROM start_costs WHERE job = {result.job} ORDER BY position"
        )
        costs[variant] = np.array([row["cost"] for row in rows])
        assert len(rows) == 40
        assert result.cost == costs[variant].min() == cycle_cost(matrix, result.tour)
    for variant in ("c-hat", "c-pq"):
        assert (costs[variant] <= costs["c"]).all() and (costs[variant] < costs["c"]).any()


@needs_instances
@pytest.mark.parametrize(("name", "cost"), [("dantzig42", 714), ("hk48", 12034)])
def test_the_papers_figures(name, cost):
    assert tourq.solve(INSTANCES / f"tsp/{name}.tsp", method="c-approx").cost == cost
