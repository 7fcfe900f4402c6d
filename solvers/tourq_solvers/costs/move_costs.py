"""The cost of the move between any two nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array, as_floats
from tourq_solvers.costs import arc_summary, metrics
from tourq_solvers.costs.arc_summary import ArcSummary
from tourq_solvers.costs.roads import Roads


@dataclass(frozen=True, eq=False)
class MoveCosts:
    """A matrix, or else the distances between points. Beside a matrix, points serve for drawing."""

    matrix: Array | None
    """Shape (nodes, nodes), int32 or float64. `as_floats` turns a missing arc into infinity."""
    points: Array | None
    """Shape (nodes, 2 or 3), in the unit of the metric."""
    metric: str
    roads: Roads | None = None
    """The network whose shortest paths the matrix holds."""
    stored_summary: ArcSummary | None = None
    """The summary that was stored with the problem, which saves a pass over the matrix."""

    def with_matrix(self, matrix: Array, roads: Roads | None) -> "MoveCosts":
        return MoveCosts(matrix, self.points, self.metric, roads)

    @property
    def kilometres_per_cost(self) -> float | None:
        """The length of one unit of cost, if the costs are distances between points on Earth."""
        return metrics.KILOMETRES.get(self.metric) if self.matrix is None else None

    @cached_property
    def coordinates(self) -> Array:
        """The points in the form that `metrics.distance` takes, of shape (nodes, 3)."""
        assert self.points is not None
        return metrics.prepared(self.metric, self.points)

    @cached_property
    def summary(self) -> ArcSummary:
        return self.stored_summary or self.summary_among(slice(None))

    def summary_among(self, nodes: Array | slice) -> ArcSummary:
        if self.matrix is None:
            return arc_summary.of_points(self.metric, self.coordinates[nodes])
        return arc_summary.of_matrix(self.matrix[nodes][:, nodes])

    def between(self, tails: Any, heads: Any) -> Array:
        if self.matrix is not None:
            return as_floats(self.matrix[tails, heads])
        # `take` copies whole rows, and is several times as fast as indexing.
        a, b = (np.moveaxis(self.coordinates.take(nodes, 0), -1, 0) for nodes in (tails, heads))
        return np.where(tails == heads, 0.0, metrics.distance(metrics.METRICS[self.metric], *a, *b))
