"""Each pen is finished before the next, and the order of painting is kept where it shows."""

import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tourq
from tests.tourq.drawings.eyes import assert_same_picture, dxf_file
from tests.tourq.drawings.making import dxf, ordered, page, runs, shuffled
from tests.tourq.drawings.readers import idle_travel, svg_lines

LAYERS_AND_PENS = st.lists(st.tuples(st.integers(0, 2), st.integers(1, 3)), min_size=1, max_size=9)


def strokes(count, seed=0):
    places = np.random.default_rng(seed).integers(5, 190, (count, 2))
    return [f'<path d="M{x} {y}l3 2"/>' for x, y in places]


@given(LAYERS_AND_PENS)
def test_a_dxf_never_gets_more_changes_of_pen(entities):
    def fill(document, space):
        for x, (layer, pen) in enumerate(entities):
            space.add_line((x, 1), (x, 9), {"layer": str(layer), "color": pen})

    space = dxf_file(shuffled(dxf(fill, "R12"))).modelspace()
    assert len(runs(each.dxf.color for each in space)) <= len(runs(pen for _, pen in entities))
    assert len(runs((each.dxf.layer, each.dxf.color) for each in space)) == len(set(entities))


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 3), st.booleans()), max_size=12))
def test_an_svg_never_gets_more_changes_of_pen(shapes):
    body = "".join(
        f'<rect stroke="#{pen * 3}" x="{50 * place + n}" width="9" height="9" '
        f'fill="{"gold" if is_filled else "none"}"/>'
        for n, (pen, place, is_filled) in enumerate(shapes)
    )
    pens = re.findall(rb'stroke="#(\w)', shuffled(page(body)))
    assert len(pens) == len(shapes) and len(runs(pens)) <= len(runs(pen for pen, _, _ in shapes))


def test_one_colour_is_one_pen_however_it_is_spelt():
    spellings = [
        'stroke="red"',
        'style="stroke:#F00"',
        'color="rgb(255,0,0)" stroke="currentColor"',
    ]
    body = "".join(f'<path {each} d="M{x} 0v9"/>' for x, each in enumerate(spellings))
    body += '<style>.a { --ink: #ff0000; stroke: var(--ink) }</style><path class="a" d="M9 0v9"/>'
    assert tourq.Feature.GROUPS not in tourq.read(io.BytesIO(page(body))).features


def test_the_pen_of_the_holes_goes_before_that_of_their_rim():
    def fill(document, space):
        space.add_circle((0, 0), 9, dxfattribs={"color": 1})
        space.add_circle((0, 0), 2, dxfattribs={"color": 5})

    result, written = ordered(dxf(fill))
    assert [each.dxf.color for each in dxf_file(written).modelspace()] == [5, 1]
    assert not result.warnings


@pytest.mark.parametrize(
    "odd",
    [
        '<rect x="90" y="90" width="20" height="20" fill="white"/>',
        '<g opacity="0.5"><path d="M90 90h9"/><path d="M95 85v9"/></g>',
        '<text x="90" y="90" fill="red" stroke="none" font-size="4">a</text>',
        '<path d="M90 90h9" stroke-dasharray="3 1"/>',
        '<path d="M90 90h9v9h-9zm3 3v3h3v-3z" fill="black"/>',
    ],
)
def test_one_odd_thing_does_not_split_the_drawing_in_two(odd):
    lines = strokes(60)
    data = page("".join([*lines[:30], odd, *lines[30:]]))
    plain = ordered(page("".join(lines)), target_gap=0.05, time_limit=2)[0]
    result, written = ordered(data, target_gap=0.05, time_limit=2)
    assert result.cost < 1.2 * plain.cost  # Two halves would travel 1.4 times as far.
    assert result.cost == pytest.approx(idle_travel(svg_lines(written)))
    assert_same_picture(data, written)


def test_dots_on_a_background_are_still_ordered():
    places = np.random.default_rng(0).integers(5, 190, (12, 2))
    dots = "".join(f'<circle cx="{x}" cy="{y}" r="2" fill="black"/>' for x, y in places)
    data = page(f'<rect width="200" height="200" fill="white" stroke="none"/>{dots}')
    result, written = ordered(data, target_gap=0.2)
    assert (
        result.cost < 0.7 * result.travel_before and "1 shape is kept whole" in result.warnings[0]
    )
    assert_same_picture(data, written)


def test_a_page_in_good_order_gets_no_worse():
    row = '<rect x="{0}" y="9" width="6" height="6" fill="gold"/><path d="M{0} 12h5"/>'
    row += '<path d="M{0} 25h9"/>'
    result, _ = ordered(page("".join(row.format(x) for x in range(0, 200, 25))), closed=False)
    assert result.cost <= result.travel_before


@pytest.mark.parametrize(
    "wrapping",
    [
        '<style>.st0 { stroke: red }</style><g class="st0">{}</g>',
        '<style>#g10 > path { stroke: red }</style><g id="g10">{}</g>',
        '<clipPath id="c"><rect width="200" height="200"/></clipPath><g clip-path="url(#c)">{}</g>',
        '<switch><foreignObject requiredExtensions="x"/><g>{}</g></switch>',
        '<g opacity="0.5" style="mix-blend-mode: multiply">{}</g>',
        '<g fill="black">{}</g>',
    ],
)
def test_outlines_are_ordered_freely_in_any_harmless_wrapping(wrapping):
    body = "".join(strokes(8))
    result, _ = ordered(page(wrapping.replace("{}", body)))
    assert result.cost == pytest.approx(ordered(page(body))[0].cost) and not result.warnings
