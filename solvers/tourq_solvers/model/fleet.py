"""The vehicles of a problem, and the trips that a solution makes them drive."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import Label
from tourq_solvers.model.solution import Solution


class Kind(NamedTuple):
    """Vehicles that are alike. A limit that is None does not apply."""

    name: Label | None
    number: int
    """How many there are."""
    start: int
    end: int | None
    """With None, a route ends at its last stop."""
    capacity: Sequence[float | None]
    """An entry for each dimension of the loads. It may be empty."""
    shift: Sequence[float | str | None]
    """The earliest departure and the latest return. Times are numbers or clock times."""
    max_distance: float | None
    max_duration: float | str | None
    fixed_cost: float
    skills: Sequence[str]

    def capacities(self, dimensions: int) -> Array:
        limits = self.capacity or [None] * dimensions
        return np.array([math.inf if limit is None else limit for limit in limits], float)


class Trip(NamedTuple):
    """One route of a solution, with the vehicle that drives it."""

    vehicle: Label
    kind: Kind
    stops: Array

    @property
    def path(self) -> Array:
        """The start, the stops, and any end."""
        ends = [] if self.kind.end is None else [self.kind.end]
        return np.concatenate(([self.kind.start], self.stops, ends)).astype(np.int32)


class Fleet:
    """Vehicles are numbered from 0, kind after kind. A node where one starts or ends is a depot."""

    def __init__(self, kinds: Sequence[Kind], objective: str, nodes: int) -> None:
        self.kinds = kinds
        self.objective = objective
        """Equal to "cost", "longest" or "vehicles"."""
        self.is_depot = np.zeros(nodes, bool)
        for kind in kinds:
            self.is_depot[[kind.start, kind.start if kind.end is None else kind.end]] = True
        self.stops = np.flatnonzero(~self.is_depot).astype(np.int32)
        self.first_of_kind = np.cumsum([0, *(kind.number for kind in kinds)])
        """The first vehicle of each kind, and then the number of all vehicles."""

    @property
    def size(self) -> int:
        return int(self.first_of_kind[-1])

    @property
    def is_timed(self) -> bool:
        return any(time is not None for time in self._times())

    @property
    def has_clock_times(self) -> bool:
        return any(isinstance(time, str) for kind in self.kinds for time in kind.shift)

    @property
    def has_clock_durations(self) -> bool:
        return any(isinstance(kind.max_duration, str) for kind in self.kinds)

    def kinds_of(self, vehicles: Array) -> Array:
        return np.searchsorted(self.first_of_kind, vehicles, side="right") - 1

    def name(self, vehicle: int) -> Label:
        """Return the kind's name, numbered if it has several vehicles, or else a number from 1."""
        position = int(self.kinds_of(np.array(vehicle)))
        kind = self.kinds[position]
        if kind.name is None:
            return vehicle + 1
        if kind.number == 1:
            return kind.name
        return f"{kind.name} {vehicle - self.first_of_kind[position] + 1}"

    def find(self, name: object) -> int | None:
        """Undo `name`."""
        return self._by_name.get(str(name))

    def trips(self, solution: Solution) -> list[Trip]:
        kinds = self.kinds_of(solution.vehicles).tolist()
        parts = zip(solution.vehicles.tolist(), kinds, solution.routes, strict=True)
        return [Trip(self.name(vehicle), self.kinds[kind], stops) for vehicle, kind, stops in parts]

    def solution(self, routes: Sequence[Array], kinds: Array) -> Solution:
        """Give each route the first free vehicle of its kind. Empty routes are left out."""
        free = self.first_of_kind.tolist()
        by_vehicle = {}
        for route, kind in zip(routes, kinds.tolist(), strict=True):
            if len(route) > 0:
                by_vehicle[free[kind]] = route
                free[kind] += 1
        return Solution.of_vehicles(by_vehicle)

    @cached_property
    def _by_name(self) -> dict[str, int]:
        return {str(self.name(vehicle)): vehicle for vehicle in range(self.size)}

    def _times(self) -> list[float | str | None]:
        return [time for kind in self.kinds for time in (*kind.shift, kind.max_duration)]
