"""Distances between coordinates: TSPLIB's weight types and some unrounded metrics."""

from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array, MatrixBuilder, check_size, finite, numeric, row_blocks
from tourq_solvers.base.errors import InputError

EUCLIDEAN, GREAT_CIRCLE, EUC, CEIL, ATT, MAN, MAX, GEO, XRAY1, XRAY2 = range(10)
MANHATTAN, CHEBYSHEV, GEOM, DIMACS = range(10, 14)

METRICS = {
    "euclidean": EUCLIDEAN,
    "great-circle": GREAT_CIRCLE,
    "manhattan": MANHATTAN,
    "chebyshev": CHEBYSHEV,
    "euc_2d": EUC,
    "euc_3d": EUC,
    "ceil_2d": CEIL,
    "att": ATT,
    "man_2d": MAN,
    "man_3d": MAN,
    "max_2d": MAX,
    "max_3d": MAX,
    "geo": GEO,
    "geom": GEOM,
    "xray1": XRAY1,
    "xray2": XRAY2,
    "dimacs": DIMACS,
}
"""The code that `distance` takes for each metric."""

UNROUNDED = ("euclidean", "manhattan", "chebyshev", "great-circle")
"""These keep the triangle inequality."""

_IN_ANY_DIMENSION = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}
"""SciPy's name for each."""

KILOMETRES = {"great-circle": 0.001, "geom": 0.001, "geo": 1.0}
"""The length of one unit of each geographic metric, in kilometres."""

EARTH_RADIUS_METRES = 6_371_008.8
TSPLIB_EARTH_RADIUS_KM = 6378.388
TSPLIB_PI = 3.141592


def dimensions(metric: str) -> tuple[int, ...]:
    """Return how many coordinates a point of this metric may have."""
    if metric in _IN_ANY_DIMENSION:
        return (2, 3)
    if metric.endswith("_3d") or metric.startswith("xray"):
        return (3,)
    return (2,)


def checked_points(metric: str, points: Any, num_nodes: int | None) -> Array:
    """Return a checked copy of a caller's points, of shape (nodes, 2 or 3) as the metric needs."""
    if metric not in METRICS:
        raise InputError(f"unknown metric {metric!r}; use {', '.join(METRICS)}")
    points = np.atleast_1d(numeric(points, "points"))
    n = len(points) if num_nodes is None else num_nodes
    check_size(n, matrix=False)
    checked = finite(points, "points", *((n, d) for d in dimensions(metric)))
    if metric in ("great-circle", "geom"):
        out_of_range = np.argwhere(np.abs(checked) > (90, 180))
        if len(out_of_range) > 0:
            row, axis = out_of_range[0]
            what = ("latitude", "longitude")[axis]
            raise InputError(f"points: {what} {checked[row, axis]} in row {row} is out of range")
    return checked


def matrix_of_wide_points(metric: str, points: Any) -> MatrixBuilder | None:
    """Return the distances of points that have more than three coordinates, or only one."""
    points = numeric(points, "points")
    if metric not in _IN_ANY_DIMENSION or points.ndim != 2 or points.shape[1] in (0, 2, 3):
        return None
    from scipy.spatial.distance import cdist

    builder = MatrixBuilder(len(points))
    points = finite(points, "points", points.shape)
    for rows in row_blocks(len(points)):
        builder.put(rows, cdist(points[rows], points, _IN_ANY_DIMENSION[metric]))
    return builder


def degrees(metric: str, points: Array) -> Array:
    """Return geographic points in decimal degrees. GEO writes degrees.minutes."""
    if metric != "geo":
        return points
    whole = np.trunc(points)
    return whole + 5.0 * (points - whole) / 3.0


def prepared(metric: str, points: Array) -> Array:
    """Return the points as `distance` takes them: shape (nodes, 3), with angles in radians."""
    result = np.zeros((len(points), 3))
    result[:, : points.shape[1]] = points
    if metric == "geo":
        return TSPLIB_PI * degrees(metric, result) / 180.0
    if metric in ("great-circle", "geom"):
        return np.radians(result)
    return result


def distance(code: int, ax: Any, ay: Any, az: Any, bx: Any, by: Any, bz: Any) -> Any:
    """Return the distance from a to b, by ufuncs alone, so that both NumPy and Numba can run it."""
    dx = np.abs(ax - bx)
    dy = np.abs(ay - by)
    dz = np.abs(az - bz)
    if code == EUC:
        return np.floor(np.sqrt(dx * dx + dy * dy + dz * dz) + 0.5)
    if code == EUCLIDEAN:
        return np.sqrt(dx * dx + dy * dy + dz * dz)
    if code == CEIL:
        return np.ceil(np.sqrt(dx * dx + dy * dy))
    if code == DIMACS:  # The DIMACS challenge on vehicle routing cuts after one decimal.
        return np.floor(10.0 * np.sqrt(dx * dx + dy * dy)) / 10.0
    if code == ATT:
        return np.ceil(np.sqrt((dx * dx + dy * dy) / 10.0))
    if code == MAN:
        return np.floor(dx + dy + dz + 0.5)
    if code == MAX:
        return np.floor(np.maximum(np.maximum(dx, dy), dz) + 0.5)
    if code == MANHATTAN:
        return dx + dy + dz
    if code == CHEBYSHEV:
        return np.maximum(np.maximum(dx, dy), dz)
    if code == GEOM:  # As in Concorde and LKH: whole metres, rounded up.
        east = np.cos(bx) * np.sin(dy)
        north = np.cos(ax) * np.sin(bx) - np.sin(ax) * np.cos(bx) * np.cos(dy)
        cosine = np.sin(ax) * np.sin(bx) + np.cos(ax) * np.cos(bx) * np.cos(dy)
        angle = np.arctan2(np.sqrt(east * east + north * north), cosine)
        return np.floor(1000 * TSPLIB_EARTH_RADIUS_KM * angle + 1.0)
    if code == GREAT_CIRCLE:
        haversine = np.sin(dx / 2) ** 2 + np.cos(ax) * np.cos(bx) * np.sin(dy / 2) ** 2
        return 2 * EARTH_RADIUS_METRES * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    if code == GEO:
        q1 = np.cos(dy)
        q2 = np.cos(dx)
        q3 = np.cos(ax + bx)
        cosine = np.maximum(np.minimum(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), 1.0), -1.0)
        return np.floor(TSPLIB_EARTH_RADIUS_KM * np.arccos(cosine) + 1.0)
    # XRAY1 and XRAY2 time the slowest of three motors, the first of which can turn full circle.
    dx = np.minimum(dx, np.abs(dx - 360.0))
    if code == XRAY2:
        dx = dx / 1.25
        dy = dy / 1.5
        dz = dz / 1.15
    return np.floor(100.0 * np.maximum(np.maximum(dx, dy), dz) + 0.5)


def longest(code: int, points: Array) -> float:
    """Return a distance that no pair of these prepared points exceeds."""
    if code in (GREAT_CIRCLE, GEO, GEOM):
        return float(distance(code, 0.0, 0.0, 0.0, 0.0, np.pi, 0.0))
    extent = np.ptp(points, axis=0)
    if code in (XRAY1, XRAY2):
        return float(100 * extent.max() + 1)
    return float(distance(code, 0.0, 0.0, 0.0, *extent))
