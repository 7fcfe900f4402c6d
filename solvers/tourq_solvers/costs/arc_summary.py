"""A summary of a problem's move costs, made in one pass over them."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array, as_floats, row_blocks
from tourq_solvers.costs import metrics


class ArcSummary(NamedTuple):
    """Facts about all arcs off the diagonal. For points, `low` and `high` are only bounds."""

    low: float
    high: float
    missing: int
    """The number of missing arcs."""
    whole: bool
    """Whether every cost is a whole number."""
    symmetric: bool

    @property
    def magnitude(self) -> float:
        """No move costs more than this in absolute value."""
        return max(-self.low, self.high)


def of_points(metric: str, coordinates: Array) -> ArcSummary:
    code = metrics.METRICS[metric]
    whole = code not in (metrics.EUCLIDEAN, metrics.GREAT_CIRCLE, metrics.DIMACS)
    if code in (metrics.MANHATTAN, metrics.CHEBYSHEV):
        whole = bool((coordinates == np.rint(coordinates)).all())
    return ArcSummary(0.0, metrics.longest(code, coordinates), 0, whole, True)


def of_matrix(matrix: Array) -> ArcSummary:
    low, high = np.inf, -np.inf
    missing = 0
    whole = symmetric = True
    for rows in row_blocks(len(matrix)):
        stored = matrix[rows]
        if symmetric:
            symmetric = np.array_equal(stored, matrix[:, rows].T)
        block = as_floats(stored)
        present = block != np.inf
        missing += block.size - int(np.count_nonzero(present))
        np.fill_diagonal(present[:, rows], False)
        low = min(low, block.min(where=present, initial=np.inf))
        high = max(high, block.max(where=present, initial=-np.inf))
        if whole and stored.dtype != np.int32:
            whole = bool((block == np.rint(block)).all())
    if low > high:  # There is no arc at all.
        low = high = 0.0
    return ArcSummary(float(low), float(high), missing, whole, symmetric)
