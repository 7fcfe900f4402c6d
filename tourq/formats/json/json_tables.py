"""JSON records, nested objects and GeoJSON as rows of cells."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from tourq.formats import headings
from tourq.formats.cells import table
from tourq.formats.cells.table import Table
from tourq.formats.text.source import Source
from tourq_solvers.base.errors import InputError

_GEOJSON_TYPES = ("FeatureCollection", "Feature", "MultiPoint", "Point")
_IN_DEGREES = re.compile(r"CRS84|4326|4258|4269")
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
    lists = {key: value for key, value in content.items() if _are_records(value)}
    if lists:
        key = next((key for key in lists if key.lower() in ("links", "edges", "arcs")), None)
        key = key or max(lists, key=lambda key: len(lists[key]))
        if ignored := [other for other in content if other != key]:
            source.notes.append(f"ignored keys: {', '.join(ignored)}")
        return _of_records(lists[key], source, f"the JSON records under {key!r}")
    if _names_columns(content) and all(isinstance(value, list) for value in content.values()):
        columns = {key: dict(enumerate(column)) for key, column in content.items()}
        return _of_columns(columns, source)
    return None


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
    is_projected = content.get("crs") and not _IN_DEGREES.search(json.dumps(content["crs"]))
    axes = ("x", "y") if is_projected else ("longitude", "latitude")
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
                records.append(properties | {axes[0]: place[0], axes[1]: place[1]})
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError(f"feature {len(records) + others + 1} is not valid GeoJSON") from None
    if not records:
        raise InputError(f"the GeoJSON has no points, and {others} other features")
    if others:
        source.notes.append(f"features that are not points and were left out: {others}")
    return table.of_places(_flattened_records(records), axes, source, "GeoJSON")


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
        elif isinstance(value, str):
            yield prefix + key, value
        elif value is not None:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
