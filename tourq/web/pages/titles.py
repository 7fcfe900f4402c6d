"""What the forms call the options, also in errors and warnings."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple

from tourq.web.form import OPTIONS
from tourq_solvers.base.option_names import spelled

_TITLES = {
    "file": "File",
    "tag": "Tags",
    "open": "No return",
    "window_columns": "Time windows",
    "windows": "Table of windows",
    "if_infeasible": "If not everything fits",
    "service_times": "Time at each stop",
    "stops": "Stops on roads",
    "k": "Band k",
}
_FIELDS_OF_KEYWORDS = {"tags": "tag", "closed": "open"}


class Fault(NamedTuple):
    message: str
    field: str | None


def title(name: str) -> str:
    name = _FIELDS_OF_KEYWORDS.get(name, name)
    return _TITLES.get(name) or (name.replace("_", " ").capitalize() if name[1:] else name)


def in_messages() -> AbstractContextManager[None]:
    return spelled(_as_field)


def fault(message: str, uploads: Mapping[str, str]) -> Fault:
    """Find the field that an error is about. `uploads` has the file's name for each field."""
    names = ["file", *(option.name for option in OPTIONS)]
    if (begins := re.match(r"(\w+)(:| must)", message)) and begins[1] in names:
        return Fault(_as_field(begins[1], None) + message[begins.end(1) :], begins[1])
    for name, file_name in uploads.items():
        if message.startswith(f"{file_name}:"):
            return Fault(f"{_as_field(name, None)}: {message}", name)
    places = {name: message.find(_as_field(name, None)) for name in names}
    named = [name for name in names if places[name] >= 0]
    return Fault(message, min(named, key=places.__getitem__, default=None))


def _as_field(name: str, value: str | bool | None) -> str:
    if value is None or value is True:
        return f"“{title(name)}”"
    return f"“{title(name)}” set to “{'no' if value is False else value}”"
