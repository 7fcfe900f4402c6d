"""A solution as it is stored for people: named columns, with a value for each stop."""

import itertools
import json
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import pydantic_core

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import Label
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.unservable import why_left_out


class Stop(NamedTuple):
    """One stop of a result's tour, with its costs."""

    label: Label
    """The stop's name in the input."""
    cluster: Label
    """The name of its cluster or group. Without those, it is the label again."""
    leg_cost: float
    """The cost of the visit and of the move to the next stop, so that legs add up to the cost.

    A vehicle's first stop also has its fixed cost, and the move from its depot.
    """
    running_cost: float
    """The sum of the legs so far, with this one."""


class Itinerary(NamedTuple):
    columns: dict[str, list[Any]]
    """The fields of `Stop`, then `vehicle` if there is a fleet, the constraints' columns, and
    `via` if there are roads."""
    unvisited: list[dict[str, Any]]
    """For each stop that is left out: its `label`, a `cause` in one word, and the `reason`."""
    routes: list[dict[str, Any]]
    """For each route of a fleet: `vehicle`, `start`, `end`, the number of `stops`, `cost`, the
    constraints' values, and on roads the `via` from its start. A lone vehicle is None."""
    summary: dict[str, Any]
    """It may have `has_fleet`, the constraints' `totals`, the `clock` and the `travel_unit`."""

    @classmethod
    def of(cls, problem: Spec, solution: Solution, legs: Array | None = None) -> Self:
        """`legs` are those of `routes.solution_legs`, if the caller has them already."""
        if legs is None:
            legs = routes.solution_legs(problem, solution)
        if problem.integral and (legs == np.rint(legs)).all():
            legs = legs.astype(np.int64)
        nodes = routes.tour(problem, solution)
        labels = clusters = problem.labels.at(nodes)
        if problem.cluster_labels is not problem.labels:
            clusters = problem.cluster_labels.at(problem.cluster[nodes])
        stops: list[list[Any]] = [labels, clusters, legs.tolist(), legs.cumsum().tolist()]
        columns = dict(zip(Stop._fields, stops, strict=True))
        of_routes = _route_columns(problem, solution, legs) if problem.fleet is not None else {}
        if problem.vehicles is not None:
            pairs = zip(of_routes["vehicle"], solution.routes, strict=True)
            columns["vehicle"] = [vehicle for vehicle, route in pairs for _ in range(len(route))]
        for constraint in problem.constraints:
            columns |= constraint.column_values(problem, solution)
        if problem.roads is not None:
            columns["via"], from_starts = _passed(problem, solution)
            if problem.vehicles is not None:
                of_routes["via"] = from_starts
        rows = [
            dict(zip(of_routes, row, strict=True)) for row in zip(*of_routes.values(), strict=True)
        ]
        return cls(columns, _unvisited(problem, solution), rows, _summary(problem, solution, legs))

    def tour(self) -> list[Any]:
        """Return the labels, or for a fleet each route's `vehicle` and `tour`."""
        labels = self.columns["label"]
        if not self.summary.get("has_fleet"):
            return labels
        stops = iter(labels)
        return [
            {"vehicle": route["vehicle"], "tour": list(itertools.islice(stops, route["stops"]))}
            for route in self.routes
        ]

    def renamed(self, name: Callable[[Any], Any]) -> Self:
        """Return a copy in which the function has been applied to every node's label."""

        def named(key: str, value: Any) -> Any:
            if key == "via":
                return list(map(name, value))
            return name(value) if key in ("label", "cluster") else value

        columns = {key: [named(key, each) for each in own] for key, own in self.columns.items()}
        unvisited = [each | {"label": name(each["label"])} for each in self.unvisited]
        own_routes = [
            {k: name(v) if k in ("start", "end") else named(k, v) for k, v in route.items()}
            for route in self.routes
        ]
        return self._replace(columns=columns, unvisited=unvisited, routes=own_routes)

    def to_texts(self) -> dict[str, str]:
        """Return JSON for the table `tours`: a row for each stop, and each column's place in it.

        Rows are lists because objects would repeat the names a million times in a long tour. For
        the same reason they lack the running cost, and hold a label that is also its cluster once.
        """
        stored = {name: values for name, values in self.columns.items() if name != "running_cost"}
        if stored["cluster"] is stored["label"]:
            del stored["cluster"]
        places = {name: place for place, name in enumerate(stored)}
        places.setdefault("cluster", places["label"])
        return {
            "stops": pydantic_core.to_json(zip(*stored.values(), strict=True)).decode(),
            "column_places": json.dumps(places),
            "unvisited": json.dumps(self.unvisited, ensure_ascii=False),
            "routes": pydantic_core.to_json(self.routes).decode(),
            "summary": json.dumps(self.summary),
        }

    @classmethod
    def from_texts(
        cls,
        stops: str = "[]",
        column_places: str = "{}",
        unvisited: str = "[]",
        routes: str = "[]",
        summary: str = "{}",
    ) -> Self:
        """Call this after the transaction, since a million stops take seconds."""
        rows = json.loads(stops)
        places = json.loads(column_places)
        columns = {name: [row[place] for row in rows] for name, place in places.items()}
        if places:
            columns.setdefault("running_cost", list(itertools.accumulate(columns["leg_cost"])))
            columns = {name: columns[name] for name in (*Stop._fields, *columns)}
        return cls(columns, json.loads(unvisited), json.loads(routes), json.loads(summary))


def _unvisited(problem: Spec, solution: Solution) -> list[dict[str, Any]]:
    labels = problem.labels.at(solution.unvisited)
    reasons = why_left_out(problem, solution.unvisited)
    return [
        {"label": label, "cause": cause, "reason": text}
        for label, (cause, text) in zip(labels, reasons, strict=True)
    ]


def _summary(problem: Spec, solution: Solution, legs: Array) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    if problem.fleet is not None:
        totals = {"travel": _sum(legs)}
        for constraint in problem.constraints:
            totals |= constraint.totals(problem, solution)
        summary |= {"has_fleet": problem.vehicles is not None, "totals": totals}
    if problem.clock.unit is not None:
        summary["clock"] = list(problem.clock)
    if problem.objective is not None:  # A single route's legs are then its durations.
        summary["travel_unit"] = (
            problem.clock.unit if problem.fleet is None else problem.travel_unit
        )
    return summary


def _sum(legs: Array) -> float:
    return int(legs.sum()) if legs.dtype == np.int64 else routes.total(legs)


def _route_columns(problem: Spec, solution: Solution, legs: Array) -> dict[str, list[Any]]:
    def named(nodes: Iterable[int | None]) -> list[Label | None]:
        return [None if node is None else problem.labels[node] for node in nodes]

    trips = problem.the_fleet.trips(solution)
    columns: dict[str, list[Any]] = {
        "vehicle": [trip.vehicle for trip in trips],
        "start": named(trip.kind.start for trip in trips),
        "end": named(trip.kind.end for trip in trips),
        "stops": solution.sizes.tolist(),
        "cost": list(map(_sum, np.split(legs, solution.first_positions[1:])))[: len(trips)],
    }
    if problem.vehicles is None:  # Its depots are among its stops, as in any tour.
        columns |= {"vehicle": [None], "start": [None], "end": [None], "stops": [len(legs)]}
    for constraint in problem.constraints:
        columns |= constraint.route_values(problem, solution)
    return columns


def _passed(problem: Spec, solution: Solution) -> tuple[list[list[Label]], list[list[Label]]]:
    """Return the junctions after each stop, and those after each vehicle's start."""
    assert problem.roads is not None
    names = [*problem.labels, *problem.roads.other_labels]
    after_stops: list[list[int]] = []
    after_starts: list[list[int]] = []
    if problem.vehicles is None:
        after_stops = routes.passed(problem, routes.tour(problem, solution))
    else:
        for trip in problem.vehicles.trips(solution):
            between = routes.passed_on(problem, trip.path)
            after_starts.append([] if trip.kind.start is None else between.pop(0))
            after_stops += between[: len(trip.stops)]

    def named(paths: list[list[int]]) -> list[list[Label]]:
        return [[names[junction] for junction in path] for path in paths]

    return named(after_stops), named(after_starts)
