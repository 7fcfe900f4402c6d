"""Checking a caller's numbers against the limits, and making the model's arrays from them."""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tourq_solvers.base.errors import InputError

Array: TypeAlias = NDArray[Any]

MAX_NODES = 2_000_000
MAX_MATRIX_NODES = 30_000
MAX_MAGNITUDE = 1e15
MISSING_INT = 2**31 - 1
"""The value of a missing arc in an int32 matrix. A float64 matrix uses infinity."""
ROUNDING_MARGIN = 2.0**-44
"""Bounds are lowered by this share of their terms' sizes: 256 times one sum's rounding error."""

_CELLS_PER_BLOCK = 500_000


def check_size(nodes: int, *, matrix: bool) -> None:
    """Refuse a size past the limits, before anything is allocated for it."""
    limit = MAX_MATRIX_NODES if matrix else MAX_NODES
    what = "a cost matrix" if matrix else "a problem"
    if nodes < 1:
        raise InputError("the problem has no nodes")
    if nodes > limit:
        raise InputError(f"{nodes:,} nodes is past the limit of {limit:,} for {what}")


def row_blocks(n: int) -> Iterator[slice]:
    """Cut the rows of an n×n matrix into blocks small enough to copy freely."""
    step = max(1, _CELLS_PER_BLOCK // n)
    return (slice(low, min(low + step, n)) for low in range(0, n, step))


def is_frame(data: Any) -> bool:
    return all(hasattr(data, name) for name in ("columns", "index", "to_numpy"))


def without_numpy(value: Any) -> Any:
    """Return a number of NumPy as an int or a float, and any other value as it is."""
    return value.item() if isinstance(value, np.number) else value


def numeric(values: Any, what: str) -> Array:
    """View `values` as an array of numbers. None and masked cells become infinity."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.inf, values.data)
        array = np.asarray(values)
        if array.dtype == object:
            array = np.where(np.equal(array, np.array(None)), np.inf, array).astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers, in rows of equal length") from error
    if array.dtype.kind not in "iuf":
        raise InputError(f"{what} must be real numbers, not {array.dtype.name}")
    return array


def finite(values: Any, what: str, *shapes: tuple[int, ...]) -> Array:
    """Return a float64 copy of `values`, which must be finite and have one of the shapes."""
    array = np.array(numeric(values, what), dtype=np.float64, order="C")
    if array.shape not in shapes:
        wanted = " or ".join(map(str, shapes))
        raise InputError(f"{what} must have shape {wanted}, not {array.shape}")
    bad = np.argwhere(~(np.abs(array) <= MAX_MAGNITUDE))  # The negation also catches NaN.
    if len(bad) > 0:
        raise InputError(
            f"{what}: {array[tuple(bad[0])]} in row {bad[0][0]} (from 0) is not a finite number "
            f"within ±{MAX_MAGNITUDE:.0e}"
        )
    return array


def as_floats(stored: Array) -> Array:
    """Return cells of a model matrix as float64, with infinity for a missing arc."""
    if stored.dtype == np.int32:
        return np.where(stored == MISSING_INT, np.inf, stored)
    return stored


def json_numbers(stored: Array) -> list[float | None]:
    """Return a row of numbers with None for infinity and NaN, and whole ones as ints."""
    numbers: list[float | None] = []
    for number in as_floats(stored).tolist():
        if not math.isfinite(number):
            numbers.append(None)
        elif number == int(number):
            numbers.append(int(number))
        else:
            numbers.append(number)
    return numbers


class MatrixBuilder:
    """A model matrix that is filled piece by piece. It is int32 until a value needs float64.

    The matrix is never held twice, which is what lets 10,000 nodes fit in 400 MB.
    """

    def __init__(self, n: int) -> None:
        check_size(n, matrix=True)
        self.cells: Array = np.zeros((n, n), np.int32)

    def put(self, where: Any, values: Array) -> None:
        """Set `cells[where]`. Infinity is a missing arc."""
        if self.cells.dtype == np.int32:
            present = values
            if values.dtype.kind == "f":
                present = np.where(values == np.inf, 0, values)
            whole = values.dtype.kind != "f" or (present == np.rint(present)).all()
            low = present.min(initial=0).item()
            high = present.max(initial=0).item()
            if not whole or max(-low, high) >= MISSING_INT:
                self.cells = as_floats(self.cells)
            elif values.dtype.kind == "f":
                values = np.minimum(values, MISSING_INT)
        self.cells[where] = values

    def finish(self) -> Array:
        np.fill_diagonal(self.cells, 0)
        return self.cells


def derived_matrix(costs: Array) -> MatrixBuilder:
    """Take costs that tourq has worked out. With penalties, they may pass the limit for input."""
    builder = MatrixBuilder(len(costs))
    for rows in row_blocks(len(costs)):
        block = np.array(as_floats(costs[rows]), np.float64)
        np.fill_diagonal(block[:, rows], 0)
        builder.put(rows, block)
    return builder


def cost_matrix(costs: Any) -> Array:
    """Return the model matrix, of shape (nodes, nodes), from a builder or as a copy of `costs`."""
    if isinstance(costs, MatrixBuilder):
        return costs.finish()
    source = numeric(costs, "costs")
    if source.ndim != 2 or source.shape[0] != source.shape[1]:
        hint = "; give coordinates as points=" if source.shape[1:] in ((2,), (3,)) else ""
        raise InputError(f"costs must be a square matrix, not of shape {source.shape}{hint}")
    builder = MatrixBuilder(len(source))
    for rows in row_blocks(len(source)):
        block = source[rows].astype(np.float64)
        np.fill_diagonal(block[:, rows], 0)
        bad = np.argwhere(~(np.abs(block) <= MAX_MAGNITUDE) & (block != np.inf))
        if len(bad) > 0:
            i, j = bad[0]
            raise InputError(
                f"costs: {block[i, j]} in row {rows.start + i}, column {j} (from 0) is not a "
                f"number within ±{MAX_MAGNITUDE:.0e}; write inf for a missing arc"
            )
        builder.put(rows, block)
    return builder.finish()
