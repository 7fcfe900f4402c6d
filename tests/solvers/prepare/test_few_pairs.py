"""The plain search and branch and cut with a few precedence pairs, against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq
from tests.solvers.branch_and_cut.test_branch_and_cut import graph_of
from tests.support import brute_force, random_matrix, route_cost, specs
from tourq.generate import generate
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.branch_and_cut import held_karp
from tourq_solvers.branch_and_cut.relaxation import Relaxation
from tourq_solvers.branch_and_cut.subproblems import Subproblem
from tourq_solvers.branch_and_cut.tree import Tree
from tourq_solvers.search.plain import order, search
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.reordering import repaired


@st.composite
def ordered_specs(draw):
    spec = draw(specs(plain=True, fewest=5, most=7))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    ends = [spec.get(name, spec.get(f"{name}_cluster")) for name in ("start", "end")]
    inner = rng.permutation([node for node in spec["clusters"] if node not in ends]).tolist()
    pairs = [pair for pair in itertools.combinations(inner, 2) if rng.random() < 0.4]
    return spec | {"precedence": pairs or [inner[:2]]}


def repaired_tour(cycle, graph, seed):
    inner = np.random.default_rng(seed).permutation(cycle.problem.size).tolist()
    start, end = cycle.problem.start_cluster, cycle.problem.end_cluster
    inner.sort(key=lambda node: (node == end) - (node == start))
    return repaired(graph, cycle.order, cycle.tour(inner))


@settings(max_examples=150)
@given(ordered_specs(), st.integers(0, 99))
def test_a_repaired_tour_keeps_the_order(spec, seed):
    spec = spec | {"costs": np.nan_to_num(spec["costs"], posinf=50)}
    cycle = Cycle(tourq.Problem(**spec))
    tour = repaired_tour(cycle, graph_of(cycle), seed)
    assert order.is_kept(cycle.order, tour)
    assert route_cost(spec, cycle.route(tour).tolist()) < math.inf


@settings(max_examples=150)
@given(ordered_specs())
@pytest.mark.slow
def test_branch_and_cut_finds_the_best_route_that_keeps_the_order(spec):
    cycle = Cycle(tourq.Problem(**spec))
    graph = graph_of(cycle)
    first = repaired_tour(cycle, graph, 0)
    model = held_karp.starting_model(graph, [np.roll(first, -1)[first.argsort()]])
    tree = Tree(cycle, Relaxation(graph), [Subproblem(-math.inf, model)], first)
    tree.search(math.inf, never_stop)
    route = cycle.route(first if tree.tour is None else tree.tour)
    cost = math.inf if route is None else route_cost(spec, route.tolist())
    assert cost == pytest.approx(brute_force(spec))


@pytest.mark.parametrize("kind", ["points", "crane"])
def test_children_keep_the_order(kind):
    cycle = Cycle(generate(kind, 80).constrained(precedence=[(5, 4), (4, 9), (7, 6)], start=1))
    graph = graph_of(cycle)
    founders = np.array([repaired_tour(cycle, graph, seed) for seed in range(20)])
    rng = np.random.default_rng(0)
    everyone = np.arange(len(founders))
    tours, *_ = search.evolve(
        graph, cycle.order, founders, everyone, False, (30, 1e9), rng, never_stop
    )
    assert (tours != founders).any(axis=1).all()
    assert all(cycle.route(tour) is not None for tour in tours)


def test_pairs_that_only_name_the_ends_leave_a_plain_problem():
    costs = random_matrix(60)
    pairs = [(0, node) for node in range(1, 60)] + [(node, 59) for node in range(1, 59)]
    result = tourq.solve(tourq.Problem(costs, precedence=pairs, closed=False))
    assert result.optimal and result.cost == tourq.solve(costs, start=0, end=59).cost


@pytest.mark.parametrize("kind", ["points", "crane"])
def test_pairs_that_the_best_tour_obeys_cost_nothing(kind):
    problem = generate(kind, 200).constrained(start=1)
    plain = tourq.solve(problem)
    pairs = [(plain.tour[i], plain.tour[i + 47]) for i in range(3, 100, 11)]
    result = tourq.solve(problem.constrained(precedence=pairs))
    assert plain.optimal and result.optimal and result.cost == plain.cost


@pytest.mark.slow
def test_a_long_tour_keeps_its_pairs():
    pairs = [(node, node + 1) for node in range(2, 18, 2)]
    problem = generate("points", 6_000).constrained(precedence=pairs, start=1)
    result = tourq.solve(problem, time_limit=1e5, target_gap=0.03)
    assert all(result.tour.index(a) < result.tour.index(b) for a, b in pairs)
    assert result.stats["search"] == "regions"


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "max_gap"), [("points", 0.15), ("crane", 0.15)])
def test_many_pairs_on_a_long_route_keep_the_bound_of_a_plain_tour(kind, max_gap):
    pairs = np.arange(2, 122).reshape(-1, 2)
    problem = generate(kind, 3_100).constrained(precedence=pairs, start=1)
    assert tourq.solve(problem, target_gap=max_gap).gap <= max_gap
