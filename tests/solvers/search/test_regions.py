"""The parts of the search by regions, against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq
from tests.support import cycle_cost, random_matrix, slope
from tourq.generate import generate
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.kernels import kd_tree, spatial
from tourq_solvers.search.plain import assignment, branching_dive, candidates, eax, greedy, symmetry
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import graph_from_all_arcs
from tourq_solvers.search.regions import merging, solving, splitting


@pytest.mark.parametrize("metric", ["euclidean", "man_2d", "max_3d", "chebyshev", "great-circle"])
@pytest.mark.parametrize("spread", [3, 80])
def test_neighbour_lists_hold_the_two_nearest_and_no_repeats(metric, spread):
    points = np.random.default_rng(0).integers(0, spread, (300, 3 if "3d" in metric else 2))
    problem = tourq.Problem(points=points, metric=metric)
    tree = spatial.tree_of(problem)
    near = kd_tree.neighbours(tree, 0, 300, 6)
    costs = problem.arc_costs(tree.nodes[:, None], np.arange(300))
    listed = np.sort(np.take_along_axis(costs, near, 1))
    assert listed[:, :2] == pytest.approx(np.sort(costs)[:, 1:3])
    assert all(len({node, *others}) == 7 for node, others in zip(tree.nodes, near, strict=True))


def test_neighbour_lists_bridge_distant_clumps():
    points = np.random.default_rng(0).random((200, 2))
    points[100:] += 1000
    tree = spatial.tree_of(tourq.Problem(points=points))
    near = kd_tree.neighbours(tree, 0, 200, 6)
    assert ((near < 100) != (tree.nodes[:, None] < 100)).any()


@pytest.mark.parametrize("ends", [{}, {"closed": False}, {"end": 5}, {"start": 3, "end": 5}])
@pytest.mark.parametrize("spread", [1, 1000])
def test_the_greedy_tour_is_a_route(ends, spread):
    points = np.random.default_rng(0).integers(0, spread, (500, 2))
    cycle = Cycle(tourq.Problem(points=points, **ends))
    ends = cycle.fixed_ends if cycle.has_depot else []
    route = cycle.route(greedy.greedy_tour(cycle, candidates.by_cost(cycle), ends))
    assert cycle.problem.arc_costs(route[:-1], route[1:]).sum() <= 1.35 * 0.75 * spread * 500**0.5


@pytest.mark.parametrize("rounded", [True, False])
def test_potentials_that_make_costs_symmetric_are_found_despite_odd_arcs(rounded):
    costs = slope(400, rounded)
    costs[0, 7] = costs[9, 3] = np.inf
    costs[0, 1] *= 50
    graph = symmetry.symmetric_graph(Cycle(tourq.Problem(costs)))
    reduced = costs - graph.potentials[0, :, None] - graph.potentials[1]
    assert abs(reduced - reduced.T)[10:, 10:].max() < 3


@pytest.mark.parametrize("kind", ["streets", "crane", "drill", "wind", "flow-shop", "uniform"])
def test_no_potentials_make_the_generated_families_symmetric(kind):
    problem = generate(kind, 400)
    assert symmetry.symmetric_graph(Cycle(problem)) is None
    tour = np.arange(400)
    assert cycle_cost(problem.matrix, tour) != cycle_cost(problem.matrix, tour[::-1])


@pytest.mark.parametrize(("kind", "expected"), [("crane", True), ("uniform", False)])
@pytest.mark.parametrize("kept_arcs", [1200, 1190, 30])
def test_geometry_is_recognised_with_any_share_of_arcs_missing(kind, expected, kept_arcs):
    costs = generate(kind, 1200).matrix.astype(float)
    costs[costs > np.sort(costs)[:, [kept_arcs - 1]]] = np.inf
    cycle = Cycle(tourq.Problem(costs))
    graph = candidates.by_cost(cycle)
    assert splitting.has_geometry(graph, splitting.node_map(cycle, graph)) == expected


@settings(max_examples=40)
@given(
    st.sampled_from(["points", "symmetric", "directed"]),
    st.sampled_from([{}, {"closed": False}, {"end": 5}, {"start": 3, "end": 5}]),
    st.sampled_from([solving.Effort(0, 300), solving.Effort(4, 0)]),
    st.integers(0, 999),
)
def test_overlapping_sweeps_give_one_cheaper_tour(kind, ends, effort, seed):
    rng = np.random.default_rng(seed)
    problem = tourq.Problem(points=rng.integers(0, 30, (120, 2)), **ends)
    if kind != "points":
        costs = problem.arc_costs(np.arange(120)[:, None], np.arange(120))
        costs += rng.integers(-3, 4, (120, 120))
        costs[rng.random((120, 120)) < 0.05] = np.inf
        problem = tourq.Problem(costs + costs.T if kind == "symmetric" else costs, **ends)
    cycle = Cycle(problem)
    graph = candidates.by_cost(cycle)
    tour = rng.permutation(cycle.size).astype(np.int32)
    changes = []
    for _ in range(2):
        cells = splitting.cells(splitting.node_map(cycle, graph), 3, rng)
        assert sorted(np.concatenate(cells)) == list(range(120))
        for region in splitting.split(cycle, cycle.symmetric, tour, cells):
            changes += solving.improve(cycle, region, cycle.symmetric, effort, rng, never_stop)
    merged, _ = merging.merged(cycle, graph, tour, eax.tour_costs(graph, tour[None])[0], changes)
    assert sorted(merged) == list(range(cycle.size))
    before, after = eax.tour_costs(graph, np.stack((tour, merged)))
    assert after < before


@pytest.mark.parametrize("seed", range(3))
def test_a_dive_comes_close_to_the_assignment_bound_on_random_costs(seed):
    costs = random_matrix(1000, seed, high=10**6)
    cycle = Cycle(tourq.Problem(costs))
    solved = assignment.solve(cycle, never_stop)
    graph = graph_from_all_arcs(cycle.costs, False, solved.potentials)
    tour = branching_dive.best_tour(graph, solved.successor, never_stop)
    assert sorted(tour) == list(range(1000))
    assert math.ceil(solved.bound) <= cycle_cost(costs, tour) <= 1.01 * solved.bound
