"""The costs between orders, from the changeovers between their products."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array, check_size, is_frame
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, as_label, entries_of, listed


def between_orders(products: Any, changeovers: Any) -> Array:
    """Return the matrix for orders of these products.

    `changeovers` are rows (from, to, cost), a mapping of mappings, or a labelled frame. A cost of
    None forbids the change. Within one product it is 0 unless it is given.
    """
    rows = rows_of(changeovers)
    known = Labels(dict.fromkeys(as_label(name) for row in rows for name in row[:2]), "product")
    table = np.full((len(known), len(known)), np.nan)
    for first, second, cost in rows:
        pair = known.position(first, "changeovers"), known.position(second, "changeovers")
        value = _as_cost(cost, first, second)
        if not np.isnan(table[pair]) and table[pair] != value:
            raise InputError(f"the changeover from {first} to {second} is given twice")
        table[pair] = value
    np.fill_diagonal(table, np.nan_to_num(table.diagonal(), posinf=np.inf))
    of_order = np.array([known.position(each, "products") for each in listed(products, "products")])
    check_size(len(of_order), matrix=True)
    used = np.unique(of_order)
    for first, second in used[np.argwhere(np.isnan(table[np.ix_(used, used)]))]:
        raise InputError(f"the changeover from {known[first]} to {known[second]} is not given")
    return np.asarray(table[np.ix_(of_order, of_order)])


def rows_of(changeovers: Any) -> list[list[Any]]:
    if is_frame(changeovers):
        changeovers = changeovers.to_dict("index")
    if isinstance(changeovers, Mapping):
        if not all(isinstance(row, Mapping) for row in changeovers.values()):
            raise InputError("changeovers must map each product to its costs by product")
        return [[first, *item] for first, row in changeovers.items() for item in row.items()]
    rows = list(map(entries_of, listed(changeovers, "changeovers")))
    if not rows or any(len(row) != 3 for row in rows):
        raise InputError("changeovers must be rows (from, to, cost)")
    return rows


def _as_cost(cost: Any, first: Any, second: Any) -> float:
    try:
        return math.inf if cost is None else float(cost)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the changeover from {first} to {second} is {cost!r}") from None
