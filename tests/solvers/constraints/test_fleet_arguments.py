"""Stating a fleet, and changing it afterwards."""

import datetime

import pandas as pd
import pytest

import tourq
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_storage.instances import digest

POINTS = [(0, 0), (4, 0), (0, 3)]
ORDERS = {"products": list("abab"), "changeovers": [("a", "b", 5), ("b", "a", 9)]}


def test_machines_keep_what_a_change_does_not_name():
    problem = tourq.Problem(**ORDERS, vehicles=2, capacity=3, demands=1)
    (larger,) = problem.constrained(capacity=4).vehicles.kinds
    assert (larger.number, larger.capacity, larger.start) == (2, [4], None)
    (more,) = problem.constrained(vehicles=3).vehicles.kinds
    assert (more.number, more.capacity, more.start) == (3, [3], None)


def test_loads_go_when_the_shipments_lose_their_amounts():
    problem = tourq.Problem(points=POINTS, vehicles=1, shipments=[(1, 2, 3)])
    assert tourq.Feature.LOADS in problem.features
    assert tourq.Feature.LOADS not in problem.constrained(shipments=[(1, 2)]).features


def test_a_frame_of_shipments_keeps_whole_labels_beside_fractions():
    frame = pd.DataFrame({"pickup": [1], "delivery": [2], "amount": [2.5]})
    problem = tourq.Problem(points=POINTS, vehicles=1, shipments=frame)
    assert Shipments.of(problem).to_arguments(problem) == {"shipments": [[1, 2, 2.5]]}


@pytest.mark.parametrize(
    ("first", "change"),
    [
        ({"windows": {}, "service_times": 5}, {"vehicles": 2}),
        ({"windows": {}, "service_times": 5, "vehicles": 2}, {"start": 1}),
        ({"prizes": 5}, {"start": 1}),
        ({"prizes": 5}, {"vehicles": [{"start": 2}]}),
        ({"capacity": 9, "demands": 2, "collections": 1}, {"start": 1}),
    ],
)
def test_one_number_for_all_stops_follows_the_depots(first, change):
    in_two_steps = tourq.Problem(points=POINTS, **first).constrained(**change)
    assert digest(in_two_steps) == digest(tourq.Problem(points=POINTS, **first, **change))


def test_a_list_of_service_times_stays_when_the_depots_change():
    problem = tourq.Problem(points=POINTS, windows={}, service_times=5)
    changed = problem.constrained(service_times=[5, 5, 5]).constrained(vehicles=2)
    assert changed.timing.service.tolist() == [5, 5, 5]


def test_one_timedelta_for_all_stops_does_not_apply_to_depots():
    problem = tourq.Problem(points=POINTS, vehicles=2, service_times=datetime.timedelta(minutes=5))
    assert problem.timing.service.tolist() == [0, 5, 5]


def test_one_number_for_all_stops_is_stored_as_its_list_is():
    single = tourq.Problem(points=POINTS, capacity=9, demands=2, service_times=5, prizes=7)
    lists = {"demands": [0, 2, 2], "service_times": [0, 5, 5], "prizes": [None, 7, 7]}
    assert digest(single) == digest(tourq.Problem(points=POINTS, capacity=9, **lists))
