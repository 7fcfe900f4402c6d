"""Reading tourq's JSON: one object whose keys are the arguments of Problem."""

import functools
import json
import re
from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from tourq.formats.text.source import Source, error_at_line
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label
from tourq_solvers.constraints import registry
from tourq_solvers.model.constraint import Argument
from tourq_solvers.problem import Problem

_MAX_DEPTH = 6
_MAIN_KEYS = ("costs", "points", "roads", "changeovers")


class _Document(BaseModel):
    """The keys and their types. Problem checks that their values fit together."""

    model_config = ConfigDict(extra="forbid", strict=True)

    version: Literal[1] = 1
    name: str | None = None
    costs: list[list[float | None]] | None = None
    points: list[list[float]] | None = None
    metric: str | None = None
    labels: list[Label] | None = None
    clusters: list[Label] | None = None
    visit_costs: list[float] | None = None
    start: Label | None = None
    end: Label | None = None
    start_cluster: Label | None = None
    end_cluster: Label | None = None
    closed: bool | None = None
    entry_costs: list[list[float]] | None = None
    rates: list[float] | None = None
    revisit: bool | None = None
    roads: list[list[Label | float]] | None = None
    products: list[Label] | None = None
    changeovers: list[list[Label | float | None]] | None = None


def _document_type() -> type[_Document]:
    """Return the model with a key for each argument of the constraints."""
    return _with_keys(tuple(registry.arguments()))


@functools.cache
def _with_keys(arguments: tuple[Argument, ...]) -> type[_Document]:
    keys: dict[str, Any] = {each.name: (each.json_type | None, None) for each in arguments}
    return create_model("Document", __base__=_Document, **keys)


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
    if depth <= 0:
        return value
    if isinstance(value, dict):
        return _without_repeated_keys(
            (key.lower(), in_lower_case(each, depth - 1)) for key, each in value.items()
        )
    if isinstance(value, list) and any(isinstance(each, dict | list) for each in value[:2]):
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
        key.lower() in _document_type().model_fields for key in content
    )


def read(content: Any, source: Source) -> Problem:
    """Read tourq's JSON object, with its keys in lower case."""
    try:
        document = _document_type().model_validate(content)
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
        return f"unknown key {key!r}; use {', '.join(_document_type().model_fields)}"
    # Pydantic's path also names the members of unions, which mean nothing to the user.
    indices = "".join(f"[{index}]" for index in path if isinstance(index, int))
    return f"{key}{indices}: {error['msg'].removeprefix('Input ')}"
