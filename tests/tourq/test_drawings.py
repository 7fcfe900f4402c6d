"""Drawings come out with the same shapes, and with the idle travel that was reported."""

import io
import itertools
import math
import re
import sys
from xml.etree import ElementTree

import ezdxf
import ezdxf.path
import numpy as np
import pytest
from fastapi.testclient import TestClient

import tourq
from tests.servers import until
from tests.support import INSTANCES, ROOT, cli, cli_json, needs_instances
from tests.tourq.drawings import assert_same_shapes, dxf_lines, idle_travel, svg_lines
from tourq.web.app import create
from tourq.web.guard import Policy

INKSCAPE = 'xmlns:i="http://www.inkscape.org/namespaces/inkscape"'
SHAPES = """
<line x1="90" y1="80" x2="10" y2="70"/>
<g transform="translate(40,40) rotate(30)" stroke="red" id="g12">
  <path d="M0 0 A12 6 20 1 0 9 14"/><circle cx="20" cy="5" r="6"/>
  <g transform="scale(1,-2)" class="deep"><rect x="3" y="4" width="9" height="5"/></g>
</g>
<path d="M70 10 c5 5 9 0 12 8 q3 3 -2 9 M5 5 h9 v6 z m60 50 l8 1"/>
<polygon points="50,90 60,95 55,99"/><polyline points="99,1 95,9 99,20"/>
<ellipse cx="15" cy="40" rx="9" ry="4"/>
"""


def svg(body, attributes=""):
    root = f'<svg xmlns="http://www.w3.org/2000/svg" {INKSCAPE} fill="none" {attributes}>'
    return f"{root}{body}</svg>".encode()


def dxf(fill, version="R2010"):
    document = ezdxf.new(version, units=4)
    fill(document, document.modelspace())
    document.write(text := io.StringIO())
    return text.getvalue().encode()


def ordered(data, **options):
    result = tourq.solve(io.BytesIO(data), **options)
    return result, result.ordered_drawing()


@pytest.mark.parametrize(
    "options", [{}, {"closed": False, "home": (100, 50)}, {"keep_direction": True}]
)
def test_an_svg_keeps_its_shapes_and_travels_as_reported(options):
    result, written = ordered(svg(SHAPES), **options)
    before, after = svg_lines(svg(SHAPES)), svg_lines(written)
    assert_same_shapes(before, after)
    route = (complex(*options.get("home", (0, 0))), options.get("closed", True))
    assert result.travel_before == pytest.approx(idle_travel(before, *route))
    assert result.cost == pytest.approx(idle_travel(after, *route))
    assert result.optimal and result.cost < 0.7 * result.travel_before
    assert all(re.search(rb' d="[^"]*%s' % letter, written) for letter in (b"A", b"[Cc]", b"[Qq]"))
    if "keep_direction" in options:
        starts = [line[0] for line in after]
        open_starts = [line[0] for line in before if abs(line[0] - line[-1]) > 1e-9]
        assert all(np.abs(np.subtract(starts, start)).min() < 1e-9 for start in open_starts)


@pytest.mark.parametrize("keep_direction", [False, True])
@pytest.mark.parametrize("closed", [False, True])
def test_layers_and_directions_against_brute_force(keep_direction, closed):
    ends = np.random.default_rng(1).integers(0, 99, (6, 2, 2)) @ (1, 1j)
    lines = [f'<path d="M{a.real} {a.imag}L{b.real} {b.imag}"/>' for a, b in ends]
    layers = [f'<g i:groupmode="layer">{"".join(lines[i : i + 2])}</g>' for i in (0, 2, 4)]
    result, written = ordered(svg("".join(layers)), keep_direction=keep_direction, closed=closed)
    orders = itertools.product(*(itertools.permutations((i, i + 1)) for i in (0, 2, 4)))
    optimum = min(
        idle_travel(
            [ends[i][::way] for i, way in zip(sum(order, ()), ways, strict=True)], 0, closed
        )
        for order in orders
        for ways in itertools.product((1,) if keep_direction else (1, -1), repeat=6)
    )
    assert result.cost == pytest.approx(optimum)
    assert idle_travel(svg_lines(written), 0, closed) == pytest.approx(optimum)
    assert [len(layer) for layer in ElementTree.fromstring(written)] == [2, 2, 2]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"keep_direction": True}, {"inside_first": True}])
def test_many_strokes_stay_in_their_layers(options):
    rng = np.random.default_rng(0)
    body = ""
    for layer in range(4):
        body += f'<g id="pen{layer}"><circle cx="50" cy="50" r="{10 + layer}"/>'
        for x, y, dx, dy in rng.uniform((0, 0, -3, -3), (99, 99, 3, 3), (30, 4)):
            body += f'<path class="pen{layer}" d="M{x} {y} l{dx} {dy}"/>'
        body += "</g>"
    result, written = ordered(svg(body), time_limit=2, **options)
    assert result.cost == pytest.approx(idle_travel(svg_lines(written)))
    assert result.cost < 0.4 * result.travel_before
    for layer in ElementTree.fromstring(written):
        assert len(layer) == 31 and {each.get("class") for each in layer} == {layer.get("id"), None}


def test_a_shape_takes_its_groups_along():
    body = """<g stroke="red" id="g10"><path d="M1 0h1"/><path d="M5 0h1"/></g>
        <g class="thin" transform="translate(3)"><path d="M0 0h1"><title>mid</title></path></g>"""
    root = ElementTree.fromstring(ordered(svg(body), closed=False)[1])
    assert [group.attrib for group in root] == [
        {"stroke": "red", "id": "g10"},
        {"class": "thin", "transform": "translate(3)"},
        {"stroke": "red"},
    ]
    assert root[1][0][0].text == "mid"


def test_a_shape_that_a_style_sheet_names_stays_what_it_is():
    body = '<style>circle { stroke: red }</style><circle cx="9" r="5"/>'
    assert b"<circle" in ordered(svg(body))[1]


@pytest.mark.parametrize(
    ("attributes", "body", "travel", "unit"),
    [
        ('width="20mm" height="20mm" viewBox="10 10 200 200"', '<path d="M40 50h9"/>', 5, "mm"),
        ('width="2in" height="1in"', '<line x1="96" x2="100%"/>', 1, "in"),
        ('width="20" height="10" viewBox="0 0 1 1"', '<path d="M0 0v1"/>', 5, "px"),
        (
            'width="30" height="40" viewBox="0 0 1 1" preserveAspectRatio="none"',
            '<path d="M1 1h1"/>',
            50,
            "px",
        ),
        ("", '<svg x="3" width="8" height="8" viewBox="0 0 2 2"><path d="M0 1h9"/></svg>', 5, "px"),
        ("", '<defs><path id="a" d="M1 1h9"/></defs><use href="#a" x="2" y="3"/>', 5, "px"),
        ("", '<path style="transform: translate(3px, 4px)" d="M0 0h9"/>', 5, "px"),
        ("", '<switch><path d="M3 4h9"/><path d="M0 0h1"/></switch>', 5, "px"),
        ("", '<path id="a" d="M9 9h1"/><text><textPath href="#a"/></text>', 0, "px"),
        ("", '<path d="M0 0h1" display="none"/><path d="M3 4h9"/>', 5, "px"),
    ],
)
def test_view_boxes_units_and_use(attributes, body, travel, unit):
    result, written = ordered(svg(body, attributes), closed=False)
    assert (result.cost, result.unit) == (pytest.approx(travel, rel=1e-6), unit)
    assert ordered(written, closed=False)[0].travel_before == pytest.approx(result.cost)


def test_an_svg_in_utf_16():
    assert ordered(svg('<path d="M3 4h9"/>').decode().encode("utf-16"), closed=False)[0].cost == 5


def test_a_table_of_strokes_has_its_columns_in_any_order(read):
    assert read("y2,x1,y1,x2\n4,1,2,3\n").points.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(tourq.InputError, match="line 3: the x2 is empty"):
        read("x1,y1,x2,y2\n1,2,3,4\n1,2,,4\n")


def test_text_and_images_are_kept_and_named():
    body = '<text>Grüße</text><image href="a.png"/><use href="b.svg#c"/><!-- hello -->'
    result, written = ordered(svg(body))
    assert "text (1), image (1), link to another file (1)" in result.warnings[0]
    assert result.cost == 0 and "Grüße" in written.decode() and b"<!-- hello -->" in written


def test_a_drawing_reads_no_other_file(tmp_path):
    (tmp_path / "secret").write_text("M7 7h1")
    declared = f'<!DOCTYPE svg [<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">]>'.encode()
    with pytest.raises(tourq.InputError, match="invalid XML"):
        tourq.read(io.BytesIO(declared + svg("<text>&e;</text>")))
    inner = b'<!DOCTYPE svg [<!ENTITY d "M3 4h9">]>' + svg('<path d="&d;"/>')
    assert ordered(inner, closed=False)[0].cost == 5

    (tmp_path / "part.dxf").write_bytes(dxf(lambda _, space: space.add_line((1, 1), (2, 2))))

    def fill(document, space):
        document.add_xref_def(str(tmp_path / "part.dxf"), "part")
        space.add_blockref("part", (0, 0))

    assert "INSERT (1)" in ordered(dxf(fill))[0].warnings[0]


def _doubling_uses(levels):
    groups = (f'<g id="n{i + 1}"><use href="#n{i}"/><use href="#n{i}"/></g>' for i in range(levels))
    return svg(f'<defs><g id="n0"/>{"".join(groups)}</defs><use href="#n{levels}"/>')


def _nested_blocks(levels, is_circular=False):
    def fill(document, space):
        for level in range(levels):
            inner = document.blocks.new(f"b{level}")
            for _ in range(2):
                inner.add_blockref(f"b{(level + 1) % levels if is_circular else level + 1}", (0, 0))
        space.add_blockref("b0", (0, 0))

    return dxf(fill)


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (lambda: svg('<g id="a"><use href="#a"/></g>'), {}, "contains itself"),
        (lambda: _doubling_uses(20), {}, "past the limit of 1,000 shapes"),
        (lambda: _nested_blocks(30), {}, "past the limit of 1,000 shapes"),
        (lambda: _nested_blocks(2, is_circular=True), {}, "contains itself"),
        (lambda: svg('\n<path d="M1 1 L2"/>'), {}, "line 2: <path> cannot be read"),
        (lambda: svg('<circle r="big"/>'), {}, "'big', which is no length"),
        (lambda: svg('<line x1="1e300"/>'), {}, "not a number within"),
        (lambda: svg("<g>"), {}, "invalid XML"),
        (lambda: dxf(lambda *_: None)[:5000], {}, "invalid DXF"),
        (lambda: b"AC1032\0\0\0\0", {}, "export it as DXF"),
        (lambda: svg(SHAPES), {"home": "here"}, "two numbers"),
        (lambda: svg(SHAPES), {"start": "1.start"}, "starts from `home`"),
        (lambda: svg(SHAPES), {"groups": "together"}, "does not apply to a drawing"),
        (lambda: b"x,y\n0,0\n1,1\n", {"inside_first": True}, "only when a drawing is read"),
    ],
)
def test_bad_drawings_are_refused(monkeypatch, make, options, cause):
    monkeypatch.setattr("tourq.drawings.document.MAX_PIECES", 1_000)
    with pytest.raises(tourq.InputError, match=cause):
        tourq.solve(io.BytesIO(make()), **options)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "tourq.drawings.svg", raising=False)
    monkeypatch.setitem(sys.modules, "svgelements", None)
    with pytest.raises(tourq.InputError, match="svgelements, from tourq's extra `drawings`"):
        tourq.read(io.BytesIO(svg(SHAPES)))


def _plate(document, space):
    """A plate of loose lines and an arc, a hole with a part in it, and a hole in that part."""
    for start, end in (((0, 0), (100, 0)), ((0, 60), (0, 0.001)), ((0, 60), (100, 60))):
        space.add_line(start, end)
    space.add_arc((100, 30), 30, 270, 90)
    space.add_polyline2d([(10, 10, 0), (60, 10, 0.2), (60, 50, 0), (10, 50, 0)], "xyb", close=True)
    space.add_circle((35, 30), 15)
    space.add_circle((-35, 30), 5, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_arc((110, 30), 9, 200, 140)
    space.add_polyline2d([(95, 20, 0.5), (80, 20, -1), (80, 40, 0)], "xyb")
    space.add_text("plate")


@pytest.mark.parametrize("version", ["R12", "R2010"])
def test_a_dxf_is_cut_from_the_inside_out(version):
    result, written = ordered(dxf(_plate, version), home="130,70")
    before, after = ([line for _, line in dxf_lines(d)] for d in (dxf(_plate, version), written))
    assert_same_shapes(before, after)
    assert result.travel_before == pytest.approx(idle_travel(before, 130 + 70j))
    assert result.cost == pytest.approx(idle_travel(after, 130 + 70j), abs=0.002)
    lengths = [round(np.abs(np.diff(line)).sum()) for line in after]
    assert lengths.index(31) < lengths.index(94) < lengths.index(181)
    assert (
        sorted(lengths[-4:]) == [60, 94, 100, 100] and idle_travel(after[-4:], after[-1][-1]) < 0.01
    )
    assert "TEXT (1)" in result.warnings[0] and b"plate" in written
    assert ordered(dxf(_plate), home="130,70", inside_first=False)[0].cost < result.cost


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


@pytest.mark.slow
@pytest.mark.parametrize("name", ["leaves.svg", "bracket.dxf"])
def test_from_the_command_line_and_a_later_command(tmp_path, name):
    path, out = ROOT / "examples" / name, tmp_path / name
    assert "before" in cli("solve", path, "-o", out, "--time-limit=1").stdout
    cli("result", 1, "-o", tmp_path / f"again-{name}")
    cli("plot", 1, "-o", tmp_path / "plot.png")
    (row,) = cli_json("sql", "SELECT cost, travel_before FROM job_results")
    assert row["cost"] < 0.7 * row["travel_before"]
    for written in (out, tmp_path / f"again-{name}"):
        again = tourq.read(written).drawing.travel_before(closed=True)
        assert again == pytest.approx(row["cost"], rel=1e-4)
    other = tmp_path / ("x.dxf" if name.endswith("svg") else "x.svg")
    assert "only a drawing that was read from" in cli("solve", path, "-o", other, expect=2).stderr
    assert "precedence" not in cli("inspect", path, "--no-inside-first").stdout


def test_through_the_web_page_and_the_cluster(cluster):
    cluster.scheduler()
    cluster.worker()
    with TestClient(create(cluster.client, Policy()), base_url="http://localhost") as web:
        fields = {"home": "130,70", "inside_first": "false"}
        web.post("/jobs", files={"file": ("plate.dxf", dxf(_plate))}, data=fields)
        until(lambda: web.get("/api/jobs/1").json()["ended"])
        job = web.get("/api/jobs/1").json()
        assert (
            "/jobs/1/result.dxf" in web.get("/jobs/1").text and "precedence" not in job["problem"]
        )
        lines = [line for _, line in dxf_lines(web.get("/jobs/1/result.dxf").content)]
        assert idle_travel(lines, 130 + 70j) == pytest.approx(job["cost"], abs=0.002)
        assert web.get("/jobs/1/route.png").status_code == 200
        assert web.get("/jobs/1/result.svg").status_code == 400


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
