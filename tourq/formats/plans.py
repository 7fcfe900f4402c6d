"""Reading a fleet's routes: a .sol file, a JSON or CSV result, or lists of labels."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from tourq.formats import tours
from tourq.formats.cells.table import of_text
from tourq.formats.json import native
from tourq.formats.text.source import Source, error_at_line, is_file, opened
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import entries_of, listed
from tourq_solvers.model.solution import Solution
from tourq_solvers.problem import Problem

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:([\d\s]*)", re.IGNORECASE | re.ASCII)
_COST = re.compile(r"cost\s*:?\s*(\d+(?:\.\d+)?)", re.IGNORECASE | re.ASCII)
_MAX_SAMPLE_LINES = 50


class Plan(NamedTuple):
    routes: list[tuple[Any, list[Any]]]
    """Each route's vehicle, and its labels. Without a name, the vehicle is that of its position."""
    stated_cost: str | None = None

    def agrees_with(self, cost: float | None) -> bool:
        """Say whether any cost that the file states is this one, to its last digit."""
        if self.stated_cost is None or cost is None:
            return self.stated_cost is None
        last_digit = 10.0 ** -len(self.stated_cost.partition(".")[2])
        return abs(cost - float(self.stated_cost)) <= max(0.501 * last_digit, 1e-12 * cost)

    def solution(self, problem: Problem) -> Solution:
        fleet = problem.the_fleet
        by_vehicle = {}
        for position, (name, labels) in enumerate(self.routes):
            vehicle = position if name is None else fleet.find(name)
            if vehicle is None:
                raise InputError(f"tour: there is no vehicle {name!r}")
            if vehicle in by_vehicle:
                raise InputError(f"tour: vehicle {name} has two routes")
            nodes = [problem.labels.position(label, "tour") for label in labels]
            if vehicle < fleet.size:  # A route may be written with its depots.
                kind = fleet.kinds[int(fleet.kinds_of(np.array(vehicle)))]
                if nodes[:1] == [kind.start]:
                    nodes = nodes[1:]
                if nodes[-1:] == [kind.end]:
                    nodes = nodes[:-1]
            by_vehicle[vehicle] = np.array(nodes, np.int32)
        return fleet.solution_of(by_vehicle)


def as_plan(problem: Problem, given: Any) -> Plan:
    """Take a file, a mapping from vehicles to labels, or a list of routes."""
    if problem.vehicles is None:
        return _of_a_lone_vehicle(problem, given)
    if is_file(given):
        with opened(given) as source:
            return _read(source, problem)
    if isinstance(given, Mapping):
        if "routes" in given:
            return as_plan(problem, list(listed(given["routes"], "routes")))
        return Plan([(name, _labels(labels)) for name, labels in given.items()])
    routes: list[tuple[Any, list[Any]]] = []
    for route in listed(given, "a tour"):
        if isinstance(route, Mapping):
            routes.append((route.get("vehicle"), _labels(route.get("tour"))))
        else:
            routes.append((None, _labels(route)))
    return Plan(routes)


def _of_a_lone_vehicle(problem: Problem, given: Any) -> Plan:
    """Read a single route, which is written as any tour is. A closed one may begin anywhere."""
    labels = tours.as_labels(problem, given)
    nodes = list(map(problem.labels.find, labels))
    if problem.closed and (start := problem.only_vehicle.start) in nodes:
        labels = labels[:-1] if len(nodes) > 1 and nodes[0] == nodes[-1] else labels
        labels = labels[nodes.index(start) :] + labels[: nodes.index(start)]
    return Plan([(None, labels)])


def _labels(route: Any) -> list[Any]:
    if not isinstance(route, Iterable) or isinstance(route, str):
        raise InputError("a fleet's tour must have a list of stops for each vehicle")
    return entries_of(route)


def _read(source: Source, problem: Problem) -> Plan:
    tours.refuse_workbook(source)
    opening = source.opening_lines(_MAX_SAMPLE_LINES)
    if any(_ROUTE.match(text) for text in opening):
        return _read_sol(source, problem)
    if native.is_json(opening):
        return as_plan(problem, native.parse_json(source))
    table = of_text(source)
    header = table.find_header(
        {"label": "label name stop", "vehicle": "vehicle route"}, {"label", "vehicle"}
    )
    if header is None:
        raise InputError(
            "a fleet's tour must be a .sol file, or have the columns vehicle and label"
        )
    routes: dict[str, list[Any]] = {}
    for _, cells in table.records(header.row.line, len(header.row.cells), min_width=1):
        vehicle, label = (cells[header.columns[role]] for role in ("vehicle", "label"))
        # tourq's CSV has an apostrophe before a text that looks like a formula.
        if problem.labels.find(label) is None:
            label = label.removeprefix("'")
        if problem.the_fleet.find(vehicle) is None:
            vehicle = vehicle.removeprefix("'")
        routes.setdefault(vehicle, []).append(label)
    return Plan(list(routes.items()))


def _read_sol(source: Source, problem: Problem) -> Plan:
    """Read a .sol file, whose nodes count from 0. If vehicles differ, route k is vehicle k's."""
    routes: dict[int, list[Any]] = {}
    cost = None
    for line, text in source.lines():
        if route := _ROUTE.fullmatch(text):
            nodes = [int(word[:18]) for word in route[2].split()]
            if int(route[1]) in routes:
                raise error_at_line(line, f"route {route[1]} is given twice")
            routes[int(route[1])] = [
                problem.labels[node] if node < problem.size else f"number {node}" for node in nodes
            ]
        elif stated := _COST.fullmatch(text):
            cost = stated[1]
        elif text.lower().startswith("route") or text[0].isdigit():
            raise error_at_line(
                line, f"expected a route such as 'Route #1: 4 2', not {text[:40]!r}"
            )
    fleet = problem.the_fleet
    if len(fleet.kinds) == 1:
        return Plan([(None, labels) for labels in routes.values() if labels], cost)
    if unknown := [number for number in routes if not 1 <= number <= fleet.size]:
        raise InputError(f"there is no vehicle for route {unknown[0]}: the fleet has {fleet.size}")
    return Plan([(fleet.name(number - 1), labels) for number, labels in routes.items()], cost)
