"""The analysis that precedes ordering: a drawing's sections, strokes and nesting."""

from functools import cached_property

import numpy as np

from tourq.drawings import strokes
from tourq.drawings.document import Document
from tourq.drawings.duplicates import duplicates
from tourq.drawings.estimate import nearest_neighbour_travel
from tourq.drawings.geometry import diagonal_of
from tourq.drawings.nesting import Nesting, nesting_of
from tourq.drawings.sections import Division, Section
from tourq_solvers.base.arrays import Array
from tourq_solvers.model.reading import DrawingRules

_RELATIVE_TOLERANCE = 1e-4
"""By default, ends meet if they are within this share of the drawing's diagonal."""


class Analysis:
    def __init__(self, document: Document, rules: DrawingRules) -> None:
        self.document = document
        self.rules = rules
        self.restraints = document.restraints()
        corners = np.array([point for piece in document.pieces for point in piece.points])
        self.default_tolerance = _RELATIVE_TOLERANCE * diagonal_of(corners)
        self.tolerance = self.default_tolerance if rules.tolerance is None else rules.tolerance
        self._is_drawn = np.ones(len(document.pieces), bool)
        if rules.drops_duplicates:
            self._is_drawn = ~self.is_duplicate

        division = self._division(rules.keeps_layers, rules.keeps_pens)
        self._use(self._best_sections(division))
        has_several_pens = len({section.at for section in self.sections}) < len(self.sections)
        if rules.inside_first and has_several_pens:
            pairs = np.unique(self.section_of_stroke[self.nesting.pairs], axis=0)
            reordered = division.with_inner_pens_first(self.sections, pairs)
            if reordered != self.sections:
                self._use(reordered)
                del self.nesting  # It was cached for the strokes in their earlier order.

    @cached_property
    def is_duplicate(self) -> Array:
        return duplicates(self.document, must_stay=self.restraints.is_rigid)

    @cached_property
    def nesting(self) -> Nesting:
        return nesting_of(self.document.outlines, self.strokes, self.is_duplicate, self.tolerance)

    def moves_as_given(self) -> Array:
        """Return the idle moves in the file's order, the move home last. Shape (moves, 2, 2)."""
        ends = [end for piece in self.document.pieces for end in (piece.start, piece.end)]
        return np.array([self.rules.home, *ends, self.rules.home]).reshape(-1, 2, 2)

    def travels_as_given(self) -> Array:
        return np.asarray(np.hypot(*np.diff(self.moves_as_given(), axis=1)[:, 0].T))

    def saving_without_layers(self) -> float:
        """Estimate the share of the travel that is saved if layers and pens may be mixed."""
        if len(self.sections) < 2:
            return 0.0
        mixed = self._best_sections(self._division(keeps_layers=False, keeps_pens=False))
        if len(mixed) == len(self.sections):
            return 0.0
        travel = self._estimate(self.sections)
        return 1 - self._estimate(mixed) / travel if travel > 0 else 0.0

    def _division(self, keeps_layers: bool, keeps_pens: bool) -> Division:
        pieces = self.document.pieces
        return Division(pieces, self.restraints, self._is_drawn, keeps_layers, keeps_pens)

    def _best_sections(self, division: Division) -> list[Section]:
        """Gather pieces across stretches only if that saves pen changes or estimated travel.

        It can add travel, since it may send the pen twice over a page that was well ordered.
        """
        scattered = division.in_own_stretches()
        if (self.restraints.first_stretch == self.restraints.last_stretch).all():
            return scattered
        gathered = division.gathered()
        if gathered == scattered:
            return scattered
        if division.pen_changes(gathered) < division.pen_changes(scattered):
            return gathered
        # The move home is left out here, so that an open route gets no worse either.
        to_beat = min(self._estimate(scattered), self.travels_as_given()[:-1].sum())
        return gathered if self._estimate(gathered) < to_beat else scattered

    def _estimate(self, sections: list[Section]) -> float:
        return nearest_neighbour_travel(self.document.pieces, self.restraints, sections, self.rules)

    def _use(self, sections: list[Section]) -> None:
        self.sections = sections
        self.strokes = strokes.chained(
            self.document.pieces,
            self.restraints,
            sections,
            self.tolerance,
            self.rules.keeps_direction,
        )
        self.section_of_stroke = np.array([stroke.section for stroke in self.strokes], int)
