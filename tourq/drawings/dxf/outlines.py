"""Polylines that approximate entities, as seen from above.

ezdxf can flatten any entity, but it is slow with arcs, and samples an arc at other points than the
polyline that replaces it. With the same points, the read-back check compares the two quickly.
"""

import cmath
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from ezdxf.math import arc_angle_span_deg

from tourq.drawings.document import Point
from tourq_solvers.base.arrays import Array

_FLATNESS = 1e-4
"""An outline deviates from its curve by about this share of the curve's size."""
_STEP = math.tau / 128
_ROUNDING = 1e-6


def outline_of(entity: Any, corners: Sequence[Point]) -> Array:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind in ("LINE", "POINT"):
        return np.array(corners)
    if kind in ("SPLINE", "ELLIPSE"):
        if (size := _size_of_curve(entity)) > 0:
            return np.array([(each.x, each.y) for each in entity.flattening(_FLATNESS * size)])
        return np.array(corners[:1])
    if kind in ("ARC", "CIRCLE"):
        first, span = 0.0, math.tau
        if kind == "ARC":
            first = math.radians(dxf.start_angle)
            span = math.radians(arc_angle_span_deg(dxf.start_angle, dxf.end_angle))
        centre = complex(dxf.center.x, dxf.center.y)
        start = centre + cmath.rect(abs(dxf.radius), first)
        return _to_world(entity, _along_arc(centre, start, span), dxf.center.z)
    if kind == "LWPOLYLINE":
        rows, elevation = entity.get_points("xyb"), dxf.elevation
    else:
        rows = [(*each.dxf.location.vec2, each.dxf.bulge) for each in entity.vertices]
        elevation = dxf.elevation.z
    return _to_world(entity, _along_polyline(rows, entity.is_closed), elevation)


def _size_of_curve(curve: Any) -> float:
    if curve.dxftype() == "ELLIPSE":
        return float(2 * curve.dxf.major_axis.magnitude)
    frame = curve.control_points if len(curve.control_points) else curve.fit_points
    return float(np.ptp(np.array(frame), axis=0).max())


def _along_polyline(rows: list[Any], is_closed: bool) -> Array:
    """Points are complex numbers here, and in `_along_arc`."""
    if is_closed and rows[0][:2] != rows[-1][:2]:
        rows = [*rows, rows[0]]
    points = [complex(*rows[0][:2])]
    for (x, y, bulge), (next_x, next_y, _) in itertools.pairwise(rows):
        start, end = complex(x, y), complex(next_x, next_y)
        if abs(bulge) > _ROUNDING and start != end:
            span = 4 * math.atan(bulge)
            centre = start + (end - start) / (1 - cmath.rect(1, span))
            points += _along_arc(centre, start, span)[1:-1].tolist()
        points.append(end)
    return np.array(points)


def _along_arc(centre: complex, start: complex, span: float) -> Array:
    """Sample an arc. One over 180° is sampled as two halves, like the polyline that replaces it."""
    parts = 2 if abs(span) > math.pi + _ROUNDING else 1
    steps = parts * max(2, math.ceil(abs(span) / parts / _STEP - _ROUNDING))
    return centre + (start - centre) * np.exp(1j * span / steps * np.arange(steps + 1))


def _to_world(entity: Any, points: Array, elevation: float) -> Array:
    ocs = entity.ocs()
    if not ocs.transform or getattr(entity, "is_3d_polyline", False):
        return np.column_stack((points.real, points.imag))
    axes = np.array([ocs.ux.xyz, ocs.uy.xyz, ocs.uz.xyz])[:, :2]
    return np.asarray(np.column_stack((points.real, points.imag)) @ axes[:2] + elevation * axes[2])
