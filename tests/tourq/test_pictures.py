import pickle
from xml.etree import ElementTree

import numpy as np
import pytest

import tourq
from tests.support import ROOT, cli, random_matrix
from tourq.generate import generate


def test_a_map_follows_the_route_and_marks_its_start():
    problem = generate("sheet", 6, p=5)
    result = pickle.loads(pickle.dumps(tourq.solve(problem)))
    route, costs, _ = result.plot().axes
    stops = problem.points[[problem.labels.position(label, "") for label in result.tour]]
    path, start = route.lines[-2:]
    assert np.array_equal(path.get_xydata(), [*stops, stops[0]])
    assert np.array_equal(start.get_xydata(), stops[:1])
    assert len(route.collections[0].get_paths()) == problem.stops
    assert [line.get_ydata()[-1] for line in costs.lines] == [result.cost, result.lower_bound]


@pytest.mark.parametrize("n", [1, 5])
def test_without_coordinates_the_legs_are_drawn(n):
    result = tourq.solve(random_matrix(n))
    assert sum(bar.get_height() for bar in result.plot().axes[0].patches) == result.cost


def test_the_command_writes_png_and_svg(tmp_path, client):
    client.create(ROOT / "examples/building.json").run()
    for name in ("route.png", "route.svg"):
        cli("plot", 1, "-o", tmp_path / name)
    assert (tmp_path / "route.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(tmp_path / "route.svg").getroot().tag.endswith("svg")
    assert ".png, .svg" in cli("plot", 1, "-o", tmp_path / "route.bmp", expect=2).stderr


def test_a_name_that_the_system_refuses_is_bad_input(tmp_path):
    with pytest.raises(tourq.InputError, match="cannot write it"):
        tourq.solve(random_matrix(3)).plot(tmp_path / f"{'a' * 300}.png")
