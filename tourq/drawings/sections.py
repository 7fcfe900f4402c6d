"""Divides a drawing into sections, which are drawn one after the other.

A section has the pieces of one layer and one pen that are written in one place. The search orders
the pieces within each section, and never the sections.
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from tourq.drawings.document import Piece
from tourq.drawings.restraints import Restraints
from tourq_solvers.base.arrays import Array


class Section(NamedTuple):
    pieces: list[int]
    at: int
    """The piece at whose position it is written. Sections with the same `at` may swap places."""
    is_pinned: bool = False


class Division:
    """The ways to divide pieces into sections. None has more pen changes than the input."""

    def __init__(
        self,
        pieces: list[Piece],
        restraints: Restraints,
        is_drawn: Array,
        keeps_layers: bool,
        keeps_pens: bool,
    ) -> None:
        self._pieces = pieces
        self._restraints = restraints
        self._keeps_pens = keeps_pens
        self._drawn = np.flatnonzero(is_drawn)
        self._layers = [piece.layer if keeps_layers else 0 for piece in pieces]
        self._pens = _pens_needed(pieces) if keeps_pens else [None] * len(pieces)
        kinds = zip(restraints.enclosure.tolist(), self._layers, self._pens, strict=True)
        self._kinds = _numbered(kinds)
        """A kind is an enclosure, a layer and a pen. Pieces of one kind can share a section."""

    def in_own_stretches(self) -> list[Section]:
        return self._sections(self._restraints.stretch)

    def gathered(self) -> list[Section]:
        """Gather the pieces of each kind in as few stretches as their restraints allow.

        A piece moves only to a stretch that already has its kind. The sequence of pens is then a
        subsequence of the input's, so it cannot have more changes.
        """
        restraints = self._restraints
        stretch = restraints.stretch.copy()
        can_move = np.flatnonzero(restraints.first_stretch < restraints.last_stretch)
        for kind in np.unique(self._kinds[can_move]):
            own = self._drawn[self._kinds[self._drawn] == kind]
            own = own[~restraints.is_pinned[own]]
            stretch[own] = _fewest_places(
                np.unique(stretch[own]), restraints.first_stretch[own], restraints.last_stretch[own]
            )
        return self._sections(stretch)

    def pen_changes(self, sections: list[Section]) -> int:
        return self._pen_changes(piece for section in sections for piece in section.pieces)

    def with_inner_pens_first(self, sections: list[Section], pairs: Array) -> list[Section]:
        """Put each layer's inner pens first. `pairs` has rows of (inner, outer) sections."""
        inner_sections = defaultdict(set)
        for inner, outer in pairs.tolist():
            if inner != outer and sections[inner].at == sections[outer].at:
                inner_sections[outer].add(inner)
        ordered = []
        for _, neighbours in itertools.groupby(range(len(sections)), lambda n: sections[n].at):
            waiting = dict.fromkeys(neighbours)
            while waiting:
                ready = (n for n in waiting if waiting.keys().isdisjoint(inner_sections[n]))
                chosen = next(ready, next(iter(waiting)))
                ordered.append(sections[chosen])
                del waiting[chosen]
        return sections if self._adds_pen_changes(ordered) else ordered

    def _sections(self, stretch: Array) -> list[Section]:
        restraints = self._restraints
        own_stretch, kinds = restraints.stretch.tolist(), self._kinds.tolist()
        first_of_layer: dict[tuple[int, int], int] = {}
        first_of_kind: dict[tuple[int, int], int] = {}
        members = defaultdict(list)
        sections = {}
        for piece, target in zip(self._drawn.tolist(), stretch[self._drawn].tolist(), strict=True):
            if restraints.is_pinned[piece]:
                sections[piece] = Section([piece], piece, is_pinned=True)
                continue
            first_of_layer.setdefault((own_stretch[piece], self._layers[piece]), piece)
            first_of_kind.setdefault((own_stretch[piece], kinds[piece]), piece)
            members[target, kinds[piece]].append(piece)
        for key, pieces in members.items():
            first = first_of_kind[key]
            sections[first] = Section(pieces, first_of_layer[key[0], self._layers[first]])

        as_they_appear = [sections[first] for first in sorted(sections)]
        ordered = sorted(as_they_appear, key=lambda section: section.at)
        if self._adds_pen_changes(ordered):  # A DXF can go through all its layers with each pen.
            ordered = self._pen_by_pen(as_they_appear)
        return _with_pinned_joined(ordered)

    def _pen_by_pen(self, sections: list[Section]) -> list[Section]:
        pens = _numbered(self._pens[section.pieces[0]] for section in sections)
        return [sections[number] for number in np.argsort(pens, kind="stable")]

    def _adds_pen_changes(self, sections: list[Section]) -> bool:
        return self.pen_changes(sections) > self._pen_changes(range(len(self._pieces)))

    def _pen_changes(self, order: Iterable[int]) -> int:
        if not self._keeps_pens:
            return 0
        pens = [pen for piece in order if (pen := self._pieces[piece].pen) is not None]
        return sum(pen != next_pen for pen, next_pen in itertools.pairwise(pens))


def _pens_needed(pieces: list[Piece]) -> list[Hashable]:
    """Give a piece without a pen the previous pen of its layer, or else that layer's first."""
    current_pen = {piece.layer: piece.pen for piece in reversed(pieces) if piece.pen is not None}
    pens = []
    for piece in pieces:
        if piece.pen is not None:
            current_pen[piece.layer] = piece.pen
        pens.append(current_pen.get(piece.layer))
    return pens


def _numbered(values: Iterable[Hashable]) -> Array:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], int)


def _fewest_places(places: Array, firsts: Array, lasts: Array) -> Array:
    """Assign each interval one of the sorted places within it, using few (interval stabbing)."""
    lows = np.searchsorted(places, firsts)
    highs = np.searchsorted(places, lasts, side="right") - 1
    used: list[int] = []
    for high, low in sorted(set(zip(highs.tolist(), lows.tolist(), strict=True))):
        if not used or used[-1] < low:
            used.append(high)

    # Each interval takes the used place that most intervals contain, because one long section and a
    # few short ones need less travel than several of equal length.
    begins, ends = np.searchsorted(used, lows), np.searchsorted(used, highs, side="right")
    size = len(used) + 1
    demand = np.cumsum(np.bincount(begins, minlength=size) - np.bincount(ends, minlength=size))
    intervals = list(zip(begins.tolist(), ends.tolist(), strict=True))
    best = {(begin, end): used[begin + demand[begin:end].argmax()] for begin, end in set(intervals)}
    return np.asarray(places[[best[interval] for interval in intervals]])


def _with_pinned_joined(sections: list[Section]) -> list[Section]:
    joined: list[Section] = []
    for section in sections:
        if section.is_pinned and joined and joined[-1].is_pinned:
            joined[-1].pieces.extend(section.pieces)
        else:
            joined.append(section)
    return joined
