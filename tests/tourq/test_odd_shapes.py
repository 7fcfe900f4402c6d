"""Inputs of unusual shape. Their speed and memory are in `benchmarks.odd_shapes`."""

import itertools

import numpy as np
import pytest

import tourq
from tourq_solvers.model import partial_order


def test_a_chain_of_precedence_has_one_route_which_is_proved():
    rng = np.random.default_rng(0)
    points, chain = rng.random((6000, 2)), rng.permutation(6000).tolist()
    result = tourq.solve(
        tourq.Problem(points=points, precedence=list(itertools.pairwise(chain)), closed=False)
    )
    assert (result.tour, result.optimal, result.stats["recipe"]) == (chain, True, "one route")
    assert result.cost == pytest.approx(
        np.linalg.norm(np.diff(points[chain], axis=0), axis=1).sum()
    )


def test_a_chain_that_takes_a_missing_arc_has_no_route():
    matrix = np.ones((4, 4))
    matrix[1, 2] = np.inf
    with pytest.raises(tourq.NoRouteError):
        tourq.solve(matrix, precedence=[(0, 1), (1, 2), (2, 3)], closed=False)


@pytest.mark.parametrize("seed", range(5))
def test_an_order_is_the_same_when_its_masks_are_sorted_by_depth(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(30)[np.argwhere(np.triu(rng.random((30, 30)) < 0.1, 1))]
    usual = partial_order.PartialOrder.of(pairs, range(30))
    monkeypatch.setattr(partial_order, "_MAX_CLUSTERS_IN_INPUT_ORDER", 0)
    by_depth = partial_order.PartialOrder.of(pairs, range(30))
    assert sorted(by_depth.pairs.tolist()) == sorted(usual.pairs.tolist())
    assert np.array_equal((by_depth.earliest, by_depth.latest), (usual.earliest, usual.latest))


@pytest.mark.parametrize("places", [1, 7, 25])
@pytest.mark.parametrize("ends", [{}, {"start": 0, "end": 3, "closed": False}])
def test_many_stops_at_few_places_cost_what_the_places_do(places, ends):
    points = np.random.default_rng(places).uniform(0, 1000, (places, 2))
    optimum = tourq.solve(tourq.Problem(points=points, **ends)).cost if places > 1 else 0
    stops = tourq.Problem(points=points[np.arange(2100) % places], **ends)
    result = tourq.solve(stops, target_cost=optimum + 1e-6, time_limit=20)
    assert result.cost == pytest.approx(optimum)


def test_a_route_through_one_huge_cluster_takes_its_best_node():
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 150, endpoint=False)
    ring = 1000 * np.column_stack((np.cos(angles), np.sin(angles)))
    on_the_ring = (ring[0] + ring[1]) / 2
    points = np.vstack((ring, rng.uniform(-500, 500, (4000, 2)), on_the_ring))
    problem = tourq.Problem(points=points, clusters=np.minimum(np.arange(len(points)), 150))
    result = tourq.solve(problem, time_limit=2)
    assert result.cost == pytest.approx(150 * np.linalg.norm(ring[0] - ring[1]))
