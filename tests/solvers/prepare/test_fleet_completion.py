"""Inserting new stops into a fleet's earlier routes."""

import numpy as np
import pytest

import tourq
from tourq_solvers.model.solution import Solution
from tourq_solvers.prepare.fleet_completion import completed

ON_A_LINE = [(x, 0) for x in range(6)]


@pytest.mark.parametrize("start", [0, None])
@pytest.mark.parametrize("end", [5, None])
def test_a_new_stop_gets_the_cheapest_place(start, end):
    problem = tourq.Problem(points=ON_A_LINE, vehicles=[{"start": start, "end": end}])
    stops = problem.vehicles.stops
    for place in range(len(stops)):
        earlier = Solution.of_vehicles({0: np.delete(stops, place)})
        assert completed(problem, earlier).route.tolist() == stops.tolist()
