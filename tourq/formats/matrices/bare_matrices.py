"""Recognising a square of numbers that is not all costs: it has numeric labels, or is an SOP."""

import numpy as np

from tourq.formats.cells.table import Table
from tourq.formats.tsplib import clustered
from tourq_solvers.base.arrays import Array, MatrixBuilder, as_floats
from tourq_solvers.base.option_names import option
from tourq_solvers.problem import Problem

_MIN_LABELS = 3
_MIN_LABELS_FROM_ANY_NUMBER = 5
"""The number of consecutive integers that are taken for labels, whichever one they begin at."""
_MIN_RISING_LABELS = 6
_SAMPLED_NODES = 200


def reinterpreted(table: Table, matrix: MatrixBuilder) -> Problem | None:
    """Return the SOP or the labelled matrix that the numbers clearly are, or else None."""
    cells = matrix.cells
    if len(cells) < 3:
        return None
    if (cells[1:, 0] == -1).all() and (cells[-1, :-1] == -1).all() and table.hints.missing is None:
        table.notes.insert(0, "an SOP matrix without its header, with stops counted from 1")
        return clustered.bare_sop(matrix)
    top = as_floats(cells[0, 1:])
    if len(top) < _MIN_LABELS or not np.array_equal(cells[0], cells[:, 0]):
        return None
    if not np.isfinite(top).all() or (top != np.rint(top)).any() or (np.diff(top) <= 0).any():
        return None

    body = as_floats(cells[1 : _SAMPLED_NODES + 1, 1 : _SAMPLED_NODES + 1])
    violations = _share_of_violations(top[: len(body)], body)
    counts_up = (np.diff(top) == 1).all()
    # The costs from the first of evenly spaced stops on a line count up as well.
    is_on_a_line = np.array_equal(body, abs(top[: len(body)] - top[: len(body), None]))
    is_no_accident = (top[0] <= 1 and violations > 0.5) or len(top) >= _MIN_LABELS_FROM_ANY_NUMBER
    if counts_up and is_no_accident and not is_on_a_line:
        table.notes.insert(
            0, "a cost matrix with row and column labels, and a number in its corner"
        )
        return Problem(as_floats(cells[1:, 1:]), labels=[str(int(number)) for number in top])
    is_unusual = violations > 0.5 or not np.array_equal(body, body.T)
    if (counts_up and not is_on_a_line) or (len(top) >= _MIN_RISING_LABELS and is_unusual):
        table.add_doubt(
            "the first row and column look like labels, but count as the costs of one more "
            f"stop; {option('labels', 'both')} takes them for labels, and "
            f"{option('labels', 'none')} confirms this"
        )
    return None


def _share_of_violations(top: Array, body: Array) -> float:
    """Return the share of costs that break the triangle inequality if `top` holds costs too."""
    is_violated = (body > top + top[:, None]) | (body < abs(top - top[:, None]))
    return float(is_violated.sum() / (body.size - len(body)))
