"""Where a DXF entity begins and ends, and how it can begin elsewhere."""

import math
from typing import Any

import numpy as np

from tourq.drawings.document import CIRCLE_ENTRIES, Point

_KINDS = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POINT")
_FITTED_POLYLINE = 0b110
"""These flags mark a POLYLINE whose vertices include those of a fitted curve's frame."""

# These are the columns of a polyline's rows.
_X, _Y, _Z, _START_WIDTH, _END_WIDTH, _BULGE = range(6)


def is_drawn(entity: Any) -> bool:
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_2d_polyline or entity.is_3d_polyline)
    return entity.dxftype() in _KINDS


def corners(entity: Any) -> tuple[list[Point], bool]:
    """Return the places in the world where it can begin or end, and whether it is closed."""
    kind = entity.dxftype()
    is_closed = kind == "CIRCLE"
    if kind == "LINE":
        places = [entity.dxf.start, entity.dxf.end]
    elif kind == "POINT":
        places = [entity.dxf.location]
    elif kind == "CIRCLE":
        places = list(entity.vertices(np.arange(CIRCLE_ENTRIES) * 360 / CIRCLE_ENTRIES))
    elif kind in ("ARC", "ELLIPSE"):
        places = [entity.start_point, entity.end_point]
    elif kind == "SPLINE":
        curve = entity.construction_tool()
        knots = curve.knots()
        places = [curve.point(knots[curve.degree]), curve.point(knots[curve.count])]
    else:
        is_closed = entity.is_closed
        places = list(entity.vertices_in_wcs() if kind == "LWPOLYLINE" else entity.points_in_wcs())
        if is_closed and kind == "POLYLINE" and entity.dxf.flags & _FITTED_POLYLINE:
            places = places[:1]
    if kind in ("ARC", "ELLIPSE", "SPLINE") and places[0].isclose(places[1]):
        places = places[:1]
    return [(place.x, place.y) for place in places], is_closed


def add_drawn(layout: Any, entity: Any, is_backward: bool, entry: int) -> None:
    """Add a copy of the entity that begins as asked. Being new, it also has the highest handle."""
    kind = entity.dxftype()
    if kind == "ARC" and is_backward:
        span = (entity.dxf.end_angle - entity.dxf.start_angle) % 360
        _add_arcs(layout, entity, entity.dxf.end_angle, -span)
        return
    if kind == "CIRCLE" and entry > 0:
        _add_arcs(layout, entity, entry * 360 / CIRCLE_ENTRIES, 360)
        return
    entity = entity.copy()
    layout.add_entity(entity)
    if kind.endswith("POLYLINE") and (is_backward or entry > 0):
        rows = _rows(entity)
        _set_rows(entity, _reversed(rows) if is_backward else _turned(rows, entry))
    elif is_backward and kind == "LINE":
        entity.dxf.start, entity.dxf.end = entity.dxf.end, entity.dxf.start
    elif is_backward and kind == "ELLIPSE":
        dxf = entity.dxf
        dxf.extrusion = -dxf.extrusion
        dxf.start_param, dxf.end_param = -dxf.end_param % math.tau, -dxf.start_param % math.tau
    elif is_backward:
        _reverse_spline(entity)


def _add_arcs(layout: Any, circle: Any, first_angle: float, span: float) -> None:
    """An ARC always runs anticlockwise and a CIRCLE has no start, so they become a polyline."""
    dxf = circle.dxf
    parts = 2 if abs(span) > 180 else 1
    is_closed = span == 360
    angles = np.radians(first_angle + span / parts * np.arange(parts + (not is_closed)))
    bulge = math.tan(math.radians(span / parts) / 4)
    rows = [
        (dxf.center.x + dxf.radius * math.cos(a), dxf.center.y + dxf.radius * math.sin(a), bulge)
        for a in angles
    ]
    style = circle.graphic_properties()
    style |= {name: dxf.get(name) for name in ("extrusion", "thickness") if dxf.hasattr(name)}
    if layout.doc.dxfversion > "AC1009":
        style["elevation"] = dxf.center.z
        layout.add_lwpolyline(rows, format="xyb", close=is_closed, dxfattribs=style)
    else:
        style["elevation"] = (0, 0, dxf.center.z)
        layout.add_polyline2d(rows, format="xyb", close=is_closed, dxfattribs=style)


def _reverse_spline(spline: Any) -> None:
    knots = list(spline.knots)
    spline.knots = [knots[0] + knots[-1] - knot for knot in reversed(knots)]
    for name in ("control_points", "fit_points", "weights"):
        setattr(spline, name, list(getattr(spline, name))[::-1])
    tangents = [spline.dxf.get(name) for name in ("end_tangent", "start_tangent")]
    for name, tangent in zip(("start_tangent", "end_tangent"), tangents, strict=True):
        spline.dxf.discard(name)
        if tangent is not None:
            spline.dxf.set(name, -tangent)


def _rows(polyline: Any) -> Any:
    if polyline.dxftype() == "LWPOLYLINE":
        return np.insert(np.array(polyline.get_points("xyseb")), _Z, 0, axis=1)
    vertices = (vertex.dxf for vertex in polyline.vertices)
    return np.array([(*v.location, v.start_width, v.end_width, v.bulge, v.flags) for v in vertices])


def _set_rows(polyline: Any, rows: Any) -> None:
    if polyline.dxftype() == "LWPOLYLINE":
        polyline.set_points(np.delete(rows, _Z, axis=1).tolist(), "xyseb")
        return
    for vertex, row in zip(polyline.vertices, rows.tolist(), strict=True):
        vertex.dxf.location = row[:_START_WIDTH]
        vertex.dxf.flags = int(row[-1])
        for name, value in zip(
            ("start_width", "end_width", "bulge"), row[_START_WIDTH:], strict=False
        ):
            vertex.dxf.discard(name)
            if value != 0:
                vertex.dxf.set(name, value)


def _reversed(rows: Any) -> Any:
    """A row describes the segment that leaves its vertex, so that moves on to the next row."""
    result = rows[::-1].copy()
    segments = np.roll(result, -1, axis=0)
    result[:, [_START_WIDTH, _END_WIDTH]] = segments[:, [_END_WIDTH, _START_WIDTH]]
    result[:, _BULGE] = -segments[:, _BULGE]
    return result


def _turned(rows: Any, entry: int) -> Any:
    if (rows[0, :_Z] == rows[-1, :_Z]).all():  # It repeats its first vertex, and goes on doing so.
        turned = np.r_[rows[entry:-1], rows[: entry + 1]]
        turned[-1, _BULGE] = 0
        return turned
    return np.roll(rows, -entry, axis=0)
