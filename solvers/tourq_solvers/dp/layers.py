"""The kernels of the dynamic program.

A cluster can only take the positions from `earliest` to `latest`. For that time it occupies a slot,
which another cluster takes over afterwards, and a set of clusters is a bit mask on the slots. So a
set's size follows the width of the partial order, and not the number of clusters.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from tourq_solvers.arrays import Array
from tourq_solvers.costs import Costs, cost
from tourq_solvers.jit import inline, kernel, ordered_bits, step

_PADDING = 32
"""Rows of costs are a multiple of this long, so that the vector loop leaves no remainder."""


class Layer(NamedTuple):
    """States, listed under the set that they were reached from: each has exactly one such set."""

    before: Array
    """A row of 64-bit words for each of those sets."""
    entered: Array
    """For each row, the slots that were entered from it."""
    values: Array
    """For each row and entered slot in turn, the least cost of ending at each of its nodes."""


class Sets(NamedTuple):
    """A layer's states grouped by their own set, as linked lists of blocks of values."""

    masks: Array
    first: Array
    blocks: Array
    """Rows of (slot, offset into the values, next block or -1)."""


class Step(NamedTuple):
    """The clusters in play between two layers. Their nodes are numbered slot by slot."""

    offsets: Array
    """Slot s has the nodes from offsets[s] to offsets[s + 1]."""
    open: Array
    """The mask of the slots that can be entered. Other clusters are done, and now leave."""
    needs: Array
    """For each slot, the mask of the slots that must be done before it."""
    moves: Array
    """moves[v, u] is the cost from u to v."""
    dead: Any
    """The value of a state that cannot be reached; so is any value above half of it."""
    charges: Array
    """charges[v, s] is due on entering v while slot s is to do; the last column is always due."""
    rates: Array
    weights: Array
    """By slot, for the clusters still to do; the last entry is for those not yet in play."""
    ceilings: Array
    """A state at v is dropped if its value and the weights still to do add up to more."""


@inline
def _has(mask: Array, slot: int) -> bool:
    return bool(mask[slot >> 6] >> (slot & 63) & 1)


@inline
def _next_slot(mask: Array, slot: int) -> int:
    """The first slot of the mask from `slot` on, or -1."""
    for word in range(slot >> 6, len(mask)):
        bits = mask[word] & (-1 << max(slot - 64 * word, 0))
        if bits:
            return int(64 * word + trailing_zeros(bits))
    return -1


@kernel
def move_table(costs: Costs, nodes: Array, dead: Any) -> Array:
    """`Step.moves` for these nodes, in the type of `dead`."""
    moves = np.full((len(nodes), -(-len(nodes) // _PADDING) * _PADDING), dead)
    for u in range(len(nodes)):
        for v in range(len(nodes)):
            arc = cost(costs, nodes[u], nodes[v])
            if arc < costs.missing:
                moves[v, u] = arc
    return moves


@step
def _count_blocks(entered: Array) -> int:
    total = 0
    for row in range(len(entered)):
        for word in range(entered.shape[1]):
            bits = entered[row, word]
            while bits:
                bits &= bits - 1
                total += 1
    return total


@inline
def _find(table: Array, masks: Array, mask: Array) -> int:
    """The cell of the open-addressed table that holds this mask's index, or should."""
    code = 0
    for word in range(len(mask)):
        code = (code ^ mask[word]) * 0x2545F4914F6CDD1D
        code ^= code >> 32
    cell = (code * 0x2545F4914F6CDD1D >> 24) & (len(table) - 1)
    while table[cell] >= 0:
        same = True
        for word in range(len(mask)):
            same &= masks[table[cell], word] == mask[word]
        if same:
            break
        cell = (cell + 1) & (len(table) - 1)
    return cell


@step
def _link(layer: Layer, offsets: Array, table: Array, mask: Array, sets: Sets) -> int:
    count = block = offset = 0
    for row in range(len(layer.before)):
        slot = _next_slot(layer.entered[row], 0)
        while slot >= 0:
            for word in range(len(mask)):
                mask[word] = layer.before[row, word]
            mask[slot >> 6] |= 1 << (slot & 63)
            cell = _find(table, sets.masks, mask)
            if table[cell] < 0:
                table[cell], sets.first[count] = count, -1
                for word in range(len(mask)):
                    sets.masks[count, word] = mask[word]
                count += 1
            sets.blocks[block, 0], sets.blocks[block, 1] = slot, offset
            sets.blocks[block, 2], sets.first[table[cell]] = sets.first[table[cell]], block
            block += 1
            offset += offsets[slot + 1] - offsets[slot]
            slot = _next_slot(layer.entered[row], slot + 1)
    return count


@kernel
def grouped(layer: Layer, offsets: Array) -> Sets:
    """Gather the states of each set. O(blocks)."""
    blocks, words = _count_blocks(layer.entered), layer.before.shape[1]
    cells = 2
    while cells <= blocks + blocks // 4:
        cells *= 2
    sets = Sets(
        np.empty((blocks, words), np.int64),
        np.empty(blocks, np.int32),
        np.empty((blocks, 3), np.int32),
    )
    count = _link(layer, offsets, np.full(cells, -1, np.int32), np.empty(words, np.int64), sets)
    return Sets(sets.masks[:count], sets.first[:count], sets.blocks)


@step
def _mark_available(masks: Array, at: Step, entered: Array) -> int:
    """Fill in the slots that can follow each set, and count their nodes."""
    nodes = 0
    for row in range(len(masks)):
        for word in range(masks.shape[1]):
            free = at.open[word] & ~masks[row, word]
            while free:
                bit = free & -free
                free ^= bit
                slot, waiting = 64 * word + trailing_zeros(bit), 0
                for other in range(masks.shape[1]):
                    waiting |= at.needs[slot, other] & ~masks[row, other]
                if not waiting:
                    entered[row, word] |= bit
                    nodes += at.offsets[slot + 1] - at.offsets[slot]
    return nodes


@inline
def _cheapest(last: Array, moves: Array, factor: float) -> float:
    """The least last[u] + factor · moves[u]: the inner loop, a vectorised min-plus product."""
    if isinstance(last[0], np.int32):
        lowest = np.int32(2**31 - 1)
        for u in range(len(last)):
            lowest = min(lowest, np.int32(last[u] + moves[u]))
        return float(lowest)
    bits = 2**63 - 1
    for u in range(len(last)):
        bits = min(bits, ordered_bits(last[u] + factor * moves[u]))
    return float(np.int64(bits ^ ((bits >> 63) & (2**63 - 1))).view(np.float64))


@inline
def _to_do(by_slot: Array, mask: Array) -> float:
    """The last entry, plus the entries of the slots outside the mask."""
    total = by_slot[-1]
    for slot in range(len(by_slot) - 1):
        total += 0.0 if _has(mask, slot) else by_slot[slot]
    return total


@step
def _relax(sets: Sets, values: Array, at: Step, last: Array, out: Layer) -> int:
    """Fill `out`, whose `entered` holds the available slots. Blocks with no live state go."""
    written = 0
    for row in range(len(sets.masks)):
        mask = sets.masks[row]
        for u in range(len(last)):
            last[u] = at.dead
        block = sets.first[row]
        while block >= 0:
            slot, offset = sets.blocks[block, 0], sets.blocks[block, 1]
            for i in range(at.offsets[slot + 1] - at.offsets[slot]):
                last[at.offsets[slot] + i] = values[offset + i]
            block = sets.blocks[block, 2]
        factor, weight = 1.0 + _to_do(at.rates, mask), _to_do(at.weights, mask)
        slot = _next_slot(out.entered[row], 0)
        while slot >= 0:
            alive, end = False, written
            for v in range(at.offsets[slot], at.offsets[slot + 1]):
                value = _cheapest(last, at.moves[v], factor) + _to_do(at.charges[v], mask)
                live = value < at.dead / 2 and value + weight <= at.ceilings[v]
                out.values[end] = value if live else at.dead
                alive |= live
                end += 1
            if alive:
                written = end
            else:
                out.entered[row, slot >> 6] ^= 1 << (slot & 63)
            slot = _next_slot(out.entered[row], slot + 1)
        for word in range(len(mask)):
            out.before[row, word] = mask[word] & at.open[word]
    return written


@kernel
def extended(sets: Sets, values: Array, at: Step) -> Layer:
    """The next layer. O(its states × the nodes in play)."""
    entered = np.zeros_like(sets.masks)
    out = Layer(
        np.empty_like(sets.masks),
        entered,
        np.empty(_mark_available(sets.masks, at, entered), values.dtype),
    )
    written = _relax(sets, values, at, np.empty(at.moves.shape[1], values.dtype), out)
    return Layer(out.before, entered, out.values[:written])


@inline
def _pattern(mask: Array, chosen: Array, entered: int) -> int:
    pattern = 0
    for bit in range(len(chosen)):
        pattern |= (_has(mask, chosen[bit]) or chosen[bit] == entered) << bit
    return pattern


@step
def _deal(layer: Layer, offsets: Array, chosen: Array, ends: Array, out: Layer) -> None:
    """Move each shard's ends (rows, values, last source row) on; copy too if `out` has room."""
    offset, copying = 0, len(out.before) > 0
    for row in range(len(layer.before)):
        slot = _next_slot(layer.entered[row], 0)
        while slot >= 0:
            end, size = (
                ends[_pattern(layer.before[row], chosen, slot)],
                offsets[slot + 1] - offsets[slot],
            )
            end[0] += end[2] != row
            end[2] = row
            if copying:
                for word in range(layer.before.shape[1]):
                    out.before[end[0] - 1, word] = layer.before[row, word]
                out.entered[end[0] - 1, slot >> 6] |= 1 << (slot & 63)
                for i in range(size):
                    out.values[end[1] + i] = layer.values[offset + i]
            end[1] += size
            offset += size
            slot = _next_slot(layer.entered[row], slot + 1)


@kernel
def sorted_by_shard(layer: Layer, offsets: Array, chosen: Array) -> tuple[Layer, Array]:
    """The layer in the order of its shards, and the row and value at which each shard ends."""
    ends = np.zeros((1 << len(chosen), 3), np.int64)
    for shard in range(len(ends)):
        ends[shard, 2] = -1
    nothing = np.empty((0, 0), np.int64)
    _deal(layer, offsets, chosen, ends, Layer(nothing, nothing, layer.values))
    rows = values = 0
    for end in ends:
        rows, values, end[0], end[1], end[2] = rows + end[0], values + end[1], rows, values, -1
    shape = (rows, layer.before.shape[1])
    out = Layer(np.empty(shape, np.int64), np.zeros(shape, np.int64), np.empty_like(layer.values))
    _deal(layer, offsets, chosen, ends, out)
    return out, ends
