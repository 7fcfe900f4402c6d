"""The kernels that take the dynamic program from one layer to the next.

A cluster can only take the route positions from `earliest` to `latest`. During those steps it is
"in play" and occupies one bit of the masks that stand for sets of clusters. Afterwards another
cluster reuses the bit, so a mask's length depends on the width of the partial order, and not on the
number of clusters. A mask is a row of 64-bit words, with bit b at `b & 63` in word `b >> 6`.

The states of one set that end in one cluster form a block, with a value for each of its nodes.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, ordered_bits, step
from tourq_solvers.kernels.costs import Costs, cost

_ROW_MULTIPLE = 32
"""Rows of costs are a multiple of this long, so that the vector loop leaves no remainder."""
_MAX_SPARSE_SHARE = 1 / 12
"""If a set's last nodes are a smaller share of those in play, a loop over just them is faster."""
_HASH_MULTIPLIER = 0x2545F4914F6CDD1D
_INT32_MAX = 2**31 - 1
_INT64_MAX = 2**63 - 1

# The columns of `Sets.blocks`.
BIT, OFFSET, NEXT_BLOCK = range(3)


class Layer(NamedTuple):
    """The states of one layer, each listed under the one set that it was reached from."""

    before: Array
    """Shape (rows, words). The masks of those sets."""
    entered: Array
    """Shape (rows, words). The bits of the clusters that were entered next from each set."""
    values: Array
    """Shape (states,). The least cost of each state, by row, then by entered bit, then by node."""


class Sets(NamedTuple):
    """A layer's states, grouped by their own set as linked lists of blocks."""

    masks: Array
    """Shape (sets, words)."""
    first: Array
    """Shape (sets,). The first block of each set."""
    blocks: Array
    """Shape (blocks, 3). The bit, the offset into the layer's values, and the next block or -1."""


class Transition(NamedTuple):
    """The tables for one step between layers. The nodes in play are numbered in order of bits."""

    offsets: Array
    """Shape (bits + 1,). The cluster on bit b has the nodes from offsets[b] to offsets[b + 1]."""
    open: Array
    """The mask of the clusters that can be entered. The others are done, and give up their bits."""
    needs: Array
    """Shape (bits, words). The mask of each cluster's direct predecessors."""
    moves: Array
    """moves[v, u] is the cost from u to v."""
    unreachable: Any
    """The value of a state that cannot be reached. Any value above half of it means the same."""
    charges: Array
    """charges[v, b] is due on entering v while bit b is to do. The last column is always due."""
    rates: Array
    """The rates by bit, and then their sum over the clusters not yet in play."""
    weights: Array
    """`Pruning.weights`, laid out like `rates`."""
    ceilings: Array
    """A state at v is dropped if its value and the weights still to do exceed ceilings[v]."""


@inline
def has_bit(mask: Array, bit: int) -> bool:
    return bool((mask[bit >> 6] >> (bit & 63)) & 1)


@inline
def next_bit(mask: Array, bit: int) -> int:
    """Return the first bit of the mask from `bit` on, or -1."""
    for word in range(bit >> 6, len(mask)):
        word_bits = mask[word] & (-1 << max(bit - 64 * word, 0))
        if word_bits != 0:
            return int(64 * word + trailing_zeros(word_bits))
    return -1


@kernel
def move_table(costs: Costs, nodes: Array, unreachable: Any) -> Array:
    """Return `Transition.moves` for these nodes, in the type of `unreachable`."""
    row_length = (len(nodes) + _ROW_MULTIPLE - 1) // _ROW_MULTIPLE * _ROW_MULTIPLE
    moves = np.full((len(nodes), row_length), unreachable)
    for u in range(len(nodes)):
        for v in range(len(nodes)):
            arc = cost(costs, nodes[u], nodes[v])
            if arc < costs.missing:
                moves[v, u] = arc
    return moves


@step
def count_blocks(entered: Array) -> int:
    total = 0
    for row in range(len(entered)):
        for word in range(entered.shape[1]):
            word_bits = entered[row, word]
            while word_bits != 0:
                word_bits &= word_bits - 1
                total += 1
    return total


@inline
def _find_cell(table: Array, masks: Array, mask: Array) -> int:
    """Return the cell of the open-addressed table that holds this mask's index, or should."""
    code = 0
    for word in range(len(mask)):
        code = (code ^ mask[word]) * _HASH_MULTIPLIER
        code ^= code >> 32
    cell = ((code * _HASH_MULTIPLIER) >> 24) & (len(table) - 1)
    while table[cell] >= 0:
        same = True
        for word in range(len(mask)):
            same &= masks[table[cell], word] == mask[word]
        if same:
            break
        cell = (cell + 1) & (len(table) - 1)
    return cell


@step
def _link_blocks(layer: Layer, offsets: Array, table: Array, mask: Array, sets: Sets) -> int:
    """Put each block on the list of its set, and return the number of sets. `mask` is scratch."""
    num_sets = 0
    block = 0
    offset = 0
    for row in range(len(layer.before)):
        bit = next_bit(layer.entered[row], 0)
        while bit >= 0:
            for word in range(len(mask)):
                mask[word] = layer.before[row, word]
            mask[bit >> 6] |= 1 << (bit & 63)
            cell = _find_cell(table, sets.masks, mask)
            if table[cell] < 0:
                table[cell] = num_sets
                sets.first[num_sets] = -1
                for word in range(len(mask)):
                    sets.masks[num_sets, word] = mask[word]
                num_sets += 1
            index = table[cell]
            sets.blocks[block, BIT] = bit
            sets.blocks[block, OFFSET] = offset
            sets.blocks[block, NEXT_BLOCK] = sets.first[index]
            sets.first[index] = block
            block += 1
            offset += offsets[bit + 1] - offsets[bit]
            bit = next_bit(layer.entered[row], bit + 1)
    return num_sets


@kernel
def group_by_set(layer: Layer, offsets: Array) -> Sets:
    num_blocks = count_blocks(layer.entered)
    words = layer.before.shape[1]
    cells = 2
    while cells <= num_blocks + num_blocks // 4:
        cells *= 2
    sets = Sets(
        masks=np.empty((num_blocks, words), np.int64),
        first=np.empty(num_blocks, np.int32),
        blocks=np.empty((num_blocks, 3), np.int32),
    )
    table = np.full(cells, -1, np.int32)
    num_sets = _link_blocks(layer, offsets, table, np.empty(words, np.int64), sets)
    return Sets(sets.masks[:num_sets], sets.first[:num_sets], sets.blocks)


@kernel
def rows_inside(layer: Layer, offsets: Array, mask: Array) -> Layer:
    """Return the few rows whose sets are subsets of this one. Only those can lead to it."""
    is_kept = np.zeros(len(layer.before), np.bool_)
    values = np.empty_like(layer.values)
    num_values = 0
    offset = 0
    for row in range(len(layer.before)):
        size = 0
        bits_outside = 0
        for word in range(len(mask)):
            bits_outside |= layer.before[row, word] & ~mask[word]
            word_bits = layer.entered[row, word]
            while word_bits != 0:
                bit = np.uint32(64 * word + trailing_zeros(word_bits))
                size += offsets[bit + 1] - offsets[bit]
                word_bits &= word_bits - 1
        if bits_outside == 0:
            is_kept[row] = True
            for i in range(size):
                values[num_values + i] = layer.values[offset + i]
            num_values += size
        offset += size
    return Layer(layer.before[is_kept], layer.entered[is_kept], values[:num_values])


@step
def mark_available(masks: Array, transition: Transition, entered: Array) -> int:
    """Fill in the bits that can follow each set, and return the number of their nodes."""
    num_nodes = 0
    for row in range(len(masks)):
        for word in range(masks.shape[1]):
            to_do = transition.open[word] & ~masks[row, word]
            while to_do != 0:
                lowest_bit = to_do & -to_do
                to_do ^= lowest_bit
                bit = 64 * word + trailing_zeros(lowest_bit)
                unmet_needs = 0
                for other in range(masks.shape[1]):
                    unmet_needs |= transition.needs[bit, other] & ~masks[row, other]
                if unmet_needs == 0:
                    entered[row, word] |= lowest_bit
                    num_nodes += transition.offsets[bit + 1] - transition.offsets[bit]
    return num_nodes


@inline
def _cheapest_arrival(ending_at: Array, moves: Array, factor: float) -> float:
    """Return the least ending_at[u] + factor · moves[u]. With int32 values the factor is 1."""
    # This is the program's inner loop. It has no branches and compares integers, so it vectorises.
    if isinstance(ending_at[0], np.int32):
        lowest = np.int32(_INT32_MAX)
        for u in range(len(ending_at)):
            lowest = min(lowest, np.int32(ending_at[u] + moves[u]))
        return float(lowest)
    least = _INT64_MAX
    for u in range(len(ending_at)):
        least = min(least, ordered_bits(ending_at[u] + factor * moves[u]))
    float_bits = least ^ ((least >> 63) & _INT64_MAX)  # This undoes `ordered_bits`.
    return float(np.int64(float_bits).view(np.float64))


@inline
def _cheapest_arrival_from(ends: Array, ending_at: Array, moves: Array, factor: float) -> float:
    """Do what `_cheapest_arrival` does, but only over the nodes in `ends`."""
    lowest = np.inf
    for u in ends:
        lowest = min(lowest, ending_at[np.uint32(u)] + factor * moves[np.uint32(u)])
    return lowest


@inline
def sum_still_to_do(by_bit: Array, done: Array) -> float:
    """Return the last entry, plus the entries of the bits outside the mask `done`."""
    total = by_bit[-1]
    for bit in range(len(by_bit) - 1):
        # This runs for every state, and a branch on the bit would be unpredictable.
        total += 0.0 if has_bit(done, bit) else by_bit[bit]
    return total


@step
def _relax(
    sets: Sets, values: Array, transition: Transition, ending_at: Array, ends: Array, out: Layer
) -> int:
    """Fill `out`, whose `entered` holds the available bits, and return its number of values.

    A block is dropped if all its states are unreachable or pruned. `ending_at` must hold only the
    unreachable value, and `ends` is scratch.
    """
    offsets = transition.offsets
    unreachable = transition.unreachable
    num_values = 0
    for row in range(len(sets.masks)):
        mask = sets.masks[row]
        num_ends = 0
        block = sets.first[row]
        while block >= 0:
            bit = sets.blocks[block, BIT]
            offset = sets.blocks[block, OFFSET]
            for i in range(offsets[bit + 1] - offsets[bit]):
                ending_at[offsets[bit] + i] = values[offset + i]
                ends[num_ends] = offsets[bit] + i
                num_ends += 1
            block = sets.blocks[block, NEXT_BLOCK]
        is_sparse = num_ends < _MAX_SPARSE_SHARE * len(ending_at)

        factor = 1.0 + sum_still_to_do(transition.rates, mask)
        weight = sum_still_to_do(transition.weights, mask)
        bit = next_bit(out.entered[row], 0)
        while bit >= 0:
            any_kept = False
            end = num_values
            for v in range(offsets[bit], offsets[bit + 1]):
                moves = transition.moves[v]
                if is_sparse:
                    value = _cheapest_arrival_from(ends[:num_ends], ending_at, moves, factor)
                else:
                    value = _cheapest_arrival(ending_at, moves, factor)
                value += sum_still_to_do(transition.charges[v], mask)
                # This runs for every state, so it is written to compile without a branch.
                is_kept = value < unreachable / 2 and value + weight <= transition.ceilings[v]
                out.values[end] = value if is_kept else unreachable
                any_kept |= is_kept
                end += 1
            if any_kept:
                num_values = end
            else:
                out.entered[row, bit >> 6] &= ~(1 << (bit & 63))
            bit = next_bit(out.entered[row], bit + 1)
        for word in range(len(mask)):
            out.before[row, word] = mask[word] & transition.open[word]
        for u in ends[:num_ends]:
            ending_at[np.uint32(u)] = unreachable
    return num_values


@kernel
def extend_layer(sets: Sets, values: Array, transition: Transition) -> Layer:
    """Return the next layer, in O(its states × the nodes in play)."""
    entered = np.zeros_like(sets.masks)
    max_values = mark_available(sets.masks, transition, entered)
    out = Layer(np.empty_like(sets.masks), entered, np.empty(max_values, values.dtype))
    ending_at = np.full(transition.moves.shape[1], transition.unreachable, values.dtype)
    ends = np.empty(len(ending_at), np.int32)
    num_values = _relax(sets, values, transition, ending_at, ends, out)
    return Layer(out.before, entered, out.values[:num_values])
