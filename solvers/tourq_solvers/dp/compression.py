"""Compression of layers, since wide ones pass through the database or the blob store.

Neighbouring rows have similar masks, and neighbouring states similar values. So only differences
are kept, and Zstandard compresses each byte position of those (a "plane") separately. A plane
of zeros is left out.
"""

import io

import numpy as np
import zstandard

from tourq_solvers.base.arrays import Array
from tourq_solvers.dp.layers import Layer

_HEADER_FIELDS = 4
_LEVEL = 1
_MIN_BYTES_FOR_OWN_BLOCK = 256


def compressed(layer: Layer) -> Array:
    """Return the bytes of a layer that is not empty."""
    before, entered, values = layer
    ever_entered = np.bitwise_or.reduce(entered)
    passed_over = ever_entered & ~before & ~entered
    # Without a beam nearly every available cluster is entered, so the exceptions are fewer.
    lists_passed_over = np.bitwise_count(passed_over).sum() < np.bitwise_count(entered).sum()
    changes = before.copy()
    changes[1:] ^= before[:-1]
    bits = values.view(f"i{values.itemsize}")
    steps = np.diff(bits, prepend=bits.dtype.type(0))
    # Zigzag coding: with the sign in the lowest bit, a small step has high bytes of zero.
    steps = (steps << 1) ^ (steps >> (8 * values.itemsize - 1))

    tables = (changes, passed_over if lists_passed_over else entered, steps[:, None])
    is_used = [np.bitwise_or.reduce(table).view(np.uint8) != 0 for table in tables]
    header = np.array([*before.shape, len(values), lists_passed_over], np.int64)
    stream = zstandard.ZstdCompressor(_LEVEL).compressobj()
    parts = [stream.compress(b"".join(map(np.ndarray.tobytes, (header, ever_entered, *is_used))))]
    for table, is_plane_used in zip(tables, is_used, strict=True):
        for place in np.flatnonzero(is_plane_used):
            parts.append(stream.compress(table.view(np.uint8)[:, place].copy().data))
            if len(table) >= _MIN_BYTES_FOR_OWN_BLOCK:
                parts.append(stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK))
    return np.frombuffer(b"".join([*parts, stream.flush()]), np.uint8)


def expanded(data: Array, value_type: type[np.int32] | type[np.float64]) -> Layer:
    """Return the layer that `compressed` was given."""
    stream = io.BytesIO(zstandard.ZstdDecompressor().decompressobj().decompress(data.data))

    def take(count: int, kind: type) -> Array:
        return np.frombuffer(stream.read(count * np.dtype(kind).itemsize), kind)

    def take_table(rows: int, is_plane_used: Array) -> Array:
        table = np.zeros((rows, len(is_plane_used)), np.uint8)
        for place in np.flatnonzero(is_plane_used):
            table[:, place] = take(rows, np.uint8)
        return table

    rows, words, states, lists_passed_over = take(_HEADER_FIELDS, np.int64).tolist()
    ever_entered = take(words, np.int64)
    value_bytes = np.dtype(value_type).itemsize
    is_used = [take(width, np.bool_) for width in (8 * words, 8 * words, value_bytes)]
    before = np.bitwise_xor.accumulate(take_table(rows, is_used[0]).view(np.int64))
    entered = take_table(rows, is_used[1]).view(np.int64)
    if lists_passed_over:
        entered = ever_entered & ~before & ~entered
    zigzag = take_table(states, is_used[2]).view(f"u{value_bytes}").ravel()
    steps = (zigzag >> 1) ^ -(zigzag & 1)
    return Layer(before, entered, steps.cumsum(dtype=steps.dtype).view(value_type))
