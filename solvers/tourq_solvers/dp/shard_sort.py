"""The kernel that sorts a layer's states into the shards that `sharding` chooses."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tourq_solvers.base.arrays import Array
from tourq_solvers.dp.layers import Layer
from tourq_solvers.jit.compiling import inline, kernel, step

# A shard's cursor: where its output rows and values end, and the input row of its latest block.
_ROW_END, _VALUE_END, _LAST_SOURCE_ROW = range(3)


@inline
def _shard_of(masks: Array, row: int, shard_by_byte: Array) -> int:
    shard = 0
    for byte in range(len(shard_by_byte)):
        shard ^= shard_by_byte[byte, np.uint8(masks[row, byte >> 3] >> (8 * (byte & 7)))]
    return shard


@step
def _measure_shards(
    layer: Layer, offsets: Array, codes: Array, shard_by_byte: Array, cursors: Array
) -> None:
    """Count each shard's rows and values into its cursor."""
    for row in range(len(layer.before)):
        shard_before = _shard_of(layer.before, row, shard_by_byte)
        for word in range(layer.entered.shape[1]):
            word_bits = layer.entered[row, word]
            while word_bits != 0:
                bit = np.uint32(64 * word + trailing_zeros(word_bits))
                word_bits &= word_bits - 1
                shard = np.uint32(shard_before ^ codes[bit])
                # This runs for every block, and a branch here would be unpredictable.
                cursors[shard, _ROW_END] += cursors[shard, _LAST_SOURCE_ROW] != row
                cursors[shard, _LAST_SOURCE_ROW] = row
                cursors[shard, _VALUE_END] += offsets[bit + 1] - offsets[bit]


@step
def _fill_shards(
    layer: Layer, offsets: Array, codes: Array, shard_by_byte: Array, cursors: Array, out: Layer
) -> None:
    """Copy each block to its shard's cursor in `out`, and move that cursor past it."""
    words = layer.entered.shape[1]
    source = np.uint64(0)
    for row in range(len(layer.before)):
        shard_before = _shard_of(layer.before, row, shard_by_byte)
        for word in range(words):
            word_bits = layer.entered[row, word]
            while word_bits != 0:
                lowest_bit = word_bits & -word_bits
                word_bits ^= lowest_bit
                bit = np.uint32(64 * word + trailing_zeros(lowest_bit))
                shard = np.uint32(shard_before ^ codes[bit])
                cursors[shard, _ROW_END] += cursors[shard, _LAST_SOURCE_ROW] != row
                cursors[shard, _LAST_SOURCE_ROW] = row
                out_row = np.uint64(cursors[shard, _ROW_END] - 1)
                out.entered[out_row, word] |= lowest_bit
                # The first word and the first value are seldom followed by more. Loops that begin
                # at 0 would be vectorised, and take longer to set up than to run.
                out.before[out_row, 0] = layer.before[row, 0]
                for other in range(1, words):
                    out.before[out_row, other] = layer.before[row, other]
                target = np.uint64(cursors[shard, _VALUE_END])
                size = np.uint64(offsets[bit + 1] - offsets[bit])
                out.values[target] = layer.values[source]
                for i in range(np.uint64(1), size):
                    out.values[target + i] = layer.values[source + i]
                cursors[shard, _VALUE_END] = target + size
                source += size


@kernel
def sorted_by_shard(layer: Layer, offsets: Array, codes: Array, shards: int) -> tuple[Layer, Array]:
    """Return the layer in the order of its shards, and the row and value at which each one ends.

    `codes` has shape (bits,); see `sharding`. This is a counting sort: one pass measures the
    shards, and a second one fills them.
    """
    cursors = np.zeros((shards, 3), np.int64)
    for cursor in cursors:
        cursor[_LAST_SOURCE_ROW] = -1
    shard_by_byte = np.zeros(((len(codes) + 7) // 8, 256), np.int64)
    for bit in range(len(codes)):
        for byte_value in range(256):
            shard_by_byte[bit >> 3, byte_value] ^= codes[bit] * (byte_value >> (bit & 7) & 1)
    _measure_shards(layer, offsets, codes, shard_by_byte, cursors)
    num_rows = 0
    num_values = 0
    for cursor in cursors:
        shard_rows = cursor[_ROW_END]
        shard_values = cursor[_VALUE_END]
        cursor[_ROW_END] = num_rows
        cursor[_VALUE_END] = num_values
        cursor[_LAST_SOURCE_ROW] = -1
        num_rows += shard_rows
        num_values += shard_values
    shape = (num_rows, layer.before.shape[1])
    out = Layer(np.empty(shape, np.int64), np.zeros(shape, np.int64), np.empty_like(layer.values))
    _fill_shards(layer, offsets, codes, shard_by_byte, cursors, out)
    return out, cursors[:, :_LAST_SOURCE_ROW]
