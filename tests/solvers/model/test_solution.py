import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import tourq
from tests.support import random_matrix
from tourq.result import fields_of
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_storage.itinerary import Itinerary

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


def test_several_routes_reach_the_result():
    costs = random_matrix(5)
    problem = tourq.Problem(costs, labels="abcde")
    stored = Itinerary.of(problem, TWO_ROUTES).to_texts()
    one_tour = tourq.solve(problem)
    result = tourq.Result(**vars(one_tour) | fields_of(Itinerary.from_texts(**stored)))
    assert result.routes == [
        (["a", "d"], costs[0, 3] + costs[3, 0]),
        (["e", "b"], costs[4, 1] + costs[1, 4]),
    ]
    assert result.unvisited == ["c"]
    assert (one_tour.routes, one_tour.unvisited) == ([(one_tour.tour, one_tour.cost)], [])


def test_a_tour_is_one_route():
    (reason,) = routes.violations(tourq.Problem(random_matrix(5)), TWO_ROUTES)
    assert reason == "the problem needs one route, and not 2"
