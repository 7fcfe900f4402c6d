"""Reading a pandas frame as a cost matrix, without importing pandas."""

from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, matched


def labelled_costs(frame: Any) -> tuple[Array, list[Any]]:
    """Return the (nodes, nodes) costs and their labels. Columns are matched to rows by label."""
    rows = list(Labels(frame.index, "row"))
    columns = list(Labels(frame.columns, "column"))
    if len(rows) != len(columns):
        raise InputError(
            f"a cost matrix is square, but the frame is {len(rows)} by {len(columns)}; a column of "
            "labels belongs in the index, and points need columns x, y or latitude, longitude"
        )
    try:
        values = frame.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the frame's costs must be numbers: {error}") from None
    if set(map(str, rows)) != set(map(str, columns)):
        default_labels = list(range(len(rows)))
        if rows == default_labels:
            return values, columns
        if columns == default_labels:
            return values, rows
    return values[:, matched(rows, columns)], rows
