"""Warnings that a problem's input may not have been read as its author meant."""

import math

import numpy as np

from tourq_solvers.base.arrays import Array, as_floats, row_blocks
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_SAMPLED_ROWS = 200
_SAMPLED_ZEROS = 50
_SAMPLED_POINTS = 15
_MIN_SHARE_OF_MANY_ZEROS = 0.05
_MIN_SHARE_OF_MEDIAN_TO_STAND_APART = 0.1
_SAME_PLACE_TOLERANCE = 0.1
"""Two stops at one place have costs to all others that differ by at most this share."""

_UNROUNDED = {"man": "manhattan", "max": "chebyshev", "geo": "great-circle"}


def about_costs(problem: Problem, measures_roads: bool) -> list[Doubt]:
    """Warn of cells that seem to mean "no road". The warning shows only if a route uses one."""
    if problem.matrix is None or problem.size < 3 or problem.arcs.low > 0:
        return []
    low = problem.arcs.low
    if low == 0:
        if not _zeros_look_missing(problem.matrix):
            return []
    elif _highest_negative(problem.matrix) > low or low != int(low):
        if not measures_roads:
            return []
        message = (
            f"a road has a negative length or time, down to {low:g}; "
            f"{option('missing', 'negative')} leaves such roads out, and "
            f"{option('missing', 'none')} keeps them"
        )
        return [Doubt(message, math.nextafter(0, -1))]
    message = (
        f'cells of {low:g} look like "no road", but count as costs; '
        f"{option('missing', f'{low:.15g}')} leaves those moves out, and "
        f"{option('missing', 'none')} keeps them"
    )
    return [Doubt(message, low)]


def _highest_negative(matrix: Array) -> float:
    blocks = (as_floats(matrix[rows]) for rows in row_blocks(len(matrix)))
    return float(max(block.max(where=block < 0, initial=-np.inf) for block in blocks))


def _zeros_look_missing(matrix: Array) -> bool:
    """Tell whether the zeros off the diagonal seem to stand for missing arcs.

    They are real costs if they are just the low end of many small costs, or if they join stops at
    the same place.
    """
    nodes = np.arange(0, len(matrix), math.ceil(len(matrix) / _SAMPLED_ROWS))
    sample = as_floats(matrix[nodes])
    sample[np.arange(len(nodes)), nodes] = np.inf
    rows, heads = np.nonzero(sample == 0)
    positive = sample[(sample > 0) & (sample < np.inf)]
    if len(rows) == 0 or len(positive) == 0:
        return False
    least = positive.min()
    are_many = len(rows) > max(
        2 * (positive == least).sum(), _MIN_SHARE_OF_MANY_ZEROS * sample.size
    )
    stand_apart = least != 1 and least >= _MIN_SHARE_OF_MEDIAN_TO_STAND_APART * np.median(positive)
    if not are_many and not stand_apart:
        return False
    chosen = slice(None, None, math.ceil(len(rows) / _SAMPLED_ZEROS))
    pairs = zip(nodes[rows[chosen]], heads[chosen], strict=True)
    return not all(_are_at_one_place(matrix, tail, head) for tail, head in pairs)


def _are_at_one_place(matrix: Array, a: int, b: int) -> bool:
    costs = np.delete(as_floats(matrix[[a, b]]), [a, b], axis=1)
    costs = costs[:, np.isfinite(costs).all(axis=0)]
    return bool(np.abs(costs[0] - costs[1]).sum() <= _SAME_PLACE_TOLERANCE * costs.sum() / 2)


def about_rounding(problem: Problem) -> list[Doubt]:
    """Warn if the metric rounds most points' distance to their nearest neighbour to 0 or 1."""
    points = problem.points
    if problem.matrix is not None or points is None or not problem.arcs.whole:
        return []
    if (points == np.rint(points)).all() or problem.metric.startswith("xray"):
        return []
    nearest = []
    for node in range(0, problem.size, math.ceil(problem.size / _SAMPLED_POINTS)):
        elsewhere = np.flatnonzero((points != points[node]).any(axis=1))
        nearest.append(problem.arc_costs(node, elsewhere).min(initial=np.inf))
    if np.median(nearest) > 1:
        return []
    unrounded = _UNROUNDED.get(problem.metric[:3], "euclidean")
    message = (
        f"{problem.metric} rounds distances to whole numbers, which leaves 0 or 1 between most "
        f"neighbours; {option('metric', unrounded)} does not round"
    )
    return [Doubt(message)]


def about_order(problem: Problem) -> list[Doubt]:
    """Warn of a closed tour with precedence that may begin at any of several stops."""
    if not problem.closed or len(problem.precedence) == 0 or problem.start_cluster is not None:
        return []
    if problem.end_cluster is not None or (problem.order.earliest == 0).sum() == 1:
        return []
    message = (
        "the tour is closed and has precedence but no start, so the order holds only from "
        f"whichever stop it is shown to begin at; give {option('start')} with the depot"
    )
    return [Doubt(message)]
