"""A square of numbers is not always all costs: it may have numbers for labels, or be an SOP."""

import numpy as np

from tourq.formats.cells.table import Table
from tourq.formats.tsplib import clustered
from tourq_solvers.base.arrays import Array, MatrixBuilder, as_floats
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_MIN_LABELS = 3
_MIN_LABELS_FROM_ANY_NUMBER = 5
"""This many numbers in a row that count up by one are no coincidence, wherever they begin."""
_MIN_RISING_LABELS = 6
_SAMPLED_NODES = 200


def reinterpreted(table: Table, matrix: MatrixBuilder) -> Problem | None:
    """Return the problem that the numbers plainly stand for, or None if they may be just costs."""
    cells = matrix.cells
    if len(cells) < 3:
        return None
    if (cells[1:, 0] == -1).all() and (cells[-1, :-1] == -1).all() and table.hints.missing is None:
        table.notes.insert(0, "an SOP matrix without its header, with stops counted from 1")
        return clustered.bare_sop(matrix)
    edge = as_floats(cells[0, 1:])
    if len(edge) < _MIN_LABELS or not np.array_equal(cells[0], cells[:, 0]):
        return None
    if not np.isfinite(edge).all() or (edge != np.rint(edge)).any() or (np.diff(edge) <= 0).any():
        return None

    body = as_floats(cells[1 : _SAMPLED_NODES + 1, 1 : _SAMPLED_NODES + 1])
    misfits = _share_of_misfits(edge[: len(body)], body)
    counts_up = (np.diff(edge) == 1).all()
    is_on_a_line = np.array_equal(body, abs(edge[: len(body)] - edge[: len(body), None]))
    is_no_accident = (edge[0] <= 1 and misfits > 0.5) or len(edge) >= _MIN_LABELS_FROM_ANY_NUMBER
    if counts_up and is_no_accident and not is_on_a_line:
        table.notes.insert(
            0, "a cost matrix with row and column labels, and a number in its corner"
        )
        return Problem(as_floats(cells[1:, 1:]), labels=[str(int(number)) for number in edge])
    is_odd = misfits > 0.5 or not np.array_equal(body, body.T)
    if (counts_up and not is_on_a_line) or (len(edge) >= _MIN_RISING_LABELS and is_odd):
        table.doubts.append(
            Doubt(
                "the first row and column look like labels, but count as the costs of one more "
                f"stop; {option('labels', 'both')} takes them for labels, and "
                f"{option('labels', 'none')} confirms this"
            )
        )
    return None


def _share_of_misfits(edge: Array, body: Array) -> float:
    """Return the share of the costs that break the triangle inequality, if the edge is a stop's."""
    is_misfit = (body > edge + edge[:, None]) | (body < abs(edge - edge[:, None]))
    return float(is_misfit.sum() / (body.size - len(body)))
