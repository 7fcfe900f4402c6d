"""Checks that a written drawing is the one that was read, in the order that was asked for."""

import bisect
from collections import Counter

import numpy as np
import shapely

from tourq.drawings.document import Document, Look, Passage, Piece, Placement, Point, Unordered
from tourq.drawings.geometry import diagonal_of, joined, lines_of
from tourq.wording import tally
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError, TourqError

_FLATNESS = 5e-4
"""Two polyline approximations of one curve may differ by this share of its diagonal."""
_MAX_SHARE_OF_LENGTH = 0.01


class Expectation:
    """What the written file must contain.

    It is recorded before the document is rewritten. It keeps no reference to the document, so a
    large one can be freed before the written file is read back.
    """

    def __init__(self, given: Document, passages: list[Passage], tolerance: float) -> None:
        placements = [placement for passage in passages for placement in passage.placements]
        self._read = given.reader()
        self._unit = given.unit
        self._unordered = _moved(given.unordered, passages)
        self._looks = [given.pieces[each.piece].look for each in placements]
        self._outlines = [_outline_as_placed(given, each) for each in placements]
        self._tolerance = tolerance

    def check(self, data: bytes) -> None:
        try:
            difference = self._difference(self._read(data))
        except InputError as error:
            difference = f"it cannot be read back: {error}"
        if difference is not None:
            raise TourqError(
                f"the ordered drawing differs from the input, and is not written: {difference}"
            )

    def _difference(self, written: Document) -> str | None:
        if written.unit != self._unit:
            return f"its unit is {written.unit}, and not {self._unit}"
        if len(written.pieces) != len(self._looks):
            return f"the number of shapes is {len(written.pieces):,}, and not {len(self._looks):,}"
        return (
            _in_unordered(self._unordered, written.unordered)
            or _in_looks(self._looks, written.pieces)
            or _in_lines(self._outlines, written.outlines, self._tolerance)
        )


def _moved(unordered: list[Unordered], passages: list[Passage]) -> list[Unordered]:
    """Return the unordered items, with the positions that they should have in the new order."""
    ats = [passage.at for passage in passages]
    num_before = np.cumsum([0, *(len(passage.placements) for passage in passages)]).tolist()
    return [
        each
        if each.position is None
        else each._replace(position=num_before[bisect.bisect_left(ats, each.position)])
        for each in unordered
    ]


def _in_unordered(wanted: list[Unordered], found: list[Unordered]) -> str | None:
    if lost := Counter(wanted) - Counter(found):
        return f"these are lost, changed or out of place: {_counted(lost)}"
    if added := Counter(found) - Counter(wanted):
        return f"these are new: {_counted(added)}"
    return None


def _counted(things: Counter[Unordered]) -> str:
    return tally(Counter(each.name for each in things.elements()))


def _in_looks(wanted: list[Look], found: list[Piece]) -> str | None:
    for look, piece in zip(wanted, found, strict=True):
        if piece.look != look:
            before, after = dict(look), dict(piece.look)
            name = next(name for name in before | after if before.get(name) != after.get(name))
            return (
                f"the shape at {_place(piece.start)} has the {name} {after.get(name, 'none')}, "
                f"and not {before.get(name, 'none')}"
            )
    return None


def _in_lines(wanted: list[Array], found: list[Array], tolerance: float) -> str | None:
    for number in np.flatnonzero(~_agree_point_by_point(wanted, found, tolerance)):
        if not _is_same_line(wanted[number], found[number], tolerance):
            return f"the shape at {_place(wanted[number][0])} takes another course"
    return None


def _outline_as_placed(document: Document, placement: Placement) -> Array:
    outline = document.outlines[placement.piece]
    if placement.is_backward:
        return outline[::-1]
    if placement.entry == 0:
        return outline
    entry = document.pieces[placement.piece].points[placement.entry]
    nearest = np.hypot(*(outline - entry).T).argmin()
    return np.concatenate(([entry], outline[nearest + 1 :], outline[1:nearest], [entry]))


def _agree_point_by_point(wanted: list[Array], found: list[Array], tolerance: float) -> Array:
    """Compare vertex by vertex. It confirms most pieces quickly. The rest may still match."""
    agree = np.array([len(a) == len(b) for a, b in zip(wanted, found, strict=True)], bool)
    alike = np.flatnonzero(agree)
    if len(alike) > 0:
        first, owners = joined([wanted[number] for number in alike])
        second, _ = joined([found[number] for number in alike])
        agree[alike[owners[np.hypot(*(first - second).T) > tolerance]]] = False
    return agree


def _is_same_line(first: Array, second: Array, tolerance: float) -> bool:
    allowed = tolerance + _FLATNESS * diagonal_of(first)
    if np.hypot(*(first[[0, -1]] - second[[0, -1]]).T).max() > allowed:
        return False
    lines = lines_of([first, second])
    lengths = shapely.length(lines)
    if np.ptp(lengths) > 2 * allowed + _MAX_SHARE_OF_LENGTH * lengths.min():
        return False
    shapely.prepare(lines)
    return all(
        shapely.dwithin(line, shapely.points(points), allowed).all()
        for line, points in zip(lines, (second, first), strict=True)
    )


def _place(point: Point) -> str:
    return f"({point[0]:.6g}, {point[1]:.6g})"
