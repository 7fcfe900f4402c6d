"""Finds the strokes inside each rim (the boundary of an area), which must be cut before it."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from tourq.drawings.geometry import area_within, joined, lines_of
from tourq.drawings.rims import Rim, TooTangledError, loose_rims
from tourq.drawings.strokes import Stroke
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option

MAX_PAIRS = 2_000_000
_RIMS_PER_QUERY = 100
_MIN_WIDTH_IN_TOLERANCES = 0.5
"""A closed stroke whose mean width is below this only runs along a line and back."""


class Nesting(NamedTuple):
    pairs: Array
    """Shape (pairs, 2): an inner stroke, and a stroke of a rim around it. There are no cycles."""
    gaps: list[float]
    """The widest gap of each rim that has gaps and contains something, in the drawing's unit."""
    is_complete: bool = True
    """False if the open strokes crossed too often to be searched for rims."""


class _Lines(NamedTuple):
    """One line for each stroke, or for each piece of a rigid stroke, whose pieces need not meet."""

    outlines: list[Array]
    geometries: Array
    stroke: Array


def nesting_of(
    outlines: list[Array], strokes: list[Stroke], is_duplicate: Array, tolerance: float
) -> Nesting:
    lines = _lines(outlines, strokes, np.ones(len(outlines), bool))
    is_closed = _are_closed(lines, tolerance)
    contours = np.flatnonzero(is_closed)
    rims = [Rim(area_within(lines.outlines[contour])) for contour in contours]
    areas = np.zeros(len(is_closed))
    areas[contours] = shapely.area([rim.area for rim in rims])
    is_contour = areas > _MIN_WIDTH_IN_TOLERANCES * tolerance * shapely.length(lines.geometries) / 2

    # A doubled line would otherwise meet its own copy, and so seem to have no loose end.
    single = _lines(outlines, strokes, ~is_duplicate) if is_duplicate.any() else lines
    is_complete = True
    try:
        open_lines = single.geometries[~_are_closed(single, tolerance)]
        loose = loose_rims(open_lines, lines.geometries[is_contour], tolerance)
    except TooTangledError:
        loose, is_complete = [], False
    if not rims and not loose:
        return Nesting(np.empty((0, 2), int), [], is_complete)

    tree = shapely.STRtree(lines.geometries)
    along = np.column_stack((np.arange(len(rims)), contours))
    along = np.vstack((along, _lines_along(loose, tree, tolerance) + np.array([len(rims), 0])))
    rims += loose
    within = _lines_within(rims, tree, tolerance)
    within = within[~np.isin(within @ (len(areas), 1), along @ (len(areas), 1))]
    within = _without_needless(within, rims, len(contours), is_closed)
    pairs, rim_of_pair = _pairs(within, along, rims, lines.stroke)
    gaps = [rims[rim].gap for rim in np.unique(rim_of_pair) if rims[rim].gap > 0]
    return Nesting(np.unique(pairs, axis=0), gaps, is_complete)


def _lines(outlines: list[Array], strokes: list[Stroke], is_wanted: Array) -> _Lines:
    found, owners = [], []
    for number, stroke in enumerate(strokes):
        parts = [
            outlines[piece][:: -1 if is_backward else 1]
            for piece, is_backward, _ in stroke.placements
            if is_wanted[piece]
        ]
        if len(parts) > 1 and not stroke.is_rigid:
            parts = [np.concatenate(parts)]
        found += parts
        owners += [number] * len(parts)
    return _Lines(found, lines_of(found), np.array(owners, int))


def _are_closed(lines: _Lines, tolerance: float) -> Array:
    """Flag the lines whose ends meet within the tolerance, even if their stroke counts as open."""
    return np.array([math.dist(each[0], each[-1]) <= tolerance for each in lines.outlines], bool)


def _lines_along(rims: list[Rim], tree: shapely.STRtree, tolerance: float) -> Array:
    """Return rows of (rim, line that forms part of its boundary)."""
    if not rims:
        return np.empty((0, 2), int)
    corners, owners = joined([shapely.get_coordinates(rim.area) for rim in rims])
    is_edge = owners[1:] == owners[:-1]
    middles = (corners[1:] + corners[:-1])[is_edge] / 2
    rounding = 1e-8 * float(np.abs(corners).max())
    edge, line = tree.query(shapely.points(middles), "dwithin", max(tolerance, rounding))
    return np.unique(np.column_stack((owners[1:][is_edge][edge], line)), axis=0)


def _lines_within(rims: list[Rim], tree: shapely.STRtree, tolerance: float) -> Array:
    """Return rows of (rim, line that lies entirely within it)."""
    found = []
    count = 0
    for low in range(0, len(rims), _RIMS_PER_QUERY):
        areas = [rim.area for rim in rims[low : low + _RIMS_PER_QUERY]]
        rim, line = tree.query(shapely.buffer(areas, tolerance, quad_segs=2), predicate="covers")
        found.append(np.column_stack((rim + low, line)))
        count += len(line)
        _check_count(count)
    return np.concatenate(found)


def _without_needless(within: Array, rims: list[Rim], num_contours: int, is_closed: Array) -> Array:
    """Drop the rows of (rim, line) that would constrain the search for no benefit.

    A rim that may be accidental waits only for closed lines. The outer rim of adjacent parts waits
    only for closed lines that lie in no single part, because a shared edge crosses them.
    """
    may_be_accidental = np.array([each.may_be_accidental for each in rims])
    within = within[~may_be_accidental[within[:, 0]] | is_closed[within[:, 1]]]
    rim, line = within.T
    is_of_several = np.array([each.is_of_several_parts for each in rims])[rim]
    is_in_a_part = np.isin(line, line[(rim >= num_contours) & ~is_of_several])
    return np.asarray(within[~is_of_several | (is_closed[line] & ~is_in_a_part)])


def _pairs(within: Array, along: Array, rims: list[Rim], stroke: Array) -> tuple[Array, Array]:
    """Return rows of (stroke inside a rim, stroke on that rim), and the rim of each row."""
    firsts = np.searchsorted(along[:, 0], np.arange(len(rims) + 1))
    counts = np.diff(firsts)[within[:, 0]]
    _check_count(int(counts.sum()))
    rim, inner = np.repeat(within, counts, axis=0).T
    steps = np.arange(len(rim)) - np.repeat(np.cumsum(counts) - counts, counts)
    pairs = stroke[np.column_stack((inner, along[firsts[rim] + steps, 1]))]

    # Rank each stroke by the largest rim that it is part of, and keep only pairs that go up in
    # rank. That rules out cycles, even where rims coincide.
    largest_rim = np.full(stroke.max() + 1, -1.0)
    areas = shapely.area([each.area for each in rims])
    np.maximum.at(largest_rim, stroke[along[:, 1]], areas[along[:, 0]])
    rank = np.argsort(np.argsort(largest_rim, kind="stable"))
    leads_out = rank[pairs[:, 0]] < rank[pairs[:, 1]]
    return pairs[leads_out], rim[leads_out]


def _check_count(num_pairs: int) -> None:
    if num_pairs > MAX_PAIRS:
        raise InputError(
            f"shapes lie inside contours more than {MAX_PAIRS:,} times, which is the limit of "
            + option("inside_first", True)
        )
