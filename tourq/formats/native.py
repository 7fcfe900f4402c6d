"""This module reads and writes tourq's JSON: one object whose keys are the arguments of Problem."""

import json
import re
from collections.abc import Iterable
from typing import Any, Literal, TextIO

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from tourq.formats.source import Source, error_at_line
from tourq_solvers.arrays import Array, as_floats
from tourq_solvers.errors import InputError
from tourq_solvers.labels import Label
from tourq_solvers.problem import Problem

_MAX_DEPTH = 6
_MAIN_KEYS = ("costs", "points", "roads")


class _Document(BaseModel):
    """This model checks the keys and their types. Problem checks that their values fit together."""

    model_config = ConfigDict(extra="forbid", strict=True)

    version: Literal[1] = 1
    name: str | None = None
    costs: list[list[float | None]] | None = None
    points: list[list[float]] | None = None
    metric: str | None = None
    labels: list[Label] | None = None
    clusters: list[Label] | None = None
    visit_costs: list[float] | None = None
    precedence: list[list[Label]] | None = None
    k: int | list[int] | None = None
    start: Label | None = None
    end: Label | None = None
    start_cluster: Label | None = None
    end_cluster: Label | None = None
    closed: bool | None = None
    entry_costs: list[list[float]] | None = None
    rates: list[float] | None = None
    fixed_legs: list[list[Label]] | None = None
    fixed_arcs: list[list[Label]] | None = None
    groups: list[Label | None] | None = None
    windows: list[list[float | str | None] | None] | None = None
    service_times: float | list[float] | None = None
    travel_times: list[list[float | None]] | None = None
    speed: float | None = None
    objective: str | None = None
    time_unit: str | None = None
    revisit: bool | None = None
    free_legs: bool | None = None
    groups_in_order: bool | None = None
    roads: list[list[Label | float]] | None = None


def is_json(opening: list[str]) -> bool:
    """Tell whether these first lines begin JSON, and not a table with a label in brackets."""
    return re.match(r'\{\s*["}]|\[\s*[\[\]{"\d]', "".join(opening[:3])) is not None


def parse_json(source: Source) -> Any:
    try:
        return json.loads(source.text(), object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        raise error_at_line(
            error.lineno, f"invalid JSON: {error.msg} (column {error.colno})"
        ) from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"invalid JSON: {error}") from None


def _without_repeated_keys(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated key, whose first value `json` would drop."""
    members: dict[str, Any] = {}
    for written_key, value in pairs:
        if (key := written_key.strip()) in members:
            raise InputError(f"the key {key!r} is given twice")
        members[key] = value
    return members


def in_lower_case(value: Any, depth: int = _MAX_DEPTH) -> Any:
    """Return the JSON value with its keys in lower case, down to the depth that formats use."""
    if isinstance(value, dict) and depth > 0:
        return _without_repeated_keys(
            (key.lower(), in_lower_case(each, depth - 1)) for key, each in value.items()
        )
    if (
        isinstance(value, list)
        and depth > 0
        and any(isinstance(each, dict | list) for each in value[:2])
    ):
        return [in_lower_case(each, depth - 1) for each in value]
    return value


def is_own(content: Any) -> bool:
    """Tell whether this is an object with rows of numbers under one of tourq's main keys."""
    if not isinstance(content, dict):
        return False
    lists = [value for key, value in content.items() if key.lower() in _MAIN_KEYS]
    return any(
        isinstance(rows, list) and not (rows and isinstance(rows[0], dict)) for rows in lists
    )


def has_own_key(content: Any) -> bool:
    return isinstance(content, dict) and any(
        key.lower() in _Document.model_fields for key in content
    )


def read(content: Any, source: Source) -> Problem:
    """Read tourq's JSON object, with its keys in lower case."""
    try:
        document = _Document.model_validate(content)
    except ValidationError as failure:
        raise InputError(_describe_first_error(failure)) from None
    arguments = {key: value for key, value in document if value is not None and key != "version"}
    for key in _MAIN_KEYS:
        if arguments.get(key) == []:
            raise InputError(f"the list of {key} is empty")
    arguments.setdefault("name", source.name)
    if source.hints.metric and "costs" not in arguments:
        arguments["metric"] = source.hints.metric
    return Problem(**arguments)


def _describe_first_error(failure: ValidationError) -> str:
    error = failure.errors()[0]
    key, *path = error["loc"] or ("the file",)
    if error["type"] == "extra_forbidden":
        return f"unknown key {key!r}; use {', '.join(_Document.model_fields)}"
    # Pydantic's path also names the members of unions, which mean nothing to the user.
    indices = "".join(f"[{index}]" for index in path if isinstance(index, int))
    return f"{key}{indices}: {error['msg'].removeprefix('Input ')}"


def write(problem: Problem, file: TextIO) -> None:
    """Write everything that the problem states, with each row of numbers on a line of its own."""
    separator = "{"
    for key, value in _collect_members(problem).items():
        file.write(f'{separator}\n "{key}": ')
        if not isinstance(value, np.ndarray):
            file.write(json.dumps(value, ensure_ascii=False))
        elif value.ndim == 2:
            _write_rows(value, file)
        else:
            file.write(_format_row(value))
        separator = ","
    file.write("\n}\n")


def _collect_members(problem: Problem) -> dict[str, Any]:
    """Return the members of the problem's JSON object, with the large arrays last."""
    node_labels = problem.labels
    cluster_labels = problem.cluster_labels
    members: dict[str, Any] = {"version": 1, "name": problem.name, "closed": problem.closed}
    if problem.start is not None:
        members["start"] = node_labels[problem.start]
    if problem.end is not None:
        members["end"] = node_labels[problem.end]
    # A first or last node implies its cluster.
    if problem.start is None and problem.start_cluster is not None:
        members["start_cluster"] = cluster_labels[problem.start_cluster]
    if problem.end is None and problem.end_cluster is not None:
        members["end_cluster"] = cluster_labels[problem.end_cluster]
    members["labels"] = list(node_labels)
    if cluster_labels is not node_labels:
        members["clusters"] = cluster_labels.at(problem.cluster)
    if len(problem.precedence) > 0:
        members["precedence"] = [cluster_labels.at(pair) for pair in problem.precedence]
    if problem.points is not None:
        members["metric"] = problem.metric
    if problem.legs is not None:
        ends, is_directed = problem.legs.ends, problem.legs.is_directed
        members["fixed_legs"] = [node_labels.at(pair) for pair in ends[~is_directed]]
        members["fixed_arcs"] = [node_labels.at(pair) for pair in ends[is_directed]]
        members["free_legs"] = problem.legs.are_free
    if problem.groups is not None:
        members["groups_in_order"] = problem.groups.are_in_order
        members["groups"] = [problem.groups.labels[group] for group in problem.groups.of_node]
    arrays = {
        **({} if problem.timing is None else problem.timing.arguments()),
        "k": problem.k,
        "visit_costs": problem.visit_costs,
        "rates": problem.rates,
        "points": problem.points,
        "entry_costs": problem.entry_costs,
        "costs": problem.matrix if problem.roads is None else None,
        "roads": None if problem.roads is None else problem.roads.arcs(node_labels),
    }
    return members | {key: array for key, array in arrays.items() if array is not None}


def _write_rows(rows: Array, file: TextIO) -> None:
    separator = "["
    for row in rows:
        file.write(f"{separator}\n  {_format_row(row)}")
        separator = ","
    file.write("\n ]")


def _format_row(row: Array) -> str:
    """Return a JSON list with null for a missing arc, and no fraction on a whole number."""
    numbers: list[float | None] = []
    for number in as_floats(row).tolist():
        if number == np.inf:
            numbers.append(None)
        elif number == int(number):
            numbers.append(int(number))
        else:
            numbers.append(number)
    return json.dumps(numbers)
