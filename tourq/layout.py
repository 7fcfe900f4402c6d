"""Where a route runs, for maps and GeoJSON."""

from typing import NamedTuple, Self

from tourq_solvers import metrics
from tourq_solvers.arrays import Array
from tourq_solvers.problem import Problem


class Layout(NamedTuple):
    points: Array
    """Every node is a row (x, y), or (longitude, latitude)."""
    cluster: Array
    route: Array
    closed: bool
    geographic: bool

    @classmethod
    def of(cls, problem: Problem, route: Array) -> Self:
        assert problem.points is not None
        points = metrics.degrees(problem.metric, problem.points)
        flat = points[:, ::-1] if problem.geographic else points[:, :2]
        return cls(flat, problem.cluster, route, problem.closed, problem.geographic)
