"""The `Document` for drill files."""

from typing import Self

import numpy as np

from tourq.drawings.document import Document, Passage, Unordered, piece_through
from tourq.drawings.excellon.program import Program, Step
from tourq.drawings.plain_text import without_utf_16
from tourq.drawings.restraints import Restraints
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError

_BYTE_FOR_BYTE = "latin-1"
"""Any bytes survive this encoding, so comments are written back as they were."""


class ExcellonDocument(Document):
    """A drill file. Holes never move past any other command, so each stays with its tool."""

    format = "Excellon"

    def __init__(self, data: bytes) -> None:
        super().__init__()
        program = Program(without_utf_16(data).decode(_BYTE_FOR_BYTE))
        self.unit = program.format.unit
        if program.format.doubt is not None:
            self.warnings.append(f"the file does not say {program.format.doubt}")
        self._steps = list(program.steps())
        self._step_of_piece: list[int] = []
        for number, step in enumerate(self._steps):
            if not step.is_hole and step.text.strip():
                self.unordered.append(Unordered("command", step.text, len(self.pieces)))
            if step.cut is not None:
                self._add(step)
                self._step_of_piece.append(number)

    def restraints(self) -> Restraints:
        """Pin each cut that is no plain hole, and each hole that a later command starts from.

        Every command begins a new stretch. Movable holes have the even stretches, which leaves the
        odd ones between them for pinned pieces.
        """
        restraints = Restraints.none(len(self.pieces))
        piece, stretch, last_hole = 0, 0, None
        for step in self._steps:
            if step.needs_position and last_hole is not None:
                restraints.is_pinned[last_hole] = True
                restraints.stretch[last_hole] += 1
            if step.sets_position:
                last_hole = piece if step.is_hole else None
            if step.needs_position:
                last_hole = None
            if not step.is_hole and step.text.strip():
                stretch += 2
            if step.cut is not None:
                restraints.is_pinned[piece] = not step.is_hole
                restraints.stretch[piece] = stretch if step.is_hole else stretch - 1
                piece += 1
        restraints.is_rigid = restraints.is_pinned
        restraints.first_stretch = restraints.last_stretch = restraints.stretch
        if count := int(restraints.is_pinned.sum()):
            restraints.reasons["slot, routed move, or the hole that one starts from"] = count
        return restraints

    def rewritten(self, passages: list[Passage]) -> bytes:
        texts = ["" if step.is_hole else step.text for step in self._steps]
        for at, placements in passages:
            steps = (self._steps[self._step_of_piece[each.piece]] for each in placements)
            texts[self._step_of_piece[at]] = "".join(step.text for step in steps)
        return "".join(texts).encode(_BYTE_FOR_BYTE)

    def reader(self) -> type[Self]:
        return type(self)

    def _outline(self, piece: int) -> Array:
        return np.array(self._steps[self._step_of_piece[piece]].cut)

    def _add(self, step: Step) -> None:
        assert step.cut is not None
        try:
            self.pieces.append(piece_through(step.cut, False, 0, step.tool, (("tool", step.tool),)))
        except ValueError as error:
            raise InputError(f"{step.text.strip()[:40]}: {error}") from None
