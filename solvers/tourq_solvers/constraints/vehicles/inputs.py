"""Checking the vehicles that a user describes. The checked form holds only JSON values."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from tourq_solvers.base.amounts import as_amount, as_amounts, as_words
from tourq_solvers.base.arrays import MAX_NODES, is_frame, without_numpy
from tourq_solvers.base.clock import Dated, as_text, is_moment, range_in, seconds_of_duration
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, as_label, entries_of
from tourq_solvers.base.option_names import option

LIMITS_OF_A_ROUTE = ("shift", "breaks", "max_distance", "max_duration")
"""These need no fleet."""
LIMITS = ("capacity", *LIMITS_OF_A_ROUTE, "fixed_cost")
"""These keys of a vehicle can also be given once, for all."""
KEYS = ("name", "count", "date", "start", "end", *LIMITS, "skills")
UNLIMITED = "unlimited"
NO_DEPOT = "none"

_MAX_KINDS = 10_000


def as_list(vehicles: Any) -> list[Any] | None:
    """Return the kinds in a list, a frame or one mapping, and None for a mere number."""
    if is_frame(vehicles):
        rows = vehicles.to_dict("records")
        # An empty cell is NaN, the only value that differs from itself.
        return [{key: cell for key, cell in row.items() if cell == cell} for row in rows]
    if isinstance(vehicles, Mapping):
        return [vehicles]
    is_number = isinstance(vehicles, str) or not isinstance(vehicles, Iterable)
    return None if is_number else list(vehicles)


def starting_anywhere(given: dict[str, Any], has_vehicles: bool) -> dict[str, Any]:
    """Return a fleet's arguments, in which a new vehicle that names no start has none."""
    if not given.keys() & {"vehicles", "capacity"}:
        return given
    vehicles = given.get("vehicles")
    kinds = as_list(vehicles)
    if kinds is None and has_vehicles:  # A number or a capacity changes the known vehicles.
        return given
    kinds = kinds or [{"count": vehicles}]
    kinds = [{"start": None} | kind if isinstance(kind, dict) else kind for kind in kinds]
    return given | {"vehicles": kinds}


def checked_kinds(vehicles: Any, labels: Labels) -> list[dict[str, Any]]:
    """Return the keys that each kind gives. Its start and its end are node positions."""
    if (listed := as_list(vehicles)) is None:
        return [{"count": _count(vehicles, option("vehicles"))}]
    kinds = [_kind(given, place, labels) for place, given in enumerate(listed, 1)]
    if not 1 <= len(kinds) <= _MAX_KINDS:
        raise InputError(f"{option('vehicles')} must list 1 to {_MAX_KINDS:,} kinds")
    names = Counter(kind.get("name") for kind in kinds)
    for kind in kinds:  # One vehicle on several days has a row for each.
        first_time = kind.get("date") or next(filter(None, kind.get("shift", ())), None)
        if "name" in kind and names[kind["name"]] > 1 and (dated := Dated.of(first_time)):
            kind["name"] = f"{kind['name']} {dated.day}"
    Labels((kind["name"] for kind in kinds if "name" in kind), "vehicle")
    return kinds


def checked_limit(key: str, value: Any, what: str) -> Any:
    if key == "capacity":
        return as_amounts(value, what, may_be_unlimited=True)
    if key == "shift":
        return _range(value, what)
    if key == "breaks":
        return _breaks(value, what)
    if key == "max_duration":
        return _duration(value, what)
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
    if given.get("date") is not None:
        if (dated := Dated.of(given["date"])) is None or dated.seconds:
            raise InputError(f"the date of {owner} must be like 2026-03-02, not {given['date']!r}")
        kind["date"] = dated.day.isoformat()
    for key in ("start", "end"):
        if key in given:
            label = given[key]
            is_none = label is None or (
                str(label).lower() == NO_DEPOT and labels.find(label) is None
            )
            kind[key] = None if is_none else labels.position(label, f"the {key} of {owner}")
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
    value = without_numpy(value)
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


def _range(value: Any, what: str) -> list[float | str | None]:
    ends = (range_in(value) or ()) if isinstance(value, str) else entries_of(value)
    if len(ends) != 2:
        raise InputError(f"{what} must be two times, as in 8:00-17:00, not {value!r}")
    return [_time(time, what) for time in ends]


def _breaks(value: Any, what: str) -> list[list[Any]]:
    """Take a text such as "30 min in 11:30-13:30", rows (length, from, to), or one such row."""
    rows = value.split(";") if isinstance(value, str) else entries_of(value)
    if rows and not all(map(_could_be_a_break, rows)):
        rows = [value]
    breaks = []
    for row in rows or ([] if isinstance(value, Iterable) else [value]):
        entries = _entries_of_break(row)
        if len(entries) != 3 or any(entry is None or entry == "" for entry in entries):
            raise InputError(
                f"{what} must each be a length and two times, as in 30 min in 11:30-13:30, "
                f"not {row!r}"
            )
        breaks.append([_duration(entries[0], what), *_range(entries[1:], what)])
    return breaks


def _could_be_a_break(row: Any) -> bool:
    return len(_entries_of_break(row)) == 3


def _entries_of_break(row: Any) -> list[Any]:
    if isinstance(row, Mapping):
        return [row.get(key) for key in ("duration", "earliest", "latest")]
    if not isinstance(row, str):
        entries = entries_of(row)
        return [entries[0], *entries_of(entries[1])] if len(entries) == 2 else entries
    for gap in re.finditer(r"\s*(?:@|,|\b(?:in|within|between|from)\b)\s*|\s+", row):
        window = range_in(row[gap.end() :].replace(" and ", "-"))
        if window is not None and row[: gap.start()].strip():
            return [row[: gap.start()].strip(), *window]
    return []


def _time(value: Any, what: str) -> float | str | None:
    if is_moment(value):
        return str(as_text(value))
    if value is None or (isinstance(value, str) and not value):
        return None
    return as_amount(value, what, may_be_unlimited=True)


def _duration(value: Any, what: str) -> float | str | None:
    text = as_text(value)
    if isinstance(text, str) and seconds_of_duration(text) is not None:
        return text
    return None if text == "" else as_amount(value, what, may_be_unlimited=True)
