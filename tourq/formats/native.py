"""tourq's JSON format: one object whose keys are the arguments of Problem."""

import json
import re
from typing import Any, Literal, TextIO

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from tourq.formats import osrm
from tourq.formats.source import Source, at_line
from tourq_solvers.arrays import Array, as_floats
from tourq_solvers.errors import InputError
from tourq_solvers.labels import Label
from tourq_solvers.problem import Problem

_Row = list[float]


class _Document(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    version: Literal[1] = 1
    name: str | None = None
    costs: list[list[float | None]] | None = None
    points: list[_Row] | None = None
    metric: str | None = None
    labels: list[Label] | None = None
    clusters: list[Label] | None = None
    visit_costs: _Row | None = None
    precedence: list[list[Label]] | None = None
    k: int | list[int] | None = None
    start: Label | None = None
    end: Label | None = None
    start_cluster: Label | None = None
    end_cluster: Label | None = None
    closed: bool | None = None
    entry_costs: list[_Row] | None = None
    rates: _Row | None = None


def is_json(opening: list[str]) -> bool:
    """Whether a file that begins with these lines is JSON, and not a table with such a label."""
    return re.match(r'\{\s*["}]|\[\s*[\[\]"\d]', "".join(opening[:3])) is not None


def parsed(source: Source) -> Any:
    """The file's JSON value, with its keys in lower case."""
    try:
        return json.loads(source.text(), object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise at_line(error.lineno, f"invalid JSON: {error.msg} (column {error.colno})") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"invalid JSON: {error}") from None


def read(source: Source) -> Problem:
    value = parsed(source)
    if isinstance(value, list):
        value = {"points" if source.hints.format == "points" else "costs": value}
    if osrm.KEYS & value.keys() and not _Document.model_fields.keys() & value.keys():
        value = osrm.as_document(value, source)
    else:
        source.notes.insert(0, "tourq's JSON")
    try:
        document = _Document.model_validate(value)
    except ValidationError as failure:
        error = failure.errors()[0]
        key, *path = error["loc"] or ("the file",)
        where = str(key) + "".join(f"[{index}]" for index in path if isinstance(index, int))
        if error["type"] == "extra_forbidden":
            raise InputError(
                f"unknown key {key!r}; use {', '.join(_Document.model_fields)}"
            ) from None
        raise InputError(f"{where}: {error['msg'].removeprefix('Input ')}") from None
    arguments = {key: value for key, value in document if value is not None and key != "version"}
    return Problem(**{"name": source.name, **arguments})


def write(problem: Problem, file: TextIO) -> None:
    """Write everything that the problem states, a row of numbers to a line."""
    nodes, clusters = problem.labels, problem.cluster_labels
    values: dict[str, Any] = {"version": 1, "name": problem.name, "closed": problem.closed}
    for key, names in (
        ("start", nodes),
        ("end", nodes),
        ("start_cluster", clusters),
        ("end_cluster", clusters),
    ):
        if (position := getattr(problem, key)) is not None and key.removesuffix(
            "_cluster"
        ) not in values:
            values[key] = names[position]
    values["labels"] = list(nodes)
    if clusters is not nodes:
        values["clusters"] = clusters.at(problem.cluster)
    if len(problem.precedence):
        values["precedence"] = [clusters.at(pair) for pair in problem.precedence]
    if problem.points is not None:
        values["metric"] = problem.metric
    for key in ("k", "visit_costs", "rates", "points", "entry_costs", "matrix"):
        if (array := getattr(problem, key)) is not None:
            values["costs" if key == "matrix" else key] = array
    for index, (key, value) in enumerate(values.items()):
        file.write(f'{"," if index else "{"}\n "{key}": ')
        if isinstance(value, np.ndarray) and value.ndim == 2:
            file.writelines(f"{',' if i else '['}\n  {_row(row)}" for i, row in enumerate(value))
            file.write("\n ]")
        else:
            file.write(
                _row(value)
                if isinstance(value, np.ndarray)
                else json.dumps(value, ensure_ascii=False)
            )
    file.write("\n}\n")


def _row(stored: Array) -> str:
    numbers = as_floats(stored).tolist()
    return json.dumps([None if x == np.inf else int(x) if x == int(x) else x for x in numbers])


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if (key := key.strip().lower()) in members:
            raise ValueError(f"the key {key!r} is given twice")
        members[key] = value
    return members
