"""An opened DXF file."""

import copy
from collections.abc import Hashable
from typing import Any, Self

import ezdxf.units
import numpy as np
from ezdxf.lldxf.const import DXF12

from tourq.drawings.document import Document, Passage, Unordered, piece_through
from tourq.drawings.dxf import entities, files
from tourq.drawings.dxf.blocks import LINE, Blocks, Leaf
from tourq.drawings.dxf.outlines import outline_of
from tourq.drawings.dxf.styles import Layers
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError

_FILLS = ("HATCH", "MPOLYGON", "SOLID", "TRACE", "WIPEOUT", "IMAGE")
_FACTS = ("name", "text", "flags", "insert", "invisible", "xscale", "yscale", "vtx0", "defpoint")
"""The attributes that the read-back check compares in entities that are not ordered."""


class DxfDocument(Document):
    format = "DXF"

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self._entities: list[Any] = []
        self._sources: list[Any] = []
        """For each piece, the model space entity that it comes from: itself, or an insert."""
        self._layer_numbers: dict[str, int] = {}
        self._current: Any = None
        """The entity that is being read, for error messages."""
        try:
            self._file, self.warnings = files.loaded(data)
            self._read()
        except InputError:
            raise
        except files.FAULTS as error:
            raise self._invalid(error) from None

    def rewritten(self, passages: list[Passage]) -> bytes:
        """Write the unordered entities first. Entities keep their handles, so links stay valid."""
        space = self._file.modelspace()
        as_painted = list(space.entities_in_redraw_order())
        # A source's successors are the entities that will draw what it drew. It may be one of them.
        successors: dict[Any, list[Any]] = {source: [] for source in self._sources}
        for source in successors:
            if source.dxftype() == "INSERT" and self._blocks.take_lines_from(source):
                successors[source].append(source)
        kept = [each for each in space if each not in successors or successors[each]]

        ordered = []
        for passage in passages:
            for piece, is_backward, entry in passage.placements:
                entity = self._entities[piece]
                drawn = entities.drawn(entity, is_backward, entry, self._file.dxfversion)
                if drawn is not self._sources[piece]:
                    space.add_entity(drawn)
                ordered.append(drawn)
                successors[self._sources[piece]].append(drawn)
        self._hand_over(successors)
        space.entity_space.entities = kept + ordered
        self._keep_painting_order([new for old in as_painted for new in successors.get(old, [old])])
        return files.saved(self._file)

    def reader(self) -> type[Self]:
        return type(self)

    def _outline(self, piece: int) -> Array:
        self._current = self._sources[piece]
        try:
            return outline_of(self._entities[piece], self.pieces[piece].points)
        except files.FAULTS as error:
            raise self._invalid(error) from None

    def _invalid(self, error: Exception) -> InputError:
        where = "" if self._current is None else f"{self._current}: "
        return InputError(f"invalid DXF: {where}{files.cause_of(error)}")

    def _read(self) -> None:
        self.unit = ezdxf.units.decode(self._file.units) or self.unit
        self._layers = Layers(self._file)
        self._blocks = Blocks(self._file, self._layers)
        space = self._file.modelspace()
        self._blocks.size_of(space)  # This refuses a drawing that is past the limits.
        for source in space:
            self._current = source
            leaves = list(self._blocks.leaves(source))
            lines = self._lines_of(source, [leaf for leaf in leaves if leaf.kind == LINE])
            if lines is None:
                self.kept["INSERT that cannot be taken apart"] += 1
                self.unordered += map(self._as_unordered, leaves)
                continue
            for leaf in leaves:
                if leaf.kind != LINE:
                    self.kept[leaf.kind] += 1
                    self.unordered.append(self._as_unordered(leaf))
            for line in lines:
                self._add(line, source)
        self._current = None
        others = (layout for layout in self._file.layouts if not layout.is_modelspace)
        kinds = (each.dxftype() for layout in others for each in layout)
        self.unordered += [Unordered("paper space", kind) for kind in kinds if kind != "VIEWPORT"]

    def _lines_of(self, source: Any, leaves: list[Leaf]) -> list[Leaf] | None:
        """Return these lines as entities of the model space, or None if that cannot be done."""
        if source.dxftype() != "INSERT" or not leaves:
            return leaves
        if not self._blocks.can_take_lines_from(source):
            return None
        lines = []
        for leaf in leaves:
            assert leaf.matrix is not None
            parts = entities.transformed(leaf.entity, leaf.matrix)
            if parts is None:
                return None
            for part in parts:
                leaf.style.put_on(part)
                part.xdata = part.xdata or copy.deepcopy(source.xdata)
                lines.append(Leaf(LINE, part, leaf.style, None))
        return lines

    def _add(self, line: Leaf, source: Any) -> None:
        corners, is_closed = entities.corners(line.entity)
        if not corners:
            return
        numbers = self._layer_numbers
        layer = numbers.setdefault(line.style.layer.casefold(), len(numbers))
        pen, look = self._layers.pen_and_look(line.style)
        self.pieces.append(piece_through(corners, is_closed, layer, pen, look))
        self._entities.append(line.entity)
        self._sources.append(source)

    def _as_unordered(self, leaf: Leaf) -> Unordered:
        dxf = leaf.entity.dxf
        facts: list[Hashable] = [leaf.entity.dxftype(), self._layers.pen_and_look(leaf.style)]
        facts += [dxf.get_default(name) for name in _FACTS if dxf.is_supported(name)]
        if leaf.matrix is not None:
            facts += np.round(list(leaf.matrix), 6).tolist()
        return Unordered(leaf.kind, tuple(facts))

    def _hand_over(self, successors: dict[Any, list[Any]]) -> None:
        """Transfer the handles and group memberships of replaced entities to their successors."""
        for _, group in self._file.groups:
            if any(successors.get(member, [member]) != [member] for member in group):
                group.set_data([new for old in group for new in successors.get(old, [old])])
        database = self._file.entitydb
        for old, new in successors.items():
            if old in new:
                continue
            handle, reactors = old.dxf.handle, old.get_reactors()
            extensions, old.extension_dict = old.extension_dict, None
            database.discard(old)
            if old.dxftype() != "INSERT" and new:
                database.reset_handle(new[0], handle)
                new[0].extension_dict = extensions
                new[0].set_reactors(reactors)

    def _keep_painting_order(self, as_painted: list[Any]) -> None:
        """Store the original order as the redraw order, since a fill hides what is below it."""
        space = self._file.modelspace()
        has_fills = any(each.name in _FILLS for each in self.unordered)
        if self._file.dxfversion > DXF12 and (has_fills or list(space.get_redraw_order())):
            space.set_redraw_order(
                (entity.dxf.handle, f"{place:X}") for place, entity in enumerate(as_painted, 1)
            )
