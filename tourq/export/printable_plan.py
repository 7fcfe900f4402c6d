"""Writing a plan's sheets as one HTML file, which stands alone and prints a page a vehicle."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tourq.export.sheets import Sheet, Sheets
from tourq.wording import xml_safe
from tourq_solvers.base.arrays import Array

_WIDTH, _HEIGHT, _MARGIN = 1000, 420, 24
_MAX_NUMBERED_STOPS = 120


class Map(NamedTuple):
    line: str
    """The points of an SVG polyline."""
    marks: list[tuple[float, float, str]]


def content(sheets: Sheets) -> bytes:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, finalize=_finalized
    )
    routes = [sheets.of_route(number) for number in range(len(sheets.trips))]
    points = sheets.result.layout and sheets.result.layout.in_a_plane() * (1, -1)
    maps = [_map(sheet, points) for sheet in routes]
    page = environment.get_template("plan.html").render(
        name=sheets.result.name,
        summary=sheets.summary(),
        routes=list(zip(routes, maps, strict=True)),
        left_out=sheets.left_out(),
        size=f"{_WIDTH} {_HEIGHT}",
    )
    return page.encode()


def _finalized(value: object) -> object:
    return xml_safe(value) if type(value) is str else value


def _map(sheet: Sheet, points: Array | None) -> Map | None:
    if points is None or sheet.path is None or len(sheet.path) == 0:
        return None
    low, high = points[sheet.path].min(axis=0), points[sheet.path].max(axis=0)
    scale = 1 / (((high - low) / (_WIDTH - 2 * _MARGIN, _HEIGHT - 2 * _MARGIN)).max() or 1.0)

    def placed(nodes: object) -> list[list[float]]:
        own = (points[np.asarray(nodes, int)] - (low + high) / 2) * scale + (
            _WIDTH / 2,
            _HEIGHT / 2,
        )
        return list(own.round(1).tolist())

    lines = [
        line for line in sheet.lines if line.node is not None and line.cells[0].text != "Return"
    ]
    lines = lines if len(lines) <= _MAX_NUMBERED_STOPS else lines[:1]
    places = placed([line.node for line in lines])
    texts = [line.cells[0].text[0 : 1 if line.cells[0].value is None else None] for line in lines]
    marks = [(x, y, text) for (x, y), text in zip(places, texts, strict=True)]
    return Map(" ".join(f"{x},{y}" for x, y in placed(sheet.path)), marks[::-1])
