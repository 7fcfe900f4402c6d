"""The form that submits a job. It has a field for each option."""

import json
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from fastapi import UploadFile
from pydantic import BaseModel, Field, create_model, model_validator

from tourq.options import Option, as_keywords, reading_options, solving_options
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import as_label

OPTIONS = solving_options() + reading_options()

_NOT_IN_JSON = {"file", "options", "open", "closed", "problem", "self"}
_MAX_NAME_LENGTH = 200


class NamedUpload:
    """An upload as an open file, with the name that the user gave it."""

    def __init__(self, upload: UploadFile) -> None:
        self.read = upload.file.read
        name = PurePosixPath(str(as_label(upload.filename or "upload"))).name
        self.name = name[:_MAX_NAME_LENGTH]


class UploadForm(BaseModel):
    file: UploadFile = Field(description="The problem may be in any format that tourq reads.")
    options: str | None = Field(
        default=None,
        description='Options may also be given as a JSON object, such as {"runs": 1000}.',
    )

    @model_validator(mode="before")
    @classmethod
    def _without_blank_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        """A browser sends every field, and not every version of FastAPI drops the blank ones."""
        return {name: value for name, value in values.items() if value != ""}

    def keywords(self) -> dict[str, Any]:
        """Return the keywords of `solve` that the fields and the JSON object give."""
        typed = {}
        for option in OPTIONS:
            value = getattr(self, option.name)
            if option.type is not Path:
                typed[option.name] = value
            elif value is not None and value.filename:  # A browser sends empty file fields too.
                typed[option.name] = NamedUpload(value)
        from_fields = as_keywords(typed)
        from_json = _json_options(self.options)
        if twice := sorted(from_fields.keys() & from_json.keys()):
            raise InputError(f"{twice[0]} is given both in its field and in options")
        return from_json | from_fields


def _field(option: Option) -> tuple[Any, Any]:
    value_type = UploadFile if option.type is Path else option.type
    return value_type | None, Field(default=None, description=option.full_help)


def _json_options(text: str | None) -> dict[str, Any]:
    """Parse the JSON object, in which no text may name a file on the server."""
    try:
        options = json.loads(text or "{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"options: invalid JSON: {error}") from None
    if not isinstance(options, dict):
        raise InputError("options must be a JSON object")
    if not isinstance(options.get("initial_tour", []), list):
        raise InputError("options: initial_tour must be a list of labels")
    files = {option.name for option in OPTIONS if option.type is Path} - {"initial_tour"}
    if refused := sorted(options.keys() & (_NOT_IN_JSON | files)):
        raise InputError(
            f"options: the JSON object cannot hold {refused[0]}; use the form's fields"
        )
    return options


if TYPE_CHECKING:  # mypy cannot see fields that are made at run time.
    Submission = UploadForm
else:
    Submission = create_model(
        "Submission", __base__=UploadForm, **{option.name: _field(option) for option in OPTIONS}
    )
