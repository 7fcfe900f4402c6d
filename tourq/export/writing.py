"""The formats in which a result is written."""

import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tourq.drawings.opening import check_libraries
from tourq.export import gpx, printable_plan, sol, tsplib, workbook
from tourq.export.sheets import Sheets
from tourq.files import check_output, replacing
from tourq.formats import drawing_files, headings
from tourq.layout import Layout, cut_at_the_antimeridian
from tourq.result import Result
from tourq.spreadsheet import write_csv
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.model import routes
from tourq_solvers.problem import Problem
from tourq_storage.itinerary import Stop

_NOT_GEOGRAPHIC = "GeoJSON and GPX need points with latitude and longitude"


def _route(result: Result, problem: Callable[[], Problem]) -> Array:
    if result.layout is not None:
        return result.layout.route
    return routes.positions(problem(), result.tour or ())


def _tour(result: Result, problem: Callable[[], Problem]) -> str:
    return tsplib.tour_text(problem(), _route(result, problem).tolist(), result.cost)


def _sol(result: Result, problem: Callable[[], Problem]) -> str:
    return sol.text(problem(), result.routes, result.cost)


def _json(result: Result, problem: Callable[[], Problem]) -> str:
    return json.dumps(result.to_dict(), ensure_ascii=False) + "\n"


def _csv(result: Result, problem: Callable[[], Problem]) -> str:
    header = ["position", *Stop._fields]
    rows = [[position, *stop] for position, stop in enumerate(result.stops, 1)]
    if result.has_fleet:
        header.insert(0, "vehicle")
        rows = [
            [vehicle, *row] for vehicle, row in zip(result.columns["vehicle"], rows, strict=True)
        ]
    for column in result.described_columns:
        if column.in_tables:
            header.append(column.name)
            is_on_the_clock = column.is_moment and result.clock_unit is not None
            for row, value in zip(rows, result.columns[column.name], strict=True):
                if isinstance(value, list):
                    value = " / ".join(map(str, value))
                row.append(result.shown_time(value) if is_on_the_clock else value)
    if result.via is not None:
        header.append("via")
        for row, passed in zip(rows, result.via, strict=True):
            row.append(" > ".join(map(str, passed)))
    input_rows = problem().input_rows
    if input_rows is not None:
        taken = set(map(headings.normalised, header))
        for name in input_rows.header:
            header.append(f"input_{name}" if headings.normalised(name) in taken else name)
        for row, node in zip(rows, _route(result, problem).tolist(), strict=True):
            row += input_rows.cells(node)
    write_csv(text := io.StringIO(), header, rows)
    return text.getvalue()


def _geojson(result: Result, problem: Callable[[], Problem]) -> str:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        if kind == "LineString" and len(coordinates) == 1:  # A line needs two positions.
            coordinates = coordinates * 2
        if kind == "LineString" and len(parts := cut_at_the_antimeridian(coordinates)) > 1:
            kind, coordinates = "MultiLineString", parts
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    layout = _geographic_layout(result)
    places = layout.points[layout.route].tolist()
    if result.has_fleet:
        features = []
        for route, path in zip(result.routes, layout.vehicle_paths, strict=True):
            facts = {"name": str(route.vehicle), "vehicle": route.vehicle, "cost": route.cost}
            facts |= {"start": route.start, "end": route.end, **route.values}
            features.append(feature("LineString", layout.points[path].tolist(), facts))
    else:
        line = layout.line().tolist()
        features = [feature("LineString", line, {"name": result.name, "cost": result.cost})]
    for position, (stop, place) in enumerate(zip(result.stops, places, strict=True), 1):
        properties = {"position": position, **stop._asdict()}
        properties |= {name: values[position - 1] for name, values in result.columns.items()}
        features.append(feature("Point", place, properties))
    for reason, place in zip(result.reasons, layout.points[layout.unvisited].tolist(), strict=True):
        features.append(feature("Point", place, {"position": None, **reason}))
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False) + "\n"


def _gpx(result: Result, problem: Callable[[], Problem]) -> str:
    layout = _geographic_layout(result)
    if result.has_fleet:
        lines = []
        for route in result.routes:
            places = layout.points[routes.positions(problem(), route.places)].tolist()
            named = [(label, x, y) for label, (x, y) in zip(route.places, places, strict=True)]
            lines.append((str(route.vehicle), named))
        return gpx.text(lines)
    places = layout.points[layout.route].tolist()
    stops = [(stop.label, x, y) for stop, (x, y) in zip(result.stops, places, strict=True)]
    return gpx.text([(result.name, stops + stops[:1] if layout.closed else stops)])


def _geographic_layout(result: Result) -> Layout:
    if result.layout is None or not result.layout.geographic:
        raise InputError(_NOT_GEOGRAPHIC)
    return result.layout


_TEXTS = {
    ".tour": _tour,
    ".sol": _sol,
    ".csv": _csv,
    ".json": _json,
    ".geojson": _geojson,
    ".gpx": _gpx,
}
_GEOGRAPHIC_SUFFIXES = (".geojson", ".gpx")
_SHEETS = {".xlsx": workbook.content, ".html": printable_plan.content}
SUFFIXES = (*_TEXTS, *_SHEETS, *drawing_files.SUFFIXES)


def suffixes_for(result: Result) -> list[str]:
    """List the formats in which this result can be written."""
    layout = result.layout
    unfit = [".tour" if result.has_fleet else ".sol"]
    if layout is None or not layout.geographic:
        unfit += _GEOGRAPHIC_SUFFIXES
    texts = [suffix for suffix in _TEXTS if suffix not in unfit]
    if layout is None or layout.drawing is None:
        return [*_SHEETS, *texts]
    return [layout.drawing.suffix, *texts]


def check_result_output(path: Path | None, problem: Callable[[], Problem]) -> None:
    if path is None:
        return
    check_output(path, SUFFIXES)
    suffix = path.suffix.lower()
    if suffix in _GEOGRAPHIC_SUFFIXES and not problem().geographic:
        raise InputError(f"{path}: {_NOT_GEOGRAPHIC}")
    if suffix in drawing_files.SUFFIXES:
        _check_drawing(suffix, problem())
    if suffix in (".tour", ".sol"):
        _check_number_of_routes(suffix, problem().vehicles is not None)
    if suffix == ".xlsx":
        workbook.check_library()


def content(suffix: str, result: Result, problem: Callable[[], Problem]) -> bytes:
    """Return the result in the suffix's format. The problem is fetched only if that needs it."""
    _check_number_of_routes(suffix, result.has_fleet)
    if suffix in _TEXTS:
        return _TEXTS[suffix](result, problem).encode()
    if suffix in _SHEETS:
        return _SHEETS[suffix](Sheets(result, problem()))
    _check_drawing(suffix, problem())
    return result.ordered_drawing()


def write_result(path: Path, result: Result, problem: Callable[[], Problem]) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content(path.suffix.lower(), result, problem))


def _check_number_of_routes(suffix: str, has_fleet: bool) -> None:
    if suffix == ".tour" and has_fleet:
        raise InputError("a .tour file holds one route; write a fleet's as .sol, .csv or .json")
    if suffix == ".sol" and not has_fleet:
        raise InputError("a .sol file holds a fleet's routes; write one route as .tour")


def _check_drawing(suffix: str, problem: Problem) -> None:
    usual = drawing_files.SUFFIXES[suffix]
    if problem.drawing is None or problem.drawing.suffix != usual:
        raise InputError(
            f"only a drawing that was read from {drawing_files.FORMAT_NAMES[usual]} can be written "
            "as that; `tourq plot` draws a route"
        )
    check_libraries(usual)
