"""The relaxation on nodes, against brute force and the dynamic program."""

import numpy as np
import pytest
from hypothesis import assume, given, settings

import tourq
from tests.constrained import best_cost, tied_specs
from tests.support import brute_force, specs
from tourq.generate import generate
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.bounds.node_bound.network import network_of
from tourq_solvers.bounds.node_bound.relaxation import Relaxation
from tourq_solvers.prepare.penalties import for_search
from tourq_solvers.search.clustered.search import Search


def relaxation_of(problem):
    return Relaxation(network_of(problem), Search(problem).random_start(np.random.default_rng(0)))


@settings(max_examples=120)
@given(specs(fewest=3))
@pytest.mark.slow
def test_the_bound_stays_below_the_optimum(spec):
    problem = tourq.Problem(**spec)
    assume(problem.rates is None or problem.arcs.low >= 0)
    assert relaxation_of(problem).raise_bound(0.03, never_stop) <= brute_force(spec)


@settings(max_examples=60)
@given(tied_specs())
@pytest.mark.slow
def test_the_bound_holds_with_legs_and_groups(spec):
    problem = for_search(tourq.Problem(**spec))
    assume(problem.stops > 2)
    assert relaxation_of(problem).raise_bound(0.02, never_stop) <= best_cost(spec)


@pytest.mark.parametrize("closed", [True, False])
def test_the_bound_comes_near_the_optimum(closed):
    problem = generate("towns", 15).constrained(closed=closed)
    optimum = tourq.solve(problem, method="dp").cost
    assert 0.97 * optimum < relaxation_of(problem).raise_bound(0.3, never_stop) <= optimum


def test_any_worker_can_carry_on():
    problem = generate("sheet", 20, p=4)
    first = relaxation_of(problem)
    first.raise_bound(0.05, never_stop)
    second = Relaxation.restored(network_of(problem), first.arrays())
    first.seconds = 0.0
    assert second.raise_bound(0.05, never_stop) == first.raise_bound(0.05, never_stop)
