"""The entities that can be ordered: their end points, and how to reverse or restart them."""

import copy
import math
from contextlib import suppress
from typing import Any

import numpy as np
from ezdxf.entities import Ellipse, LWPolyline, Polyline
from ezdxf.lldxf.const import DXF12
from ezdxf.math import Matrix44, NonUniformScalingError

from tourq.drawings.document import CIRCLE_ENTRIES, Point

_KINDS = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POINT")
_FITTED_POLYLINE = 0b110
"""The flags of a curve-fit or spline-fit POLYLINE, whose vertices may include control points."""
_NOT_OF_A_POLYLINE = {"handle", "owner", "center", "radius", "start_angle", "end_angle"}

# The columns of the array that `_rows` returns, which has a row for each vertex. That of a POLYLINE
# has one more column, for the vertex's flags.
_X, _Y, _Z, _START_WIDTH, _END_WIDTH, _BULGE = range(6)


def is_line(entity: Any) -> bool:
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_2d_polyline or entity.is_3d_polyline)
    return entity.dxftype() in _KINDS


def num_vertices(entity: Any) -> int:
    kind = entity.dxftype()
    if kind == "SPLINE":
        return int(entity.control_point_count() + entity.fit_point_count())
    return len(entity) if kind in ("LWPOLYLINE", "POLYLINE") else 2


def corners(entity: Any) -> tuple[list[Point], bool]:
    """Return the world coordinates where it can begin or end, and whether it is closed."""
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
    if kind == "CIRCLE" and entity.dxf.radius == 0:
        places = places[:1]
    return [(place.x, place.y) for place in places], is_closed


def transformed(entity: Any, matrix: Matrix44) -> list[Any] | None:
    """Return new entities that draw the transformed line, or None if DXF cannot express it."""
    duplicate = entity.copy()
    is_uniform = math.isclose(matrix.ux.magnitude, matrix.uy.magnitude)
    is_uniform &= abs(matrix.ux.dot(matrix.uy)) < 1e-9 * matrix.ux.magnitude_square
    if not is_uniform and getattr(entity, "has_width", False):
        return None
    is_circular = entity.dxftype() in ("ARC", "CIRCLE")
    if is_uniform or not (is_circular or getattr(entity, "has_arc", False)):
        with suppress(NonUniformScalingError):
            return [duplicate.transform(matrix)]
    if is_circular:
        parts = [entity] if entity.dxf.radius > 0 else []
    else:
        parts = list(entity.virtual_entities())
    parts = [part if part.dxftype() == "LINE" else Ellipse.from_arc(part) for part in parts]
    for part in parts:
        part.xdata = copy.deepcopy(entity.xdata)
    return [part.transform(matrix) for part in parts] or None


def drawn(entity: Any, is_backward: bool, entry: int, version: str) -> Any:
    """Return the entity, changed so that it begins as asked, or else a new one that does."""
    kind = entity.dxftype()
    if kind == "ARC" and is_backward:
        span = (entity.dxf.end_angle - entity.dxf.start_angle) % 360
        return _as_polyline(entity, entity.dxf.end_angle, -span, version)
    if kind == "CIRCLE" and entry > 0:
        return _as_polyline(entity, entry * 360 / CIRCLE_ENTRIES, 360, version)
    if kind.endswith("POLYLINE") and (is_backward or entry > 0):
        rows = _rows(entity)
        _set_rows(entity, _reversed(rows) if is_backward else _rotated(rows, entry))
    elif is_backward and kind == "LINE":
        entity.dxf.start, entity.dxf.end = entity.dxf.end, entity.dxf.start
    elif is_backward and kind == "ELLIPSE":
        dxf = entity.dxf
        dxf.extrusion = -dxf.extrusion
        dxf.start_param, dxf.end_param = -dxf.end_param % math.tau, -dxf.start_param % math.tau
    elif is_backward:
        _reverse_spline(entity)
    return entity


def _as_polyline(circle: Any, first_angle: float, span: float, version: str) -> Any:
    """Convert to a polyline, since an ARC always runs anticlockwise and a CIRCLE has no start."""
    dxf = circle.dxf
    parts = 2 if abs(span) > 180 else 1
    is_closed = span == 360
    vertices = parts if is_closed else parts + 1
    angles = np.radians(first_angle + span / parts * np.arange(vertices))
    bulge = math.tan(math.radians(span / parts) / 4)
    radius = abs(dxf.radius)
    rows = [
        (dxf.center.x + radius * math.cos(a), dxf.center.y + radius * math.sin(a), bulge)
        for a in angles
    ]
    polyline: Any
    if version > DXF12:
        polyline = LWPolyline.new(dxfattribs={"elevation": dxf.center.z})
        polyline.set_points(rows, "xyb")
    else:
        polyline = Polyline.new(dxfattribs={"elevation": (0, 0, dxf.center.z)})
        polyline.dxf.unprotected_set("layer", dxf.layer)
        polyline.append_formatted_vertices(rows, "xyb")
    polyline.close(is_closed)
    for name, value in circle.dxfattribs(drop=_NOT_OF_A_POLYLINE).items():
        polyline.dxf.unprotected_set(name, value)
    polyline.xdata = circle.xdata
    return polyline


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
        names = ("start_width", "end_width", "bulge")
        for name, value in zip(names, row[_START_WIDTH:], strict=False):
            vertex.dxf.discard(name)
            if value != 0:
                vertex.dxf.set(name, value)


def _reversed(rows: Any) -> Any:
    """Reverse the rows. Widths and bulges describe the outgoing segment, so they shift by one."""
    result = rows[::-1].copy()
    segments = np.roll(result, -1, axis=0)
    result[:, [_START_WIDTH, _END_WIDTH]] = segments[:, [_END_WIDTH, _START_WIDTH]]
    result[:, _BULGE] = -segments[:, _BULGE]
    return result


def _rotated(rows: Any, entry: int) -> Any:
    if (rows[0, :_Z] == rows[-1, :_Z]).all():  # The last vertex repeats the first. Keep it so.
        rotated = np.r_[rows[entry:-1], rows[: entry + 1]]
        rotated[-1, _BULGE] = 0
        return rotated
    return np.roll(rows, -entry, axis=0)
