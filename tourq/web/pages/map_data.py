"""What `static/map.js` draws: points, and lines through them by their numbers."""

import itertools
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from tourq.layout import Layout
from tourq.pictures.canvas import ACCENT, INK
from tourq.pictures.drawing import DrawingPlot
from tourq.pictures.fleet import colour_of
from tourq.result import Result
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import Label

_MAX_LABELLED_STOPS = 30
_SIDE_OF_A_PLANE = 256
"""Points in a plane are scaled to this, which Leaflet's zoom levels then suit."""


def names_for(result: Result) -> list[str]:
    if result.layout is None:
        return []
    return ["route"] if result.layout.drawing is None else ["before", "after"]


def maps_of(result: Result, labels: Sequence[Label]) -> dict[str, bytes]:
    layout = result.layout
    if layout is None:
        return {}
    maps = [_of_routes(layout, labels)] if layout.drawing is None else _of_a_drawing(layout)
    texts = (json.dumps(each, separators=(",", ":")).encode() for each in maps)
    return dict(zip(names_for(result), texts, strict=True))


def _of_routes(layout: Layout, labels: Sequence[Label]) -> dict[str, Any]:
    paths = [path.tolist() for path in layout.vehicle_paths]
    if not paths and len(layout.route) > 0:
        path = (layout.route if layout.path is None else layout.path).tolist()
        paths = [path + path[:1] if layout.closed else path]
    shown = {*layout.unvisited.tolist(), *(node for path in paths for node in path)}
    is_labelled = len(shown) <= _MAX_LABELLED_STOPS
    return {
        "geographic": layout.geographic,
        "points": _on_earth(layout.points) if layout.geographic else _in_a_plane(layout.points),
        "routes": [{"colour": colour_of(i), "nodes": path} for i, path in enumerate(paths)],
        "leftOut": layout.unvisited.tolist(),
        "labels": {node: str(labels[node]) for node in shown} if is_labelled else {},
    }


def _of_a_drawing(layout: Layout) -> list[dict[str, Any]]:
    assert layout.drawing is not None
    plot = DrawingPlot(layout)
    upwards = (1, -1) if layout.drawing.suffix == ".svg" else (1, 1)
    maps = []
    for moves in (plot.moves_before, plot.moves_after):
        lines = [*plot.outlines, *moves]
        ends = np.cumsum([0, *map(len, lines)]).tolist()
        spans = list(itertools.pairwise(ends))
        shapes = len(plot.outlines)
        maps.append(
            {
                "geographic": False,
                "points": _in_a_plane(np.concatenate(lines) * upwards),
                "strokes": [
                    {"colour": INK, "spans": spans[:shapes]},
                    {"colour": ACCENT, "spans": spans[shapes:]},
                ],
            }
        )
    return maps


def _on_earth(points: Array) -> list[list[float]]:
    """Return (latitude, longitude), with longitudes that do not jump at the antimeridian."""
    longitudes, latitudes = points.T
    if np.ptp(longitudes % 360) < min(np.ptp(longitudes) - 1, 180):
        longitudes = longitudes % 360
    return list(np.column_stack((latitudes, longitudes)).round(6).tolist())


def _in_a_plane(points: Array) -> list[list[float]]:
    """Return (y, x), as Leaflet takes them."""
    scale = _SIDE_OF_A_PLANE / (np.ptp(points, axis=0).max() or 1.0)
    return list(((points - points.min(axis=0)) * scale)[:, ::-1].round(4).tolist())
