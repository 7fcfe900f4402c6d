"""Clustered instances, including the applications that Chentsov and Khachay name.

An instance has `n` clusters of `p` nodes besides any start. `k` is the band of precedence, as in
Problem. These short names are those of the options that users give.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from tourq.generate.plain import build_matrix
from tourq_solvers.base.arrays import Array, check_size
from tourq_solvers.problem import Problem

_TOWN_SPACING = 1000
_PART_SPACING = 1000
_MAX_NESTED_CONTOURS = 3
_LIFT_COST_PER_FLOOR = 200
_DRAWN_FLOOR_HEIGHT = 100


def _points_on_ellipses(
    centres: Array, radii: Array, points_per_ellipse: int, rng: Generator
) -> Array:
    """Return evenly spaced, rounded points around each centre in turn. Shape (points, 2)."""
    rotations = rng.random((len(centres), 1))
    angles = 2 * np.pi * (np.arange(points_per_ellipse) + rotations) / points_per_ellipse
    offsets = np.stack((np.cos(angles), np.sin(angles)), axis=-1) * radii[:, None]
    return (centres[:, None] + offsets).reshape(-1, 2).round()


def _with_start_at_origin(points: Array) -> Array:
    return np.vstack(([0, 0], points))


def _labels_and_clusters(
    cluster_names: list[str], nodes_per_cluster: int, start: str | None = None
) -> dict[str, Any]:
    """Return these two arguments of Problem. A start comes first and is a cluster of its own."""
    labels = [] if start is None else [start]
    clusters = list(labels)
    for name in cluster_names:
        for number in range(1, nodes_per_cluster + 1):
            labels.append(f"{name}.{number}")
            clusters.append(name)
    return {"labels": labels, "clusters": clusters}


def towns(n: int, rng: Generator, p: int = 5) -> Problem:
    """Generate towns with `p` depots each, of which any one will do. There is no precedence."""
    side = _TOWN_SPACING * math.sqrt(n)
    centres = rng.uniform(0, side, (n, 1, 2))
    points = (centres + rng.normal(0, _TOWN_SPACING / 3, (n, p, 2))).reshape(-1, 2).round()
    names = [f"town{number}" for number in range(1, n + 1)]
    return Problem(points=points, metric="euc_2d", **_labels_and_clusters(names, p))


def sheet(n: int, rng: Generator, p: int = 20) -> Problem:
    """Generate a sheet to cut, with parts, holes in them and parts in the holes.

    An inner contour must be cut before the one around it.
    """
    names = [f"contour{number}" for number in range(1, n + 1)]
    centres: list[Array] = []
    radii = []
    precedence = []
    parts_per_row = math.ceil(math.sqrt(n / 2))  # A part has two contours on average.
    num_parts = 0
    while len(centres) < n:
        row, column = divmod(num_parts, parts_per_row)
        num_parts += 1
        centre = _PART_SPACING * (np.array([column, row]) + 0.6) + rng.uniform(-40, 40, 2)
        radius = rng.uniform(280, 450, 2)
        num_contours = int(rng.integers(1, _MAX_NESTED_CONTOURS + 1))
        for depth in range(min(num_contours, n - len(centres))):
            contour = len(centres)
            if depth > 0:
                precedence.append((names[contour], names[contour - 1]))
            centres.append(centre)
            radii.append(radius)
            centre = centre + radius * rng.uniform(-0.2, 0.2, 2)
            radius = radius * rng.uniform(0.35, 0.6)
    piercing_points = _points_on_ellipses(np.array(centres), np.array(radii), p, rng)
    return Problem(
        points=_with_start_at_origin(piercing_points),
        metric="euc_2d",
        precedence=precedence,
        start="home",
        **_labels_and_clusters(names, p, start="home"),
    )


def building(n: int, rng: Generator, p: int = 3, k: int = 8) -> Problem:
    """Generate the evacuation of a building with `k` rooms to a floor and `p` doors to a room.

    The floors must be cleared one after another: Chentsov and Khachay's type II precedence.
    """
    floor_of_room, place_on_floor = np.divmod(np.arange(n), k)
    room_centres = rng.uniform(-40, 40, (n, 2))
    doors = _points_on_ellipses(room_centres, np.full((n, 2), 4), p, rng)
    floor_of_door = np.repeat(floor_of_room, p)
    to_lift = np.abs(doors).sum(axis=1)  # The lift is at the origin of every floor.

    def travel_costs(tails: Array) -> Array:
        floors_apart = np.abs(floor_of_door[tails, None] - floor_of_door)
        direct = np.abs(doors[tails, None] - doors).sum(axis=-1)
        by_lift = to_lift[tails, None] + _LIFT_COST_PER_FLOOR * floors_apart + to_lift
        return np.where(floors_apart == 0, direct, by_lift)

    names = [
        f"floor{floor + 1}-room{place + 1}"
        for floor, place in zip(floor_of_room, place_on_floor, strict=True)
    ]
    return Problem(
        build_matrix(n * p, travel_costs),
        points=doors + np.outer(floor_of_door, (0, _DRAWN_FLOOR_HEIGHT)),
        visit_costs=rng.integers(5, 30, n * p),
        k=k - place_on_floor,  # Each room precedes all rooms from the first of the next floor on.
        closed=False,
        **_labels_and_clusters(names, p),
    )


def radiation(n: int, rng: Generator, p: int = 4) -> Problem:
    """Generate the dismantling of radioactive sources.

    Each source that is still in place adds to the dose of every move and visit.
    """
    check_size(n * p, matrix=True)
    sources = rng.uniform(20, 200, (n, 2))
    strengths = rng.uniform(1, 10, n)
    points = _with_start_at_origin(_points_on_ellipses(sources, np.full((n, 2), 6), p, rng))
    squared_distances = ((points[:, None] - sources) ** 2).sum(axis=-1)
    doses = 2000 * strengths / (25 + squared_distances)
    # The airlock is node 0 and cluster 0. It neither receives a dose nor gives one.
    doses[0] = 0
    entry_costs = np.column_stack((np.zeros(len(points)), doses))
    rates = np.concatenate(([0], strengths / 20))
    names = [f"source{number}" for number in range(1, n + 1)]
    return Problem(
        points=points,
        entry_costs=entry_costs.round(2),
        rates=rates.round(3),
        start="airlock",
        **_labels_and_clusters(names, p, start="airlock"),
    )


def corridor(n: int, rng: Generator, p: int = 10, k: int = 8) -> Problem:
    """Generate clusters along a corridor, under type I precedence: one band `k` for all."""
    centre_line = np.column_stack((20 * np.arange(n), np.zeros(n)))
    centres = centre_line + rng.uniform(0, 300, (n, 2))
    radii = rng.uniform(5, 40, (n, 2))
    names = [f"c{number}" for number in range(1, n + 1)]
    return Problem(
        points=_with_start_at_origin(_points_on_ellipses(centres, radii, p, rng)),
        metric="euc_2d",
        k=k,
        start="start",
        **_labels_and_clusters(names, p, start="start"),
    )
