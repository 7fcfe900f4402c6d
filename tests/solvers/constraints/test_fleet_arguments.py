"""Stating a fleet, and changing it afterwards."""

import pandas as pd

import tourq
from tourq_solvers.constraints.shipments.constraint import Shipments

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
