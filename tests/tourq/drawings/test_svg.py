"""An SVG comes out with the same shapes, and with the idle travel that was reported."""

import itertools
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import tourq
from tests.tourq.drawings.making import ordered, svg
from tests.tourq.drawings.readers import assert_same_shapes, idle_travel, svg_lines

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
