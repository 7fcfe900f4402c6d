"""Where a route runs, for maps and GeoJSON."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.costs import metrics
from tourq_solvers.model import routes
from tourq_solvers.model.reading import Drawing
from tourq_solvers.model.solution import Solution
from tourq_solvers.problem import Problem


class Layout(NamedTuple):
    points: Array
    """Shape (nodes, 2): (x, y), or (longitude, latitude) in degrees."""
    cluster: Array
    route: Array
    closed: bool
    geographic: bool
    path: Array | None = None
    """With revisits, all nodes that the route stops at or passes through, in order."""
    groups: Array | None = None
    fixed_legs: Array | None = None
    drawing: Drawing | None = None
    vehicle_paths: Sequence[Array] = ()
    """For a fleet, the nodes that each route passes, from its start to its end."""
    unvisited: Array = np.empty(0, np.int32)

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> Self:
        assert problem.points is not None
        points = metrics.degrees(problem.metric, problem.points)
        flat = points[:, ::-1] if problem.geographic else points[:, :2]
        route = routes.tour(problem, solution)
        if problem.vehicles is not None:
            paths = [
                path[path < problem.size] for path in map(np.array, routes.paths(problem, solution))
            ]
            return cls(
                flat,
                problem.cluster,
                route,
                closed=False,
                geographic=problem.geographic,
                vehicle_paths=paths,
                unvisited=solution.unvisited,
            )
        return cls(
            flat,
            problem.cluster,
            route,
            problem.closed,
            problem.geographic,
            path=None if problem.roads is None else _path(problem, route),
            groups=None if problem.groups is None else problem.groups.of_node,
            fixed_legs=None if problem.legs is None else problem.legs.ends,
            drawing=problem.drawing,
            unvisited=solution.unvisited,
        )

    def in_a_plane(self) -> Array:
        """Return the points with one scale on both axes, and not split by the antimeridian."""
        if not self.geographic:
            return self.points
        longitudes, latitudes = self.points.T
        east = (longitudes - longitudes[0] + 180) % 360 - 180
        return np.column_stack((east * np.cos(np.radians(latitudes.mean())), latitudes))

    def line(self) -> Array:
        """Return the places along the route, with the first once more if it is closed."""
        places = self.points[self.route if self.path is None else self.path]
        return np.vstack((places, places[:1])) if self.closed else places


def _path(problem: Problem, route: Array) -> Array:
    """List the stops and the nodes between them. Other junctions have no coordinates."""
    pairs = zip(route.tolist(), routes.passed(problem, route), strict=True)
    junctions = np.array([each for stop, passed in pairs for each in (stop, *passed)])
    return junctions[junctions < problem.size]


def cut_at_the_antimeridian(line: list[list[float]]) -> list[list[list[float]]]:
    """Return parts of which none crosses it, as section 3.1.9 of RFC 7946 asks."""
    parts = [line[:1]]
    for (x, y), (next_x, next_y) in itertools.pairwise(line):
        if abs(next_x - x) > 180:
            side = math.copysign(180, x)
            share = (side - x) / ((next_x + 2 * side - x) or 1)
            latitude = y + share * (next_y - y)
            parts[-1].append([side, latitude])
            parts.append([[-side, latitude]])
        parts[-1].append([next_x, next_y])
    return parts
