"""The least cost of getting from a depot to each node and back, by way of any others."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from tourq_solvers.base.arrays import Array

Between: TypeAlias = Callable[[Any, Any], Array]
"""It returns the lengths of the moves between node positions, as `Spec.arc_costs` does."""


def out_and_back(
    between: Between, nodes: int, start: int | None, end: int | None, allows_detours: bool
) -> tuple[Array, Array]:
    """Return the lengths from `start` to each node, and from each node to `end`.

    Direct moves take O(n), and bound nothing where the triangle inequality fails. Detours take
    O(n²).
    """
    search = _least_from if allows_detours else _direct_from
    out = np.zeros(nodes) if start is None else search(between, nodes, start)
    if end is None:
        return out, np.zeros(nodes)
    return out, search(lambda tails, heads: between(heads, tails), nodes, end)


def _direct_from(between: Between, nodes: int, origin: int) -> Array:
    return np.asarray(between(np.array(origin), np.arange(nodes)), float)


def _least_from(between: Between, nodes: int, origin: int) -> Array:
    """This is Dijkstra's algorithm, which here needs no matrix."""
    least = _direct_from(between, nodes, origin)
    is_settled = np.arange(nodes) == origin
    while not is_settled.all():
        open_lengths = np.where(is_settled, np.inf, least)
        nearest = int(open_lengths.argmin())
        if open_lengths[nearest] == np.inf:
            break
        is_settled[nearest] = True
        least = np.minimum(least, least[nearest] + _direct_from(between, nodes, nearest))
    return least
