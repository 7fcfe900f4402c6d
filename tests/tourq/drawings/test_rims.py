"""Holes are cut before their rims, however untidily those are drawn."""

import io
import itertools
from pathlib import Path

import numpy as np
import pytest
import shapely

import tourq
from tests.tourq.drawings.making import dxf, ordered, page
from tests.tourq.drawings.readers import dxf_lines

CORNERS = [(0, 0), (100, 0), (100, 60), (0, 60)]
SIDES = list(itertools.pairwise([*CORNERS, CORNERS[0]]))


def assert_holes_come_first(written, parts):
    """Each part is a box. A line is on its rim if a stretch of it runs along that box."""
    lines = [shapely.LineString(np.c_[line.real, line.imag]) for _, line in dxf_lines(written)]
    for part in (shapely.box(*corners) for corners in parts):
        band = part.exterior.buffer(0.2)
        rim = [n for n, line in enumerate(lines) if line.intersection(band).length > 5]
        holes = [n for n, line in enumerate(lines) if part.buffer(-1).covers(line)]
        assert max(holes) < min(rim)


def doubled(space):
    for side in SIDES * 2:
        space.add_line(*side)


def one_side_in_two_overlapping_lines(space):
    for side in [((0, 0), (70, 0)), ((30, 0), (100, 0)), *SIDES[1:]]:
        space.add_line(*side)


def _sides_changed_by(space, amount):
    for start, end in np.array(SIDES, float):
        step = amount * np.sign(end - start)
        space.add_line(start - step, end + step)


def gaps(space):
    _sides_changed_by(space, -0.5)


def overshoots(space):
    _sides_changed_by(space, 0.5)


def doubled_with_gaps(space):
    gaps(space)
    gaps(space)


def one_polyline_with_a_tab(space):
    space.add_lwpolyline([(2, 0), *CORNERS[1:], (0, 0)])


def against_a_closed_neighbour(space):
    space.add_lwpolyline([(100, -20), (150, -20), (150, 80), (100, 80)], close=True)
    space.add_lwpolyline([(100, 60), (0, 60), (0, 0), (100, 0)])


def with_a_line_through_the_hole(space):
    doubled(space)
    space.add_line((0, 30), (100, 30))


RIMS = [doubled, one_side_in_two_overlapping_lines, against_a_closed_neighbour]
RIMS_WITH_GAPS = [gaps, doubled_with_gaps, one_polyline_with_a_tab]


@pytest.mark.parametrize("rim", [*RIMS, *RIMS_WITH_GAPS, overshoots, with_a_line_through_the_hole])
def test_an_untidy_rim_waits_for_its_holes(rim):
    def fill(document, space):
        rim(space)
        space.add_circle((80, 30), 5)
        space.add_circle((20, 45), 5)

    result, written = ordered(dxf(fill), closed=False)
    assert_holes_come_first(written, [(0, 0, 100, 60)])
    assert any("`tolerance`" in each for each in result.warnings) == (rim in RIMS_WITH_GAPS)


def test_the_tolerance_that_is_named_closes_the_rim():
    path = Path(__file__).parent / "cases" / "rim-with-gaps.dxf"
    problem = tourq.read(path, tolerance=0.051)
    assert "0 strokes and 3 contours" in problem.notes[0] and not problem.warnings


def test_parts_that_share_their_edges():
    def fill(document, space):
        for step in range(0, 61, 20):
            space.add_line((0, step), (60, step))
            space.add_line((step, 0), (step, 60))
        for x, y in itertools.product((10, 30, 50), repeat=2):
            space.add_circle((x, y), 3)

    corners = itertools.product((0, 20, 40), repeat=2)
    written = ordered(dxf(fill), target_gap=0.9)[1]
    assert_holes_come_first(written, [(x, y, x + 20, y + 20) for x, y in corners])


def test_strokes_that_merely_cross_enclose_nothing():
    def fill(document, space):
        for step in (30, 70):
            space.add_line((0, step), (100, step))
            space.add_line((step, 0), (step, 100))
        space.add_line((45, 50), (55, 50))

    assert tourq.Feature.PRECEDENCE not in tourq.read(io.BytesIO(dxf(fill))).features


def test_a_tangle_is_warned_of(monkeypatch):
    monkeypatch.setattr("tourq.drawings.rims._MAX_CANDIDATES", 0)
    problem = tourq.read(io.BytesIO(dxf(lambda _, space: gaps(space))))
    assert "too many lines cross" in problem.warnings[0] and "`tolerance`" in problem.warnings[0]


def test_copies_are_counted_and_can_be_dropped():
    def fill(document, space):
        doubled(space)
        space.add_line((100, 0.00001), (0, 0))
        space.add_line((0, 0), (100, 0), {"layer": "engraved"})
        space.add_lwpolyline([(10, 10), (20, 10), (20, 20)], close=True)
        space.add_lwpolyline([(20, 20), (20, 10), (10, 10)], close=True)
        space.add_line((20, 10), (10, 10))
        space.add_line((10, 10), (15, 10.1))

    result, written = ordered(dxf(fill))
    assert "7 shapes are doubled" in result.warnings[0] and "drop_duplicates" in result.warnings[0]
    assert len(dxf_lines(written)) == 14
    result, written = ordered(dxf(fill), drop_duplicates=True)
    assert "the copies are dropped" in result.warnings[0] and len(dxf_lines(written)) == 7


def test_copies_are_dropped_from_a_path_of_several_parts():
    body = '<path d="M9 9h9M5 50h9M18 9h-9"/><line x1="5" y1="50" x2="14" y2="50"/>'
    written = ordered(page(body), drop_duplicates=True)[1]
    assert written.count(b"<path") == 2 and b"<line" not in written
