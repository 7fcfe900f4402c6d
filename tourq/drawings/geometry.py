"""Turns outlines into Shapely's geometries."""

from collections.abc import Sequence

import numpy as np
import shapely

from tourq_solvers.base.arrays import Array


def joined(outlines: Sequence[Array]) -> tuple[Array, Array]:
    """Return all outlines' points, shape (points, 2), and each one's outline, shape (points,)."""
    owners = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    return np.concatenate(outlines), owners


def lines_of(outlines: Sequence[Array]) -> Array:
    """Return a line for each outline, or a point for one that has no length."""
    if len(outlines) == 0:
        return np.empty(0, object)
    points, owners = joined([np.r_[each, each] if len(each) == 1 else each for each in outlines])
    lines: Array = shapely.linestrings(points, indices=owners)
    is_dot = shapely.length(lines) == 0
    lines[is_dot] = shapely.get_point(lines[is_dot], 0)
    return lines


def area_within(outline: Array) -> shapely.Geometry:
    if len(outline) < 3:
        return shapely.Polygon()
    return shapely.make_valid(shapely.Polygon(np.concatenate((outline, outline[:1]))))


def diagonal_of(points: Array) -> float:
    return float(np.hypot(*np.ptp(points, axis=0))) if len(points) > 0 else 0.0


def diagonals_of(geometries: Array) -> Array:
    left, bottom, right, top = shapely.bounds(geometries).T
    return np.asarray(np.hypot(right - left, top - bottom))
