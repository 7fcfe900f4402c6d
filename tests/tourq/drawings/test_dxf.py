"""A DXF comes out with the same entities, and with the idle travel that was reported."""

import io
import math

import ezdxf
import ezdxf.path
import numpy as np
import pytest

import tourq
from tests.tourq.drawings.eyes import assert_same_geometry, dxf_file
from tests.tourq.drawings.making import dxf, ordered, plate, shuffled
from tests.tourq.drawings.readers import assert_same_shapes, dxf_lines, idle_travel


@pytest.mark.parametrize("version", ["R12", "R2010"])
def test_a_dxf_is_cut_from_the_inside_out(version):
    result, written = ordered(dxf(plate, version), home="130,70")
    before, after = ([line for _, line in dxf_lines(d)] for d in (dxf(plate, version), written))
    assert_same_shapes(before, after)
    assert result.travel_before == pytest.approx(idle_travel(before, 130 + 70j))
    assert result.cost == pytest.approx(idle_travel(after, 130 + 70j), abs=0.002)
    lengths = [round(np.abs(np.diff(line)).sum()) for line in after]
    assert lengths.index(31) < lengths.index(94) < lengths.index(181)
    assert (
        sorted(lengths[-4:]) == [60, 94, 100, 100] and idle_travel(after[-4:], after[-1][-1]) < 0.01
    )
    assert "TEXT (1)" in result.warnings[0] and b"plate" in written
    assert ordered(dxf(plate), home="130,70", inside_first=False)[0].cost < result.cost


def test_inserts_bring_their_transforms_layers_and_colours():
    def fill(document, space):
        hole = document.blocks.new("hole")
        hole.add_circle((1, 0), 1, dxfattribs={"color": 0})
        part = document.blocks.new("part")
        part.add_blockref("hole", (2, 2), dxfattribs={"color": 0})
        part.add_lwpolyline([(0, 0), (6, 0), (6, 4), (0, 4)], close=True)
        style = {"layer": "cut", "color": 3}
        space.add_blockref("part", (50, 0), style | {"rotation": 90, "xscale": 2, "yscale": 2})
        space.add_blockref("part", (0, 20), style).grid((1, 2), (0, 10))

    result, written = ordered(dxf(fill))
    lines = dxf_lines(written)
    centres = {
        complex(
            np.round((line.real.min() + line.real.max()) / 2),
            np.round((line.imag.min() + line.imag.max()) / 2),
        )
        for _, line in lines
    }
    assert centres == {46 + 6j, 3 + 22j, 13 + 22j} and len(lines) == 6
    assert {layer for layer, _ in lines} == {"cut"} and result.unit == "mm"
    colours = [each.dxf.color for each in ezdxf.read(io.StringIO(written.decode())).modelspace()]
    assert sorted(colours) == [3, 3, 3, 256, 256, 256]
    assert result.cost == pytest.approx(idle_travel([line for _, line in lines]))


def test_splines_and_ellipses_can_run_backwards():
    def fill(document, space):
        space.add_rational_spline([(9, 0), (7, 5), (3, -2), (1, 0)], [1, 2, 0.5, 1])
        space.add_spline([(19, 0), (15, 3), (12, -1), (10, 0)])
        space.add_ellipse((25, 0), (5, 0), 0.5, 0, 0.9 * math.pi)

    def lines(data):
        entities = ezdxf.read(io.StringIO(data.decode())).modelspace()
        assert [each.dxftype() for each in entities] == ["SPLINE", "SPLINE", "ELLIPSE"]
        points = [np.array(list(each.flattening(1e-4))) for each in entities]
        return [each[:, 0] + 1j * each[:, 1] for each in points]

    result, written = ordered(dxf(fill), closed=False)
    assert_same_shapes(lines(dxf(fill)), lines(written))
    assert result.cost == pytest.approx(idle_travel(lines(written), closed=False))
    assert result.cost < 4


def test_a_layer_that_is_off_is_left_alone_and_trailing_spaces_do_no_harm():
    def fill(document, space):
        document.layers.add("guides").off()
        space.add_line((50, 50), (60, 60), {"layer": "guides"})
        space.add_line((9, 9), (3, 4))

    data = dxf(fill).replace(b"  0\nSECTION\n", b"  0 \nSECTION \n")
    result, written = ordered(data, closed=False)
    assert result.cost == 5 and "hidden entity (1)" in result.warnings[0]
    assert sorted(layer for layer, _ in dxf_lines(written)) == ["0", "guides"]


def test_a_hole_in_a_later_layer_is_warned_of():
    def fill(document, space):
        space.add_circle((0, 0), 9, dxfattribs={"layer": "rims"})
        space.add_circle((0, 0), 2, dxfattribs={"layer": "holes"})

    for options, layers in (({}, ["rims", "holes"]), ({"layers": "ignore"}, ["holes", "rims"])):
        result, written = ordered(dxf(fill), **options)
        assert [layer for layer, _ in dxf_lines(written)] == layers
        assert bool(result.warnings) == (not options)


def _two_lines(document, space):
    document.layers.add("Träger")
    space.add_line((9, 9), (3, 4), {"layer": "Träger"})
    space.add_line((20, 0), (9, 10), {"layer": "Träger"})


@pytest.mark.parametrize("version", ["R2000", "R2010"])
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-16", "\r\n"), ("utf-16-be", "\n"), ("utf-16-le", "\r"), (None, "\r"), (None, " \t\r\n")],
)
def test_utf_16_and_odd_line_ends(version, encoding, line_end):
    own_encoding = "cp1252" if version == "R2000" else "utf-8"
    text = dxf(_two_lines, version).decode().replace("\n", line_end)
    result, written = ordered(text.encode(encoding or own_encoding), closed=False)
    assert result.cost == 6
    space = ezdxf.read(io.StringIO(written.decode(own_encoding))).modelspace()
    assert [each.dxf.layer for each in space] == ["Träger"] * 2


def test_a_file_that_is_cut_off_is_refused():
    data = dxf(lambda _, space: [space.add_line((x, 1), (x, 2)) for x in range(9)], "R12")
    with pytest.raises(tourq.InputError, match="cut off before the end of its entities"):
        ordered(data[: data.rindex(b"  0\nLINE")])
    assert len(dxf_lines(ordered(data[: data.rindex(b"  0\nEOF")])[1])) == 9


def test_r12_stays_r12_and_keeps_the_unit_that_it_names():
    named = b"HEADER\n  9\n$INSUNITS\n 70\n1\n"
    result, written = ordered(dxf(plate, "R12").replace(b"HEADER\n", named))
    assert (result.unit, dxf_file(written).units, dxf_file(written).dxfversion) == (
        "in",
        1,
        "AC1009",
    )


def test_a_line_under_a_fill_is_still_painted_first():
    def fill(document, space):
        space.add_line((0, 5), (9, 5))
        space.add_wipeout([(2, 2), (7, 7)])
        space.add_line((5, 0), (5, 9))

    painted = dxf_file(shuffled(dxf(fill))).modelspace().entities_in_redraw_order()
    assert [each.dxftype() for each in painted] == ["LINE", "WIPEOUT", "LINE"]


def test_a_hatch_stays_bound_to_a_circle_that_became_a_polyline():
    def fill(document, space):
        hatch = space.add_hatch()
        path = hatch.paths.add_edge_path()
        path.add_arc((50, 0), 9)
        hatch.associate(path, [space.add_circle((50, 0), 9)])

    hatch, rim = dxf_file(ordered(dxf(fill))[1]).modelspace()
    assert rim.dxftype() == "LWPOLYLINE" and hatch.paths[0].source_boundary_objects == [
        rim.dxf.handle
    ]


def test_an_insert_with_lines_that_cannot_be_stretched_stays_whole():
    def fill(document, space):
        document.blocks.new("b").add_lwpolyline([(0, 0), (5, 5)], dxfattribs={"const_width": 1})
        space.add_blockref("b", (0, 0), {"xscale": 3})

    result, written = ordered(dxf(fill))
    assert "INSERT that cannot be taken apart (1)" in result.warnings[0]
    assert_same_geometry(dxf(fill), written)
