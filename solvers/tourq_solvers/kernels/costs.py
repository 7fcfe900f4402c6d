"""Arc costs for kernels. One type serves matrices and points, so each kernel compiles once."""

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
"""Up to this size a distance table fits the processor's cache, and beats computing distances."""
_RELATIVE_TOLERANCE = 2.0**-47
"""A gain below this share of the costs that it was computed from may be rounding error."""
_MISSING_IN_PENALTIES = 16
"""A missing arc costs at least this many times the largest penalty, so that it stays the worst."""

compiled_distance = step(distance)
_compiled_penalty = inline(penalty)


class Costs(NamedTuple):
    kind: int
    """INT_MATRIX, REAL_MATRIX, or the code of a metric."""
    ints: Array
    """Shape (nodes, nodes): the matrix if the kind is INT_MATRIX. Otherwise empty."""
    reals: Array
    """The matrix if the kind is REAL_MATRIX. For a metric, the coordinates, of shape (nodes, 3)."""
    nodes: int
    """The number of nodes without the depot, which is also the depot's index."""
    whole: bool
    """Whether every cost is an integer."""
    missing: float
    """The big-M cost of a missing arc. A route that takes one costs more than any that does not."""
    ordinary: float
    """Two costs differ by more than this only if a missing arc or a penalty is involved."""
    tolerance: float
    """Gains up to this size may be rounding error."""
    depot: Array
    """Shape (2, nodes + 1): the costs from and to the depot, a node that closes an open route."""
    partner: Array
    """Each node's partner or -1, or empty. The edge to it is forced by a cost of −2 · `missing`."""
    penalties: Penalties
    """Added to every arc that exists, except for the depot's."""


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
    if problem.arcs.whole:  # Bounds get rounded up, which is valid only if all costs are whole.
        missing = float(np.ceil(missing))
    if problem.arcs.missing or not problem.closed or problem.end_cluster is not None:
        largest_term = missing  # A gain can involve the big-M cost.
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
    """Return a read-only view, so that Numba compiles once for writable and mapped arrays."""
    view = array.view()
    view.flags.writeable = False
    return view


@inline
def penalty_on(costs: Costs, tail: int, head: int) -> float:
    """Return the arc's penalty, which is negative for a fixed leg or a forced edge."""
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
    if costs.kind in (EUC, EUCLIDEAN, CEIL):  # Computed in place, to save a call.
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
    """Return False only if cost + prices[head] >= limit for every head in range(low, high).

    On a matrix this loop vectorises, so a scan can skip most of a row at little cost.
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
    """Return the costs, of shape (tails, heads). An entry is 0 where the tail is the head."""
    table = np.zeros((len(tails), len(heads)))
    for i in range(len(tails)):
        for j in range(len(heads)):
            if tails[i] != heads[j]:
                table[i, j] = cost(costs, tails[i], heads[j])
    return table


@kernel
def arc_costs(costs: Costs, tails: Array, heads: Array) -> Array:
    lengths = np.empty(len(tails))
    for i in range(len(tails)):
        lengths[i] = cost(costs, tails[i], heads[i])
    return lengths


@step
def cycle_cost(costs: Costs, tour: Array) -> float:
    if len(tour) == 1:
        return 0.0
    total = cost(costs, tour[-1], tour[0])
    for i in range(1, len(tour)):
        total += cost(costs, tour[i - 1], tour[i])
    return total
