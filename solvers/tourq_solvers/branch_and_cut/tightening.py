"""Tightening: local search that moves ports in and out of a comb's sets to raise its violation.

The idea is from Applegate, Bixby, Chvátal and Cook, "The Traveling Salesman Problem: A
Computational Study". Moves with zero gain are made too, first to grow the sets and then to shrink
them, since a gain often lies at the far end of a path of edges of weight 1.
"""

from typing import NamedTuple

from tourq_solvers.base.arrays import Array
from tourq_solvers.branch_and_cut.cuts import NUM_CODES, count_codes, in_handle, tooth_of
from tourq_solvers.branch_and_cut.shrinking import Shrunk, minus_ones
from tourq_solvers.jit.compiling import inline, kernel, step

_NO_LOSS = -1e-6
_REAL_GAIN = 1e-4
_MAX_PASSES = 6


class _Scratch(NamedTuple):
    counts: Array
    """The number of ports with each code."""
    waiting: Array
    """A circular queue of the ports to examine."""
    is_waiting: Array
    """1 for a port in that queue, and -1 for any other."""


@inline
def _best_move(graph: Shrunk, comb: Array, port: int, grows: bool) -> tuple[int, float]:
    """Return the port's new code and the gain, or its old code if no move gains enough."""
    code: int = comb[port]
    edges = range(graph.starts[port], graph.starts[port + 1])
    min_gain_to_join = _NO_LOSS if grows else _REAL_GAIN
    min_gain_to_leave = _REAL_GAIN if grows else _NO_LOSS
    to_handle = 0.0
    to_own_tooth = 0.0
    other_tooth = 0
    to_other_tooth = 0.0
    for i in edges:
        other = comb[graph.heads[i]]
        to_handle += graph.weights[i] * in_handle(other)
        if tooth_of(other) == tooth_of(code):
            to_own_tooth += graph.weights[i]
        elif tooth_of(other) > 0:
            weight = 0.0
            for j in edges:
                if tooth_of(comb[graph.heads[j]]) == tooth_of(other):
                    weight += graph.weights[j]
            if weight > to_other_tooth:
                other_tooth = tooth_of(other)
                to_other_tooth = weight

    # Every port has a degree of 2, so joining a set gains twice its weight to the set, less 2.
    if in_handle(code):
        if 2 - 2 * to_handle > min_gain_to_leave:
            return code - 1, 2 - 2 * to_handle
    elif 2 * to_handle - 2 > min_gain_to_join:
        return code + 1, 2 * to_handle - 2
    joining_gain = 2 * to_other_tooth - 2
    if tooth_of(code) == 0:
        if joining_gain > min_gain_to_join:
            return code + 2 * other_tooth, joining_gain
        return code, 0.0
    leaving_gain = 2 - 2 * to_own_tooth
    if leaving_gain > min_gain_to_leave:
        return in_handle(code), leaving_gain
    return code, 0.0


@step
def _sweep(graph: Shrunk, comb: Array, scratch: _Scratch, grows: bool) -> float:
    """Make moves until none is left, and return their gain. No side of a tooth is emptied."""
    counts, waiting, is_waiting = scratch
    first = 0
    num_waiting = 0
    for port in range(len(comb)):
        if comb[port] != 0:
            for i in range(graph.starts[port], graph.starts[port + 1]):
                if comb[graph.heads[i]] != comb[port]:
                    for end in (port, graph.heads[i]):
                        if is_waiting[end] < 0:
                            is_waiting[end] = 1
                            waiting[num_waiting] = end
                            num_waiting += 1
    total_gain = 0.0
    while num_waiting > 0:
        port = waiting[first]
        first = (first + 1) % len(waiting)
        num_waiting -= 1
        is_waiting[port] = -1
        code = comb[port]
        if tooth_of(code) > 0 and counts[code] == 1:
            continue
        new_code, gain = _best_move(graph, comb, port, grows)
        if new_code != code:
            counts[code] -= 1
            counts[new_code] += 1
            comb[port] = new_code
            total_gain += gain
            for i in range(graph.starts[port], graph.starts[port + 1]):
                for end in (port, graph.heads[i]):
                    if is_waiting[end] < 0:
                        is_waiting[end] = 1
                        waiting[(first + num_waiting) % len(waiting)] = end
                        num_waiting += 1
    return total_gain


@step
def _is_comb(comb: Array, counts: Array) -> bool:
    """Fill `counts`, and say whether an odd number k ≥ 3 of teeth all straddle the handle."""
    teeth = 0
    for tooth in range(1, count_codes(comb, counts) + 1):
        sides = min(counts[2 * tooth], 1) + min(counts[2 * tooth + 1], 1)
        if sides == 1:
            return False
        teeth += sides // 2
    return teeth >= 3 and teeth % 2 == 1


@step
def _put_in_standard_form(comb: Array, new_tooth: Array) -> None:
    """Make the smaller side the handle and renumber the teeth, so equal combs get equal rows."""
    for tooth in range(len(new_tooth)):
        new_tooth[tooth] = 0
    handle_size = 0
    for port in range(len(comb)):
        handle_size += in_handle(comb[port])
    flip = 1 if 2 * handle_size > len(comb) else 0
    teeth = 0
    for port in range(len(comb)):
        tooth = tooth_of(comb[port])
        if tooth > 0 and new_tooth[tooth] == 0:
            teeth += 1
            new_tooth[tooth] = teeth
        comb[port] = 2 * new_tooth[tooth] + (in_handle(comb[port]) ^ flip)


@kernel
def tighten(graph: Shrunk, combs: Array) -> int:
    """Tighten each row on the unshrunk graph. Put the valid combs first, and count them."""
    ports = combs.shape[1]
    scratch = _Scratch(minus_ones(NUM_CODES), minus_ones(ports), minus_ones(ports))
    num_valid = 0
    for row in range(len(combs)):
        comb = combs[row]
        if not _is_comb(comb, scratch.counts):
            continue
        for _ in range(_MAX_PASSES):
            gain = _sweep(graph, comb, scratch, True) + _sweep(graph, comb, scratch, False)
            if gain < _REAL_GAIN:
                break
        if _is_comb(comb, scratch.counts):  # Validity rests on this check, not on the search.
            _put_in_standard_form(comb, scratch.counts)
            for port in range(ports):
                combs[num_valid, port] = comb[port]
            num_valid += 1
    return num_valid
