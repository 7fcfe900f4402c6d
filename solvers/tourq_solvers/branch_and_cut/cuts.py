"""Cuts, which say that a tour crosses the borders of some sets of ports at least `demand` times.

With symmetric costs a port is a node. With directed ones, node v has a port v where arcs leave and
a port n + v where they arrive, and every tour takes an inner edge between the two. A directed tour
is then an undirected one through 2n ports, so one kind of cut serves both.

A sub-tour cut has one set and a demand of 2. A comb has a handle and an odd number k ≥ 3 of
disjoint teeth, each partly inside the handle and partly outside, and a demand of 3k + 1. A blossom
is a comb whose teeth are single edges.

A cut is stored as a code for each port: twice the number of its tooth, which is 0 for none, plus 1
if it is in the handle. The set of a sub-tour cut counts as a handle. An array of cuts has shape
(cuts, ports), as int8.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step

MAX_TEETH = 63
NUM_CODES = 128
SUBTOUR_DEMAND = 2

_MAX_SMALL_SET = 16
"""A set of up to this many ports has fewer arcs inside it than across its border."""

# The rows of the `weights` table in `weigh_degree_rows`.
_AT_TAIL = 0
_AT_HEAD = 1


class Rows(NamedTuple):
    """Rows of a linear program in compressed sparse row form, as HiGHS takes them."""

    starts: Array
    columns: Array
    values: Array
    shifts: Array
    """Shape (rows,). A row's value plus its shift is the cut's number of border crossings."""


@inline
def tooth_of(code: int) -> int:
    return code >> 1


@inline
def in_handle(code: int) -> int:
    return code & 1


@inline
def sets_holding(code: int) -> int:
    return in_handle(code) + min(tooth_of(code), 1)


@inline
def borders_between(code: int, other: int) -> int:
    """Count the borders that an edge between ports with these codes crosses."""
    borders = in_handle(code ^ other)
    if tooth_of(code) != tooth_of(other):
        borders += min(tooth_of(code), 1) + min(tooth_of(other), 1)
    return borders


def demands_of(cuts: Array) -> Array:
    teeth = cuts.max(axis=1, initial=0).astype(np.int64) // 2
    return np.where(teeth == 0, SUBTOUR_DEMAND, 3 * teeth + 1)


@kernel
def crossings(cuts: Array, tails: Array, heads: Array, weights: Array) -> Array:
    """Return how often these weighted edges between ports cross each cut's borders."""
    totals = np.zeros(len(cuts))
    for row in range(len(cuts)):
        total = 0.0
        for edge in range(len(tails)):
            code = cuts[row, np.uint32(tails[edge])]
            other = cuts[row, np.uint32(heads[edge])]
            if code != other:
                total += weights[edge] * borders_between(code, other)
        totals[row] = total
    return totals


@step
def count_codes(cut: Array, counts: Array) -> int:
    """Count the ports that have each code, and return the highest number of a tooth."""
    for code in range(NUM_CODES):
        counts[code] = 0
    highest = 0
    for port in range(len(cut)):
        if cut[port] != 0:
            counts[cut[port]] += 1
            highest = max(highest, cut[port])
    return tooth_of(highest)


@step
def weigh_degree_rows(cut: Array, is_directed: bool, counts: Array, weights: Array) -> int:
    """Choose multiples of the degree rows to subtract from the cut's row, to make it sparse.

    The row of a small set then has only the arcs inside it, and that of a large directed set only
    those that leave it. Fill in weights[end of the arc, code], and return the number of teeth.
    """
    teeth = count_codes(cut, counts)
    handle_size = 0
    for tooth in range(teeth + 1):
        handle_size += counts[2 * tooth + 1]
    for end in range(2):
        weight_if_large = 0
        if is_directed:
            weight_if_large = -1 if end == _AT_TAIL else 1
        handle_weight = 1 if handle_size <= _MAX_SMALL_SET else weight_if_large
        for tooth in range(teeth + 1):
            weight = 0
            if tooth > 0:
                is_small = counts[2 * tooth] + counts[2 * tooth + 1] <= _MAX_SMALL_SET
                weight = 1 if is_small else weight_if_large
            weights[end, 2 * tooth] = weight
            weights[end, 2 * tooth + 1] = weight + handle_weight
    return teeth


@inline
def weight_of_port(weights: Array, cut: Array, n: int, port: int) -> int:
    return int(weights[_AT_TAIL if port < n else _AT_HEAD, cut[port]])


@step
def inner_crossings(cut: Array, n: int) -> int:
    """Count the borders that the inner edges of directed nodes cross."""
    total = 0
    for port in range(n, len(cut)):
        total += borders_between(cut[port - n], cut[port])
    return total


def rows_of(cuts: Array, n: int, tail_ports: Array, head_ports: Array) -> Rows:
    """Return the rows of these cuts over the columns of these arcs."""
    room = len(cuts) * len(tail_ports)  # Memory that is never written takes no space.
    starts = np.zeros(len(cuts) + 1, np.int32)
    rows = Rows(starts, np.empty(room, np.int32), np.empty(room, np.int8), np.zeros(len(cuts)))
    _fill_rows(cuts, n, tail_ports, head_ports, rows, np.empty((3, NUM_CODES), np.int64))
    used = slice(starts[-1])
    return rows._replace(columns=rows.columns[used], values=rows.values[used].astype(float))


@kernel
def _fill_rows(
    cuts: Array, n: int, tail_ports: Array, head_ports: Array, rows: Rows, scratch: Array
) -> None:
    is_directed = cuts.shape[1] > n
    degree = 1 if is_directed else 2
    weights = scratch[:2]
    size = 0
    for row in range(len(cuts)):
        cut = cuts[row]
        weigh_degree_rows(cut, is_directed, scratch[2], weights)
        shift = inner_crossings(cut, n)
        for port in range(len(cut)):
            shift += degree * weight_of_port(weights, cut, n, port)
        rows.shifts[row] = shift
        for column in range(len(tail_ports)):
            code = cut[np.uint32(tail_ports[column])]
            other = cut[np.uint32(head_ports[column])]
            if code != 0 or other != 0:
                value = borders_between(code, other)
                value -= weights[_AT_TAIL, code] + weights[_AT_HEAD, other]
                if value != 0:
                    rows.columns[size] = column
                    rows.values[size] = value
                    size += 1
        rows.starts[row + 1] = size
