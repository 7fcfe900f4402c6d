"""Whatever a problem can state reaches its hash, and is a feature that a method must accept."""

import inspect

import numpy as np
import pytest

import tourq
from tests.support import random_matrix
from tourq import Feature
from tourq_storage import instances

BASE = {"costs": random_matrix(4), "points": np.arange(8).reshape(4, 2)}

TIMED = {Feature.TIME_WINDOWS, Feature.FIXED_START}

NEEDS = {
    "free_legs": {"costs": None, "fixed_legs": [(1, 2)]},
    "groups_in_order": {"groups": "abbc", "start": 0},
}

# For each argument of Problem: a value unlike that of BASE, and the features that it brings.
ARGUMENTS = {
    "costs": (np.where(np.eye(4, k=1), np.inf, 1), {Feature.MISSING_ARCS}),
    "points": (np.zeros((4, 2)), set()),
    "metric": ("man_2d", set()),
    "labels": ("abcd", set()),
    "clusters": ("aabc", {Feature.CLUSTERS}),
    "visit_costs": ([1, 2, 3, 4], {Feature.VISIT_COSTS}),
    "precedence": ([(1, 2)], {Feature.PRECEDENCE}),
    "k": (2, {Feature.PRECEDENCE}),
    "start": (1, {Feature.FIXED_START}),
    "end": (1, {Feature.FIXED_END, Feature.OPEN_ROUTE}),
    "start_cluster": (1, {Feature.FIXED_START}),
    "end_cluster": (1, {Feature.FIXED_END, Feature.OPEN_ROUTE}),
    "closed": (False, {Feature.OPEN_ROUTE}),
    "entry_costs": (np.ones((4, 4)), {Feature.ROUTE_DEPENDENT_COSTS}),
    "rates": ([1, 0, 0, 0], {Feature.ROUTE_DEPENDENT_COSTS}),
    "fixed_legs": ([(1, 2)], {Feature.FIXED_LEGS}),
    "fixed_arcs": ([(1, 2)], {Feature.FIXED_LEGS}),
    "groups": ("aabb", {Feature.GROUPS}),
    "windows": ({1: (0, 5)}, TIMED),
    "service_times": (2, TIMED),
    "travel_times": (np.ones((4, 4)), TIMED),
    "speed": (2, TIMED),
    "objective": ("finish", TIMED),
    "time_unit": ("hours", TIMED),
    "free_legs": (True, {Feature.FIXED_LEGS}),
    "groups_in_order": (True, {Feature.GROUPS, Feature.FIXED_START}),
    "revisit": (True, set()),
    "roads": ([(i, (i + 1) % 4, 1) for i in range(4)], set()),
}


@pytest.mark.parametrize(
    "name",
    sorted(
        inspect.signature(tourq.Problem).parameters.keys()
        - {"name", "of_other_constraints", "products", "changeovers"}
    ),
)
def test_each_argument_changes_the_hash_and_names_its_features(name):
    value, features = ARGUMENTS[name]
    base = BASE | ({"windows": {}} if features == TIMED else NEEDS.get(name, {}))
    problem = tourq.Problem(**base | {name: value} | ({"costs": None} if name == "roads" else {}))
    assert instances.digest(problem) != instances.digest(tourq.Problem(**base))
    assert problem.features == features
    restored = tourq.Problem.from_parts(*problem.to_parts())
    assert instances.digest(restored) == instances.digest(problem)
    assert restored.features == features


def test_the_name_is_not_content():
    first, second = (tourq.Problem(**BASE, name=name) for name in "ab")
    assert instances.digest(first) == instances.digest(second)


def test_every_field_of_a_spec_is_stored():
    extras = {name: ARGUMENTS[name][0] for name in ("visit_costs", "entry_costs", "rates")}
    problem = tourq.Problem(**BASE, **extras, start=0, end=1)
    restored = tourq.Problem.from_parts(*problem.to_parts())
    for name, value in problem.fields().items():
        assert value is not None, "give this field a value here"
        assert name == "moves" or np.array_equal(getattr(restored, name), value), name


def test_a_problem_is_frozen_and_its_copies_share_no_notes():
    problem = tourq.Problem(**BASE)
    with pytest.raises(AttributeError):
        problem.closed = False
    other = problem.constrained(closed=False)
    other.notes.append("a note")
    other.name = "other"
    assert (problem.closed, problem.notes, problem.name) == (True, [], "problem")
    assert other.arcs is problem.arcs, "the costs are not summed up again"


def test_a_subclass_keeps_its_own_attributes():
    class Owned(tourq.Problem):
        def __init__(self, owner):
            super().__init__(**BASE)
            self.owner = owner

    assert Owned("me").constrained(start=1).owner == "me"


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="'colour'"):
        tourq.Problem(**BASE, colour=1)
