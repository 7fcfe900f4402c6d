"""Finding neighbours among points without a distance matrix."""

from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.costs import metrics
from tourq_solvers.kernels import kd_tree
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalties import penalties_of
from tourq_solvers.prepare.penalty_table import GROUP

_NORMS = {metrics.MAN: 1.0, metrics.MANHATTAN: 1.0, metrics.MAX: np.inf, metrics.CHEBYSHEV: np.inf}
_GROUP_DISTANCE_IN_EXTENTS = 4
_RELATIVE_JITTER = 1e-7
"""Points move by this share of their extent, so that a grid or a line can be triangulated."""


def tree_of(problem: Spec, nodes: Array | slice = slice(None)) -> kd_tree.KdTree:
    """Return the k-d tree of these nodes, by default all. The tree renumbers them from 0."""
    return kd_tree.build(embedded(problem, nodes), _norm(problem.metric))


def _norm(metric: str) -> float:
    """Return the Minkowski norm that ranks neighbours as the metric does."""
    return _NORMS.get(metrics.METRICS[metric], 2.0)


def embedded(problem: Spec, nodes: Array | slice = slice(None)) -> Array:
    """Return points, of shape (nodes, 3), for which nearer means cheaper.

    Places on Earth go on the unit sphere. Groups with a toll between them are moved far apart.
    """
    table, _, toll = penalties_of(problem)
    if toll > 0:
        extent = 2.0 if problem.geographic else np.ptp(problem.coordinates)
        offsets = _GROUP_DISTANCE_IN_EXTENTS * extent * table[nodes, GROUP]
        return np.asarray(embedded(problem.stated, nodes) + np.outer(offsets, (0, 0, 1)))
    if not problem.geographic:
        return problem.coordinates[nodes]
    latitude, longitude, _ = problem.coordinates[nodes].T
    radius = np.cos(latitude)
    return np.c_[radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]


def scipy_tree(points: Array) -> Any:
    from scipy.spatial import KDTree  # It is slow to import, and matrices do not need it.

    return KDTree(points)


def nearest(points: Array, count: int, metric: str = "euclidean") -> Array:
    """Return each point's nearest others, nearest first. Shape (points, count)."""
    found = scipy_tree(points).query(points, np.arange(1, count + 2), p=_norm(metric))[1]
    # Among coincident points, a point need not come first in its own list.
    own_last = np.argsort(found == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, own_last[:, :count], 1).astype(np.int32)


def delaunay(points: Array) -> tuple[Array, Array]:
    """Return tails and heads of the Delaunay edges, both ways round. They link distant clumps."""
    from scipy.spatial import Delaunay, QhullError

    centred = points - points.mean(axis=0)
    deviation = _RELATIVE_JITTER * np.abs(centred).max()
    jittered = centred + np.random.default_rng(0).normal(0, deviation, points.shape)
    try:
        starts, heads = Delaunay(jittered).vertex_neighbor_vertices
    except QhullError:  # All points are in one place, so the nearest neighbours will do.
        return np.empty(0, np.int32), np.empty(0, np.int32)
    return np.repeat(np.arange(len(points), dtype=np.int32), np.diff(starts)), heads
