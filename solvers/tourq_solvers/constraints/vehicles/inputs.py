"""Checking the vehicles that a user describes. The checked form holds only JSON values."""

import datetime
import re
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from tourq_solvers.base.amounts import as_amount, as_amounts, as_words
from tourq_solvers.base.arrays import MAX_NODES, is_frame
from tourq_solvers.base.clock import seconds_of_clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, as_label, entries_of
from tourq_solvers.base.option_names import option

LIMITS = ("capacity", "shift", "max_distance", "max_duration", "fixed_cost")
"""These keys of a vehicle can also be given once, for all."""
KEYS = ("name", "count", "start", "end", *LIMITS, "skills")
UNLIMITED = "unlimited"
NO_END = "none"

_MAX_KINDS = 10_000


def as_list(vehicles: Any) -> list[Any] | None:
    """Return the kinds in a list, a frame or one mapping, and None for a mere number."""
    if is_frame(vehicles):
        rows = vehicles.to_dict("records")
        return [{key: cell for key, cell in row.items() if cell == cell} for row in rows]
    if isinstance(vehicles, Mapping):
        return [vehicles]
    is_number = isinstance(vehicles, str) or not isinstance(vehicles, Iterable)
    return None if is_number else list(vehicles)


def checked_kinds(vehicles: Any, labels: Labels) -> list[dict[str, Any]]:
    """Return the keys that each kind gives. Its start and its end are node positions."""
    if (listed := as_list(vehicles)) is None:
        return [{"count": _count(vehicles, option("vehicles"))}]
    kinds = [_kind(given, place, labels) for place, given in enumerate(listed, 1)]
    if not 1 <= len(kinds) <= _MAX_KINDS:
        raise InputError(f"{option('vehicles')} must list 1 to {_MAX_KINDS:,} kinds")
    Labels((kind["name"] for kind in kinds if "name" in kind), "vehicle")
    return kinds


def checked_limit(key: str, value: Any, what: str) -> Any:
    if key == "capacity":
        return as_amounts(value, what, may_be_unlimited=True)
    if key == "shift":
        return _shift(value, what)
    if key == "max_duration":
        return _time(value, what)
    return as_amount(value, what, may_be_unlimited=key == "max_distance")


def _kind(given: Any, place: int, labels: Labels) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"a vehicle must be a mapping with keys such as capacity, not {given!r}")
    owner = f"vehicle {given.get('name') or place}"
    if unknown := [key for key in given if key not in KEYS]:
        raise InputError(f"{owner}: unknown key {unknown[0]!r}; use {', '.join(KEYS)}")
    kind: dict[str, Any] = {"count": _count(given.get("count", 1), f"the count of {owner}")}
    if given.get("name") is not None:
        kind["name"] = as_label(given["name"])
    if given.get("start") is not None:
        kind["start"] = labels.position(given["start"], f"the start of {owner}")
    if "end" in given:
        end = given["end"]
        is_open = end is None or (str(end).lower() == NO_END and labels.find(end) is None)
        kind["end"] = None if is_open else labels.position(end, f"the end of {owner}")
    for key in LIMITS:
        if given.get(key) is not None:
            kind[key] = checked_limit(key, given[key], f"the {key} of {owner}")
    if skills := as_words(given.get("skills"), f"the skills of {owner}"):
        kind["skills"] = skills
    return kind


def _count(value: Any, what: str) -> int | None:
    """None stands for as many as are needed."""
    if value is None or str(value).lower() == UNLIMITED:
        return None
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 10:
        value = int(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not 1 <= int(value) <= MAX_NODES
    ):
        raise InputError(
            f"{what} must be a whole number from 1 to {MAX_NODES:,}, or {UNLIMITED}, not {value!r}"
        )
    return int(value)


def _shift(value: Any, what: str) -> list[float | str | None]:
    ends = (
        re.split(r"\s*(?:[-–,]|\bto\b)\s*", value) if isinstance(value, str) else entries_of(value)
    )
    if len(ends) != 2:
        raise InputError(f"{what} must be two times, as in 8:00-17:00, not {value!r}")
    return [_time(time, what) for time in ends]


def _time(value: Any, what: str) -> float | str | None:
    if isinstance(value, str | datetime.time) and seconds_of_clock(str(value)) is not None:
        return str(value).strip()
    if value is None or (isinstance(value, str) and not value):
        return None
    return as_amount(value, what, may_be_unlimited=True)
