"""Move costs as kernels see them: one type for matrices and points, so each compiles once."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import MISSING_INT, Array, MatrixBuilder, row_blocks
from tourq_solvers.jit import inline, step
from tourq_solvers.metrics import EUC, METRICS, distance
from tourq_solvers.problem import Problem

INTS, REALS = -1, -2
_TABULATED_NODES = 1_000
"""Up to here a table of distances stays in the processor's cache and beats computing them."""

_distance = step(distance)


class Costs(NamedTuple):
    kind: int
    """INTS, REALS, or the code of a metric."""
    ints: Array
    reals: Array
    """The matrix of kind REALS, or the prepared points of a metric."""
    nodes: int
    missing: float
    """The price of a missing arc: a route that takes one costs more than any that does not."""
    tolerance: float
    """Gains up to this size may be rounding error."""
    depot: Array
    """Node number `nodes` joins the ends of an open route: rows of costs from it and to it."""


def costs_of(problem: Problem) -> Costs:
    matrix = problem.matrix
    if matrix is None and problem.size <= _TABULATED_NODES:
        matrix = dense(problem)
    ints, reals = np.empty((0, 0), np.int32), np.empty((0, 0))
    if matrix is None:
        kind, reals = METRICS[problem.metric], problem.coordinates
    elif matrix.dtype == np.int32:
        kind, ints = INTS, matrix
    else:
        kind, reals = REALS, matrix
    missing = 4 * problem.magnitude or 1.0
    if problem.arcs.whole:  # it is a cost like the others, and bounds are rounded up
        missing = float(np.ceil(missing))
    detours = problem.arcs.missing or not problem.closed or problem.end_cluster is not None
    tolerance = 2.0**-47 * (missing if detours else missing / problem.stops)
    depot = np.zeros((2, problem.size + 1))
    return Costs(kind, frozen(ints), frozen(reals), problem.size, missing, tolerance, depot)


def dense(problem: Problem) -> Array:
    """The problem's matrix, computed from its points if it has none."""
    if problem.matrix is not None:
        return frozen(problem.matrix)
    builder, nodes = MatrixBuilder(problem.size), np.arange(problem.size)
    for rows in row_blocks(problem.size):
        builder.put(rows, problem.arc_costs(nodes[rows, None], nodes))
    return frozen(builder.finish())


def frozen(array: Array) -> Array:
    """A read-only view. Numba would compile again for each mix of writable and mapped arrays."""
    view = array.view()
    view.flags.writeable = False
    return view


@inline
def cost(costs: Costs, tail: int, head: int) -> float:
    """The cost of the arc between two different nodes."""
    i, j = np.uint32(tail), np.uint32(head)
    if max(i, j) == costs.nodes:
        return costs.depot[0, j] if i > j else costs.depot[1, i]
    if costs.kind == INTS:
        value = costs.ints[i, j]
        return costs.missing if value == MISSING_INT else float(value)
    p = costs.reals
    if costs.kind == REALS:
        return min(p[i, j], costs.missing)
    if costs.kind == EUC:
        dx, dy, dz = p[i, 0] - p[j, 0], p[i, 1] - p[j, 1], p[i, 2] - p[j, 2]
        return np.floor(np.sqrt(dx * dx + dy * dy + dz * dz) + 0.5)
    return _distance(costs.kind, p[i, 0], p[i, 1], p[i, 2], p[j, 0], p[j, 1], p[j, 2])


@step
def cycle_cost(costs: Costs, tour: Array) -> float:
    if len(tour) == 1:
        return 0.0
    total = cost(costs, tour[-1], tour[0])
    for i in range(1, len(tour)):
        total += cost(costs, tour[i - 1], tour[i])
    return total
