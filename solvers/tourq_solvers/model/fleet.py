"""The vehicles of a problem, and the trips that a solution makes them drive."""

import math
from collections.abc import Mapping, Sequence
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
    start: int | None
    end: int | None
    """With None, a route begins at its first stop, or ends at its last."""
    capacity: Sequence[float | None] = ()
    """An entry for each dimension of the loads. It may be empty."""
    shift: Sequence[float | str | None] = (None, None)
    """The earliest departure and the latest return. Times are numbers, clock times or dates."""
    max_distance: float | None = None
    max_duration: float | str | None = None
    fixed_cost: float = 0
    skills: Sequence[str] = ()
    breaks: Sequence[Sequence[float | str]] = ()
    """Each is a length, and the two times between which it lies."""

    @property
    def depots(self) -> list[int]:
        return [node for node in (self.start, self.end) if node is not None]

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
        """Any start, the stops, and any end."""
        start, end = ([] if node is None else [node] for node in (self.kind.start, self.kind.end))
        return np.concatenate((start, self.stops, end)).astype(np.int32)


class Fleet:
    """Vehicles are numbered from 0, kind after kind. A node where one starts or ends is a depot."""

    def __init__(self, kinds: Sequence[Kind], objective: str, nodes: int, is_lone: bool) -> None:
        self.kinds = kinds
        self.objective = objective
        """Equal to "cost", "longest", "vehicles", "finish" or "prize"."""
        self.is_lone = is_lone
        """The user asked for no vehicle, but for one route with rules that only a fleet can have.

        That route is driven even if it has no stop, and results show it as they show any tour.
        """
        self.is_depot = np.zeros(nodes, bool)
        for kind in kinds:
            self.is_depot[kind.depots] = True
        self.stops = np.flatnonzero(~self.is_depot).astype(np.int32)
        self.first_of_kind = np.cumsum([0, *(kind.number for kind in kinds)])
        """The first vehicle of each kind, and then the number of all vehicles."""

    @property
    def size(self) -> int:
        return int(self.first_of_kind[-1])

    @property
    def takes_longest(self) -> bool:
        """Whether the cost is that of the worst route, and not a sum over all."""
        return self.objective == "longest" or (self.objective == "finish" and self.size > 1)

    @property
    def moments(self) -> list[float | str]:
        """The times that the shifts and the breaks name."""
        pairs = [pair[-2:] for kind in self.kinds for pair in (kind.shift, *kind.breaks)]
        return [time for pair in pairs for time in pair if time is not None]

    @property
    def durations(self) -> list[float | str]:
        limits = [kind.max_duration for kind in self.kinds if kind.max_duration is not None]
        return limits + [each[0] for kind in self.kinds for each in kind.breaks]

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

    def driver(self, trip: Trip) -> str:
        """Name the trip's vehicle for a message, as "vehicle 2" or "the route"."""
        return "the route" if self.is_lone else f"vehicle {trip.vehicle}"

    def find(self, name: object) -> int | None:
        """Return the number of the vehicle that has this name, or None."""
        return self._by_name.get(str(name))

    def trips(self, solution: Solution) -> list[Trip]:
        kinds = self.kinds_of(solution.vehicles).tolist()
        parts = zip(solution.vehicles.tolist(), kinds, solution.routes, strict=True)
        return [Trip(self.name(vehicle), self.kinds[kind], stops) for vehicle, kind, stops in parts]

    def solution(self, routes: Sequence[Array], kinds: Array) -> Solution:
        """Give each route the first free vehicle of its kind."""
        free = self.first_of_kind.tolist()
        by_vehicle = {}
        for route, kind in zip(routes, kinds.tolist(), strict=True):
            if len(route) > 0:
                by_vehicle[free[kind]] = route
                free[kind] += 1
        return self.solution_of(by_vehicle)

    def solution_of(self, by_vehicle: Mapping[int, Array]) -> Solution:
        """Return the solution with these routes, in which all other stops are unvisited."""
        solution = Solution.of_vehicles(by_vehicle)
        if self.is_lone and not solution.routes:
            solution = Solution((np.empty(0, np.int32),), vehicles=np.zeros(1, np.int32))
        is_unvisited = ~self.is_depot
        is_unvisited[solution.visited] = False
        return solution._replace(unvisited=np.flatnonzero(is_unvisited).astype(np.int32))

    def listed(self, trip: Trip) -> slice:
        """Return the part of a start, the trip's stops and an end that a result lists."""
        start, end = trip.kind.start, trip.kind.end
        lists_start = self.is_lone and start is not None
        lists_end = self.is_lone and end not in (None, start)
        return slice(0 if lists_start else 1, None if lists_end else -1)

    def tour(self, solution: Solution) -> Array:
        """Return the nodes that a result lists: the stops, and a lone vehicle's depots."""
        if not self.is_lone:
            return solution.visited
        (trip,) = self.trips(solution)
        ends = trip.kind.start or 0, trip.kind.end or 0  # The slice cuts off an end that is None.
        return np.r_[ends[0], trip.stops, ends[1]].astype(np.int32)[self.listed(trip)]

    @cached_property
    def _by_name(self) -> dict[str, int]:
        return {str(self.name(vehicle)): vehicle for vehicle in range(self.size)}
