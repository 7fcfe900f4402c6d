"""Whole jobs on plain tours that are long enough for regions and the side track."""

import numpy as np
import pytest

import tourq
from tests.support import route_cost, slope
from tourq.generate import generate
from tourq_scheduler.auto import first_routes, members
from tourq_scheduler.bounds import ascent
from tourq_scheduler.searches import regions
from tourq_storage import jobs

N = 900
ENDS = [{}, {"closed": False}, {"start": 3, "closed": False}, {"start": 3, "end": 5}]


@pytest.fixture
def as_if_long(monkeypatch):
    monkeypatch.setattr(members, "MAX_NODES_TO_PROVE", 0)
    monkeypatch.setattr(members, "MAX_NODES_TO_EVOLVE", 0)
    monkeypatch.setattr(ascent, "_MAX_POINTS_TO_PRICE", 0)
    monkeypatch.setattr(ascent, "_MAX_POINTS_PER_TILE", 500)


def sparse_streets():
    costs = generate("streets", N).matrix.astype(float)
    costs[costs > np.sort(costs)[:, [40]]] = np.inf
    return costs


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("make", [lambda: slope(N), sparse_streets], ids=["slope", "sparse"])
def test_matrices_with_any_ends_and_missing_arcs(as_if_long, make, ends):
    spec = {"costs": make(), **ends}
    result = tourq.solve(tourq.Problem(**spec), target_gap=0.035)
    assert (result.stats["search"], result.ended) == ("regions", "target")
    assert result.cost == route_cost(spec, result.tour)


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("is_rough", [False, True])
def test_points_with_any_ends(as_if_long, monkeypatch, ends, is_rough):
    if is_rough:
        monkeypatch.setattr(members, "_MAX_POINTS_FOR_WHOLE_DESCENT", 0)
    points = np.random.default_rng(0).random((N, 2))
    result = tourq.solve(tourq.Problem(points=points, **ends), target_gap=0.03)
    assert (result.stats["search"], result.ended) == ("regions", "target")


def test_the_side_track_changes_no_tour_and_a_converged_search_waits_for_it(as_if_long, client):
    problem = generate("crane", 300)
    results = [client.create(problem).run(workers) for workers in (1, 3)]
    assert results[0].ended in ("converged", "optimal") and results[0].gap < 0.005
    assert results[0].tour == results[1].tour and results[0].gap == results[1].gap
    kinds = client.sql("SELECT DISTINCT kind FROM task_runs WHERE task < 0 ORDER BY kind")
    assert [row["kind"] for row in kinds] == ["ascent.climb", "ascent.price"]


def test_a_limit_too_short_for_anything_still_gives_a_tour_and_a_bound():
    result = tourq.solve(generate("points", 20_000), time_limit=1e-6)
    assert result.ended == "time limit" and len(result.tour) == 20_000 and 0 < result.gap < 0.4


def cut_after_a_region(client, problem, **options):
    """The time runs out once a region has been improved, however slow the machine is."""
    limit = 100
    job = client.create(problem, time_limit=limit, **options)
    improved = "SELECT 1 FROM task_runs WHERE kind = 'regions.improve' AND outcome = 'done'"

    def move_the_clock(_):
        if client.sql(improved):
            with client.database.write() as tx:
                jobs.update(tx, job.id, seconds=limit)

    return job.run(progress=move_the_clock)


def test_a_sweep_that_the_limit_cuts_is_still_merged(client):
    """With so many tasks, the first sweep cannot end in time."""
    result = cut_after_a_region(client, generate("points", 6_000), islands=2_000)
    assert (result.ended, result.stats["rounds"]) == ("time limit", 1)
    assert result.cost < result.history.costs[0][1]
    assert client.sql("SELECT name FROM blobs") == []


def test_a_task_reads_its_region_and_not_the_graph(client):
    cut_after_a_region(client, generate("points", 40_000))
    (row,) = client.sql("SELECT max(bytes_read) AS n FROM task_runs WHERE kind = 'regions.improve'")
    assert 0 < row["n"] < 40_000


@pytest.mark.parametrize("spread", [1, 30])
def test_points_that_mostly_coincide(spread):
    points = np.random.default_rng(0).integers(0, spread, (12_000, 2))
    result = tourq.solve(tourq.Problem(points=points, metric="man_2d"), time_limit=2)
    assert result.lower_bound <= result.cost <= 1.25 * (spread**2 - 1)


def test_an_initial_tour_is_where_the_regions_start(as_if_long):
    problem = generate("wind", N)
    good = tourq.solve(problem, target_gap=0.03)
    again = tourq.solve(problem, initial_tour=good.tour, seed=1, target_cost=good.cost - 1)
    assert again.ended == "target" and again.stats["rounds"] <= good.stats["rounds"] + 2


@pytest.fixture
def as_if_huge(as_if_long, monkeypatch):
    monkeypatch.setattr(members, "_MAX_POINTS_FOR_WHOLE_DESCENT", 0)
    monkeypatch.setattr(first_routes, "_POINTS_PER_TILE", 500)
    monkeypatch.setattr(regions, "_MAX_NODES_TO_STORE_AT_ONCE", 0)


@pytest.mark.parametrize("ends", ENDS)
def test_tiles_make_a_tour_about_as_good_as_the_greedy_one(as_if_huge, ends):
    """The optimum is near 0.72·√n, a greedy tour near 0.84·√n, and strips give 0.92·√n."""
    points = np.random.default_rng(0).random((8_000, 2))
    result = tourq.solve(tourq.Problem(points=points, **ends), time_limit=1e-6)
    assert result.lower_bound < 0.7124 * 8_000**0.5 < result.cost < 0.9 * 8_000**0.5


def test_slots_decide_which_tours_are_stored_but_not_the_last(as_if_huge, client, monkeypatch):
    monkeypatch.setattr(regions, "_STORING_SECONDS_PER_NODE", 2e-6)
    monkeypatch.setattr(regions.TourRegions, "_has_converged", lambda plan: plan.sweeps == 4)
    narrow, wide = (client.create(generate("points", 3_000)).run(slots) for slots in (1, 64))
    assert narrow.tour == wide.tour and len(narrow.history.costs) > len(wide.history.costs)
