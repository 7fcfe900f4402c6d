"""An answer to a problem."""

from typing import NamedTuple, Self

import numpy as np

from tourq_solvers.base.arrays import Array

_END_OF_ROUTE = -1
_UNVISITED = -2
_NO_NODES = np.empty(0, np.int32)


class Solution(NamedTuple):
    """Routes, and the stops that they leave out. A tour is the case of one route.

    Each array lists nodes by their positions in the problem. A closed route does not repeat its
    first node.
    """

    routes: tuple[Array, ...]
    unvisited: Array = _NO_NODES

    @classmethod
    def of_route(cls, route: Array | None) -> Self | None:
        return None if route is None else cls((route,))

    @property
    def route(self) -> Array:
        """The only route."""
        (route,) = self.routes
        return route

    @property
    def visited(self) -> Array:
        """The nodes of all routes, route after route."""
        return np.concatenate((_NO_NODES, *self.routes))

    def to_bytes(self) -> bytes:
        """Return little-endian int32s, in which negative numbers separate the lists."""
        pieces = [piece for route in self.routes for piece in (route, [_END_OF_ROUTE])][:-1]
        if len(self.unvisited) > 0:
            pieces += [[_UNVISITED], self.unvisited]
        return np.concatenate((_NO_NODES, *pieces)).astype("<i4").tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        numbers = np.frombuffer(data, "<i4").astype(np.int32)
        visited, *unvisited = _split_at(_UNVISITED, numbers)
        routes = _split_at(_END_OF_ROUTE, visited) if len(visited) > 0 else []
        return cls(tuple(routes), *unvisited)


def _split_at(separator: int, numbers: Array) -> list[Array]:
    first, *others = np.split(numbers, np.flatnonzero(numbers == separator))
    return [first, *(piece[1:] for piece in others)]
