"""An answer to a problem."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from tourq_solvers.base.arrays import Array

_END_OF_ROUTE = -1
_UNVISITED = -2
_VEHICLES = -3
_NO_NODES = np.empty(0, np.int32)


class Solution(NamedTuple):
    """Routes, and the stops that they leave out. A tour is the case of one route.

    Each array lists nodes by their positions in the problem. A closed route does not repeat its
    first node, and a fleet's routes hold no depot. Only a lone vehicle's may be empty.
    """

    routes: tuple[Array, ...]
    unvisited: Array = _NO_NODES
    vehicles: Array = _NO_NODES
    """For a fleet, the vehicle of each route."""

    @classmethod
    def of_vehicles(cls, routes: Mapping[int, Array]) -> Self:
        """Return a fleet's solution from the route of each vehicle."""
        used = sorted(vehicle for vehicle in routes if len(routes[vehicle]) > 0)
        return cls(tuple(routes[vehicle] for vehicle in used), vehicles=np.array(used, np.int32))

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

    @property
    def sizes(self) -> Array:
        return np.fromiter(map(len, self.routes), np.int64, len(self.routes))

    @property
    def first_positions(self) -> Array:
        """Where each route begins in `visited`."""
        return np.cumsum(self.sizes) - self.sizes

    def to_bytes(self) -> bytes:
        """Return little-endian int32s, in which negative numbers separate the lists."""
        pieces = [piece for route in self.routes for piece in (route, [_END_OF_ROUTE])][:-1]
        if len(self.unvisited) > 0:
            pieces += [[_UNVISITED], self.unvisited]
        if len(self.vehicles) > 0:
            pieces += [[_VEHICLES], self.vehicles]
        return np.concatenate((_NO_NODES, *pieces)).astype("<i4").tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        numbers = np.frombuffer(data, "<i4").astype(np.int32)
        nodes, vehicles, *_ = *_split_at(_VEHICLES, numbers), _NO_NODES
        visited, unvisited, *_ = *_split_at(_UNVISITED, nodes), _NO_NODES
        routes = _split_at(_END_OF_ROUTE, visited) if len(visited) + len(vehicles) > 0 else []
        return cls(tuple(routes), unvisited, vehicles)


def _split_at(separator: int, numbers: Array) -> list[Array]:
    first, *others = np.split(numbers, np.flatnonzero(numbers == separator))
    return [first, *(piece[1:] for piece in others)]
