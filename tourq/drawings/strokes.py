"""Chains pieces that meet into strokes, which are drawn without a pause."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from tourq.drawings.document import Piece, Placement, Point
from tourq.drawings.restraints import Restraints
from tourq.drawings.sections import Section
from tourq_solvers.base.arrays import Array

_NO_END = -1
_MIN_DISTANCE_RATIO = 2
"""Two ends are joined only if no third is within this many times their distance, as at a fork."""
_RELATIVE_ROUNDING = 1e-6


class Stroke(NamedTuple):
    placements: list[Placement]
    is_closed: bool
    section: int
    points: list[Point]
    """The two ends of an open stroke, or every point where a closed one can begin."""
    gaps: list[float]
    """The distance to each placement from the end of the previous one, taken cyclically."""
    is_rigid: bool = False
    """The stroke can only begin at its first point."""

    def drawn_from(self, point: int) -> list[Placement]:
        if not self.is_closed:
            if point == 0:
                return self.placements
            return [Placement(each.piece, not each.is_backward) for each in self.placements[::-1]]
        if len(self.placements) == 1:
            return [self.placements[0]._replace(entry=point)]
        return self.placements[point:] + self.placements[:point]

    def idle_from(self, point: int) -> float:
        """Return the travel across its gaps if it begins at this point."""
        skipped = point if self.is_closed and len(self.placements) > 1 else 0
        return sum(self.gaps) - self.gaps[skipped]


def chained(
    pieces: list[Piece],
    restraints: Restraints,
    sections: list[Section],
    tolerance: float,
    keeps_direction: bool,
) -> list[Stroke]:
    """Return the strokes section by section, in the order of their first pieces in the file."""
    section_of = np.full(len(pieces), -1)
    for number, section in enumerate(sections):
        section_of[section.pieces] = number
    is_open = np.array([not piece.is_closed for piece in pieces], bool)
    loose = np.flatnonzero(is_open & ~restraints.is_rigid & (section_of >= 0))
    meets = _meeting_ends(pieces, loose, section_of, tolerance, keeps_direction).tolist()
    is_rigid, is_attached = restraints.is_rigid.tolist(), restraints.is_attached.tolist()
    is_used = [False] * len(pieces)
    strokes = []
    for number, section in enumerate(sections):
        if section.is_pinned:
            strokes.append(_rigid(pieces, section.pieces, number))
            continue
        for piece in section.pieces:
            if is_used[piece] or is_attached[piece]:
                continue
            if is_rigid[piece]:
                strokes.append(_rigid(pieces, _with_attached(piece, is_attached), number))
            elif pieces[piece].is_closed:
                points = list(pieces[piece].points)
                strokes.append(Stroke([Placement(piece)], True, number, points, [0.0]))
            else:
                onward = _followed(2 * piece + 1, meets, is_used)
                backward = _followed(2 * piece, meets, is_used)[1:]
                entered_at = backward[::-1] + [end ^ 1 for end in onward]
                strokes.append(_stroke(pieces, entered_at, number, tolerance))
    return strokes


def _with_attached(first: int, is_attached: list[bool]) -> list[int]:
    numbers = [first]
    while numbers[-1] + 1 < len(is_attached) and is_attached[numbers[-1] + 1]:
        numbers.append(numbers[-1] + 1)
    return numbers


def _rigid(pieces: list[Piece], numbers: list[int], section: int) -> Stroke:
    own = [pieces[number] for number in numbers]
    gaps = [math.dist(piece.start, own[i - 1].end) for i, piece in enumerate(own)]
    is_closed = gaps[0] == 0
    points = [own[0].start] if is_closed else [own[0].start, own[-1].end]
    return Stroke(list(map(Placement, numbers)), is_closed, section, points, gaps, is_rigid=True)


def _followed(end: int, meets: list[int], is_used: list[bool]) -> list[int]:
    """Follow a chain, and list the end by which it leaves each piece. Piece p has 2p and 2p + 1."""
    ends = [end]
    is_used[end // 2] = True
    while (other := meets[ends[-1]]) != _NO_END and not is_used[other // 2]:
        is_used[other // 2] = True
        ends.append(other ^ 1)
    return ends


def _stroke(pieces: list[Piece], entered_at: list[int], section: int, tolerance: float) -> Stroke:
    starts = [pieces[end // 2].points[end % 2] for end in entered_at]
    ends = [pieces[end // 2].points[1 - end % 2] for end in entered_at]
    gaps = [math.dist(start, ends[i - 1]) for i, start in enumerate(starts)]
    is_closed = gaps[0] <= tolerance and len(starts) > 1
    placements = [Placement(end // 2, end % 2 == 1) for end in entered_at]
    points = starts if is_closed else [starts[0], ends[-1]]
    return Stroke(placements, is_closed, section, points, gaps)


def _meeting_ends(
    pieces: list[Piece], loose: Array, section_of: Array, tolerance: float, keeps_direction: bool
) -> Array:
    """Return, for each end of a loose piece, the one other end in its section that it meets."""
    meets = np.full(2 * len(pieces), _NO_END)
    if len(loose) < 2:
        return meets
    ends = (2 * loose[:, None] + (0, 1)).ravel()
    places = np.array([pieces[number].points for number in loose.tolist()]).reshape(-1, 2)
    # A third coordinate puts the sections too far apart for their ends to meet.
    apart = np.c_[places, section_of[ends // 2] * (2 * np.ptp(places) + 2 * tolerance + 1)]
    distances, found = KDTree(apart).query(apart, k=4)
    is_own = found // 2 == np.arange(len(ends))[:, None] // 2
    others = is_own.argsort(axis=1, kind="stable")[:, :2]
    nearest, second = np.take_along_axis(distances, others, axis=1).T
    partner = np.take_along_axis(found, others, axis=1)[:, 0]

    is_alone = second > _RELATIVE_ROUNDING * tolerance + _MIN_DISTANCE_RATIO * nearest
    is_met = (nearest <= tolerance) & is_alone
    is_met &= is_met[partner] & (partner[partner] == np.arange(len(ends)))
    if keeps_direction:
        is_met &= ends % 2 != ends[partner] % 2
    meets[ends[is_met]] = ends[partner[is_met]]
    return meets
