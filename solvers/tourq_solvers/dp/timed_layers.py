"""The layers of the dynamic program with time windows, where a state has a Pareto front.

A Pareto point is a cost and a start time. The two lie side by side in a layer's values, so blocks
are twice as long. A block holds one point for each node, so a set has as many blocks for a cluster
as the largest front there has points. Grouping, ranking, sharding and storage need no change.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.dp.layers import (
    BIT,
    NEXT_BLOCK,
    OFFSET,
    Layer,
    Sets,
    Transition,
    has_bit,
    mark_available,
    next_bit,
    sum_still_to_do,
)
from tourq_solvers.jit.compiling import inline, kernel, step

VALUES_PER_POINT = 2
_COST, _TIME, _NODE = range(3)
_MIN_CAPACITY = 1_000


class Windows(NamedTuple):
    """The times for one step, with nodes and bits numbered as in its `Transition`."""

    durations: Array
    """durations[v, u] is the time from the start at u to the arrival at v."""
    earliest: Array
    latest: Array
    """Shape (nodes in play,). It leaves time for the clusters not yet in play and the way back."""
    urgent_bits: Array
    deadlines: Array
    """Node v must start by deadlines[v, i] if urgent_bits[v, i] is still to do. Rows are sorted."""
    counts_waiting: bool
    """Whether a point's cost is the time at which its stop is done."""


def extend_timed_layer(
    sets: Sets, values: Array, transition: Transition, windows: Windows
) -> Layer:
    """Return the next layer, with a row for each block."""
    words = sets.masks.shape[1]
    block_size = int(np.diff(transition.offsets).max())
    pieces = [Layer(sets.masks[:0], sets.masks[:0], values[:0])]
    capacity = _MIN_CAPACITY + len(sets.blocks)
    row = 0
    while row < len(sets.masks):
        capacity *= 2
        out = Layer(
            np.empty((capacity, words), np.int64),
            np.zeros((capacity, words), np.int64),
            np.empty(capacity * block_size),
        )
        row, num_rows, num_values = _extend(sets, row, values, transition, windows, out)
        pieces.append(Layer(out.before[:num_rows], out.entered[:num_rows], out.values[:num_values]))
    return Layer(*map(np.concatenate, zip(*pieces, strict=True)))


@kernel
def _extend(
    sets: Sets, first_row: int, values: Array, transition: Transition, windows: Windows, out: Layer
) -> tuple[int, int, int]:
    """Extend sets until `out` is full. Return the next set, and the rows and values written."""
    available = np.zeros_like(sets.masks[first_row:])
    mark_available(sets.masks[first_row:], transition, available)
    points = np.empty((len(values) // VALUES_PER_POINT, 3))
    front = np.empty((len(points), 2))
    num_rows = 0
    num_values = 0
    for row in range(first_row, len(sets.masks)):
        num_points = _gather(sets, row, values, transition, points)
        if num_rows + num_points * (len(transition.offsets) - 1) > len(out.before):
            return row, num_rows, num_values
        num_rows, num_values = _extend_set(
            sets.masks[row],
            available[row - first_row],
            points[:num_points],
            front,
            transition,
            windows,
            out,
            (num_rows, num_values),
        )
    return len(sets.masks), num_rows, num_values


@step
def _gather(sets: Sets, row: int, values: Array, transition: Transition, points: Array) -> int:
    """List the Pareto points of one set with their nodes, and return their number."""
    count = 0
    block = sets.first[row]
    while block >= 0:
        bit = sets.blocks[block, BIT]
        offset = sets.blocks[block, OFFSET]
        for column in range(transition.offsets[bit], transition.offsets[bit + 1], 2):
            if values[offset] < transition.unreachable / 2:
                points[count, _COST] = values[offset]
                points[count, _TIME] = values[offset + 1]
                points[count, _NODE] = column // VALUES_PER_POINT
                count += 1
            offset += VALUES_PER_POINT
        block = sets.blocks[block, NEXT_BLOCK]
    return count


@step
def _extend_set(
    mask: Array,
    available: Array,
    points: Array,
    front: Array,
    transition: Transition,
    windows: Windows,
    out: Layer,
    fill: tuple[int, int],
) -> tuple[int, int]:
    """Write the blocks that follow from one set, and return how many rows and values there are."""
    num_rows, num_values = fill
    weight = sum_still_to_do(transition.weights, mask)
    bit = next_bit(available, 0)
    while bit >= 0:
        size = transition.offsets[bit + 1] - transition.offsets[bit]
        num_blocks = 0
        for column in range(0, size, VALUES_PER_POINT):
            node = (transition.offsets[bit] + column) // VALUES_PER_POINT
            ceiling = min(transition.ceilings[node] - weight, transition.unreachable / 2)
            for rank in range(_front_at(node, mask, points, ceiling, transition, windows, front)):
                offset = num_values + rank * size
                if rank == num_blocks:
                    _begin_block(out, num_rows + rank, mask, bit, transition)
                    for i in range(size):
                        out.values[offset + i] = transition.unreachable
                    num_blocks += 1
                out.values[offset + column] = front[rank, _COST]
                out.values[offset + column + 1] = front[rank, _TIME]
        num_rows += num_blocks
        num_values += num_blocks * size
        bit = next_bit(available, bit + 1)
    return num_rows, num_values


@inline
def _begin_block(out: Layer, row: int, mask: Array, bit: int, transition: Transition) -> None:
    for word in range(len(mask)):
        out.before[row, word] = mask[word] & transition.open[word]
    out.entered[row, bit >> 6] = 1 << (bit & 63)


@inline
def _front_at(
    node: int,
    mask: Array,
    points: Array,
    ceiling: float,
    transition: Transition,
    windows: Windows,
    front: Array,
) -> int:
    """Fill `front` with the node's Pareto points, cheapest first, and return their number."""
    size = 0
    charge = transition.charges[node, -1]
    deadline = np.inf
    has_deadline = False
    for i in range(len(points)):
        last = int(points[i, _NODE])
        move = transition.moves[node, last]
        start = max(points[i, _TIME] + windows.durations[node, last], windows.earliest[node])
        value = charge + (start if windows.counts_waiting else points[i, _COST] + move)
        if value > ceiling or start > windows.latest[node] or move > transition.unreachable / 2:
            continue
        if not has_deadline:
            deadline = _deadline(node, mask, windows)
            has_deadline = True
        if start <= deadline:
            size = _add_to_front(front, size, value, start)
    return size


@inline
def _deadline(node: int, mask: Array, windows: Windows) -> float:
    for i in range(windows.urgent_bits.shape[1]):
        if not has_bit(mask, windows.urgent_bits[node, i]):
            return float(windows.deadlines[node, i])
    return np.inf


@inline
def _add_to_front(front: Array, size: int, value: float, time: float) -> int:
    """Add a point unless it is dominated, drop those that it dominates, and return the size."""
    kept = 0
    for i in range(size):
        if front[i, _COST] <= value and front[i, _TIME] <= time:
            return size
        if front[i, _COST] < value or front[i, _TIME] < time:
            front[kept, _COST], front[kept, _TIME] = front[i, _COST], front[i, _TIME]
            kept += 1
    place = kept
    while place > 0 and front[place - 1, _COST] > value:
        front[place, _COST], front[place, _TIME] = front[place - 1, _COST], front[place - 1, _TIME]
        place -= 1
    front[place, _COST], front[place, _TIME] = value, time
    return kept + 1
