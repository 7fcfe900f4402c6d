"""Takes the lines out of block inserts.

All else stays in a block, under the insert that drew it: texts, attributes, dimensions, and what is
hidden or clipped. So nothing but lines is ever transformed.
"""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ezdxf.entities.copy import CopyNotSupported
from ezdxf.math import Matrix44, Vec3
from ezdxf.xclip import XClip

from tourq.drawings.document import Size, check_depth
from tourq.drawings.dxf import entities
from tourq.drawings.dxf.styles import Layers, Style

LINE = "line"


class Leaf(NamedTuple):
    """An entity of the model space, or one occurrence of an entity within an insert."""

    kind: str
    """LINE, or else the name that warnings use for an entity that cannot be ordered."""
    entity: Any
    style: Style
    matrix: Matrix44 | None


class Blocks:
    def __init__(self, file: Any, layers: Layers) -> None:
        self._file = file
        self._layers = layers
        self._sizes: dict[str, Size] = {}
        self._remainders: dict[str, str | None] = {}
        self._can_copy: dict[str, bool] = {}

    def size_of(self, contents: Iterable[Any], depth: int = 0) -> Size:
        """Count what the entities would expand to, without expanding them."""
        check_depth(depth, "blocks")
        size = Size()
        for entity in contents:
            if not self._can_open(entity, is_in_a_block=depth > 0):
                size = size.plus(Size(1, entities.num_vertices(entity)))
                continue
            name = entity.dxf.name
            if name not in self._sizes:
                inner = self.size_of(entity.block(), depth + 1)
                self._sizes[name] = Size(1 + len(entity.attribs)).plus(inner)
            size = size.plus(self._sizes[name], times=entity.mcount)
        return size

    def leaves(
        self, entity: Any, insert: Style | None = None, matrix: Matrix44 | None = None
    ) -> Iterator[Leaf]:
        is_in_a_block = insert is not None
        style = self._layers.style_of(entity, insert)
        if not self._can_open(entity, is_in_a_block):
            yield Leaf(self._kind_of(entity, is_in_a_block), entity, style, matrix)
            return
        for attribute in entity.attribs:
            yield Leaf("ATTRIB", attribute, self._layers.style_of(attribute, style), matrix)
        for own in _matrices_of(entity):
            for each in entity.block():
                if each.dxftype() != "ATTDEF" or each.is_const:
                    yield from self.leaves(each, style, own if matrix is None else own * matrix)

    def can_take_lines_from(self, insert: Any) -> bool:
        """Say whether ezdxf can copy the block's other entities, which must go to a new block."""
        name = insert.dxf.name
        if name not in self._can_copy:
            self._can_copy[name] = all(
                self.can_take_lines_from(each) if self._can_open(each, True) else _can_copy(each)
                for each in insert.block()
            )
        return self._can_copy[name]

    def take_lines_from(self, insert: Any) -> bool:
        """Point the insert at a copy of its block without lines. Say whether it still draws."""
        remainder = self._remainder(insert.block())
        if remainder is None and insert.attribs:
            remainder = self._new_block(insert.block()).name
            self._remainders[insert.dxf.name] = remainder
        if remainder is not None:
            insert.dxf.name = remainder
        return remainder is not None

    def _remainder(self, block: Any) -> str | None:
        """Return the name of a copy of the block without its lines, or None if that is empty."""
        if block.name not in self._remainders:
            kept = []
            for entity in block:
                if self._can_open(entity, is_in_a_block=True):
                    if self.take_lines_from(duplicate := entity.copy()):
                        kept.append(duplicate)
                elif self._kind_of(entity, is_in_a_block=True) != LINE:
                    kept.append(entity.copy())
            self._remainders[block.name] = self._new_block(block, kept).name if kept else None
        return self._remainders[block.name]

    def _new_block(self, original: Any, contents: Iterable[Any] = ()) -> Any:
        stem = re.sub(r"[^\w-]", "", original.name)[:20]
        names = (f"{stem}_REST{number or ''}" for number in itertools.count())
        name = next(name for name in names if name not in self._file.blocks)
        block = self._file.blocks.new(name, original.block.dxf.base_point)
        for entity in contents:
            if hasattr(entity, "remove_association"):  # A hatch loses the lines that bounded it.
                entity.remove_association()
            block.add_entity(entity)
        return block

    def _can_open(self, entity: Any, is_in_a_block: bool) -> bool:
        if entity.dxftype() != "INSERT" or self._layers.is_hidden(entity, is_in_a_block):
            return False
        block = entity.block()
        if block is None or block.block.is_xref or block.block.is_xref_overlay:
            return False
        return not _is_clipped(entity) and entity.dxf.xscale != 0 and entity.dxf.yscale != 0

    def _kind_of(self, entity: Any, is_in_a_block: bool) -> str:
        if self._layers.is_hidden(entity, is_in_a_block):
            return "hidden entity"
        if entity.dxftype() == "INSERT" and _is_clipped(entity):
            return "clipped INSERT"
        return LINE if entities.is_line(entity) else str(entity.dxftype())


def _is_clipped(insert: Any) -> bool:
    return bool(insert.has_extension_dict and XClip(insert).has_clipping_path)


def _can_copy(entity: Any) -> bool:
    if entities.is_line(entity):
        return True
    try:
        entity.copy()
    except CopyNotSupported:
        return False
    return True


def _matrices_of(insert: Any) -> Iterator[Matrix44]:
    """Yield the matrix of each cell of the insert's array. The spacing is not scaled."""
    dxf = insert.dxf
    matrix = insert.matrix44()
    if dxf.zscale == 0:  # Seen from above this does not matter, but the matrix must have an axis.
        matrix.set_row(2, (*insert.ocs().uz, 0))
    rows = range(dxf.row_count if dxf.row_spacing else 1)
    columns = range(dxf.column_count if dxf.column_spacing else 1)
    for row, column in itertools.product(rows, columns):
        step = Vec3(column * dxf.column_spacing, row * dxf.row_spacing)
        offset = insert.ocs().to_wcs(step.rotate(math.radians(dxf.rotation)))
        yield matrix * Matrix44.translate(*offset)
