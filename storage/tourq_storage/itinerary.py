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
    """`leg_cost` is the visit and the move to the next stop, so legs sum to the cost."""

    label: Label
    cluster: Label
    leg_cost: float
    running_cost: float


class Itinerary(NamedTuple):
    columns: dict[str, list[Any]]
    """The fields of `Stop`, then `route` (numbered from 1) if there are several routes, the
    constraints' columns, and `via` if there are roads."""
    unvisited: list[Label]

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
        if len(solution.routes) > 1:
            numbers = np.arange(1, len(solution.routes) + 1)
            columns["route"] = np.repeat(numbers, list(map(len, solution.routes))).tolist()
        for constraint in problem.constraints:
            columns |= constraint.column_values(problem, solution)
        if problem.roads is not None:
            names = [*problem.labels, *problem.roads.other_labels]
            paths = [path for route in solution.routes for path in routes.passed(problem, route)]
            columns["via"] = [[names[junction] for junction in path] for path in paths]
        return cls(columns, problem.labels.at(solution.unvisited))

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
        }

    @classmethod
    def from_texts(
        cls, stops: str = "[]", column_places: str = "{}", unvisited: str = "[]"
    ) -> Self:
        """Call this after the transaction, since a million stops take seconds."""
        rows = json.loads(stops)
        places = json.loads(column_places)
        columns = {name: [row[place] for row in rows] for name, place in places.items()}
        if rows:
            columns.setdefault("running_cost", list(itertools.accumulate(columns["leg_cost"])))
            columns = {name: columns[name] for name in (*Stop._fields, *columns)}
        return cls(columns, json.loads(unvisited))
