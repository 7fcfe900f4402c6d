"""Stating a fleet, and changing it afterwards."""

import tourq

ORDERS = {"products": list("abab"), "changeovers": [("a", "b", 5), ("b", "a", 9)]}


def test_machines_keep_what_a_change_does_not_name():
    problem = tourq.Problem(**ORDERS, vehicles=2, capacity=3, demands=1)
    (larger,) = problem.constrained(capacity=4).vehicles.kinds
    assert (larger.number, larger.capacity, larger.start) == (2, [4], None)
    (more,) = problem.constrained(vehicles=3).vehicles.kinds
    assert (more.number, more.capacity, more.start) == (3, [3], None)
