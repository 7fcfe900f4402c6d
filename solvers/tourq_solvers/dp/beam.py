"""Beam search, which keeps only the most promising states of each layer.

A state's score is its value plus a lower bound on the rest of its route. The states of a block are
kept or dropped together, by the best of their scores. See Libralesso, Bouhassoun, Cambazard and
Jost, "Tree searches for the Sequential Ordering Problem".
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.dp.layers import Layer, count_blocks, next_bit, sum_still_to_do
from tourq_solvers.jit.compiling import kernel, step


class Outlook(NamedTuple):
    """The terms of a `Pruning` for one layer, with bits and nodes numbered as in `Transition`."""

    offsets: Array
    weights: Array
    """Shape (bits + 1,). The last entry is the sum over the clusters not yet in play."""
    remainders: Array
    """Shape (nodes in play,)."""


class Narrowed(NamedTuple):
    layer: Layer
    scores: Array
    """The score of each block that is kept."""
    least_dropped: float
    """No route through a dropped state costs less."""


def narrowed(layer: Layer, outlook: Outlook, width: int, max_score: float = np.inf) -> Narrowed:
    """Keep about `width` of the states with the best scores, and none above `max_score`."""
    scores = _scores(layer, outlook)
    is_kept = scores <= max_score
    if len(layer.values) > width:
        blocks = max(1, width * len(scores) // len(layer.values))
        threshold = np.partition(scores, blocks - 1)[blocks - 1]
        is_better = scores < threshold
        is_better[np.flatnonzero(scores == threshold)[: blocks - is_better.sum()]] = True
        is_kept &= is_better
    if is_kept.all():
        return Narrowed(layer, scores, np.inf)
    least_dropped = float(scores.min(where=~is_kept, initial=np.inf))
    return Narrowed(_with_only(layer, outlook.offsets, is_kept), scores[is_kept], least_dropped)


@kernel
def _scores(layer: Layer, outlook: Outlook) -> Array:
    scores = np.empty(count_blocks(layer.entered))
    _fill_scores(layer, outlook, scores)
    return scores


@step
def _fill_scores(layer: Layer, outlook: Outlook, scores: Array) -> None:
    block = 0
    offset = 0
    for row in range(len(layer.before)):
        weight = sum_still_to_do(outlook.weights, layer.before[row])
        bit = next_bit(layer.entered[row], 0)
        while bit >= 0:
            best = np.inf
            for node in range(outlook.offsets[bit], outlook.offsets[bit + 1]):
                best = min(best, layer.values[offset] + outlook.remainders[node])
                offset += 1
            scores[block] = best + weight - outlook.weights[bit]
            block += 1
            bit = next_bit(layer.entered[row], bit + 1)


@kernel
def _with_only(layer: Layer, offsets: Array, is_kept: Array) -> Layer:
    out = Layer(
        np.empty_like(layer.before), np.zeros_like(layer.entered), np.empty_like(layer.values)
    )
    num_rows, num_values = _copy_kept(layer, offsets, is_kept, out)
    return Layer(
        out.before[:num_rows].copy(), out.entered[:num_rows].copy(), out.values[:num_values].copy()
    )


@step
def _copy_kept(layer: Layer, offsets: Array, is_kept: Array, out: Layer) -> tuple[int, int]:
    """Copy the blocks that are kept, and return the numbers of their rows and values."""
    num_rows = 0
    num_values = 0
    block = 0
    offset = 0
    for row in range(len(layer.before)):
        values_before_row = num_values
        bit = next_bit(layer.entered[row], 0)
        while bit >= 0:
            size = offsets[bit + 1] - offsets[bit]
            if is_kept[block]:
                out.entered[num_rows, bit >> 6] |= 1 << (bit & 63)
                for i in range(size):
                    out.values[num_values + i] = layer.values[offset + i]
                num_values += size
            block += 1
            offset += size
            bit = next_bit(layer.entered[row], bit + 1)
        if num_values > values_before_row:
            for word in range(layer.before.shape[1]):
                out.before[num_rows, word] = layer.before[row, word]
            num_rows += 1
    return num_rows, num_values
