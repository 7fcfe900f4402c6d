"""Time windows, against brute force."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import tourq
from tests.constrained import assert_solved_exactly, best_cost, starts_of, timed_specs
from tests.support import INSTANCES, needs_instances, references
from tourq.generate import generate
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.bounds.on_arrivals import first_bound
from tourq_solvers.model import routes
from tourq_solvers.prepare.penalties import for_search
from tourq_solvers.prepare.repair import repaired
from tourq_solvers.search.timed.search import TimedSearch


@settings(max_examples=40)
@given(timed_specs())
def test_auto_finds_the_optimum_and_its_schedule(spec):
    if result := assert_solved_exactly(spec):
        starts = starts_of(spec, result.tour)[:-1]
        assert [visit.start for visit in result.schedule] == pytest.approx(starts)
        assert [visit.arrival + visit.wait for visit in result.schedule] == pytest.approx(starts)
        assert result.stops[-1].running_cost == pytest.approx(result.cost)


@settings(max_examples=40)
@given(timed_specs())
def test_a_narrow_beam_on_small_shards_ends_in_a_proof(spec):
    assert_solved_exactly(spec, method="dp", beam=2, shard_states=6)


@settings(max_examples=40)
@given(timed_specs())
def test_the_search_alone_finds_the_optimum_above_the_first_bound(spec):
    problem = tourq.Problem(**spec)
    optimum = best_cost(spec)
    assert first_bound(problem, never_stop) <= optimum
    search = TimedSearch(for_search(problem))
    rng = np.random.default_rng(0)
    found = math.inf
    for _ in range(12):
        if found == pytest.approx(optimum) and found < math.inf:
            break
        trajectory = search.new_trajectory(search.random_start(rng))
        rise = search.typical_rise(trajectory, rng, never_stop)
        search.cool(trajectory, 2 * rise, 0.1 * rise, 100_000, rng, never_stop)
        route = repaired(problem, trajectory.best[-problem.stops :])
        found = found if route is None else min(found, routes.cost(problem, route))
    is_tied = problem.legs is not None or problem.groups is not None
    assert found >= optimum - 1e-9 if is_tied else found == pytest.approx(optimum)


def test_a_dearer_label_survives_if_it_is_earlier():
    costs = np.full((5, 5), 50)
    times = np.ones((5, 5))
    for tail, head in ((0, 1), (1, 2), (2, 3), (3, 4), (4, 0)):
        costs[tail, head] = 1
    times[1, 2] = 10
    times[:, 4] = [99, 99, 99, 1, 0]
    times[4, 1:4] = 99
    windows = {1: (0, 20), 2: (0, 20), 3: (0, 12), 4: (0, 12)}
    result = tourq.solve(costs, windows=windows, travel_times=times, method="dp")
    assert (result.tour, result.cost) == ([0, 2, 1, 3, 4], 152)


@pytest.mark.parametrize(
    ("windows", "cause"),
    [
        ({"b": (0, 3)}, r"b \(from 0 to 3\) cannot be reached in time from a"),
        ({"a": (0, 20), "c": (19, 30)}, r"from c \(from 19 to 30\), no route is back at a"),
        ({"b": ("8:00", "8:01"), "c": ("8:00", "8:02")}, r"b \(from 08:00 to 08:01\) and c"),
    ],
)
def test_windows_that_conflict_are_named(windows, cause):
    problem = tourq.Problem(points=[(0, 0), (4, 0), (0, 3)], labels="abc", windows=windows)
    with pytest.raises(tourq.NoRouteError, match=f"none exists; .*{cause}"):
        tourq.solve(problem)


def test_a_crowd_in_one_window_is_not_called_impossible_without_a_proof():
    windows = [(0, None)] + [(0, 50)] * 60
    with pytest.raises(tourq.NoRouteError, match="none found") as caught:
        tourq.solve(np.ones((61, 61)), windows=windows, time_limit=1)
    assert not caught.value.proved


def test_a_generated_day_gets_a_route_that_keeps_its_windows():
    problem = generate("day", 300, 1, k=60)
    result = tourq.solve(problem, target_cost=1e9)
    windows = np.c_[problem.timing.earliest, problem.timing.latest]
    costs = np.linalg.norm(problem.points[:, None] - problem.points, axis=2)
    spec = {"costs": costs, "windows": windows, "service_times": problem.timing.service}
    assert sorted(result.tour) == list(range(301)) and starts_of(spec, result.tour)


def test_one_loose_window_costs_little():
    plain = generate("points", 200, 2).constrained(start=1)
    best = tourq.solve(plain).cost
    timed = plain.constrained(windows={7: (0, 0.9 * best)})
    assert tourq.solve(timed, target_cost=1.01 * best).cost <= 1.01 * best


@needs_instances
@pytest.mark.parametrize("name", ["rbg010a.tw", "rbg021.9.tw", "n100w20.001.txt"])
def test_published_optima(name):
    result = tourq.solve(INSTANCES / "tsptw" / name)
    assert result.optimal and result.cost == references("tsptw")[f"tsptw/{name}"][0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"windows": [(0, 1)]}, "1 entries for 3 nodes"),
        ({"windows": {1: (5, 4)}}, "the window of 1, from 5 to 4, ends before it begins"),
        ({"windows": {1: ("23:00", "1:00")}}, "write 25:00"),
        ({"windows": {1: ("noon", None)}}, "must hold clock times"),
        ({"windows": {9: (0, 1)}}, "there is no node 9"),
        ({"windows": {}, "service_times": -1}, "service time of 0"),
        ({"windows": {}, "speed": 0}, "positive"),
        ({"windows": {}, "objective": "waiting"}, "one of cost, .*finish"),
        ({"windows": {}, "travel_times": [[0, None, 1]] * 3}, "that move has a cost"),
        ({"windows": {}, "metric": "great-circle"}, "km/h"),
        ({"speed": 3}, "needs time windows"),
    ],
)
def test_bad_times_are_refused(arguments, cause):
    with pytest.raises(tourq.InputError, match=cause):
        tourq.Problem(points=[(0, 0), (4, 0), (0, 3)], **arguments)


@pytest.mark.parametrize("change", [{"start": 1}, {"vehicles": [{"start": 1}]}])
def test_a_former_depot_must_end_its_service_in_time(change):
    problem = tourq.Problem(
        points=[(0, 0), (4, 0), (0, 3)],
        windows=[(0, 100)] * 3,
        service_times=[10] * 3,
        due_by="end",
    )
    assert problem.timing.latest.tolist() == [100, 90, 90]
    assert problem.constrained(**change).timing.latest.tolist() == [90, 100, 90]


def test_a_missing_travel_time_stays_missing_when_the_windows_change():
    costs = [[0, None, 1], [1, 0, 1], [1, 1, 0]]
    problem = tourq.Problem(costs, windows={}, travel_times=costs).constrained(service_times=1)
    assert problem.arc_times([0, 1], [1, 0]).tolist() == [math.inf, 1]
