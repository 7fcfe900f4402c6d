"""Opens the model space of a DXF file, with its block inserts taken apart."""

import io
import logging
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import ezdxf
import ezdxf.path
import ezdxf.recover
import ezdxf.units
import numpy as np

from tourq.drawings import dxf_entities
from tourq.drawings.document import (
    Document,
    Placement,
    check_count,
    check_depth,
    piece_through,
)
from tourq_solvers.arrays import Array
from tourq_solvers.errors import InputError

_FLATNESS = 1e-4
"""An outline strays from its curve by at most this share of the curve's size."""
_BY_BLOCK = {"color": 0, "linetype": "BYBLOCK", "lineweight": -2}
_FAULTS = (ezdxf.DXFError, ValueError, TypeError, LookupError, ArithmeticError, StopIteration)
"""The library raises any of these for a damaged file."""

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


class DxfDocument(Document):
    def __init__(self, data: bytes, keeps_layers: bool) -> None:
        super().__init__()
        self._entities: list[Any] = []
        self._sizes: dict[str, int] = {}
        try:
            self._file = _loaded(data)
            self._read(keeps_layers)
        except InputError:
            raise
        except _FAULTS as error:
            raise InputError(f"invalid DXF: {error or type(error).__name__}") from None

    def outline(self, piece: int) -> Array:
        entity = self._entities[piece]
        if entity.dxftype() in ("LINE", "POINT"):
            return np.array(self.pieces[piece].points)
        path = ezdxf.path.make_path(entity)
        size = np.ptp(np.array(path.control_vertices()), axis=0).max() if len(path) else 0
        if size == 0:
            return np.array(self.pieces[piece].points)
        return np.array([(each.x, each.y) for each in path.flattening(_FLATNESS * size)])

    def rewritten(self, order: list[Placement]) -> bytes:
        space = self._file.modelspace()
        for piece, is_backward, entry in order:
            dxf_entities.add_drawn(space, self._entities[piece], is_backward, entry)
        for entity in self._entities:
            entity.destroy()
        space.purge()
        self._file.write(text := io.StringIO())
        return bytes(self._file.encode(text.getvalue()))

    def _read(self, keeps_layers: bool) -> None:
        if self._file.units:
            self.unit = ezdxf.units.decode(self._file.units) or self.unit
        space = list(self._file.modelspace())
        check_count(self._count(space, depth=0))
        layers: dict[str, int] = {}
        hidden = {
            layer.dxf.name.casefold()
            for layer in self._file.layers
            if layer.is_off() or layer.is_frozen()
        }
        for entity in self._taken_apart(space):
            if entity.dxf.get("layer", "0").casefold() in hidden or entity.dxf.get("invisible"):
                self.kept["hidden entity"] += 1
                continue
            if not dxf_entities.is_drawn(entity):
                self.kept[entity.dxftype()] += 1
                continue
            corners, is_closed = dxf_entities.corners(entity)
            if corners:
                name = entity.dxf.layer.casefold() if keeps_layers else ""
                layer = layers.setdefault(name, len(layers))
                self.pieces.append(piece_through(corners, is_closed, layer))
                self._entities.append(entity)

    def _count(self, entities: Iterable[Any], depth: int) -> int:
        """Count what these expand to, before any of it is made."""
        check_depth(depth, "blocks")
        total = 0
        for entity in entities:
            if not _is_local_insert(entity):
                total += 1
                continue
            name = entity.dxf.name
            if name not in self._sizes:
                self._sizes[name] = 1 + self._count(entity.block(), depth + 1)
            total += entity.mcount * self._sizes[name]
        return total

    def _taken_apart(self, entities: Iterable[Any]) -> Iterator[Any]:
        """Yield the entities, with the contents of each block in place of its insert."""
        for entity in entities:
            if not _is_local_insert(entity):
                yield entity
                continue
            style = {name: entity.dxf.get_default(name) for name in ("layer", *_BY_BLOCK)}
            parts = list(entity.explode())
            for part in parts:
                _inherit(part.dxf, style)
            yield from self._taken_apart(parts)


def _loaded(data: bytes) -> Any:
    """The library finds the encoding and the binary form only in a file. It opens no other."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "drawing.dxf")
        path.write_bytes(data)
        try:
            return ezdxf.readfile(path)
        except OSError:  # Its strict reader does not even take spaces at the ends of lines.
            return ezdxf.recover.readfile(path)[0]


def _is_local_insert(entity: Any) -> bool:
    if entity.dxftype() != "INSERT" or entity.block() is None:
        return False
    return not (entity.block().block.is_xref or entity.block().block.is_xref_overlay)


def _inherit(own: Any, style: dict[str, Any]) -> None:
    """In a block, layer 0 and BYBLOCK stand for what the insert has."""
    if own.layer == "0":
        own.layer = style["layer"]
    for name, by_block in _BY_BLOCK.items():
        if str(own.get(name)).upper() == str(by_block):
            own.set(name, style[name])
