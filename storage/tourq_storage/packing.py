"""The byte format of instances and of the data that tasks pass on: no pickle, and mappable.

Eight bytes give the length of a JSON header, which holds plain values and lists each array's name,
dtype and shape. The arrays follow in C order, each starting at a multiple of 64 bytes.
"""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array

PART_BYTES = 8 << 20
_ALIGNMENT = 64


def pack(values: Any, arrays: Mapping[str, Array]) -> Iterator[bytes]:
    """Yield the packed form in parts of at most PART_BYTES, so that it is never whole in memory."""
    listing = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    header = json.dumps({"values": values, "arrays": listing}).encode()
    pieces = [np.frombuffer(len(header).to_bytes(8, "little") + header, np.uint8)]
    pieces += [np.ascontiguousarray(array).reshape(-1).view(np.uint8) for array in arrays.values()]
    part = bytearray()
    for piece in pieces:
        part += bytes(-len(part) % _ALIGNMENT)
        rest = piece.data
        while len(part) + len(rest) > PART_BYTES:
            room = PART_BYTES - len(part)
            yield b"".join((part, rest[:room]))
            part, rest = bytearray(), rest[room:]
        part += rest
    yield bytes(part)


def unpack(buffer: Any) -> tuple[Any, dict[str, Array]]:
    """Return the values, and the arrays as views of the buffer."""
    offset = 8 + int.from_bytes(buffer[:8], "little")
    header = json.loads(bytes(buffer[8:offset]))
    arrays = {}
    for name, dtype, shape in header["arrays"]:
        offset += -offset % _ALIGNMENT
        arrays[name] = np.frombuffer(buffer, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return header["values"], arrays
