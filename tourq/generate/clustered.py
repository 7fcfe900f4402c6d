"""The uses that Chentsov and Khachay name, and type I precedence at any length."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from tourq.generate.plain import tabulated
from tourq_solvers.arrays import Array, check_size
from tourq_solvers.problem import Problem


def _rings(centres: Array, radii: Array, p: int, rng: Generator) -> Array:
    """The origin, then p evenly spaced points on an ellipse around each centre."""
    angles = 2 * np.pi * (np.arange(p) + rng.random((len(centres), 1))) / p
    around = np.stack((np.cos(angles), np.sin(angles)), axis=-1) * radii[:, None]
    return np.vstack(([0, 0], (centres[:, None] + around).reshape(-1, 2))).round()


def _named(names: list[str], p: int, start: str | None = None) -> dict[str, Any]:
    """Labels and clusters for p nodes in each named cluster, after a start if there is one."""
    first = [start] if start else []
    labels = [f"{name}.{node + 1}" for name in names for node in range(p)]
    return {
        "labels": first + labels,
        "clusters": first + [name for name in names for _ in range(p)],
    }


def sheet(n: int, rng: Generator, p: int = 20) -> Problem:
    """Sheet cutting: parts, holes in them and parts in the holes. Inner contours go first."""
    centres: list[Array] = []
    radii, inside = [], []
    across, parts = math.ceil(math.sqrt(n / 2)), 0
    while len(centres) < n:
        centre = 1000 * (np.array(divmod(parts, across)[::-1]) + 0.6) + rng.uniform(-40, 40, 2)
        radius, parts = rng.uniform(280, 450, 2), parts + 1
        for depth in range(min(int(rng.integers(1, 4)), n - len(centres))):
            inside += [(len(centres), len(centres) - 1)] * (depth > 0)
            centres.append(centre)
            radii.append(radius)
            centre, radius = (
                centre + radius * rng.uniform(-0.2, 0.2, 2),
                radius * rng.uniform(0.35, 0.6),
            )
    names = [f"contour{i + 1}" for i in range(n)]
    return Problem(
        points=_rings(np.array(centres), np.array(radii), p, rng),
        metric="euc_2d",
        precedence=[(names[inner], names[outer]) for inner, outer in inside],
        start="home",
        **_named(names, p, "home"),
    )


def building(n: int, rng: Generator, p: int = 3, k: int = 8) -> Problem:
    """Evacuation: rooms with p doors, k to a floor. Floor by floor is type II precedence."""
    floor, place = np.divmod(np.arange(n), k)
    doors = _rings(rng.uniform(-40, 40, (n, 2)), np.full((n, 2), 4), p, rng)[1:]
    level, to_lift = np.repeat(floor, p), np.abs(doors).sum(axis=1)

    def walks(rows: Array) -> Array:
        floors = np.abs(level[rows, None] - level)
        direct = np.abs(doors[rows, None] - doors).sum(axis=-1)
        return np.where(floors == 0, direct, to_lift[rows, None] + 200 * floors + to_lift)

    return Problem(
        tabulated(n * p, walks),
        points=doors + np.outer(level, (0, 100)),
        visit_costs=rng.integers(5, 30, n * p),
        k=k - place,
        closed=False,
        **_named([f"floor{f + 1}-room{r + 1}" for f, r in zip(floor, place, strict=True)], p),
    )


def radiation(n: int, rng: Generator, p: int = 4) -> Problem:
    """Dismantling: each source that is still in place adds to the dose of every move and visit."""
    check_size(n * p, matrix=True)
    sources, strength = rng.uniform(20, 200, (n, 2)), rng.uniform(1, 10, n)
    points = _rings(sources, np.full((n, 2), 6), p, rng)
    dose = 2000 * strength / (25 + ((points[:, None] - sources) ** 2).sum(axis=-1))
    dose[0] = 0
    return Problem(
        points=points,
        entry_costs=np.c_[np.zeros(len(points)), dose].round(2),
        rates=np.r_[0, strength / 20].round(3),
        start="airlock",
        **_named([f"source{i + 1}" for i in range(n)], p, "airlock"),
    )


def corridor(n: int, rng: Generator, p: int = 10, k: int = 8) -> Problem:
    """Clusters along a corridor, under type I precedence."""
    centres = np.c_[20 * np.arange(n), np.zeros(n)] + rng.uniform(0, 300, (n, 2))
    return Problem(
        points=_rings(centres, rng.uniform(5, 40, (n, 2)), p, rng),
        metric="euc_2d",
        k=k,
        start="start",
        **_named([f"c{i + 1}" for i in range(n)], p, "start"),
    )
