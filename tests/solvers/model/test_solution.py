import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import tourq
from tests.support import random_matrix
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution

NODES = st.lists(st.integers(0, 2**31 - 1), min_size=1, max_size=4)
TWO_ROUTES = Solution((np.array([0, 3]), np.array([4, 1])), unvisited=np.array([2]))


@given(st.lists(NODES, max_size=3), NODES | st.just([]))
def test_a_solution_survives_as_bytes(lists, unvisited):
    solution = Solution(tuple(map(np.array, lists)), np.array(unvisited, int))
    restored = Solution.from_bytes(solution.to_bytes())
    assert [route.tolist() for route in restored.routes] == lists
    assert restored.unvisited.tolist() == unvisited


def test_one_route_is_stored_as_its_nodes_alone():
    route = np.array([2, 0, 1], "<i4")
    assert Solution.of_route(route).to_bytes() == route.tobytes()


def test_a_fleets_solution_keeps_its_vehicles():
    solution = Solution.of_vehicles({5: np.array([3]), 2: np.array([1, 4]), 0: np.array([], int)})
    restored = Solution.from_bytes(solution.to_bytes())
    assert [route.tolist() for route in restored.routes] == [[1, 4], [3]]
    assert (restored.vehicles.tolist(), restored.unvisited.tolist()) == ([2, 5], [])


def test_a_tours_result_has_one_route():
    result = tourq.solve(random_matrix(5))
    (route,) = result.routes
    assert (route.tour, route.cost, route.vehicle) == (result.tour, result.cost, None)


def test_a_tour_is_one_route():
    (reason,) = routes.violations(tourq.Problem(random_matrix(5)), TWO_ROUTES)
    assert reason == "the problem needs one route, and not 2"
