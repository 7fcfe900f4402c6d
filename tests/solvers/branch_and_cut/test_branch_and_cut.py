"""Cuts, prices and trees, against all tours of a few nodes and against the dynamic program."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq
from tests.support import cycles
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.branch_and_cut import cuts, held_karp, pricing, subproblems
from tourq_solvers.branch_and_cut.relaxation import Relaxation
from tourq_solvers.branch_and_cut.separation import CombFinder
from tourq_solvers.branch_and_cut.shrinking import Support
from tourq_solvers.branch_and_cut.subproblems import Subproblem
from tourq_solvers.branch_and_cut.subtours import violated_sets
from tourq_solvers.branch_and_cut.tree import Tree
from tourq_solvers.dp import subsets
from tourq_solvers.model import routes
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import graph_from_all_arcs, unreduced


def support_of(edges):
    tails, heads, weights = zip(*edges, strict=True)
    return Support(np.array(tails, np.int32), np.array(heads, np.int32), np.array(weights, float))


def two_triangles(paths):
    """Two triangles of halves, joined by three paths of whole edges, violate a blossom by 1."""
    edges = [(side + a, side + b, 0.5) for side in (0, 3) for a, b in ((0, 1), (1, 2), (0, 2))]
    nodes = itertools.count(6)
    for corner, inner_nodes in enumerate(paths):
        path = [corner, *itertools.islice(nodes, inner_nodes), corner + 3]
        edges += [(a, b, 1.0) for a, b in itertools.pairwise(path)]
    return edges, next(nodes)


def crossings_of_all_tours(combs, n):
    """Count them from the definition of the codes alone, for each comb and each tour."""
    tours = np.array(cycles(n))
    tails, heads = tours, np.roll(tours, -1, axis=1)
    if combs.shape[1] > n:
        inner = np.broadcast_to(np.arange(n), tours.shape)
        tails, heads = np.hstack((tails, inner)), np.hstack((heads, inner)) + n
    totals = []
    for comb in combs:
        sets = [comb % 2 == 1] + [comb // 2 == tooth for tooth in range(1, comb.max() // 2 + 1)]
        totals.append(sum((each[tails] != each[heads]).sum(axis=1) for each in sets))
    return np.array(totals)


def graph_of(cycle):
    return graph_from_all_arcs(cycle.costs, cycle.symmetric, np.tile(cycle.potentials, (2, 1)))


@pytest.mark.parametrize("seed", range(30))
def test_separation_finds_a_violated_set_if_there_is_one(seed):
    rng, n = np.random.default_rng(seed), 10
    splits = [rng.choice([3, 5, 5, n]) for _ in range(3)]
    orders = [np.r_[rng.permutation(5), 5 + rng.permutation(5)] for _ in splits]
    loops = [
        loop for order, at in zip(orders, splits, strict=True) for loop in np.split(order, [at])
    ]
    tails = np.concatenate(loops).astype(np.int32)
    heads = np.concatenate([np.roll(loop, 1) for loop in loops]).astype(np.int32)
    sets = np.arange(1, 2**n - 1)[:, None] >> np.arange(n) & 1
    found = violated_sets(n, Support(tails, heads, np.full(3 * n, 1 / 3)), 50)
    assert ((found[:, tails] != found[:, heads]).sum(axis=1) < 6).all()
    assert bool(len(found)) == ((sets[:, tails] != sets[:, heads]).sum(axis=1) < 6).any()


@pytest.mark.parametrize("paths", [(0, 0, 0), (2, 0, 0), (30, 1, 7)])
def test_a_violated_blossom_is_found(paths):
    edges, n = two_triangles(paths)
    support = support_of(edges)
    combs, _ = CombFinder(np.zeros((0, n), np.int8)).violated_by(support, n)
    assert (cuts.demands_of(combs) - cuts.crossings(combs, *support)).max() == pytest.approx(1)


def test_a_violated_comb_is_found_where_no_blossom_is():
    """Each end of one tooth is a pair of nodes, and no whole edge joins the two pairs."""
    halves = [(0, 1), (1, 2), (0, 6), (3, 4), (4, 5), (3, 7), (2, 5), (6, 7)]
    wholes = [(0, 3), (1, 4), (2, 6), (5, 7)]
    support = support_of([(*edge, 0.5) for edge in halves] + [(*edge, 1) for edge in wholes])
    finder = CombFinder(np.zeros((0, 8), np.int8))
    combs = np.concatenate([finder.violated_by(support, 8)[0] for _ in range(10)])  # It is random.
    assert (cuts.demands_of(combs) - cuts.crossings(combs, *support)).max() == pytest.approx(1)
    assert np.bincount(combs[0] // 2)[1:].max() > 2


@pytest.mark.parametrize("is_directed", [False, True])
def test_no_tour_violates_a_comb_that_is_found(is_directed):
    rng, n = np.random.default_rng(0), 8
    found = []
    for _ in range(150):
        if is_directed:  # Half of each of two assignments has the right degrees.
            heads = [p for p in (rng.permutation(n) for _ in range(50)) if (p != range(n)).all()][
                :2
            ]
            edges = [(v, n + p[v], 0.5) for p in heads for v in range(n)]
            edges += [(v, n + v, 1.0) for v in range(n)]
        else:
            names = rng.permutation(n)
            edges, _ = two_triangles(rng.multinomial(2, [1 / 3] * 3))
            edges = [(names[a], names[b], weight) for a, b, weight in edges]
        finder = CombFinder(np.zeros((0, 2 * n if is_directed else n), np.int8))
        found += list(finder.violated_by(support_of(edges), n)[0])
    combs = np.unique(found, axis=0)
    assert len(combs) > 20
    assert (crossings_of_all_tours(combs, n).min(axis=1) >= cuts.demands_of(combs)).all()


@pytest.mark.parametrize("max_small_set", ["all sets are small", "some are large"])
@pytest.mark.parametrize("is_directed", [False, True])
def test_rows_count_the_crossings_of_any_tour(is_directed, max_small_set):
    rng, n = np.random.default_rng(0), 8 if max_small_set == "all sets are small" else 90
    codes = rng.integers(0, 8, (20, 2 * n if is_directed else n)).astype(np.int8)
    tour = rng.permutation(n).astype(np.int32)
    heads = np.roll(tour, -1) + np.int32(n * is_directed)
    starts, _, values, shifts = cuts.rows_of(codes, n, tour, heads)
    edges = list(zip(tour, heads, strict=True)) + [(v, n + v) for v in range(n * is_directed)]
    for code, row, shift in zip(codes, np.split(values, starts[1:-1]), shifts, strict=True):
        sets = [code % 2 == 1, code // 2 == 1, code // 2 == 2, code // 2 == 3]
        assert row.sum() + shift == sum(each[a] != each[b] for each in sets for a, b in edges)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.booleans(), st.sampled_from([1, 0.37, 1e9]))
def test_any_duals_give_a_valid_bound(seed, is_directed, unit):
    rng, n = np.random.default_rng(seed), 6
    costs = rng.integers(0, 99, (n, n)) * unit
    costs = costs if is_directed else costs + costs.T
    graph = graph_of(Cycle(tourq.Problem(costs)))
    comb = np.array([2, 3, 4, 5, 6, 7], np.int8)
    rows = np.tile([rng.permutation(comb), rng.permutation(comb) % 2], 2 if is_directed else 1)
    degree_duals = rng.normal(30, 10, rows.shape[1]) * unit
    values = rng.exponential(5, 2) * unit
    duals = pricing.duals_of(n, degree_duals, rows, cuts.demands_of(rows), values)
    tours = np.array(cycles(n))
    optimum = costs[tours, np.roll(tours, -1, axis=1)].sum(axis=1).min()
    assert pricing.offer(graph, duals, None).bound <= optimum


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from([0, 0.1, 1]), st.sampled_from([1, 0.37]))
@pytest.mark.slow
def test_a_tree_finds_and_proves_the_optimum_in_any_number_of_sittings(seed, asymmetry, unit):
    """Pairs of nearby points make the relaxation weak. The tree is packed after every step."""
    rng, n = np.random.default_rng(seed), 16
    points = np.repeat(rng.uniform(0, 1000, (n // 2, 2)), 2, axis=0) + rng.normal(0, 99, (n, 2))
    lengths = np.linalg.norm(points[:, None] - points, axis=2) ** 0.3 * 99
    problem = tourq.Problem(unit * np.rint(lengths + asymmetry * rng.uniform(0, 99, (n, n))))
    optimum = routes.cost(problem, subsets.best_route(problem, never_stop))
    cycle = Cycle(problem)
    graph = graph_of(cycle)
    best = np.arange(n, dtype=np.int32)
    waiting = [Subproblem(-math.inf, held_karp.starting_model(graph, [np.roll(best, -1)]))]
    closed_bound = math.inf
    while waiting:
        tree = Tree(
            cycle, Relaxation(graph), subproblems.unpacked(subproblems.packed(waiting)), best
        )
        tree.search(1e-3, never_stop)
        best = best if tree.tour is None else tree.tour
        waiting = tree.open_subproblems()
        closed_bound = min(closed_bound, tree.closed_bound)
        bound = min([closed_bound, *(each.bound for each in waiting)])
        assert cycle.route_bound(unreduced(graph, bound)) <= optimum
    assert routes.cost(problem, best) == pytest.approx(optimum, rel=1e-9)
    assert cycle.route_bound(unreduced(graph, bound)) == pytest.approx(optimum, rel=1e-9)
