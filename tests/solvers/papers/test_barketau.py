import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

import tourq
from tests.support import cycle_cost, cycles, random_matrix
from tourq_solvers.jit import rng
from tourq_solvers.papers import barketau


def drawn(matrix, eta, by_vertex, runs):
    law = barketau.law_of(tourq.Problem(matrix), eta)
    return barketau.sample(law, by_vertex, rng.stream(5), 0, runs)[0]


def telling(kind):
    """Five nodes whose tours all cost differently, and far from uniformly."""
    powers = np.random.default_rng(1).permutation(25).reshape(5, 5)
    return {"skewed": 2.0**powers, "negative": -(2.0**powers), "one cheap": -(3.0**powers) + 3**24}[
        kind
    ]


@pytest.mark.parametrize("by_vertex", [False, True])
@pytest.mark.parametrize(
    ("kind", "eta"), [("skewed", 0.0), ("skewed", 0.5), ("negative", 0.1), ("one cheap", 0.0)]
)
def test_tours_are_drawn_with_the_exact_probabilities(by_vertex, kind, eta):
    matrix, runs = telling(kind), 300_000
    highest = matrix[~np.eye(5, dtype=bool)].max()
    costs = np.array([cycle_cost(matrix, tour) for tour in cycles(5)])
    weights = 5 * (highest + eta * abs(highest)) - costs
    counts = Counter(drawn(matrix, eta, by_vertex, runs))
    observed, expected = np.array([counts[c] for c in costs]), runs * weights / weights.sum()
    rare = expected < 5
    assert observed.sum() == runs
    assert observed[rare].sum() <= 10 + 3 * expected[rare].sum()
    assert chisquare(observed[~rare], expected[~rare], sum_check=False).pvalue > 1e-3
    assert chisquare(observed).pvalue < 1e-9, "this matrix must tell the law from a uniform one"


@pytest.mark.parametrize("sampler", ["linear", "paper"])
@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_equal_costs_and_tiny_sizes(n, sampler):
    result = tourq.solve(np.full((n, n), 7), method="barketau", eta=0, sampler=sampler)
    assert sorted(result.tour) == list(range(n))
    assert result.cost == (7 * n if n > 1 else 0)


@pytest.mark.parametrize(("n", "r", "runs"), [(10, 1, 100), (9, 0.5, 27), (10, 0.5, 32), (7, 0, 7)])
def test_runs_and_guarantee(n, r, runs):
    stats = tourq.solve(random_matrix(n), method="barketau", r=r).stats
    assert stats["runs"] == sum(stats["histogram"]["counts"]) == runs
    assert stats["guarantee"]["rank"] == math.ceil(math.factorial(n - 1) / n**r)
    assert stats["guarantee"]["probability"] == pytest.approx(1 - (1 - n**-r) ** runs)


@pytest.mark.slow
def test_statistics_merge_over_tasks():
    matrix, runs = random_matrix(8), 4_500_000
    result = tourq.solve(matrix, method="barketau", runs=runs, seed=5)
    costs = drawn(matrix, 0.1, False, runs)
    assert result.cost == costs.min()
    assert (result.stats["mean"], result.stats["std"]) == pytest.approx((costs.mean(), costs.std()))


def test_a_trillion_runs_are_issued_lazily_and_time_limited(client):
    job = client.create(random_matrix(50), method="barketau", runs=10**12, time_limit=0.5)
    result = job.run()
    assert result.ended == "time limit"
    assert 0 < result.stats["runs"] == sum(result.stats["histogram"]["counts"]) < 10**12
    assert len(client.sql("SELECT id FROM tasks")) < 100


@pytest.mark.parametrize("method", ["barketau", "c-approx"])
@pytest.mark.parametrize(
    "extra", [{"closed": False}, {"clusters": "aabc"}, {"precedence": [(1, 2)]}]
)
def test_an_unsuited_problem_is_sent_elsewhere(method, extra):
    with pytest.raises(tourq.UnsupportedError, match="method='auto'"):
        tourq.solve(tourq.Problem(random_matrix(4), **extra), method=method)
