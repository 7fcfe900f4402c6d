"""The bounds for large tours, against brute force, SciPy and the linear program."""

import math

import numpy as np
import pytest
import rustworkx
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq
from tests.support import brute_force, specs
from tourq.generate import generate
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.bounds import arborescence, ascent, full_pricing, spanning, tiles
from tourq_solvers.branch_and_cut import held_karp
from tourq_solvers.kernels import spatial
from tourq_solvers.search.plain import assignment, candidates
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import graph_from_all_arcs, ranked, unreduced


def ascended_bound(cycle, steps, width=10):
    graph = candidates.by_cost(cycle)
    if not cycle.symmetric:
        potentials = assignment.solve(cycle, never_stop).potentials
        graph = graph_from_all_arcs(cycle.costs, False, potentials)
    near, near_cost = (np.ascontiguousarray(lists[..., :width]) for lists in graph[-2:])
    graph = ranked(graph._replace(near=near, near_cost=near_cost))
    state = ascent.start(graph, np.arange(cycle.size))
    ascent.climb(graph, state, range(steps), steps, never_stop)
    sets = arborescence.nested_sets(ascent.in_arcs(graph, state), state.multipliers)
    charges = full_pricing.charges_of(sets, state.multipliers)
    parts = [(0, 2), (2, cycle.size)]
    offers = full_pricing.combined([full_pricing.least_offers(graph, charges, *p) for p in parts])
    return cycle.route_bound(unreduced(graph, full_pricing.reduced_bound(charges, offers)))


@settings(max_examples=150)
@given(specs(plain=True, fewest=4, most=7), st.sampled_from([0, 3, 40]), st.sampled_from([1, 10]))
def test_the_bound_holds_however_few_arcs_the_ascent_saw(spec, steps, width):
    assert ascended_bound(Cycle(tourq.Problem(**spec)), steps, width) <= brute_force(spec)


@pytest.mark.parametrize("kind", ["drill", "streets", "points"])
def test_the_ascent_comes_close_to_the_linear_program(kind):
    cycle = Cycle(generate(kind, 150))
    held_karp_bound = held_karp.from_scratch(cycle, math.inf, never_stop)
    assert 0.993 * held_karp_bound <= ascended_bound(cycle, 1000) <= held_karp_bound + 1


@pytest.mark.parametrize(
    "metric",
    [
        "euclidean",
        "euc_3d",
        "ceil_2d",
        "att",
        "man_2d",
        "max_2d",
        "manhattan",
        "chebyshev",
        "geo",
        "geom",
        "great-circle",
    ],
)
@pytest.mark.parametrize("spread", [4, 80])
def test_the_k_d_tree_finds_the_cheapest_spanning_tree(metric, spread):
    rng = np.random.default_rng(0)
    points = rng.integers(0, spread, (150, 3 if "3d" in metric else 2))
    cycle = Cycle(tourq.Problem(points=points, metric=metric))
    costs = cycle.problem.arc_costs(np.arange(150)[:, None], np.arange(150))
    multipliers = rng.normal(0, costs.mean() / 20, 150)
    weights = costs + multipliers + multipliers[:, None]
    complete = rustworkx.PyGraph.from_adjacency_matrix(weights, null_value=math.nan)
    lengths = [edge[2] for edge in rustworkx.minimum_spanning_edges(complete, float)]
    bound = spanning.tour_bound(cycle, spatial.tree_of(cycle.problem), multipliers, never_stop)
    assert bound == pytest.approx(sum(lengths) + max(lengths) - 2 * multipliers.sum())


@pytest.mark.parametrize("ends", [{}, {"closed": False}, {"end": 5}, {"start": 3, "end": 5}])
@pytest.mark.parametrize("seed", range(3))
def test_multipliers_from_tiles_give_a_valid_bound(ends, seed):
    points = np.random.default_rng(seed).random((16, 2))
    cycle = Cycle(tourq.Problem(points=points, **ends))
    tree = spatial.tree_of(cycle.problem)
    multipliers = np.zeros(16)
    for box in (2, 3):
        nodes, multipliers[nodes] = tiles.multipliers_in(cycle, tree, box, 50, never_stop)
    bound = cycle.route_bound(spanning.tour_bound(cycle, tree, multipliers, never_stop))
    optimum = tourq.solve(cycle.problem, method="dp").cost
    assert 0.5 * optimum < bound <= optimum
