"""Compression of layers, since wide ones pass through the database.

Neighbouring rows have similar masks, and neighbouring states similar values. So only differences
are kept, and Zstandard compresses each byte position of those (a "plane") separately.
"""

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

    header = np.r_[len(before), before.shape[1], len(values), lists_passed_over, ever_entered]
    stream = zstandard.ZstdCompressor(_LEVEL).compressobj()
    parts = [stream.compress(header.astype(np.int64).tobytes())]
    for table in (changes, passed_over if lists_passed_over else entered, steps[:, None]):
        planes = np.ascontiguousarray(table.view(np.uint8).T)
        if planes.shape[1] < _MIN_BYTES_FOR_OWN_BLOCK:
            parts.append(stream.compress(planes.data))
            continue
        for plane in planes:
            parts += [stream.compress(plane.data), stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)]
    return np.frombuffer(b"".join([*parts, stream.flush()]), np.uint8)


def expanded(data: Array, value_type: type[np.int32] | type[np.float64]) -> Layer:
    """Return the layer that `compressed` was given."""
    stream = zstandard.ZstdDecompressor().decompressobj()
    raw = np.frombuffer(stream.decompress(data.data), np.uint8)
    rows, words, states, lists_passed_over = raw[: 8 * _HEADER_FIELDS].view(np.int64).tolist()
    mask_bytes = 8 * words
    sizes = [8 * _HEADER_FIELDS, mask_bytes, rows * mask_bytes, rows * mask_bytes]
    _, ever_entered, changes, listed, step_planes = np.split(raw, np.cumsum(sizes))

    before = np.bitwise_xor.accumulate(_from_planes(changes, rows).view(np.int64))
    entered = _from_planes(listed, rows).view(np.int64)
    if lists_passed_over:
        entered = ever_entered.view(np.int64) & ~before & ~entered
    zigzag = _from_planes(step_planes, states).view(f"u{np.dtype(value_type).itemsize}").ravel()
    steps = (zigzag >> 1) ^ -(zigzag & 1)
    return Layer(before, entered, steps.cumsum(dtype=steps.dtype).view(value_type))


def _from_planes(planes: Array, rows: int) -> Array:
    return np.array(planes.reshape(-1, rows).T, order="C")
