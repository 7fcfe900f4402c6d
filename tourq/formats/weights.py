"""TSPLIB's EDGE_WEIGHT_SECTION, streamed into a matrix."""

from collections.abc import Callable, Iterable

import numpy as np

from tourq.formats.sections import Numbers
from tourq.formats.source import at_line
from tourq_solvers.arrays import MAX_MAGNITUDE, Array, MatrixBuilder, check_size

_Columns = Callable[[int, int], tuple[int, int]]

LAYOUTS: dict[str, _Columns] = {
    "FULL_MATRIX": lambda row, n: (0, n),
    "UPPER_ROW": lambda row, n: (row + 1, n),
    "LOWER_ROW": lambda row, n: (0, row),
    "UPPER_DIAG_ROW": lambda row, n: (row, n),
    "LOWER_DIAG_ROW": lambda row, n: (0, row + 1),
}
"""The columns that a layout lists in each row."""
# A triangle of a symmetric matrix by columns is the other triangle by rows.
LAYOUTS |= {
    "UPPER_COL": LAYOUTS["LOWER_ROW"],
    "LOWER_COL": LAYOUTS["UPPER_ROW"],
    "UPPER_DIAG_COL": LAYOUTS["LOWER_DIAG_ROW"],
    "LOWER_DIAG_COL": LAYOUTS["UPPER_DIAG_ROW"],
}


def first_invalid(costs: Array) -> int | None:
    """Where the first value stands that is neither a cost nor a missing arc."""
    invalid = ~(np.abs(costs) <= MAX_MAGNITUDE) & (costs != np.inf)
    return int(invalid.argmax()) if invalid.any() else None


def read_matrix(
    batches: Iterable[Numbers], n: int, layout: str, line: int, file_bytes: int
) -> MatrixBuilder:
    """The matrix of a section that begins at `line`."""
    check_size(n, matrix=True)
    spans = [LAYOUTS[layout](row, n) for row in range(n)]
    needed = sum(high - low for low, high in spans)
    expected = f"{layout} for DIMENSION {n} has {needed:,} weights"
    # A file too short for its claim is still read, to say where it ends, but into no matrix.
    builder = MatrixBuilder(n if needed <= file_bytes else 1)
    row, seen, pending = 0 if needed <= file_bytes else n, 0, np.empty(0)
    for batch in batches:
        if seen + len(batch.values) > needed:
            raise batch.error(needed - seen, f"too many weights: {expected}")
        seen, line = seen + len(batch.values), batch.lines[-1][0]
        pending = np.concatenate((pending, batch.values))
        while row < n and len(pending) >= spans[row][1] - spans[row][0]:
            low, high = spans[row]
            values = pending[: high - low]
            if low <= row < high:
                values[row - low] = 0  # a diagonal may hold anything
            if (bad := first_invalid(values)) is not None:
                index = len(batch.values) - len(pending) + bad
                raise batch.error(index, f"the weight {values[bad]} is not a number within ±1e15")
            builder.put((row, slice(low, high)), values)
            if layout != "FULL_MATRIX":
                builder.put((slice(low, high), row), values)
            row, pending = row + 1, pending[high - low :]
    if seen < needed:
        raise at_line(line, f"the weights end after {seen:,}, but {expected}")
    return builder
