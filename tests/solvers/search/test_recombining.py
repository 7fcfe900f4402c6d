"""Making better routes of the ones at hand: by splicing two, and by redoing a tail."""

import itertools

import numpy as np
import pytest

import tourq
from tests.support import random_matrix
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.model import routes
from tourq_solvers.search.clustered.splicing import spliced
from tourq_solvers.search.clustered.tails import TailSearch

LINE = np.arange(9)[:, None] * [1, 0]
BAD_START = np.array([0, 2, 1, 3, 4, 5, 6, 7, 8])
BAD_END = np.array([0, 1, 2, 3, 4, 5, 7, 6, 8])


def test_splicing_takes_the_better_of_each_stretch():
    problem = tourq.Problem(points=LINE, start=0, closed=False)
    for pair in ((BAD_START, BAD_END), (BAD_END, BAD_START)):
        assert spliced(problem, *pair).tolist() == list(range(9))


def test_splicing_leaves_out_a_stretch_that_is_cheaper_but_late():
    windows = {1: (2, 9), 2: (0, 2)}
    problem = tourq.Problem(points=LINE, start=0, closed=False, windows=windows)
    both_bad = np.array([0, 2, 1, 3, 4, 5, 7, 6, 8])
    assert spliced(problem, both_bad, np.arange(9)).tolist() == BAD_START.tolist()


@pytest.mark.parametrize("ends", [{"start": 0}, {"closed": False}, {"start": 0, "end": 7}])
def test_a_wide_beam_finds_the_best_tail_for_what_it_keeps(ends):
    problem = tourq.Problem(random_matrix(8), precedence=[(1, 4), (2, 5)], **ends)
    feasible = [
        route
        for route in map(np.array, itertools.permutations(range(8)))
        if (route[0] == 0 or not problem.closed) and routes.violation(problem, route) is None
    ]
    costs = np.array([routes.cost(problem, route) for route in feasible])
    given = feasible[costs.argmax()]
    best_by_beginning = {
        costs[(np.array(feasible)[:, :kept] == given[:kept]).all(axis=1)].min()
        for kept in range(1, 8)
    }
    search = TailSearch(problem)
    found = [search.redone(given, 10**6, np.random.default_rng(s), never_stop) for s in range(12)]
    assert not any(routes.violation(problem, route) for route in found)
    found_costs = {routes.cost(problem, route) for route in found}
    assert len(found_costs) > 1 and found_costs <= best_by_beginning
