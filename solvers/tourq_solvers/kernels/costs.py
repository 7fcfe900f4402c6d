"""Kernels read move costs through one type for matrices and points, so each compiles once."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import MISSING_INT, Array, MatrixBuilder, row_blocks
from tourq_solvers.costs.metrics import CEIL, EUC, EUCLIDEAN, METRICS, distance
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalties import penalties_of
from tourq_solvers.prepare.penalty_table import Penalties, penalty

INT_MATRIX = -1
REAL_MATRIX = -2

FROM_DEPOT = 0
TO_DEPOT = 1

_MAX_TABULATED_NODES = 1_000
"""Up to here a table of distances stays in the processor's cache and beats computing them."""
_RELATIVE_TOLERANCE = 2.0**-47
"""A gain counts as rounding error up to this share of the size of the costs that it came from."""
_MISSING_IN_PENALTIES = 16
"""An arc with any penalty still costs far less than a missing one."""

compiled_distance = step(distance)
_compiled_penalty = inline(penalty)


class Costs(NamedTuple):
    """The function `cost` finds the cost of any arc from these fields."""

    kind: int
    """This is INT_MATRIX, REAL_MATRIX, or the code of a metric."""
    ints: Array
    """This is the matrix if the kind is INT_MATRIX, and is empty otherwise."""
    reals: Array
    """This is the matrix if the kind is REAL_MATRIX, or the prepared points of a metric."""
    nodes: int
    """The problem has this many nodes. The next number stands for the depot."""
    whole: bool
    """Every arc costs a whole number."""
    missing: float
    """A missing arc costs this much, so a route that takes one costs more than any other."""
    ordinary: float
    """A larger difference between two costs comes from a missing arc or from a penalty."""
    tolerance: float
    """Gains up to this size may be rounding error."""
    depot: Array
    """Rows FROM_DEPOT and TO_DEPOT hold the costs of the node that joins an open route's ends."""
    partner: Array
    """The edge to a node's partner is forced: it is worth two missing arcs. It may be empty."""
    penalties: Penalties
    """These are added to every arc that exists, except for the depot's."""


def costs_of(problem: Spec) -> Costs:
    """Return the problem's move costs, with a depot that is free to reach and to leave."""
    matrix = problem.matrix
    if matrix is None and problem.size <= _MAX_TABULATED_NODES:
        matrix = dense(problem.stated)
    ints = np.empty((0, 0), np.int32)
    reals = np.empty((0, 0))
    if matrix is None:
        kind = METRICS[problem.metric]
        reals = problem.coordinates
    elif matrix.dtype == np.int32:
        kind = INT_MATRIX
        ints = matrix
    else:
        kind = REAL_MATRIX
        reals = matrix

    penalties = penalties_of(problem)
    largest_penalty = max(penalties.bonus, penalties.toll)
    missing = max(4 * problem.stated.magnitude, _MISSING_IN_PENALTIES * largest_penalty) or 1.0
    if problem.arcs.whole:  # It is a cost like the others, and bounds are rounded up.
        missing = float(np.ceil(missing))
    if problem.arcs.missing or not problem.closed or problem.end_cluster is not None:
        largest_term = missing  # The price of a missing arc can be part of a gain.
    else:
        largest_term = missing / problem.stops + 4 * largest_penalty
    return Costs(
        kind=kind,
        ints=read_only(ints),
        reals=read_only(reals),
        nodes=problem.size,
        whole=problem.arcs.whole,
        missing=missing,
        ordinary=(largest_penalty or missing) / 4,
        tolerance=_RELATIVE_TOLERANCE * largest_term,
        depot=np.zeros((2, problem.size + 1)),
        partner=np.empty(0, np.int32),
        penalties=penalties,
    )


def with_forced_edges(costs: Costs, partner: Array) -> Costs:
    """Return costs that force the edge from each node to its partner, which may be -1."""
    tolerance = 2 * _RELATIVE_TOLERANCE * costs.missing
    return costs._replace(partner=partner, tolerance=tolerance)


def dense(problem: Spec) -> Array:
    """Return the problem's matrix, computed from its points if it has none."""
    if problem.matrix is not None:
        return read_only(problem.matrix)
    builder = MatrixBuilder(problem.size)
    nodes = np.arange(problem.size)
    for rows in row_blocks(problem.size):
        builder.put(rows, problem.arc_costs(nodes[rows, None], nodes))
    return read_only(builder.finish())


def read_only(array: Array) -> Array:
    """Return a read-only view, since Numba compiles anew for each mix of writable and mapped."""
    view = array.view()
    view.flags.writeable = False
    return view


@inline
def penalty_on(costs: Costs, tail: int, head: int) -> float:
    """Return what the arc costs beyond its stated cost. It is negative for a forced one."""
    if _is_partner(costs, tail, head):
        return -2 * costs.missing
    if max(tail, head) >= len(costs.penalties.table):
        return 0.0
    return float(_compiled_penalty(costs.penalties, np.uint32(tail), np.uint32(head)))


@inline
def _is_partner(costs: Costs, tail: int, head: int) -> bool:
    return len(costs.partner) > 0 and costs.partner[np.uint32(tail)] == head


@inline
def is_forced(costs: Costs, tail: int, head: int) -> bool:
    return penalty_on(costs, tail, head) < 0


@inline
def cost(costs: Costs, tail: int, head: int) -> float:
    """Return the cost of the arc between two different nodes."""
    # Here and in other hot code, an unsigned index spares Numba's test for a negative one.
    i, j = np.uint32(tail), np.uint32(head)
    if _is_partner(costs, tail, head):
        return -2 * costs.missing
    if max(i, j) == costs.nodes:
        return costs.depot[FROM_DEPOT, j] if i > j else costs.depot[TO_DEPOT, i]
    value = _stated_cost(costs, i, j)
    if len(costs.penalties.table) > 0 and value < costs.missing:
        return float(value + _compiled_penalty(costs.penalties, i, j))
    return value


@inline
def _stated_cost(costs: Costs, i: np.uint32, j: np.uint32) -> float:
    if costs.kind == INT_MATRIX:
        value = costs.ints[i, j]
        return costs.missing if value == MISSING_INT else float(value)
    if costs.kind == REAL_MATRIX:
        return min(costs.reals[i, j], costs.missing)
    xyz = costs.reals
    if costs.kind in (EUC, EUCLIDEAN, CEIL):  # The straight-line metrics are spared the call.
        dx = xyz[i, 0] - xyz[j, 0]
        dy = xyz[i, 1] - xyz[j, 1]
        dz = xyz[i, 2] - xyz[j, 2]
        length = np.sqrt(dx * dx + dy * dy + dz * dz)
        if costs.kind == EUC:
            return np.floor(length + 0.5)
        return np.ceil(length) if costs.kind == CEIL else length
    return compiled_distance(
        costs.kind, xyz[i, 0], xyz[i, 1], xyz[i, 2], xyz[j, 0], xyz[j, 1], xyz[j, 2]
    )


@inline
def may_cost_less(
    costs: Costs, tail: int, low: int, high: int, prices: Array, limit: float
) -> bool:
    """Say False only if no arc to these heads, plus its head's price, costs less than the limit.

    On a matrix this loop vectorises, so a scan can pass over most of a row at little cost.
    """
    if max(tail, high - 1) == costs.nodes or len(costs.partner) + len(costs.penalties.table) > 0:
        return True
    is_less = False
    if costs.kind == INT_MATRIX:
        for head in range(low, high):
            value = min(float(costs.ints[np.uint64(tail), np.uint64(head)]), costs.missing)
            is_less |= value + prices[np.uint64(head)] < limit
        return is_less
    if costs.kind == REAL_MATRIX:
        for head in range(low, high):
            value = min(costs.reals[np.uint64(tail), np.uint64(head)], costs.missing)
            is_less |= value + prices[np.uint64(head)] < limit
        return is_less
    return True


@kernel
def cost_table(costs: Costs, tails: Array, heads: Array) -> Array:
    """Return the costs from each of these tails to each of these heads."""
    table = np.zeros((len(tails), len(heads)))
    for i in range(len(tails)):
        for j in range(len(heads)):
            if tails[i] != heads[j]:
                table[i, j] = cost(costs, tails[i], heads[j])
    return table


@kernel
def arc_costs(costs: Costs, tails: Array, heads: Array) -> Array:
    """Return the cost of each of these arcs."""
    lengths = np.empty(len(tails))
    for i in range(len(tails)):
        lengths[i] = cost(costs, tails[i], heads[i])
    return lengths


@step
def cycle_cost(costs: Costs, tour: Array) -> float:
    """Return the cost of the tour's arcs, including the one back to its first node."""
    if len(tour) == 1:
        return 0.0
    total = cost(costs, tour[-1], tour[0])
    for i in range(1, len(tour)):
        total += cost(costs, tour[i - 1], tour[i])
    return total
