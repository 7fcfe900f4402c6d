"""JSON records, nested objects and GeoJSON as rows of cells."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from tourq.formats import headings
from tourq.formats.cells import table
from tourq.formats.cells.table import Table
from tourq.formats.text.source import Source
from tourq_solvers.base.clock import is_moment
from tourq_solvers.base.errors import InputError

_GEOJSON_TYPES = ("FeatureCollection", "Feature", "MultiPoint", "Point")
_USUAL_LISTS = ("links", "edges", "arcs", "stops", "customers", "deliveries", "visits")
_USUAL_ENDS = {
    "start": ("depot", "depots", "start", "origin", "home", "warehouse", "base"),
    "end": ("end",),
}
_PROJECTED_CODES = (range(2000, 3819), range(3825, 3889), range(3907, 4000), range(20_000, 10**6))
"""EPSG has numbered only projections in these ranges. In others, both kinds alternate."""
_MAX_DEPTH = 4

_Record = dict[str, Any]


def table_of(content: Any, source: Source) -> Table | None:
    """Return the table that the JSON value holds, or None if it has none of these shapes."""
    if _are_records(content):
        if content[0].get("type") == "Feature":
            return _of_geojson({"type": "FeatureCollection", "features": content}, source)
        return _of_records(content, source, "JSON records")
    if not isinstance(content, dict) or not content:
        return None
    if content.get("type") in _GEOJSON_TYPES:
        return _of_geojson(content, source)
    if all(isinstance(value, dict) for value in content.values()):
        return _of_nested_objects(content, source)
    if all(_is_pair(value) for value in content.values()) and not _names_columns(content):
        points = [{"name": name, "x": x, "y": y} for name, (x, y) in content.items()]
        return _of_records(points, source, "JSON pairs of coordinates")
    if any(map(_are_records, content.values())):
        return _of_records_under_a_key(content, source)
    if _names_columns(content) and all(isinstance(value, list) for value in content.values()):
        columns = {key: dict(enumerate(column)) for key, column in content.items()}
        return _of_columns(columns, source)
    return None


def _of_records_under_a_key(content: _Record, source: Source) -> Table:
    """A place beside the list, under a key such as "depot", is where the route starts or ends."""
    lists = {key: value for key, value in content.items() if _are_records(value)}
    key = next((key for usual in _USUAL_LISTS for key in lists if key.lower() == usual), None)
    key = key or max(lists, key=lambda key: len(lists[key]))
    records, used = list(lists[key]), [key]
    ends: dict[str, int | str] = {}
    has_places = not headings.likely_ends(list(dict(_cells(records[0], "", _MAX_DEPTH))))
    for end, usual in _USUAL_ENDS.items():
        own = next((other for other in content if other.lower() in usual), None)
        value: Any = content.get(own or "")
        value = value[0] if _are_records(value) and len(value) == 1 and own != key else value
        if isinstance(value, dict) and has_places:
            names = headings.likely_names(list(records[-1]))
            name = {list(records[-1])[at]: own for at in names[:1]}
            records.insert(0 if end == "start" else len(records), name | value)
            ends[end] = 0 if end == "start" else len(records) - 1
        elif isinstance(value, str | int) and not is_moment(value):
            ends[end] = str(value)
        used += [str(own)] if end in ends else []
    found = _of_records(records, source, f"the JSON records under {key!r}")
    found.ends = ends
    if ignored := [other for other in content if other not in used]:
        source.notes.append(f"ignored keys: {', '.join(ignored)}")
    for other in ignored if has_places else ():
        value = content[other][0] if _are_records(content[other]) else content[other]
        is_a_place = isinstance(value, dict) and _names_columns(dict(_cells(value, "", _MAX_DEPTH)))
        if is_a_place or other.lower() in ("vehicles", *_USUAL_ENDS["start"]):
            found.add_doubt(
                f"the key {other!r} is left out; only the records under {key!r} are read"
            )
    return found


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _is_pair(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(type(each) in (int, float) for each in value)
    )


def _names_columns(keys: Iterable[str]) -> bool:
    axes = headings.likely_axes(list(keys)).keys()
    return (
        axes >= {"x", "y"}
        or axes >= {"latitude", "longitude"}
        or bool(headings.likely_ends(list(keys)))
    )


def _of_nested_objects(content: dict[str, _Record], source: Source) -> Table:
    """Read arcs if most inner keys are also outer keys, and otherwise columns or named records."""
    inner_keys = {key for inner in content.values() for key in inner}
    if 2 * len(inner_keys & content.keys()) > len(inner_keys):
        # Self-loops come first, so that the stops are numbered in the order of the outer keys.
        arcs = [{"from": stop, "to": stop} for stop in content]
        for tail, inner in content.items():
            for head, value in inner.items():
                fields = value if isinstance(value, dict) else {"cost": value}
                arcs.append({**fields, "from": tail, "to": head})
        return _of_records(arcs, source, "nested JSON objects, with origins outside")
    if _names_columns(content) and not _names_columns(inner_keys):
        return _of_columns(content, source)
    records = [{"name": key} | inner for key, inner in content.items()]
    return _of_records(records, source, "JSON objects by name")


def _of_columns(columns: dict[str, dict[Any, Any]], source: Source) -> Table:
    row_keys = dict.fromkeys(key for column in columns.values() for key in column)
    records = [{name: column.get(key) for name, column in columns.items()} for key in row_keys]
    return _of_records(records, source, "JSON columns")


def _of_geojson(content: _Record, source: Source) -> Table:
    """Read the points: longitude first, as in RFC 7946, or x and y under a projected `crs`."""
    lone_feature = content if "geometry" in content else {"geometry": content}
    features = content.get("features", [lone_feature])
    records = []
    others = 0
    try:
        for feature in features:
            geometry = feature.get("geometry") or {}
            properties = dict(feature.get("properties") or {})
            if "id" in feature:
                properties.setdefault("id", feature["id"])
            places: dict[str, Any] = {
                "Point": [geometry.get("coordinates")],
                "MultiPoint": geometry.get("coordinates"),
            }
            others += geometry.get("type") not in places
            for place in places.get(geometry.get("type", "")) or ():
                records.append((properties, place[0], place[1]))
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError(f"feature {len(records) + others + 1} is not valid GeoJSON") from None
    if not records:
        raise InputError(f"the GeoJSON has no points, and {others} other features")
    if others:
        source.notes.append(f"features that are not points and were left out: {others}")
    is_projected = _is_projected(content.get("crs"), [record[1:] for record in records])
    axes = ("x", "y") if is_projected else ("longitude", "latitude")
    placed = [properties | {axes[0]: x, axes[1]: y} for properties, x, y in records]
    return table.of_places(_flattened_records(placed), axes, source, "GeoJSON")


def _is_projected(crs: Any, places: list[tuple[Any, Any]]) -> bool:
    """Where the code does not tell, the numbers do: no map has its places within 180 m of 0."""
    text = json.dumps(crs)
    if not crs or re.search(r"CRS:?(84|83|27)|GEOGC|longlat|\b(4326|4258|4269)\b", text):
        return False
    codes = [int(code) for code in re.findall(r"\b\d{4,6}\b", text)]
    if not codes or any(codes[-1] in known for known in _PROJECTED_CODES):
        return True
    numbers = [
        (x, y) for x, y in places if isinstance(x, int | float) and isinstance(y, int | float)
    ]
    return any(abs(x) > 180 or abs(y) > 90 for x, y in numbers)


def _of_records(records: list[_Record], source: Source, description: str) -> Table:
    source.notes.append(description)
    return table.of_records(_flattened_records(records), source.hints, source.notes)


def _flattened_records(records: list[_Record]) -> list[dict[str, str]]:
    return [dict(_cells(record, "", _MAX_DEPTH)) for record in records]


def _cells(record: _Record, prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    """Yield each value as text under a heading such as location.lat."""
    for key, value in record.items():
        if isinstance(value, dict) and depth > 0:
            yield from _cells(value, f"{prefix}{key}.", depth - 1)
        elif isinstance(value, list) and (ranges := _as_ranges(key, value)):
            yield prefix + key, ranges
        elif isinstance(value, str):
            yield prefix + key, value
        elif value is not None:
            yield prefix + key, json.dumps(value, ensure_ascii=False)


def _as_ranges(key: str, value: list[Any]) -> str | None:
    """Write a window such as ["9:00", "10:00"], or a list of those, as a table's cell would."""
    if {"window", "windows", "tw", "slot", "hours"}.isdisjoint(headings.words(key)) or not value:
        return None
    pairs = value if isinstance(value[0], list) else [value]
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        return None
    return "; ".join(" – ".join("" if end is None else str(end) for end in pair) for pair in pairs)
