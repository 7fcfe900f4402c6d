"""Applying the conventions of a matrix: its direction, marks for no road, an empty triangle."""

from collections.abc import Callable

import numpy as np

from tourq.formats.hints import Hints
from tourq_solvers.base.arrays import Array, MatrixBuilder, as_floats, row_blocks
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.costs.move_costs import MoveCosts
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_MIN_TRIANGLE_NODES = 3
_METRIC_OF_ROUNDING = {"nearest": "euc_2d", "dimacs": "dimacs", "none": "euclidean"}

_Rule = Callable[[Array, Array], Array]
"""A map from a block of rows and the same rows of the transpose to the block's new costs."""


def applied(problem: Problem, hints: Hints, may_be_a_triangle: bool = False) -> Problem:
    """Return the problem with the user's options applied, and any triangle mirrored."""
    if problem.matrix is None:
        if hints.rows == "to" or hints.missing not in (None, "none"):
            name = option("rows" if hints.rows == "to" else "missing")
            raise InputError(f"{name} applies only to costs, and not to points")
        return problem
    if hints.rows == "to":
        problem = _changed(problem, lambda _, backward: backward)
    if may_be_a_triangle and hints.missing != "none":
        problem = _mirrored_if_a_triangle(problem, hints)
    if hints.missing == "negative" or hints.missing_number is not None:
        problem = _changed(
            problem, lambda rows, _: np.where(hints.marks_as_missing(rows), np.inf, rows)
        )
    if hints.both_ways and not problem.arcs.symmetric:
        problem = _changed(problem, np.minimum)
        problem.notes.append("each pair of stops has the cheaper of its two directions")
    return problem


def rounded(problem: Problem, rounding: str) -> Problem:
    """Return a problem of points in a plane, with its distances rounded in another way."""
    is_straight = problem.metric in (*_METRIC_OF_ROUNDING.values(), "ceil_2d")
    if problem.matrix is not None or not is_straight or problem.coordinates[:, 2].any():
        raise InputError(f"{option('rounding')} applies only to straight lines between x and y")
    moves = MoveCosts(None, problem.coordinates[:, :2].copy(), _METRIC_OF_ROUNDING[rounding])
    problem = problem.replace(moves=moves)
    problem.notes.append(f"rounding: {rounding}")
    return problem


def _changed(problem: Problem, rule: _Rule) -> Problem:
    assert problem.matrix is not None
    if problem.roads is not None:
        raise InputError("the costs are shortest paths already, so no option can change the arcs")
    builder = MatrixBuilder(problem.size)
    for rows in row_blocks(problem.size):
        builder.put(
            rows, rule(as_floats(problem.matrix[rows]), as_floats(problem.matrix[:, rows].T))
        )
    return problem.with_matrix(builder.finish())


def _mirrored_if_a_triangle(problem: Problem, hints: Hints) -> Problem:
    assert problem.matrix is not None
    if problem.size < _MIN_TRIANGLE_NODES or problem.arcs.symmetric or problem.ordered:
        return problem
    for half, matrix in (("upper", problem.matrix), ("lower", problem.matrix.T)):
        filler = float(as_floats(matrix[0, 1:2])[0])
        rows = (as_floats(matrix[node, node + 1 :]) for node in range(problem.size))
        if filler in (0, np.inf) and all((row == filler).all() for row in rows):
            problem = _mirrored(problem, filler)
            if filler == np.inf or hints.both_ways or hints.missing_number == 0:
                problem.notes.append(f"the {half} triangle is empty, so it mirrors the other")
            else:
                problem.doubts.append(
                    Doubt(
                        f"the {half} triangle holds only zeros, so it was made to mirror the "
                        f"other; {option('both_ways', True)} confirms that, and "
                        f"{option('missing', 'none')} keeps the zeros as costs"
                    )
                )
            break
    return problem


def _mirrored(problem: Problem, filler: float) -> Problem:
    return _changed(problem, lambda rows, backward: np.where(rows == filler, backward, rows))
