"""Small files, each with one trait that is easy to damage."""

import itertools
import re
from pathlib import Path

import ezdxf.bbox
import pytest

import tourq
from tests.tourq.drawings.eyes import assert_same_geometry, dxf_file, num_changed_pixels, pixels
from tests.tourq.drawings.making import ordered, shuffled

CASES = Path(__file__).parent / "cases"


def case(name, **options):
    return ordered((CASES / name).read_bytes(), **options)


def space_of(name):
    return dxf_file(case(name)[1]).modelspace()


def names(pattern, but):
    return sorted({path.name for path in CASES.glob(pattern)} - {but})


@pytest.mark.parametrize("name", names("*.svg", but="path-error.svg"))
def test_an_svg_renders_as_before(name):
    data = (CASES / name).read_bytes()
    for written in (case(name)[1], shuffled(data)):
        assert num_changed_pixels(data, written) == 0


@pytest.mark.parametrize("name", names("*.dxf", but="minsert-scaled.dxf"))
def test_a_dxf_draws_as_before(name):
    assert_same_geometry((CASES / name).read_bytes(), case(name)[1])


def test_a_background_stays_first():
    result, written = case("background-on-top.svg")
    assert written.index(b"<rect") < written.index(b"<path") and result.cost < result.travel_before
    assert (
        pixels(written) == pixels((CASES / "background-on-top.svg").read_bytes())
    ).mean() > 0.999


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("background-on-top.svg", "fill that overlaps another colour (1)"),
        ("filled-holes-no-z.svg", "filled path with holes (1)"),
        ("gradient.svg", "gradient or pattern (1)"),
        ("clip-use2.svg", "linked to (1), clip (2)"),
        ("switch-compound.svg", "switch (1)"),
        ("compound-id-style.svg", "style sheet (1)"),
        ("xclip.dxf", "clipped INSERT (1)"),
        ("frozen-insert.dxf", "hidden entity (1)"),
        ("doubled-lines.dxf", "4 shapes are doubled"),
        ("rim-with-gaps.dxf", "`tolerance` of 0.051"),
    ],
)
def test_a_warning_counts_what_is_in_doubt(name, cause):
    assert cause in tourq.read(CASES / name).warnings[0]


@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("css-hidden.svg", "shapes: 4,"),
        ("zero-radius-dots.svg", "shapes: 4,"),
        ("librecad-zscale0.dxf", "shapes: 4,"),
        ("openscad-old.dxf", "shapes: 4, joined into 0 strokes and 1 contour"),
        ("old-table.dxf", "shapes: 2,"),
        ("headerless-unit.dxf", "DXF in units"),
    ],
)
def test_what_is_read(name, summary):
    assert summary in tourq.read(CASES / name).notes[0]


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("class-hidden.svg", [(10, 10), (50, 10)]),
        ("transform-origin.svg", [(190, 190), (150, 190)]),
        ("width-only.svg", [(10, 10), (40, 10)]),
        ("use-percent.svg", [(100, 100), (120, 120)]),
        ("dup-id.svg", [(60, 60), (110, 60)]),
    ],
)
def test_a_stroke_is_measured_where_it_is_drawn(name, ends):
    assert list(map(tuple, tourq.read(CASES / name).points[1:].round(6))) == ends


def test_a_broken_path_names_its_fault():
    with pytest.raises(tourq.InputError, match="a command in it lacks numbers"):
        tourq.read(CASES / "path-error.svg")


def test_each_colour_is_finished_before_the_next():
    def changes(written):
        return len(list(itertools.groupby(re.findall(rb'stroke="(\w+)"', written)))) - 1

    assert changes(case("colours-interleaved.svg")[1]) == 1
    assert changes(case("colours-interleaved.svg", layers="ignore")[1]) > 1


def test_the_advice_names_the_option_that_would_save_much():
    kept, mixed = (case("named-groups-as-layers.svg", layers=each)[0] for each in (None, "ignore"))
    assert "layers='ignore' would save" in kept.advice and mixed.advice is None
    assert mixed.cost < kept.cost / 2


def test_dots_are_ordered_and_stay_circles():
    _, written = case("zero-radius-dots.svg", closed=False)
    assert re.findall(rb'<circle cx="(\d+)" cy="(\d+)" r="0"', written) == [
        (b"10", b"10"),
        (b"20", b"10"),
        (b"80", b"70"),
        (b"80", b"80"),
    ]


def test_a_file_without_a_unit_gets_none():
    for name in ("headerless-unit.dxf", "headerless-loses-shapes.dxf", "openscad-style.dxf"):
        assert not re.search(rb"\$INSUNITS\s+70\s+[1-9]", case(name)[1])


def test_newer_entities_raise_the_version():
    kinds = sorted(each.dxftype() for each in space_of("headerless-loses-shapes.dxf"))
    assert kinds == ["LINE", "SPLINE", "SPLINE"]
    assert [each.dxftype() for each in space_of("openscad-style.dxf")] == ["LWPOLYLINE"] * 2


def test_an_invisible_attribute_stays_invisible():
    space = space_of("invisible-attrib.dxf")
    assert [each.is_invisible for each in space.query("INSERT").first.attribs] == [True]
    assert not space.query("TEXT")


def test_an_array_in_a_scaled_block_is_scaled():
    lefts = sorted(ezdxf.bbox.extents([each]).extmin.x for each in space_of("minsert-scaled.dxf"))
    assert {round(b - a) for a, b in itertools.pairwise(lefts)} - {0} == {20}


def test_a_true_colour_is_passed_on():
    given = dxf_file((CASES / "truecolor.dxf").read_bytes()).modelspace()
    assert [each.rgb for each in space_of("truecolor.dxf")] == [given[0].rgb] != [None]


def test_extended_data_and_groups_are_kept():
    def facts(file):
        data = [each.xdata.data for each in file.modelspace() if each.xdata]
        return data, {name: sorted(group.handles()) for name, group in file.groups}

    written = dxf_file(case("xdata-group.dxf")[1])
    assert facts(written) == facts(dxf_file((CASES / "xdata-group.dxf").read_bytes()))
    assert written.modelspace().query("LWPOLYLINE") and all(facts(written))
