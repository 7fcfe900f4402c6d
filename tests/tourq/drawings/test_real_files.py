"""Files from real programs come out as they went in."""

import pytest

from tests.support import INSTANCES, needs_instances
from tests.tourq.drawings.eyes import assert_same_geometry, assert_same_picture
from tests.tourq.drawings.making import ordered, shuffled
from tests.tourq.drawings.readers import assert_same_shapes, dxf_lines, idle_travel, svg_lines

REAL = sorted((INSTANCES / "real-drawings").glob("*-*"))


@needs_instances
@pytest.mark.parametrize("path", REAL, ids=lambda path: path.name)
def test_any_order_leaves_a_real_drawing_the_same(path):
    data = path.read_bytes()
    compare = assert_same_picture if path.suffix == ".svg" else assert_same_geometry
    compare(data, shuffled(data))


@needs_instances
@pytest.mark.parametrize(
    "name", ["0.101in-Part3-2.DXF", "0.218in-Part4-3.DXF", "0.517in-Part32-6.DXF"]
)
def test_real_cad_exports(name):
    result, written = ordered((INSTANCES / "drawings" / name).read_bytes())
    lines = [line for _, line in dxf_lines(written)]
    assert lines and result.cost == pytest.approx(idle_travel(lines), rel=1e-3)


@needs_instances
@pytest.mark.parametrize("name", ["all_shapes", "arc_with_rotate", "300_beziers"])
def test_real_plotter_files(name):
    data = (INSTANCES / "drawings" / f"{name}.svg").read_bytes()
    result, written = ordered(data, target_gap=0.1)
    assert_same_shapes(svg_lines(data), svg_lines(written))
    assert result.cost == pytest.approx(idle_travel(svg_lines(written)))
