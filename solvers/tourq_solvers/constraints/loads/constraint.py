"""A vehicle never carries more than its capacity."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from tourq_solvers.base.amounts import MAX_DIMENSIONS, as_amounts
from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array, json_numbers
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import by_node, is_single
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.constraints.vehicles.constraint import RELATIVE_TOLERANCE
from tourq_solvers.model.constraint import Argument, Bar, Column, Constraint, FileKind
from tourq_solvers.model.features import Feature
from tourq_solvers.model.fleet import Kind
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec

_AMOUNTS = float | list[float | list[float] | None]
_SHOWN_DIGITS = 9
"""Loads are rounded to this many decimals, so that an empty vehicle does not carry 1e-17."""


@dataclass(frozen=True)
class Loads(Constraint):
    """A vehicle brings the demands from its start, and takes the collections to its end.

    Each array has the shape (nodes, dimensions), or is None if the user did not give it.
    """

    key = "loads"
    feature = Feature.LOADS
    heading = "Fleet"
    needs_fleet = True
    not_stored = ("given_for_all",)
    arguments = (
        Argument(
            "demands",
            _AMOUNTS,
            FileKind.LOADS_BY_STOP,
            "Deliver this much to every stop, or what this table says: stop, demand, collect, "
            "skills.",
            "the stops' own columns",
        ),
        Argument("collections", _AMOUNTS),
    )
    columns_key = "on_board"
    columns = route_columns = (Column("load"), Column("loads"))

    demands: Array | None
    collections: Array | None
    given_for_all: dict[str, Any] = field(default_factory=dict)
    """The arguments that were one amount for all stops. Those do not apply to depots."""

    @classmethod
    def is_implied(cls, problem: Spec) -> bool:
        shipments = Shipments.find(problem)
        if shipments is not None and shipments.amounts.size > 0:
            return True
        return problem.fleet is not None and any(kind.capacity for kind in problem.fleet.kinds)

    @classmethod
    def settled(cls, problem: Spec) -> Spec:
        """Remove loads that were only implied, by shipments that have since been replaced."""
        loads = cls.find(problem)
        if loads is not None and not loads._dimensions_by_source(problem):
            return problem.without(cls)
        return problem

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        known = cls.find(problem) or cls(None, None)
        given = known.given_for_all | given
        arrays = {"demands": known.demands, "collections": known.collections}
        arrays |= {name: _checked(problem, given[name], name) for name in given}
        given_for_all = {name: value for name, value in given.items() if is_single(value)}
        return cls(arrays["demands"], arrays["collections"], given_for_all)

    def may_be_outdated(self, problem: Spec) -> bool:
        return bool(self.given_for_all)

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        given = {"demands": self.demands, "collections": self.collections}
        return {
            name: array[:, 0] if array.shape[1] == 1 else array
            for name, array in given.items()
            if array is not None
        }

    def dimensions(self, problem: Spec) -> int:
        return max(self._dimensions_by_source(problem).values())

    def amounts(self, problem: Spec) -> tuple[Array, Array]:
        """Return what is loaded at the start for each node, and how its visit changes the load."""
        nothing = np.zeros((problem.size, self.dimensions(problem)))
        demands = nothing if self.demands is None else self.demands
        changes = (nothing if self.collections is None else self.collections) - demands
        shipments = Shipments.find(problem)
        if shipments is not None and shipments.amounts.size > 0:
            changes[shipments.pairs[:, 0]] += shipments.amounts
            changes[shipments.pairs[:, 1]] -= shipments.amounts
        return demands, changes

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        trips = problem.the_fleet.trips(solution)
        for trip, loads in zip(trips, self._on_board(problem, solution), strict=True):
            capacities = trip.kind.capacities(loads.shape[1])
            for dimension in np.flatnonzero(loads.max(axis=0) > _tolerant(capacities)):
                node = [trip.kind.start, *trip.stops][loads[:, dimension].argmax()]
                when = "sets out" if node is None else f"leaves {problem.labels[node]}"
                yield (
                    f"vehicle {trip.vehicle} {when} with a load "
                    f"of {loads[:, dimension].max():.10g}{_in(dimension, capacities)}, past its "
                    f"capacity of {capacities[dimension]:.10g}"
                )

    def bars(self, problem: Spec, kind: Kind, allows_detours: bool) -> Iterator[Bar]:
        demands, changes = self.amounts(problem)
        least_on_board = np.maximum(np.maximum(demands, demands + changes), -changes)
        capacities = kind.capacities(demands.shape[1])
        is_too_much = least_on_board > _tolerant(capacities)

        def reason(node: int) -> str:
            dimension = is_too_much[node].argmax()
            return (
                f"its load of {least_on_board[node, dimension]:.10g}{_in(dimension, capacities)} "
                f"is past the capacity of {capacities[dimension]:.10g}"
            )

        yield Bar("load", is_too_much.any(axis=1), reason)

    def conflict(self, problem: Spec) -> str | None:
        dimensions = self.dimensions(problem)
        held = np.sum(
            [k.number * k.capacities(dimensions) for k in problem.the_fleet.kinds], axis=0
        )
        for name, array in (("demands", self.demands), ("collections", self.collections)):
            totals = (
                np.zeros(dimensions) if array is None else array[~problem.is_optional].sum(axis=0)
            )
            for dimension in np.flatnonzero(totals > _tolerant(held)):
                return (
                    f"the {name} add up to {totals[dimension]:.10g}{_in(dimension, held)}, and the "
                    f"fleet holds {held[dimension]:.10g}"
                )
        return None

    def doubts(self, problem: Spec, given: Collection[str]) -> Iterator[str]:
        is_new = not {"vehicles", "demands", "collections", "shipments"}.isdisjoint(given)
        if is_new and not any(kind.capacity for kind in problem.the_fleet.kinds):
            yield f"nothing limits the loads; {option('capacity')} does"

    def describe(self) -> str:
        return "loads"

    def column_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        """A stop's load is what the vehicle carries when it leaves."""
        loads = [loads[1:] for loads in self._on_board(problem, solution)]
        return _columns(np.concatenate([np.empty((0, self.dimensions(problem))), *loads]))

    def route_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        """A route's load is the most that the vehicle carries."""
        peaks = [each.max(axis=0) for each in self._on_board(problem, solution)]
        return _columns(np.reshape(peaks, (-1, self.dimensions(problem))))

    def check(self, problem: Spec) -> None:
        dimensions = self._dimensions_by_source(problem)
        if dimensions.keys() == {"capacity"}:
            raise InputError(
                f"a capacity needs demands: give a column named demand, or {option('demands')}"
            )
        if len(set(dimensions.values())) > 1:
            counts = ", ".join(f"{count} for the {name}" for name, count in dimensions.items())
            raise InputError(f"the number of dimensions differs: it is {counts}")
        for array in (self.demands, self.collections):
            if array is not None:
                for node in np.flatnonzero(problem.the_fleet.is_depot & array.any(axis=1)):
                    raise InputError(
                        f"{problem.labels[node]} is taken for a depot, but has a load of "
                        f"{array[node].max():.10g}; {option('start')} names the depot"
                    )

    def _dimensions_by_source(self, problem: Spec) -> dict[str, int]:
        shipments = Shipments.find(problem)
        arrays = {"demands": self.demands, "collections": self.collections}
        arrays["shipments"] = None if shipments is None else shipments.amounts
        dimensions = {name: array.shape[1] for name, array in arrays.items() if array is not None}
        dimensions["capacity"] = max(len(kind.capacity) for kind in problem.the_fleet.kinds)
        return {name: count for name, count in dimensions.items() if count > 0}

    def _on_board(self, problem: Spec, solution: Solution) -> Iterator[Array]:
        """Yield each route's loads on leaving its start and its stops."""
        demands, changes = self.amounts(problem)
        for route in solution.routes:
            yield np.vstack((demands[route].sum(axis=0), changes[route])).cumsum(axis=0)


def _checked(problem: Spec, given: Any, name: str) -> Array:
    if is_single(given):
        return np.outer(
            ~problem.the_fleet.is_depot, np.array(as_amounts(given, option(name)), float)
        )
    entries = by_node(given, problem.labels, name, None)
    if not isinstance(given, Mapping):
        with suppress(TypeError, ValueError, OverflowError):  # The slow way below names the fault.
            array = np.array(entries, float).reshape(problem.size, -1)
            is_in_range = ((array >= 0) & (array <= MAX_MAGNITUDE)).all()
            if is_in_range and 1 <= array.shape[1] <= MAX_DIMENSIONS:
                return array
    rows = [
        [] if entry is None else as_amounts(entry, f"the {name.removesuffix('s')} of {label}")
        for label, entry in zip(problem.labels, entries, strict=True)
    ]
    dimensions = max(1, *map(len, rows))
    if any(any(row) and len(row) < dimensions for row in rows):
        raise InputError(f"the {name} differ in their number of dimensions")
    return np.array([row if any(row) else [0] * dimensions for row in rows], float)


def _tolerant(capacities: Array) -> Array:
    return capacities * (1 + RELATIVE_TOLERANCE)


def _in(dimension: Any, capacities: Array) -> str:
    return f" in dimension {dimension + 1}" if len(capacities) > 1 else ""


def _columns(loads: Array) -> dict[str, list[Any]]:
    """`load` is the first dimension. `loads` has them all, where there are several."""
    loads = loads.round(_SHOWN_DIGITS)
    columns: dict[str, list[Any]] = {"load": json_numbers(loads[:, 0])}
    if loads.shape[1] > 1:
        columns["loads"] = list(map(json_numbers, loads))
    return columns
