"""People write a huge cost for "no road". Beside it, floating point cannot tell other costs apart.

So a search gets a problem with the same best routes, in which those costs are missing arcs, or are
only just large enough.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array, MatrixBuilder, as_floats, row_blocks
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalties import Penalised, penalised

_SAMPLED_ROWS = 16
_MIN_GAP_PER_STOP = 16
"""A cost is huge if it is this many times a whole route of the largest ordinary costs."""
_PRICE_IN_ROUTES = 4


class Rescaled(NamedTuple):
    problem: Spec
    huge_cost: float = 0.0
    price: float = 0.0
    """The problem has this price in place of that cost. Both are 0 if it has no such price."""

    def original_bound(self, bound: float) -> float:
        """Turn a bound on the rescaled plain problem into one on the original."""
        if self.price == 0 or not math.isfinite(bound):
            return bound
        huge_arcs = max(0, math.ceil(bound / self.price - 1 / _PRICE_IN_ROUTES))
        total = bound + huge_arcs * (self.huge_cost - self.price)
        is_exact = huge_arcs == 0 or (self.problem.integral and total < 2**53)
        return total if is_exact else total * (1 - 2.0**-50)


def rescaled(problem: Spec) -> Rescaled:
    """Return the problem itself unless some of its costs are huge and can safely be replaced."""
    if isinstance(problem, Penalised):
        found = rescaled(problem.stated)
        is_unchanged = found.problem is problem.stated
        return found._replace(problem=problem if is_unchanged else penalised(found.problem))
    for threshold in _gaps_in_a_sample(problem):
        without = _with_replaced(problem, threshold, np.inf)
        least_huge = _least_from(problem, threshold)
        if not 0 < _MIN_GAP_PER_STOP * without.magnitude < least_huge:
            continue
        if problem.plain and _surely_has_a_route(without):
            return Rescaled(without)
        if least_huge == problem.arcs.high:  # All are alike, so routes rank by their number first.
            price = _PRICE_IN_ROUTES * without.magnitude
            del without
            return Rescaled(_with_replaced(problem, threshold, price), least_huge, price)
    return Rescaled(problem)


def _gaps_in_a_sample(problem: Spec) -> list[float]:
    """Return a cost within each wide gap between the costs of a few rows, from the lowest up."""
    if problem.matrix is None:
        return []
    sample = as_floats(problem.matrix[:: math.ceil(problem.size / _SAMPLED_ROWS)])
    sizes = np.sort(np.append(sample[(sample > 0) & (sample < np.inf)], problem.arcs.high))
    is_gap = sizes[1:] > _MIN_GAP_PER_STOP * problem.stops * sizes[:-1]
    return [math.sqrt(sizes[i] * sizes[i + 1]) for i in np.flatnonzero(is_gap) if sizes[i] > 0]


def _with_replaced(problem: Spec, threshold: float, cost: float) -> Spec:
    builder = MatrixBuilder(problem.size)
    for rows, block in _blocks(problem):
        builder.put(rows, np.where((block >= threshold) & (block < np.inf), cost, block))
    return problem.with_matrix(builder.finish())


def _least_from(problem: Spec, threshold: float) -> float:
    lows = (block.min(where=block >= threshold, initial=np.inf) for _, block in _blocks(problem))
    return float(min(lows))


def _surely_has_a_route(problem: Spec) -> bool:
    """By Ghouila-Houri's theorem there is one if each node has over half of its arcs each way."""
    leaving = np.zeros(problem.size)
    arriving = np.zeros(problem.size)
    for rows, block in _blocks(problem):
        leaving[rows] = np.isfinite(block).sum(axis=1)
        arriving += np.isfinite(block).sum(axis=0)
    has_closing_arc = True
    if problem.closed and problem.start_cluster is not None and problem.end_cluster is not None:
        closing_cost = problem.arc_costs(problem.end_cluster, problem.start_cluster)
        has_closing_arc = float(closing_cost) < np.inf
    # The counts include the diagonal, and joining fixed ends into one node can cost another arc.
    return bool(has_closing_arc and min(leaving.min(), arriving.min()) >= problem.size / 2 + 2)


def _blocks(problem: Spec) -> Iterator[tuple[slice, Array]]:
    assert problem.matrix is not None
    for rows in row_blocks(problem.size):
        yield rows, as_floats(problem.matrix[rows])
