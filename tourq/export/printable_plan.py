"""Writing a plan's sheets as one HTML file, which stands alone and prints a page a vehicle."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tourq.export.sheets import Cell, Sheet, Sheets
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
    layout = sheets.result.layout
    points = None if layout is None else layout.in_a_plane() * (1, -1)  # SVG's y runs downwards.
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
    """Jinja's Markup is a subclass of str. As a plain str, it would be escaped a second time."""
    return xml_safe(value) if type(value) is str else value


def _map(sheet: Sheet, points: Array | None) -> Map | None:
    if points is None or sheet.path is None or len(sheet.path) == 0:
        return None
    low, high = points[sheet.path].min(axis=0), points[sheet.path].max(axis=0)
    room = (_WIDTH - 2 * _MARGIN, _HEIGHT - 2 * _MARGIN)
    scale = 1 / (((high - low) / room).max() or 1.0)

    def placed(nodes: object) -> list[list[float]]:
        from_the_middle = (points[np.asarray(nodes, int)] - (low + high) / 2) * scale
        return list((from_the_middle + np.array((_WIDTH, _HEIGHT)) / 2).round(1).tolist())

    lines = [
        line for line in sheet.lines if line.node is not None and line.cells[0].text != "Return"
    ]
    lines = lines if len(lines) <= _MAX_NUMBERED_STOPS else lines[:1]
    places = placed([line.node for line in lines])
    marks = [(x, y, _caption(line.cells[0])) for (x, y), line in zip(places, lines, strict=True)]
    marks.reverse()  # The start is drawn last, so that no other mark hides it.
    return Map(" ".join(f"{x},{y}" for x, y in placed(sheet.path)), marks)


def _caption(position: Cell) -> str:
    """Return a stop's number, or the first letter of Start or End."""
    return position.text[0] if position.value is None else position.text
