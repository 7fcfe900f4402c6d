"""Streaming TSPLIB's EDGE_WEIGHT_SECTION into a matrix."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from tourq.formats.text.source import error_at_line
from tourq.formats.tsplib.sections import Numbers
from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array, MatrixBuilder, check_size

LAYOUTS: dict[str, Callable[[int, int], range]] = {
    "FULL_MATRIX": lambda row, size: range(size),
    "UPPER_ROW": lambda row, size: range(row + 1, size),
    "LOWER_ROW": lambda row, size: range(row),
    "UPPER_DIAG_ROW": lambda row, size: range(row, size),
    "LOWER_DIAG_ROW": lambda row, size: range(row + 1),
}
"""For each EDGE_WEIGHT_FORMAT, a function that gives the columns that are listed in a row."""

# A triangle of a symmetric matrix by columns is the other triangle by rows.
LAYOUTS |= {
    "UPPER_COL": LAYOUTS["LOWER_ROW"],
    "LOWER_COL": LAYOUTS["UPPER_ROW"],
    "UPPER_DIAG_COL": LAYOUTS["LOWER_DIAG_ROW"],
    "LOWER_DIAG_COL": LAYOUTS["UPPER_DIAG_ROW"],
}


def find_invalid_cost(costs: Array) -> int | None:
    """Return the index of the first value that is neither a cost nor a missing arc, if any."""
    is_valid = (np.abs(costs) <= MAX_MAGNITUDE) | (costs == np.inf)
    if is_valid.all():
        return None
    return int(np.flatnonzero(~is_valid)[0])


def read_matrix(
    batches: Iterable[Numbers], size: int, layout: str, first_line: int, file_bytes: int
) -> MatrixBuilder:
    """Return the matrix of a section that begins on `first_line`."""
    check_size(size, matrix=True)
    columns_by_row = [LAYOUTS[layout](row, size) for row in range(size)]
    num_weights = sum(len(columns) for columns in columns_by_row)
    expectation = f"{layout} for DIMENSION {size} has {num_weights:,} weights"
    batches = _require_count(batches, num_weights, expectation, first_line)
    if num_weights > file_bytes:
        # The file is too short for the size that it claims. Reading it through raises the error
        # that says where it ends, before any memory is spent on a matrix.
        for _ in batches:
            pass

    matrix = MatrixBuilder(size)
    row = 0
    pending = np.empty(0)  # These weights are read but not stored, since a row may span batches.
    for batch in batches:
        pending = np.concatenate((pending, batch.values))
        while row < size and len(pending) >= len(columns_by_row[row]):
            columns = columns_by_row[row]
            weights = pending[: len(columns)]
            if row in columns:
                weights[columns.index(row)] = 0  # The diagonal may hold anything.
            invalid = find_invalid_cost(weights)
            if invalid is not None:
                index_in_batch = len(batch.values) - len(pending) + invalid
                raise batch.error_at(
                    index_in_batch, f"the weight {weights[invalid]} is not a number within ±1e15"
                )
            column_slice = slice(columns.start, columns.stop)
            matrix.put((row, column_slice), weights)
            if layout != "FULL_MATRIX":
                matrix.put((column_slice, row), weights)
            pending = pending[len(columns) :]
            row += 1
    return matrix


def _require_count(
    batches: Iterable[Numbers], num_weights: int, expectation: str, first_line: int
) -> Iterator[Numbers]:
    """Pass the batches on, and raise an error unless they hold exactly `num_weights` numbers."""
    num_seen = 0
    last_line = first_line
    for batch in batches:
        if num_seen + len(batch.values) > num_weights:
            raise batch.error_at(num_weights - num_seen, f"too many weights: {expectation}")
        num_seen += len(batch.values)
        last_line = batch.last_line
        yield batch
    if num_seen < num_weights:
        raise error_at_line(last_line, f"the weights end after {num_seen:,}, but {expectation}")
