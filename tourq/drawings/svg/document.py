"""An opened SVG file."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from lxml import etree

from tourq.drawings.document import Document, Look, Passage, Unordered, piece_through
from tourq.drawings.restraints import Restraints
from tourq.drawings.svg import elements, transforms, tree
from tourq.drawings.svg.elements import tag_of
from tourq.drawings.svg.marks import Mark
from tourq.drawings.svg.overlaps import overlaps_of
from tourq.drawings.svg.safety import Safety
from tourq.drawings.svg.shapes import Shape, ShapeReader
from tourq.drawings.svg.traversal import NOT_DRAWN, SHAPE, Found, Frame, Traversal, layers_in
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError

_LAYER_NAME = "{http://www.inkscape.org/namespaces/inkscape}label"
_MARGIN_IN_PIXELS = 1.5
_MAX_MARGIN_IN_DIAGONALS = 0.005


class SvgDocument(Document):
    format = "SVG"

    def __init__(self, data: bytes, keeps_layers: bool, non_layers: set[str] | None = None) -> None:
        """`non_layers` has the ids of groups that only look like layers: expanded `use`s."""
        super().__init__()
        self._keeps_layers = keeps_layers
        self._root = elements.parsed(data)
        self._use_ids = {use.get("id") for use in self._root.iterfind("{*}use[@id]")}
        layers = layers_in(self._root) if keeps_layers else set()
        layers = {group for group in layers if group.get("id") not in (non_layers or ())}
        self._traversal = Traversal(self._root, layers)
        self._marks: list[Mark] = []
        self._mark_of_piece: list[Mark] = []
        self._shapes: list[tuple[Shape, Any]] = []
        """For each piece, its shape and the matrix that places the shape in the drawing."""
        self._looks: dict[Any, Look] = {}
        self._layers: list[Any] = []
        reader = ShapeReader()
        try:
            for found in self._traversal.found():
                self._add(found, reader)
        except InputError:
            raise
        except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError) as error:
            element = self._traversal.element
            cause = str(error) or "one of its attributes is invalid"
            raise InputError(
                f"line {element.sourceline}: <{tag_of(element)}> cannot be read: {cause}"
            ) from None
        self.unit = self._traversal.unit
        if self._traversal.sheet.has_external_sheet:
            self.warnings.append(
                "a style sheet in another file is not read; if it styles shapes, put it in this one"
            )

    def restraints(self) -> Restraints:
        marks = self._marks
        safety = Safety(self._root, self._traversal, self.pieces, self.outlines)
        for mark in marks:
            if mark.pieces:
                safety.restrain(mark)
            else:
                mark.is_pinned = True
        is_barrier, before, after = overlaps_of(marks, self.outlines, self._margin())
        for number in np.flatnonzero(is_barrier):
            marks[number].pin("fill that overlaps another colour")

        # Each pinned mark is a stretch of its own. A change of enclosure also starts a stretch.
        is_pinned = np.array([mark.is_pinned for mark in marks], bool)
        numbers: dict[Any, int] = {}
        enclosure = np.array([numbers.setdefault(m.frame.enclosure, len(numbers)) for m in marks])
        is_new = is_pinned[1:] | is_pinned[:-1] | (enclosure[1:] != enclosure[:-1])
        stretch = np.cumsum(np.r_[0, is_new])[: len(marks)]
        # A mark may move to any stretch between its two barriers. Where it has no barrier, its
        # `before` or `after` points just outside the marks, so the stretches are padded there.
        bounds = np.r_[-1, stretch, stretch.max(initial=0) + 1]
        first = np.where(is_pinned, stretch, bounds[before + 1] + 1)
        last = np.where(is_pinned, stretch, bounds[after + 1] - 1)

        counts = [len(mark.pieces) for mark in marks]
        is_rigid = np.array([mark.cause is not None for mark in marks], bool)
        is_attached = np.repeat(np.array([not mark.can_split for mark in marks], bool), counts)
        is_attached[[mark.first_piece for mark in marks if mark.pieces]] = False
        columns = (is_pinned, stretch, first, last, enclosure)
        restraints = Restraints(
            is_rigid.repeat(counts), is_attached, *(column.repeat(counts) for column in columns)
        )
        restraints.reasons.update(mark.cause for mark in marks if mark.pieces and mark.cause)
        return restraints

    def rewritten(self, passages: list[Passage]) -> bytes:
        moves = []
        for at, placements in passages:
            move = tree.Move(self._mark_of_piece[at].element, [], [])
            for piece, is_backward, entry in placements:
                mark = self._mark_of_piece[piece]
                if mark.can_split:
                    move.drawn.append(self._shapes[piece][0].drawn(is_backward, entry))
                    move.originals.append(mark.element)
                elif piece == mark.first_piece and not mark.is_pinned:
                    move.drawn.append(mark.element)
                    move.originals.append(mark.element)
            if move.drawn:
                moves.append(move)
        moved = {original for move in moves for original in move.originals}
        dropped = [m.element for m in self._marks if not m.is_pinned and m.element not in moved]
        tree.rearrange(moves, dropped)
        return bytes(
            etree.tostring(self._root.getroottree(), encoding="UTF-8", xml_declaration=True)
        )

    def reader(self) -> Callable[[bytes], Document]:
        return partial(SvgDocument, keeps_layers=self._keeps_layers, non_layers=self._use_ids)

    def _outline(self, piece: int) -> Array:
        shape, matrix = self._shapes[piece]
        return transforms.placed(shape.outline(), matrix)

    def _margin(self) -> float:
        page = self._traversal.page
        diagonal = math.hypot(*page.viewport) * transforms.greatest_scale(page.matrix)
        pixel = 1 / elements.length_in(f"1{self.unit}", "x", page.viewport)
        return min(_MARGIN_IN_PIXELS * pixel, _MAX_MARGIN_IN_DIAGONALS * diagonal)

    def _add(self, found: Found, reader: ShapeReader) -> None:
        kind, element, frame = found
        first = len(self.pieces)
        shapes = reader.shapes_of(element, frame.viewport) if kind == SHAPE else []
        if kind == NOT_DRAWN or (kind == SHAPE and not shapes):
            if frame.use is None:  # The target of a `use` is recorded where it is defined.
                self.unordered.append(Unordered(NOT_DRAWN, elements.content_of(element)))
            return
        owner = element if frame.use is None else frame.use
        if not self._marks or self._marks[-1].element is not owner:
            self._marks.append(Mark(owner, first))
        self._marks[-1].parts.append((found, range(first, first + len(shapes))))
        if kind != SHAPE:
            self.kept[kind] += 1
            own = elements.content_of(element) if frame.use is None else None
            content = (own, self._look(frame), repr(frame.matrix))
            self.unordered.append(Unordered(kind, content, position=first))
            return

        if not self._layers or self._layers[-1] is not frame.layer:
            self._layers.append(frame.layer)
        style, m = frame.style, frame.matrix
        pen = style.stroke if style.stroke or tag_of(element) == "line" else style.fill
        for shape in shapes:
            corners = [(m.a * x + m.c * y + m.e, m.b * x + m.d * y + m.f) for x, y in shape.corners]
            layer = len(self._layers) - 1
            piece = piece_through(corners, shape.is_closed, layer, pen, self._look(frame))
            self.pieces.append(piece)
            self._shapes.append((shape, m))
            self._mark_of_piece.append(self._marks[-1])

    def _look(self, frame: Frame) -> Look:
        key = (frame.style, frame.layer)
        if key not in self._looks:
            name = frame.layer.get(_LAYER_NAME) or frame.layer.get("id")
            self._looks[key] = (("layer", name), *frame.style.look)
        return self._looks[key]
