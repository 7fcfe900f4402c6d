"""Reading what a file of VRPLIB, with PyVRP's extensions, or of OPLib has beyond its costs."""

from typing import Any

import numpy as np

from tourq.formats.text.source import error_at_line
from tourq.formats.tsplib.document import Document
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt

NO_FLEET = "the file's TYPE has no fleet"
"""This begins a warning that is withdrawn when the user gives a fleet."""

_LIMITS = {
    "capacity": "CAPACITY",
    "max_distance": "VEHICLES_MAX_DISTANCE",
    "max_duration": "VEHICLES_MAX_DURATION",
    "fixed_cost": "VEHICLES_FIXED_COST",
}
"""Each is an entry for all vehicles, or a section with a row for each."""
_SECTIONS_OF_OPLIB = {
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
    *("NODE_SCORE_SECTION", "DEPOT_SECTION"),
}
_HARMLESS_ENTRIES = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "BEST_KNOWN", "OPTIMUM", "VEHICLES", "SALESMEN"),
    *("DISTANCE", "SERVICE_TIME", "COST_LIMIT", "TSPSOL", *_LIMITS.values()),
}


def read_fleet(document: Document, labels: range) -> dict[str, Any]:
    """Return the arguments of Problem that the file states beyond its costs."""
    depots = _depots(document, labels)
    arguments: dict[str, Any] = {"start": depots[0], "closed": document.problem_type() != "OVRP"}
    if document.problem_type() == "OP":
        return arguments | _orienteering(document, labels)
    if "PRIZE_SECTION" in document.sections:  # A stop without a prize is required.
        prizes = _numbered_rows(document, "PRIZE_SECTION", labels)[:, 0]
        arguments["prizes"] = [prize or None for prize in prizes.tolist()]
    for key in {"NODE_SCORE_SECTION", "COST_LIMIT"} & document.entries.keys():
        raise error_at_line(document.entries[key].line, f"{key} needs TYPE: OP")
    for name, keys in (
        ("demands", ("DEMAND_SECTION", "LINEHAUL_SECTION")),
        ("collections", ("BACKHAUL_SECTION",)),
        ("windows", ("TIME_WINDOW_SECTION",)),
        ("service_times", ("SERVICE_TIME_SECTION",)),
    ):
        for key in document.sections.keys() & set(keys):
            rows = _numbered_rows(document, key, labels)
            arguments[name] = rows[:, 0] if name == "service_times" else rows
    if "CAPACITY" in document.entries and not arguments.keys() & {"demands", "collections"}:
        raise document.missing_error("DEMAND_SECTION")
    if "SERVICE_TIME" in document.entries:
        arguments.setdefault("service_times", _number(document, "SERVICE_TIME"))
    limits = {
        name: _number(document, key) for name, key in _LIMITS.items() if key in document.entries
    }
    if "DISTANCE" in document.entries and (limit := _number(document, "DISTANCE")) > 0:
        # In the files of Christofides, Mingozzi and Toth, the service times count towards it.
        limits["max_duration" if "service_times" in arguments else "max_distance"] = limit
    return arguments | {"vehicles": [limits | kind for kind in _kinds(document, depots)]}


def _orienteering(document: Document, labels: range) -> dict[str, Any]:
    for key, entry in document.entries.items():
        is_of_a_fleet = key.endswith("_SECTION") or key in ("VEHICLES", "SERVICE_TIME", "CAPACITY")
        if is_of_a_fleet and key not in _SECTIONS_OF_OPLIB:
            raise error_at_line(entry.line, f"{key} is not supported with TYPE: OP")
    if "COST_LIMIT" not in document.entries:
        raise document.missing_error("COST_LIMIT")
    return {
        "prizes": _numbered_rows(document, "NODE_SCORE_SECTION", labels)[:, 0],
        "max_distance": _number(document, "COST_LIMIT"),
        "objective": "prize",
    }


def unknown_entries(document: Document) -> list[str]:
    entries = document.entries.values()
    return [key for _, key, value in entries if value is not None and key not in _HARMLESS_ENTRIES]


def doubts_without_a_fleet(document: Document) -> list[Doubt]:
    """Warn of a fleet's entries in a file whose type has none. A 0 or a 1 changes nothing."""
    ignored = [
        key
        for _, key, value in document.entries.values()
        if key in ("SALESMEN", "VEHICLES", "CAPACITY") and (value or "").strip() not in ("0", "1")
    ]
    if not ignored:
        return []
    message = (
        f"{NO_FLEET}, so these entries are ignored: {', '.join(ignored)}; "
        f"{option('vehicles')} shares the stops among several vehicles"
    )
    return [Doubt(message)]


def _kinds(document: Document, depots: list[int]) -> list[dict[str, Any]]:
    """Return the vehicles in the file's order. Those in a row that are alike make one kind."""
    keys = [key for key in ("VEHICLES", "SALESMEN") if key in document.entries]
    count = document.count(keys[0]) if keys else None
    sections = {name: f"{key}_SECTION" for name, key in _LIMITS.items()}
    sections["start"] = "VEHICLES_DEPOT_SECTION"
    sections = {name: key for name, key in sections.items() if key in document.sections}
    if len(depots) > 1 and "start" not in sections and (count is not None or sections):
        raise document.missing_error("VEHICLES_DEPOT_SECTION, which says whose depot is which,")
    if not sections:
        return [{"count": count} | ({"start": d} if len(depots) > 1 else {}) for d in depots]

    numbers = range(1, document.count("VEHICLES") + 1)
    columns = {name: _numbered_rows(document, key, numbers) for name, key in sections.items()}
    kinds: list[dict[str, Any]] = []
    for vehicle in range(len(numbers)):
        own: dict[str, Any] = {
            name: rows[vehicle].tolist() if name == "capacity" else rows[vehicle, 0]
            for name, rows in columns.items()
        }
        if "start" in own:
            if own["start"] not in depots:
                raise InputError(f"vehicle {vehicle + 1} starts at {own['start']:g}, not a depot")
            own["start"] = int(own["start"])
        if kinds and kinds[-1] == own | {"count": kinds[-1]["count"]}:
            kinds[-1]["count"] += 1
        else:
            kinds.append(own | {"count": 1})
    if idle := set(depots) - {kind.get("start", depots[0]) for kind in kinds}:
        raise InputError(f"no vehicle starts at the depot {min(idle)}")
    return kinds


def _depots(document: Document, labels: range) -> list[int]:
    if "DEPOT_SECTION" not in document.sections:
        return [labels[0]]
    section = document.section("DEPOT_SECTION")
    depots = section.as_nodes(labels, f"the depot {{}} is not among the {len(labels)} nodes")
    if len(depots) == 0:
        raise section.error_at(0, "DEPOT_SECTION names no depot")
    return list(dict.fromkeys(depots.tolist()))


def _numbered_rows(document: Document, key: str, numbers: range) -> Array:
    """Return the values that follow each of the numbers, in the order of those."""
    section = document.section(key)
    values = section.as_finite()
    width, surplus = divmod(len(values), len(numbers))
    lines = [(line, len(text.split())) for line, text in section.lines if text]
    uneven = [line for line, count in lines if count != lines[0][1]]
    if surplus or width < 2 or (lines[0][1] % width and len(lines) != len(values)):
        line = uneven[0] if uneven else section.last_line
        raise error_at_line(line, f"{key} must have one row for each of 1 to {len(numbers)}")
    is_number = np.arange(len(values)) % width == 0
    is_known = (values == np.rint(values)) & (values >= numbers.start) & (values < numbers.stop)
    section.require(is_known | ~is_number, f"{key} has no row numbered {{}}")
    _, first_rows = np.unique(values[is_number], return_index=True)
    is_first = np.isin(np.arange(len(values)), first_rows * width)
    section.require(is_first | ~is_number, f"{key} has two rows numbered {{}}")
    return values.reshape(-1, width)[first_rows, 1:]


def _number(document: Document, key: str) -> float:
    line, _, text = document.entries[key]
    try:
        return float(text or "")
    except ValueError:
        raise error_at_line(line, f"{key} must be a number, not {text!r}") from None
