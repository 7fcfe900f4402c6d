"""Revisits, against a search through all walks."""

import heapq
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq


def cheapest_walk(costs, stops, closed):
    """Search the states (place, stops seen), which needs no shortest paths between stops."""
    waiting = [(0, stops[0], frozenset(stops[:1]))]
    settled = set()
    while waiting:
        cost, here, seen = heapq.heappop(waiting)
        if len(seen) == len(stops) and (not closed or here == stops[0]):
            return cost
        if (here, seen) not in settled:
            settled.add((here, seen))
            for there in np.flatnonzero(costs[here] < math.inf).tolist():
                step = (cost + costs[here, there], there, seen | ({there} & set(stops)))
                heapq.heappush(waiting, step)
    return math.inf


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_the_path_is_the_cheapest_walk(seed, closed, has_junctions):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 9))
    costs = np.where(rng.random((n, n)) < 0.4, rng.integers(0, 20, (n, n)), math.inf)
    np.fill_diagonal(costs, 0)
    stops = rng.permutation(n)[: rng.integers(1, n + 1) if has_junctions else n].tolist()
    options = {"stops": stops} if has_junctions else {"revisit": True}
    optimum = cheapest_walk(costs, stops, closed)
    try:
        result = tourq.solve(costs, start=stops[0], closed=closed, **options)
    except tourq.NoRouteError as error:
        assert error.proved and optimum == math.inf and "revisit" not in str(error)
        return
    walk = result.path + result.path[:closed]
    assert sorted(result.tour) == sorted(stops)
    assert result.cost == optimum == sum(costs[a, b] for a, b in itertools.pairwise(walk))


def test_the_kernel_for_large_networks_agrees_with_scipy(monkeypatch):
    rng = np.random.default_rng(0)
    arcs = np.c_[rng.integers(0, 300, (900, 2)), rng.integers(0, 9, 900)].tolist()
    stops = sorted({tail for tail, *_ in arcs})[::7]
    by_scipy = tourq.Problem(roads=arcs, labels=stops)
    monkeypatch.setattr("tourq_solvers.costs.roads._MIN_STEPS_FOR_KERNEL", 0)
    assert by_scipy.arcs.missing > 0
    assert np.array_equal(tourq.Problem(roads=arcs, labels=stops).matrix, by_scipy.matrix)


def test_a_free_one_way_road_has_no_way_back():
    assert tourq.Problem(roads=[("a", "b", 0)]).arcs.missing == 1


def test_a_connected_network_without_a_route_names_the_option():
    """Two triangles share a stop, so no stop is a dead end."""
    costs = np.full((5, 5), math.inf)
    for a, b in ((0, 1), (1, 2), (2, 0), (0, 3), (3, 4), (4, 0)):
        costs[a, b] = costs[b, a] = 1
    with pytest.raises(tourq.NoRouteError, match="none exists; revisit=True lets"):
        tourq.solve(costs)
    assert tourq.solve(costs, revisit=True).cost == 6


def test_real_lengths_stay_symmetric_and_parallel_roads_count_once():
    rng = np.random.default_rng(0)
    roads = [(i, i + 1, length) for i, length in enumerate(rng.random(300))]
    roads += [(b, a, length) for a, b, length in roads] + [(0, 1, 9.0)]
    problem = tourq.Problem(roads=roads, labels=[0, 100, 300])
    assert problem.arcs.symmetric
    result = tourq.solve(problem)
    assert result.cost == pytest.approx(sum(length for *_, length in roads) - 9)
    assert len(result.path) == 600


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"roads": [("a", "b", -1)]}, "the arc from a to b costs -1"),
        ({"roads": [("a", "b")]}, r"rows \(from, to, cost\)"),
        ({"roads": [("a", "b", 1)], "labels": ["c"]}, "there is no junction 'c'"),
        ({"roads": [(0, 1, 1)], "windows": {}, "travel_times": np.ones((2, 2))}, "cannot go with"),
    ],
)
def test_bad_roads_are_refused(arguments, cause):
    with pytest.raises(tourq.InputError, match=cause):
        tourq.Problem(**arguments)
