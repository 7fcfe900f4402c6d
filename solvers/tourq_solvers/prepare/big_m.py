"""Replacing the huge costs that people write for "no road".

In a sum with such a cost, floating point cannot tell ordinary costs apart. So a search gets a
problem with the same best routes, in which each is a missing arc or a far smaller big-M cost.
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
"""A cost is huge if it exceeds this many times the most that a route of ordinary arcs can cost."""
_BIG_M_IN_ROUTES = 4


class Rescaled(NamedTuple):
    problem: Spec
    huge_cost: float = 0.0
    big_m_cost: float = 0.0
    """The cost that `problem` has in place of `huge_cost`. Both are 0 if it has no big-M cost."""

    def original_bound(self, bound: float) -> float:
        """Turn a bound on the rescaled plain problem into one on the original."""
        if self.big_m_cost == 0 or not math.isfinite(bound):
            return bound
        # Ordinary arcs make up only a fraction of one big-M cost, so the rest is from huge arcs.
        huge_arcs = max(0, math.ceil(bound / self.big_m_cost - 1 / _BIG_M_IN_ROUTES))
        total = bound + huge_arcs * (self.huge_cost - self.big_m_cost)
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
        lows = (part.min(where=part >= threshold, initial=np.inf) for _, part in _blocks(problem))
        least_huge = float(min(lows))
        if not 0 < _MIN_GAP_PER_STOP * without.magnitude < least_huge:
            continue
        if problem.plain and _surely_has_a_route(without):
            return Rescaled(without)
        # If all huge costs are equal, a route with fewer of them is always better.
        if least_huge == problem.arcs.high:
            big_m_cost = _BIG_M_IN_ROUTES * without.magnitude
            del without
            return Rescaled(_with_replaced(problem, threshold, big_m_cost), least_huge, big_m_cost)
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


def _surely_has_a_route(problem: Spec) -> bool:
    """Apply Ghouila-Houri's theorem: a tour exists if all in- and out-degrees reach n / 2."""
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
