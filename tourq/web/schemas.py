"""What `openapi.json` says about bodies and errors. The routes check their fields in `form.py`."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, Field, TypeAdapter, create_model

from tourq.options import Option
from tourq.result import Status
from tourq.web import answers
from tourq.web.form import CLOSED, OPTIONS
from tourq_solvers.base.labels import Label
from tourq_solvers.constraints import registry

_UPLOAD = {"type": "string", "format": "binary"}
_JSON_TYPES: dict[str, Any] = {
    "start": Label,
    "end": Label,
    "k": int | list[int] | str,
    "tag": str | list[str],
    "groups": str | list[Label | None],
    "memory_limit": float | str,
    "initial_tour": list[Label] | list[list[Label]] | list[dict[str, Any]] | str,
    "vehicles": int | list[dict[str, Any]],
    "demands": float | list[Any] | dict[str, Any],
    "capacity": float | list[float | None] | str,
    "shift": list[float | str | None] | str,
    "max_duration": float | str,
    "breaks": str | list[Any],
    "prizes": float | list[Any] | dict[str, Any],
    "late_cost": float | list[Any] | dict[str, Any],
}
"""In JSON, these options take more than the text that a form has for them."""

_ERRORS = {
    "400": "The input is wrong, or the Host header is not allowed.",
    "401": "The token is missing or wrong.",
    "403": "The request came from another site, or the server does not allow SQL.",
    "404": "There is no such job, experiment or download.",
    "413": "The request is past --max-upload.",
    "503": "The database, the broker or the blob store cannot be used.",
}


_OF_A_FLEET = "Only with a fleet, or with any rule that a route of one shares."


class _ResultKeys(BaseModel):
    tour: list[Label] | None = Field(description="Only `result` gives it.")
    path: list[Label] = Field(default=[], description="Only in a result with revisits.")
    routes: list[dict[str, Any]] = Field(default=[], description=_OF_A_FLEET)
    unvisited: list[Label] = Field(default=[], description=_OF_A_FLEET)
    reasons: list[dict[str, Any]] = Field(default=[], description="Why each is unvisited.")
    travel: float = Field(default=0, description=_OF_A_FLEET)
    prize: float = Field(default=0, description="What is collected. Only with optional stops.")
    prize_lost: float = 0
    lateness: float = Field(default=0, description="Only with soft windows.")
    late_cost: float = 0
    midnight: str = Field(default="", description="With dates, when the times count from.")
    clock_unit: str | None = Field(default=None, description="Only in a result with times.")


_of_status: dict[str, Any] = {field.name: (field.type, ...) for field in fields(Status)}
_of_constraints: dict[str, Any] = {
    kind.columns_key or kind.key: (
        list[dict[str, Any]],
        Field(default=[], description=f"Each stop's {', '.join(c.name for c in kind.columns)}."),
    )
    for kind in reversed(registry.CONSTRAINTS)
    if kind.columns and not kind.needs_fleet
}
JobObject: Any = create_model(
    "JobObject",
    __base__=_ResultKeys,
    __doc__="What `tourq status --json` prints.",
    __cls_kwargs__={"extra": "forbid"},
    **_of_status,
    **_of_constraints,
)


class Details(BaseModel):
    """A job with all that is known of its best tour."""

    job: JobObject
    columns: dict[str, list[Any]] = Field(description="Each has a value for every stop.")
    unvisited: list[dict[str, Any]]
    summary: dict[str, Any]
    routes: list[dict[str, Any]] = Field(description="Empty unless there is a fleet.")
    costs: list[tuple[float, float]] = Field(description="Each better cost, with its second.")
    bounds: list[tuple[float, float]]
    clock_unit: str | None
    has_layout: bool = Field(description="Whether there is a tour, and the stops have places.")


def body(json_schema: str, form_schema: str | None = None) -> dict[str, Any]:
    """Return the `openapi_extra` of a route that reads its body itself."""
    schemas = {"application/json": json_schema, "multipart/form-data": form_schema}
    content = {
        media_type: {"schema": {"$ref": f"#/components/schemas/{name}"}}
        for media_type, name in schemas.items()
        if name is not None
    }
    return {"requestBody": {"required": form_schema is not None, "content": content}}


def binary(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """Return the `responses` of a route that gives a file."""
    return {200: {"content": {media_type: {} for media_type in media_types}}}


PICTURE = binary(*answers.PICTURE_TYPES.values())
FILE = binary(answers.FILE_TYPE)


def complete(app: FastAPI, needs_token: bool) -> None:
    """Add to the document what FastAPI cannot know: the bodies, the errors and the token.

    A route's docstring is one sentence for users, and becomes its summary.
    """
    document = app.openapi()
    components = document["components"]
    for name in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(name, None)
    error_keys = {"error": {"type": "string"}, "type": {"type": "string"}}
    components["schemas"] |= {"Error": _object(error_keys, *error_keys), **_bodies()}
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            # FastAPI's own summary is the function's name. Its description is the docstring.
            operation["summary"] = operation.pop("description", operation["summary"])
            operation["responses"].pop("422", None)
            for code in _error_codes(path, method, needs_token):
                operation["responses"][code] = {"description": _ERRORS[code], "content": content}
            operation["security"] = [{"token": []}] if "401" in operation["responses"] else []


def _error_codes(path: str, method: str, needs_token: bool) -> list[str]:
    if path == "/healthz":
        return ["503"]
    may_occur = {
        "401": needs_token,
        "403": method != "get",
        "404": "{" in path or (path, method) == ("/api/jobs", "post"),
    }
    return [code for code in _ERRORS if may_occur.get(code, True)]


def _bodies() -> dict[str, Any]:
    options = (*OPTIONS, CLOSED)
    in_form = {option.name: _schema(option, option.type) for option in options}
    in_form["options"] = {"type": "string", "description": "More options, as a JSON object."}
    in_json = {option.name: _schema(option, _json_type(option)) for option in options}
    in_json["options"] = {"type": "object", "description": "More options."}
    file = _UPLOAD | {"description": "The problem may be in any format that tourq reads."}
    problem = {
        "type": ["object", "array", "string"],
        "description": "Any JSON that tourq reads, or the text of a file in any other format.",
        "examples": [[[0, 2, 9], [1, 0, 6], [7, 8, 0]]],
    }
    problems = {"type": ["array", "object"], "items": problem, "additionalProperties": problem}
    grid = {
        "methods": _schema(None, list[str] | str),
        "seeds": _schema(None, int | list[int]),
        "vary": _schema(None, dict[str, list[Any]]),
        "references": _schema(None, dict[str, float]),
    }
    grid_in_form = {name: {"type": "string", "description": "As JSON."} for name in grid}
    files = {"type": "array", "items": file}
    return {
        "Submission": _object({"file": file, **in_form}, "file"),
        "JsonSubmission": _object({"problem": problem, **in_json}, "problem"),
        "Options": _object(in_json),
        "MoreTime": _object({"time_limit": {"type": "number", "description": "More seconds."}}),
        "Grid": _object({"file": files, **grid_in_form, **in_form}, "file"),
        "JsonGrid": _object({"problems": problems, **grid, **in_json}, "problems"),
    }


def _object(properties: dict[str, Any], *required: str) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(required)}


def _json_type(option: Option) -> Any:
    values_of_a_file = list[Any] | dict[str, Any]
    return _JSON_TYPES.get(option.name, values_of_a_file if option.type is Path else option.type)


def _schema(option: Option | None, kind: Any) -> dict[str, Any]:
    schema = _UPLOAD if kind is Path else TypeAdapter(kind).json_schema()
    return schema if option is None else schema | {"description": option.full_help}
