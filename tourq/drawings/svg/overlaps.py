"""Preserves the painting order where it is visible: between a fill and what it overlaps.

Unfilled outlines may be reordered even if they cross, as is usual for a plotter. So may marks of
one colour, which look the same in any order.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import shapely

from tourq.drawings.geometry import lines_of
from tourq.drawings.svg.marks import Mark, extent_of, ink_of, is_filled, reach_of_stroke
from tourq.drawings.svg.styles import is_paint_server
from tourq.drawings.svg.traversal import SHAPE
from tourq_solvers.base.arrays import Array

_SEVERAL_COLOURS = -1
_REACH_OF_MARKERS = 10
"""A marker is taken to reach this many times as far as its stroke."""
_INKS_PER_QUERY = 100
_MAX_PAIRS = 20_000_000
"""After this many candidate pairs, the remaining marks are assumed to overlap everything."""


class Overlaps(NamedTuple):
    """Which marks may not pass each other. Each array has shape (marks,)."""

    is_barrier: Array
    """The mark stays in its place, and some other mark may not pass it."""
    barrier_before: Array
    barrier_after: Array
    """The nearest barriers that the mark may not pass, or else -1 and the number of marks."""


class _Inks(NamedTuple):
    geometries: Array
    mark: Array
    reach: Array


def overlaps_of(marks: list[Mark], outlines: list[Array], margin: float) -> Overlaps:
    """Find the barriers. Marks within `margin` overlap too, since anti-aliasing blends them."""
    count = len(marks)
    result = Overlaps(np.zeros(count, bool), np.full(count, -1), np.full(count, count))
    colours = _colour_numbers(marks, outlines)
    is_painted = colours != 0
    if len(set(colours[is_painted].tolist())) < 2 and _SEVERAL_COLOURS not in colours:
        return result
    is_cover = is_painted & np.array([_is_cover(mark, outlines) for mark in marks], bool)
    if not is_cover.any():
        return result

    inks, is_unbounded = _inks(marks, np.flatnonzero(is_painted), outlines)
    tree = shapely.STRtree(inks.geometries)
    covering = np.flatnonzero(is_cover[inks.mark])
    # Of two overlapping marks, only the higher in rank (pinned, then covering, then larger) becomes
    # a barrier. So dots on a background can still be ordered.
    sizes = np.bincount(inks.mark, shapely.area(inks.geometries), count)
    is_pinned = np.array([mark.is_pinned for mark in marks], bool)
    rank = np.argsort(np.lexsort((sizes, is_cover, is_pinned)))
    num_pairs = 0
    for low in range(0, len(covering), _INKS_PER_QUERY):
        if num_pairs > _MAX_PAIRS:
            is_unbounded[inks.mark[covering[low:]]] = True
            break
        batch = covering[low : low + _INKS_PER_QUERY]
        room = (inks.reach[batch] + inks.reach.max() + margin)[:, None] * (-1, -1, 1, 1)
        asked, other = tree.query(shapely.box(*(shapely.bounds(inks.geometries[batch]) + room).T))
        num_pairs += len(asked)
        pairs = np.stack((batch[asked], other))
        first, second = inks.mark[pairs]
        is_needed = ~(result.is_barrier[first] & result.is_barrier[second])
        pairs = pairs[:, is_needed & (first != second) & _differ(colours[first], colours[second])]
        distances = inks.reach[pairs].sum(axis=0) + margin
        first, second = inks.mark[pairs[:, shapely.dwithin(*inks.geometries[pairs], distances)]]
        barriers = np.where(rank[first] > rank[second], first, second)
        result.is_barrier[barriers] = True
        _keep_sides(result, barriers, first + second - barriers)

    for colour in np.unique(colours[is_unbounded]):
        own = np.flatnonzero(is_unbounded & (colours == colour))
        others = np.flatnonzero(is_painted & _differ(colours, colour))
        result.is_barrier[own] = True
        nearest = np.searchsorted(own, others)
        for barriers in (own[np.maximum(nearest - 1, 0)], own[np.minimum(nearest, len(own) - 1)]):
            _keep_sides(result, barriers, others)
    return result


def _keep_sides(overlaps: Overlaps, barriers: Array, marks: Array) -> None:
    is_before = barriers < marks
    np.maximum.at(overlaps.barrier_before, marks[is_before], barriers[is_before])
    np.minimum.at(overlaps.barrier_after, marks[~is_before], barriers[~is_before])


def _differ(first: Array, second: Array) -> Array:
    return np.asarray((first != second) | (first == _SEVERAL_COLOURS))


def _colour_numbers(marks: list[Mark], outlines: list[Array]) -> Array:
    """Number the colours from 1. A mark that paints nothing has 0."""
    numbers: dict[Hashable, int] = {}
    result = []
    for mark in marks:
        colours = _colours(mark, outlines)
        if colours is None or len(colours) > 1:
            result.append(_SEVERAL_COLOURS)
        else:
            result.append(numbers.setdefault(colours.pop(), len(numbers) + 1) if colours else 0)
    return np.array(result, int)


def _colours(mark: Mark, outlines: list[Array]) -> set[str] | None:
    """Return the mark's colours, or None if they are unknown, as in a gradient or an image."""
    colours = set()
    for found, pieces in mark.parts:
        style = found.frame.style
        if found.kind != SHAPE or found.frame.is_unbounded or style.has_markers:
            return None
        if style.stroke is not None:
            colours.add(style.stroke)
        is_new_colour = style.fill is not None and style.fill not in colours
        if is_new_colour and any(is_filled(found.frame, outlines[piece]) for piece in pieces):
            colours.add(str(style.fill))
    return None if any(map(is_paint_server, colours)) else colours


def _is_cover(mark: Mark, outlines: list[Array]) -> bool:
    """Say whether the mark can hide others: it is pinned, or is more than a plain outline."""
    return mark.is_pinned or any(
        found.frame.style.has_markers
        or is_paint_server(found.frame.style.stroke)
        or any(is_filled(found.frame, outlines[piece]) for piece in pieces)
        for found, pieces in mark.parts
    )


def _inks(marks: list[Mark], painted: Array, outlines: list[Array]) -> tuple[_Inks, Array]:
    """Return the geometry of the `painted` marks, and flags for the marks of unknown extent."""
    lines = lines_of(outlines)
    is_unbounded = np.zeros(len(marks), bool)
    geometries, owners, reaches = [], [], []
    for number in painted.tolist():
        for found, pieces in marks[number].parts:
            frame = found.frame
            inks = [ink_of(frame, outlines[piece], lines[piece]) for piece in pieces]
            if found.kind != SHAPE:
                inks = [extent_of(found)]
            if frame.is_unbounded or inks[0] is None:
                is_unbounded[number] = True
                continue
            reach = reach_of_stroke(frame) * (_REACH_OF_MARKERS if frame.style.has_markers else 1)
            geometries += inks
            owners += [number] * len(inks)
            reaches += [reach] * len(inks)
    inks_found = _Inks(np.array(geometries, object), np.array(owners, int), np.array(reaches))
    return inks_found, is_unbounded
