"""A solution as it is stored for people: named columns, with a value for each stop."""

import itertools
import json
from typing import Any, NamedTuple, Self

import numpy as np
import pydantic_core

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import Label
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec


class Stop(NamedTuple):
    """`leg_cost` is the visit and the move to the next stop, so legs sum to the routes' costs.

    A vehicle's first stop also has its fixed cost, and the move from its start.
    """

    label: Label
    cluster: Label
    leg_cost: float
    running_cost: float


class Itinerary(NamedTuple):
    columns: dict[str, list[Any]]
    """The fields of `Stop`, then `vehicle` if there is a fleet, the constraints' columns, and
    `via` if there are roads."""
    unvisited: list[Label]
    routes: list[dict[str, Any]]
    """For each route of a fleet: `vehicle`, `start`, `end`, the number of `stops`, `cost`, the
    constraints' values, and on roads the `via` from its start."""

    @classmethod
    def of(cls, problem: Spec, solution: Solution, legs: Array | None = None) -> Self:
        """`legs` are those of `routes.solution_legs`, if the caller has them already."""
        if legs is None:
            legs = routes.solution_legs(problem, solution)
        if problem.integral:
            legs = legs.astype(np.int64)
        nodes = solution.visited
        labels = clusters = problem.labels.at(nodes)
        if problem.cluster_labels is not problem.labels:
            clusters = problem.cluster_labels.at(problem.cluster[nodes])
        stops: list[list[Any]] = [labels, clusters, legs.tolist(), legs.cumsum().tolist()]
        columns = dict(zip(Stop._fields, stops, strict=True))
        of_routes = _route_columns(problem, solution, legs) if problem.fleet is not None else {}
        if of_routes:
            pairs = zip(of_routes["vehicle"], solution.routes, strict=True)
            columns["vehicle"] = [vehicle for vehicle, route in pairs for _ in range(len(route))]
        for constraint in problem.constraints:
            columns |= constraint.column_values(problem, solution)
        if problem.roads is not None:
            columns["via"], from_starts = _passed(problem, solution)
            of_routes |= {"via": from_starts} if of_routes else {}
        rows = [
            dict(zip(of_routes, row, strict=True)) for row in zip(*of_routes.values(), strict=True)
        ]
        return cls(columns, problem.labels.at(solution.unvisited), rows)

    def tour(self) -> list[Any]:
        """Return the labels, or for a fleet each route's `vehicle` and `tour`."""
        labels = self.columns["label"]
        if not self.routes:
            return labels
        stops = iter(labels)
        return [
            {"vehicle": route["vehicle"], "tour": list(itertools.islice(stops, route["stops"]))}
            for route in self.routes
        ]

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
        }

    @classmethod
    def from_texts(
        cls, stops: str = "[]", column_places: str = "{}", unvisited: str = "[]", routes: str = "[]"
    ) -> Self:
        """Call this after the transaction, since a million stops take seconds."""
        rows = json.loads(stops)
        places = json.loads(column_places)
        columns = {name: [row[place] for row in rows] for name, place in places.items()}
        if rows:
            columns.setdefault("running_cost", list(itertools.accumulate(columns["leg_cost"])))
            columns = {name: columns[name] for name in (*Stop._fields, *columns)}
        return cls(columns, json.loads(unvisited), json.loads(routes))


def _route_columns(problem: Spec, solution: Solution, legs: Array) -> dict[str, list[Any]]:
    trips = problem.the_fleet.trips(solution)
    costs = routes.route_costs(solution, legs)
    columns: dict[str, list[Any]] = {
        "vehicle": [trip.vehicle for trip in trips],
        "start": [problem.labels[trip.kind.start] for trip in trips],
        "end": [None if trip.kind.end is None else problem.labels[trip.kind.end] for trip in trips],
        "stops": solution.sizes.tolist(),
        "cost": list(map(int, costs)) if problem.integral else costs,
    }
    for constraint in problem.constraints:
        columns |= constraint.route_values(problem, solution)
    return columns


def _passed(problem: Spec, solution: Solution) -> tuple[list[list[Label]], list[list[Label]]]:
    """Return the junctions after each stop, and those after each vehicle's start."""
    assert problem.roads is not None
    names = [*problem.labels, *problem.roads.other_labels]
    after_stops: list[list[int]] = []
    after_starts: list[list[int]] = []
    if problem.fleet is None:
        after_stops = routes.passed(problem, solution.route)
    else:
        for trip in problem.fleet.trips(solution):
            first, *others = routes.passed_on(problem, trip.path)
            after_starts.append(first)
            after_stops += others[: len(trip.stops)]

    def named(paths: list[list[int]]) -> list[list[Label]]:
        return [[names[junction] for junction in path] for path in paths]

    return named(after_stops), named(after_starts)
