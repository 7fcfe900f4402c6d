"""The formats in which a result is written."""

import io
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from tourq.files import check_output, replacing
from tourq.formats import gpx, headings, tours
from tourq.formats.spreadsheet import write_csv
from tourq.layout import Layout
from tourq.result import Result
from tourq_solvers import routes
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem
from tourq_storage.results import Stop

_NOT_GEOGRAPHIC = "GeoJSON and GPX need points with latitude and longitude"


def _tour(result: Result, problem: Callable[[], Problem]) -> str:
    route = routes.positions(problem(), result.tour or ())
    return tours.text(problem(), route.tolist(), result.cost)


def _json(result: Result, problem: Callable[[], Problem]) -> str:
    return json.dumps(result.to_dict(), ensure_ascii=False) + "\n"


def _csv(result: Result, problem: Callable[[], Problem]) -> str:
    header = ["position", *Stop._fields]
    rows: Iterable[Sequence[Any]] = (
        (position, *stop) for position, stop in enumerate(result.stops, 1)
    )
    own = None if result.layout is None else problem().input_rows
    if result.layout is not None and own is not None:
        taken = set(map(headings.normalised, header))
        header += [
            f"input_{name}" if headings.normalised(name) in taken else name for name in own.header
        ]
        nodes = result.layout.route.tolist()
        rows = ((*row, *own.cells(node)) for row, node in zip(rows, nodes, strict=True))
    write_csv(text := io.StringIO(), header, rows)
    return text.getvalue()


def _geojson(result: Result, problem: Callable[[], Problem]) -> str:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    layout = _geographic_layout(result)
    places = layout.points[layout.route].tolist()
    line = list(places)
    if layout.closed or len(places) == 1:  # GeoJSON wants at least two positions in a line.
        line.append(places[0])
    features = [feature("LineString", line, {"name": result.name, "cost": result.cost})]
    for position, (stop, place) in enumerate(zip(result.stops, places, strict=True), 1):
        features.append(feature("Point", place, {"position": position, **stop._asdict()}))
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"
    )


def _gpx(result: Result, problem: Callable[[], Problem]) -> str:
    layout = _geographic_layout(result)
    places = layout.points[layout.route].tolist()
    stops = [(stop.label, x, y) for stop, (x, y) in zip(result.stops, places, strict=True)]
    return gpx.text(result.name, stops + stops[:1] if layout.closed else stops)


def _geographic_layout(result: Result) -> Layout:
    if result.layout is None or not result.layout.geographic:
        raise InputError(_NOT_GEOGRAPHIC)
    return result.layout


WRITERS = {".tour": _tour, ".csv": _csv, ".json": _json, ".geojson": _geojson, ".gpx": _gpx}
_GEOGRAPHIC_SUFFIXES = (".geojson", ".gpx")


def suffixes_for(geographic: bool) -> list[str]:
    return [suffix for suffix in WRITERS if geographic or suffix not in _GEOGRAPHIC_SUFFIXES]


def check_result_output(path: Path | None, problem: Callable[[], Problem]) -> None:
    if path is not None:
        check_output(path, WRITERS)
        if path.suffix.lower() in _GEOGRAPHIC_SUFFIXES and not problem().geographic:
            raise InputError(f"{path}: {_NOT_GEOGRAPHIC}")


def write_result(path: Path, result: Result, problem: Callable[[], Problem]) -> None:
    """Write the format that the suffix names. The problem is fetched only if that needs it."""
    with replacing(path) as temporary:
        temporary.write_bytes(WRITERS[path.suffix.lower()](result, problem).encode())
