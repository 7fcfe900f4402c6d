"""Arguments as pandas and NumPy hold them."""

import numpy as np
import pandas as pd
import pytest

import tourq
from tourq_storage.instances import digest

POINTS = [(0, 0), (4, 0), (0, 3)]
NAMES = ["depot", "a", "b"]


def assert_same(first, second, **shared):
    one, other = (tourq.Problem(points=POINTS, **shared, **own) for own in (first, second))
    assert digest(one) == digest(other)


@pytest.mark.parametrize("labels", [NAMES, [30, 10, 20]])
@pytest.mark.parametrize(
    ("name", "values", "others"),
    [
        ("demands", [0, 6, 4], {"capacity": 10}),
        ("windows", [(0, 90), (5, 20), (30, 40)], {}),
        ("service_times", [0, 6, 4], {"windows": {}}),
        ("prizes", [0, 6, 4], {}),
        ("visit_costs", [0, 6, 4], {}),
        ("clusters", ["x", "y", "y"], {}),
        ("groups", ["x", "y", "y"], {}),
    ],
)
def test_a_series_is_matched_by_label(labels, name, values, others):
    series = pd.Series(values, index=labels).iloc[[1, 2, 0]]
    assert_same({name: series}, {name: values}, labels=labels, **others)


def test_a_series_may_name_only_some_stops():
    series = pd.Series({"b": 4, "a": 6})
    assert_same({"demands": series}, {"demands": [0, 6, 4]}, labels=NAMES, capacity=10)


def test_a_misspelt_label_in_the_index_is_named():
    series = pd.Series({"depot": 0, "bb": 4, "a": 6})
    with pytest.raises(tourq.InputError, match="no node 'bb'"):
        tourq.Problem(points=POINTS, labels=NAMES, visit_costs=series)


@pytest.mark.parametrize("name", ["clusters", "groups"])
def test_a_mapping_is_not_taken_for_its_keys(name):
    assert_same({name: {"b": "y", "a": "y", "depot": "x"}}, {name: ["x", "y", "y"]}, labels=NAMES)
    with pytest.raises(tourq.InputError, match="each of 3 nodes"):
        tourq.Problem(points=POINTS, labels=NAMES, **{name: {"a": "y"}})


def test_a_frame_of_windows_is_matched_by_label():
    frame = pd.DataFrame([(30, 40), (5, 20)], index=["b", "a"])
    assert_same({"windows": frame}, {"windows": [None, (5, 20), (30, 40)]}, labels=NAMES)


@pytest.mark.parametrize(
    ("labels", "index"),
    [
        (None, [2, 0, 1]),
        (None, [7, 3, 5]),
        (NAMES, [2, 0, 1]),
        (NAMES, ["b", "b", "a"]),
        ([2, 0, 1], [0, 1, 2]),
        ([2, 0, 1], [1, 2, 0]),
    ],
)
@pytest.mark.parametrize("name", ["service_times", "visit_costs"])
def test_any_other_series_is_read_by_position(labels, index, name):
    series = pd.Series([1, 6, 4], index=index)
    assert_same({name: series}, {name: [1, 6, 4]}, labels=labels, windows={})


@pytest.mark.parametrize("blank", [np.nan, np.float32("nan"), pd.NA])
@pytest.mark.parametrize(
    ("name", "first", "last"),
    [("priorities", "high", "low"), ("priorities", 2, 1), ("prizes", 2, 1), ("skills", "a", "b")],
)
def test_an_empty_cell_means_what_none_does(blank, name, first, last):
    assert_same({name: [first, blank, last]}, {name: [first, None, last]}, vehicles=1)


@pytest.mark.parametrize("number", [np.int64(30), np.uint8(30), np.float32(30), np.float64(30)])
@pytest.mark.parametrize("name", ["speed", "vehicles"])
def test_a_number_of_numpy_means_what_one_of_python_does(number, name):
    assert_same({name: number}, {name: number.item()}, windows={})
