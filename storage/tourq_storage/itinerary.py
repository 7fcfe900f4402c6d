"""A route as it is stored for people: a row of labels, costs and times for each stop."""

import json
import math
from typing import Any, NamedTuple, Self

import numpy as np
import pydantic_core

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import Label
from tourq_solvers.constraints.windows.schedule import schedule_of
from tourq_solvers.model import routes
from tourq_solvers.problem import Problem


class Stop(NamedTuple):
    """`leg_cost` is the visit and the move to the next stop, so legs sum to the cost."""

    label: Label
    cluster: Label
    leg_cost: float
    running_cost: float


class Visit(NamedTuple):
    """These are a stop's times, and its window. A stop without a deadline has None for `latest`."""

    arrival: float
    wait: float
    start: float
    earliest: float
    latest: float | None


_VIA = len(Stop._fields)
_VISIT = _VIA + 1


class Itinerary(NamedTuple):
    """A row has a stop's fields, then `via` if there are roads or windows, and then any visit."""

    stops: list[Stop]
    via: list[list[Label]] | None
    schedule: list[Visit] | None

    @classmethod
    def of(cls, problem: Problem, route: Array) -> Self:
        own_columns = columns(problem, route, routes.legs(problem, route))
        return cls._of_rows(list(zip(*own_columns, strict=True)))

    @classmethod
    def parsed(cls, text: str | None) -> Self:
        """Call this after the transaction, since a million stops take seconds."""
        return cls._of_rows(json.loads(text or "[]"))

    @classmethod
    def _of_rows(cls, rows: list[Any]) -> Self:
        first = rows[0] if rows else ()
        if len(first) <= _VIA:
            return cls(list(map(Stop._make, rows)), None, None)
        return cls(
            stops=[Stop(*row[:_VIA]) for row in rows],
            via=None if first[_VIA] is None else [row[_VIA] for row in rows],
            schedule=[Visit(*row[_VISIT:]) for row in rows] if len(first) > _VISIT else None,
        )


def as_json(own_columns: list[list[Any]]) -> str:
    return pydantic_core.to_json(zip(*own_columns, strict=True)).decode()


def columns(problem: Problem, route: Array, legs: Array) -> list[list[Any]]:
    if problem.integral:
        legs = legs.astype(np.int64)
    labels = problem.labels.at(route)
    found = [labels, _clusters(problem, route, labels), legs.tolist(), legs.cumsum().tolist()]
    if problem.roads is not None or problem.timing is not None:
        found.append(_via(problem, route))
    if problem.timing is not None:
        arrivals, starts, _ = schedule_of(problem, route)
        windows = problem.timing.earliest[route], problem.timing.latest[route]
        found += map(_plain_numbers, (arrivals, starts - arrivals, starts, *windows))
    return found


def _clusters(problem: Problem, route: Array, labels: list[Label]) -> list[Label]:
    """Where each stop is its own cluster, its group takes that place."""
    if problem.cluster_labels is not problem.labels:
        return problem.cluster_labels.at(problem.cluster[route])
    if problem.groups is None:
        return labels
    groups = (problem.groups.labels[group] for group in problem.groups.of_node[route].tolist())
    return [own if group is None else group for own, group in zip(labels, groups, strict=True)]


def _via(problem: Problem, route: Array) -> list[list[Label] | None]:
    if problem.roads is None:
        return [None] * len(route)
    names = [*problem.labels, *problem.roads.other_labels]
    return [[names[junction] for junction in path] for path in routes.passed(problem, route)]


def _plain_numbers(times: Array) -> list[float | None]:
    """Return whole numbers as ints, and None for infinity."""
    numbers: list[float | None] = []
    for time in times.tolist():
        if time == math.inf:
            numbers.append(None)
        else:
            numbers.append(int(time) if time.is_integer() else time)
    return numbers
