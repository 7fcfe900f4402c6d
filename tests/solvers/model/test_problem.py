import numpy as np
import pytest

import tourq
from tests.support import random_matrix
from tourq_solvers.model import routes
from tourq_solvers.model.partial_order import PartialOrder
from tourq_storage import instances
from tourq_storage.packing import PART_BYTES, pack

SQUARE = random_matrix(4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "needs costs or points"),
        ({"costs": [[0, 1], [1]]}, "rows of equal length"),
        ({"costs": [["a", "b"], ["c", "d"]]}, "real numbers"),
        ({"costs": np.zeros((5, 2))}, "points="),
        ({"costs": np.zeros((0, 0))}, "no nodes"),
        ({"costs": [[0, np.nan], [1, 0]]}, "nan in row 0, column 1"),
        ({"costs": [[0, -np.inf], [1, 0]]}, "-inf"),
        ({"costs": SQUARE, "labels": "abca"}, "'a' is used twice"),
        ({"costs": SQUARE, "labels": "ab"}, "2 labels for 4 nodes"),
        ({"costs": SQUARE, "start": 9}, "no node 9"),
        ({"costs": SQUARE, "start": 1, "end": 1, "closed": False}, "same place"),
        ({"costs": SQUARE, "k": 0}, "at least 1"),
        ({"costs": SQUARE, "rates": [1, -1, 0, 0]}, "negative"),
        ({"costs": SQUARE, "visit_costs": [1]}, "shape"),
        ({"costs": SQUARE, "precedence": [(0, 1), (1, 2), (2, 0)]}, "0 before 1 before 2 before 0"),
        ({"costs": SQUARE, "precedence": [(0, 1)], "start": 1}, "cycle"),
        ({"points": [[91, 0]], "metric": "great-circle"}, "latitude 91"),
        ({"points": [[0, 0]], "metric": "chess"}, "unknown metric"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(tourq.InputError, match=cause):
        tourq.Problem(**arguments)


def test_matrix_is_int32_until_a_value_needs_more():
    assert tourq.Problem([[9e99, 1.0], [None, 0]]).matrix.dtype == np.int32
    for value in (0.5, 2**31 - 1, -(10**12)):
        problem = tourq.Problem([[0, value], [np.inf, 0]])
        assert problem.arc_costs([0, 1], [1, 0]).tolist() == [value, np.inf]


@pytest.mark.parametrize(
    ("route", "reason"),
    [
        ([0, 1, 2, 3], None),
        ([0, 1, 1, 3], "node 1 is visited 2 times"),
        ([0, 1, 2], "node 3 is not visited"),
        ([1, 0, 2, 3], "must start at node 0"),
        ([0, 2, 1, 3], "node 1 must come before node 2"),
        ([0, 1, 3, 2], "no arc from 2 to 0"),
    ],
)
def test_violations(route, reason):
    costs = SQUARE.astype(float)
    costs[2, 0] = np.inf
    found = routes.violation(tourq.Problem(costs, start=0, precedence=[(1, 2)]), np.array(route))
    assert found is None if reason is None else reason in found


@pytest.mark.parametrize("seed", range(20))
def test_partial_order_against_the_closure(seed):
    rng = np.random.default_rng(seed)
    shuffle = rng.permutation(12)
    before = np.triu(rng.random((12, 12)) < 0.25, 1)[np.ix_(shuffle, shuffle)]
    order = PartialOrder.of(np.argwhere(before), range(12))
    for _ in range(4):
        before = before | before @ before
    assert order.earliest.tolist() == before.sum(axis=0).tolist()
    assert order.latest.tolist() == (11 - before.sum(axis=1)).tolist()
    assert sorted(order.pairs.tolist()) == np.argwhere(before & ~(before @ before)).tolist()


def test_a_large_problem_survives_packing():
    problem = tourq.Problem(random_matrix(1500), labels=map(str, range(1500)), start="7")
    parts = list(pack(*problem.to_parts()))
    assert len(parts[0]) == PART_BYTES
    copy = instances.unpacked(b"".join(parts))
    assert (copy.matrix == problem.matrix).all()
    assert instances.digest(copy) == instances.digest(problem)
