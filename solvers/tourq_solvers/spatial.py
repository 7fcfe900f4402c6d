"""Neighbours among points, without a distance matrix."""

from typing import Any

import numpy as np

from tourq_solvers import metrics
from tourq_solvers.arrays import Array
from tourq_solvers.problem import Problem

_NORMS = {metrics.MAN: 1, metrics.MAX: np.inf}


def is_spatial(problem: Problem) -> bool:
    """Whether the costs grow with a distance that a k-d tree can search."""
    return problem.matrix is None and not problem.metric.startswith("xray")


def embedded(problem: Problem) -> Array:
    """The points in a space where nearer means cheaper: places on Earth go on the unit sphere."""
    if not problem.geographic:
        return problem.coordinates
    latitude, longitude, _ = problem.coordinates.T
    across = np.cos(latitude)
    return np.c_[across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]


def tree_of(points: Array) -> Any:
    from scipy.spatial import KDTree  # slow to import, and matrices do not need it

    return KDTree(points)


def nearest(points: Array, count: int, metric: str = "euclidean") -> Array:
    """Each point's `count` nearest others, nearest first."""
    norm = _NORMS.get(metrics.METRICS[metric], 2)
    found = tree_of(points).query(points, np.arange(1, count + 2), p=norm)[1]
    # Among coincident points, a point need not come first in its own list.
    own_last = np.argsort(found == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, own_last[:, :count], 1).astype(np.int32)


def delaunay(points: Array) -> tuple[Array, Array]:
    """The edges of the triangulation both ways round. They bridge gaps between dense clumps."""
    from scipy.spatial import Delaunay, QhullError

    centred = points - points.mean(axis=0)
    shaken = centred + np.random.default_rng(0).normal(
        0, 1e-7 * np.abs(centred).max(), points.shape
    )
    try:
        starts, heads = Delaunay(shaken).vertex_neighbor_vertices
    except QhullError:  # all in one place: the nearest neighbours will do
        return np.empty(0, np.int32), np.empty(0, np.int32)
    return np.repeat(np.arange(len(points), dtype=np.int32), np.diff(starts)), heads
