"""The fields of a submission: one for each option, in a form or in a JSON body."""

import functools
import io
import json
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import UploadFile

from tourq import names, parcel
from tourq.initial_tours import NAMED_JOB
from tourq.options import REPEATABLE, Option, as_keywords, reading_options, solving_options
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import as_label
from tourq_solvers.base.option_names import python_name

OPTIONS = solving_options() + reading_options()
CLOSED = Option("closed", "Route", bool, "Return to the first stop. False is the same as `open`.")

_BY_NAME = {option.name: option for option in (*OPTIONS, CLOSED)}
_NEGATIONS = {f"no_{option.name}": option.name for option in OPTIONS if option.can_be_off}
_PYTHON_NAMES = {"tags": "tag"}
_MAX_FILES = 100_000
_MAX_FIELD_BYTES = 2**40
"""The guard limits the size of the whole request."""


class NamedUpload:
    """An upload as an open file, with the name that the user gave it."""

    def __init__(self, upload: UploadFile) -> None:
        self.read = upload.file.read
        self.rewind = functools.partial(upload.file.seek, 0)
        name = PurePosixPath(str(as_label(upload.filename or "upload"))).name
        self.name = name[: names.MAX_LENGTH]


@dataclass
class Fields:
    """A request's fields. A route takes those that are its own, and then the options."""

    is_json: bool
    values: dict[str, Any] = field(default_factory=dict)
    files: list[UploadFile] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, written_name: str, value: Any) -> None:
        """Take a field whose name is spelt as in Python or as a flag."""
        name = python_name(written_name)
        name = _PYTHON_NAMES.get(name, name)
        if name in _NEGATIONS:
            name, value = _NEGATIONS[name], not _parsed(name, bool, value)
        if name == "file" and isinstance(value, UploadFile):
            self.files.append(value)
        elif name in self.values and name in REPEATABLE and not self.is_json:
            self.values[name] = f"{self.values[name]},{value}"
        else:
            if name in self.values:
                self.warnings.append(f"the field {name!r} is given twice, and the last one counts")
            self.values[name] = value

    def problems(self, json_name: str) -> list[Any]:
        """Return what `solve` can take for each problem. No text is ever taken for a path."""
        if not self.is_json:
            if not self.files:
                raise InputError("file: upload the problem, or send it in a JSON body")
            return list(map(_uploaded_problem, self.files))
        given = self.values.pop(json_name, None)
        if given is None:
            raise InputError(f"{json_name}: the JSON body must have this key")
        if json_name == "problem":
            return [_as_file(given, "problem")]
        if isinstance(given, list):
            given = {f"problem-{place}": each for place, each in enumerate(given, 1)}
        if not isinstance(given, dict):
            raise InputError(f"{json_name} must be a list, or an object of problems by name")
        return [_as_file(each, names.checked_name(name, "a name")) for name, each in given.items()]

    def take(self, name: str, kind: Any) -> Any:
        """Return a field that is no option, or None. A form may give it as JSON."""
        value = self.values.pop(name, None)
        if isinstance(value, str) and not self.is_json:
            try:
                value = json.loads(value)
            except (ValueError, RecursionError) as error:
                if value.lstrip().startswith(("{", "[")):
                    raise InputError(f"{name}: invalid JSON: {error}") from None
        return None if value is None else _parsed(name, kind, value)

    def switched_off(self) -> list[str]:
        """Return the keywords of the options for solving that are given as null or as false."""
        return [
            "tags" if option.name == "tag" else option.name
            for option in solving_options()
            if option.name in self.values and _is_off(option, self.values[option.name])
        ]

    def keywords(self) -> dict[str, Any]:
        """Return the keywords of `solve` that the remaining fields and `options` give."""
        from_object = _from_object(self.take("options", Any))
        known = {name: value for name, value in self.values.items() if name in _BY_NAME}
        for name in sorted(self.values.keys() - known.keys()):
            self.warnings.append(f"the field {name[:50]!r} is unknown, and is ignored")
        from_fields = _from_json(known) if self.is_json else _from_form(known)
        if twice := sorted(from_fields.keys() & from_object.keys()):
            raise InputError(f"{twice[0]} is given both in its field and in options")
        return from_object | from_fields


async def _fields_of(request: Request) -> AsyncIterator[Fields]:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "application/json":
        try:
            body = json.loads(await request.body() or b"{}")
        except (ValueError, RecursionError) as error:
            raise InputError(f"the body is invalid JSON: {error}") from None
        if not isinstance(body, dict):
            raise InputError("the body must be a JSON object")
        yield _collected(body.items(), is_json=True)
        return
    async with request.form(max_files=_MAX_FILES, max_part_size=_MAX_FIELD_BYTES) as form:
        # A browser sends every field, also the blank ones.
        items = [(name, value) for name, value in form.multi_items() if not _is_blank(value)]
        yield _collected(items, is_json=False)


RequestFields = Annotated[Fields, Depends(_fields_of)]


def _collected(items: Iterable[tuple[str, Any]], is_json: bool) -> Fields:
    fields = Fields(is_json)
    for name, value in items:
        fields.add(name, value)
    return fields


def _is_blank(value: str | UploadFile) -> bool:
    return not (value.filename or value.size) if isinstance(value, UploadFile) else not value


def _is_off(option: Option, value: Any) -> bool:
    return value is None or (option.type is bool and not _parsed(option.name, bool, value))


def _uploaded_problem(upload: UploadFile) -> Any:
    if upload.content_type == parcel.MEDIA_TYPE:
        return parcel.unpacked(upload.file.read())
    return NamedUpload(upload)


def _as_file(problem: Any, name: str) -> io.StringIO:
    """A text is a file's content. Any other value is read as a file of JSON would be."""
    file = io.StringIO(str(as_label(problem)) if isinstance(problem, str) else json.dumps(problem))
    file.name = f"{name}.json"
    return file


def _parsed(name: str, kind: Any, value: Any) -> Any:
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as failure:
        raise InputError(f"{name}: {failure.errors()[0]['msg']}") from None


def _from_form(values: dict[str, Any]) -> dict[str, Any]:
    typed: dict[str, Any] = {}
    for name, value in values.items():
        if _BY_NAME[name].type is not Path:
            typed[name] = _parsed(name, _BY_NAME[name].type, value)
        elif isinstance(value, UploadFile):
            typed[name] = NamedUpload(value)
        elif _names_a_job(name, value):
            typed[name] = value
        elif _BY_NAME[name].may_be_a_number:
            typed[name] = _parsed(name, float, value)
        else:
            raise InputError(f"{name} must be an uploaded file")
    return _as_keywords(typed)


def _from_object(options: Any) -> dict[str, Any]:
    if options is None:
        return {}
    if not isinstance(options, dict):
        raise InputError("options must be a JSON object")
    values = _collected(options.items(), is_json=True).values
    if unknown := sorted(values.keys() - _BY_NAME.keys()):
        raise InputError(f"options: {unknown[0][:50]!r} is not an option")
    return _from_json(values)


def _from_json(values: dict[str, Any]) -> dict[str, Any]:
    """The values are as Python takes them, but no text may name a file on the server."""
    typed = {name: value for name, value in values.items() if value is not None}
    for name, value in typed.items():
        if _BY_NAME[name].type is bool:
            typed[name] = _parsed(name, bool, value)
        elif name == "initial_tour":
            if not (isinstance(value, list) or _names_a_job(name, value)):
                raise InputError("initial_tour must be a list of labels, or job:ID")
        elif _BY_NAME[name].may_be_a_number and isinstance(value, int | float):
            continue
        elif _BY_NAME[name].type is Path and not isinstance(value, list | dict):
            raise InputError(f"in a JSON object, {name} must be its values, and not a file's name")
    # A switch that is set to off is among an experiment's settings, so keep it.
    switched_off = {name: False for name in typed.keys() - {"open"} if typed[name] is False}
    return switched_off | _as_keywords(typed)


def _as_keywords(typed: dict[str, Any]) -> dict[str, Any]:
    if typed.get("open") and typed.get("closed"):
        raise InputError("a route cannot be both open and closed")
    return as_keywords(typed)


def _names_a_job(name: str, value: Any) -> bool:
    return name == "initial_tour" and isinstance(value, str) and bool(NAMED_JOB.fullmatch(value))
