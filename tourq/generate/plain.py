"""Instances of the TSP and ATSP."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tourq_solvers.arrays import Array, MatrixBuilder, check_size, row_blocks
from tourq_solvers.problem import Problem

SIDE = 10**6


def tabulated(n: int, costs_from: Callable[[Array], Array]) -> MatrixBuilder:
    """A matrix of rounded costs, made a few rows at a time."""
    builder = MatrixBuilder(n)
    for rows in row_blocks(n):
        builder.put(rows, np.rint(costs_from(np.arange(n)[rows])))
    return builder


def _problem(n: int, costs_from: Callable[[Array], Array]) -> Problem:
    return Problem(tabulated(n, costs_from), labels=range(1, n + 1))


def uniform(n: int, rng: Generator) -> Problem:
    """Independent random costs."""
    return _problem(n, lambda rows: rng.integers(0, SIDE, (len(rows), n)))


def streets(n: int, rng: Generator) -> Problem:
    """Driving times between crossings of a grid with many one-way streets."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    check_size(n, matrix=True)
    side = math.isqrt(4 * n) + 2
    grid, tails, heads = np.arange(side * side).reshape(side, side), [], []
    for lines in (grid, grid.T):
        for index, line in enumerate(lines):
            way = 0 if index in (0, side - 1) else rng.choice([0, 0, 1, -1])
            for direction in (way,) if way else (1, -1):
                tails.append(line[::direction][:-1])
                heads.append(line[::direction][1:])
    ends = np.concatenate(tails), np.concatenate(heads)
    roads = coo_array((rng.integers(50, 150, len(ends[0])), ends)).tocsr()
    stops = rng.choice(side * side, n, replace=False)
    return _problem(n, lambda rows: csgraph.dijkstra(roads, indices=stops[rows])[:, stops])


def crane(n: int, rng: Generator) -> Problem:
    """Stacker crane: the empty move from dropping one load to picking up the next."""
    picked = rng.uniform(0, SIDE, (n, 2))
    dropped = picked + rng.uniform(-1, 1, (n, 2)) * 2 * SIDE / math.sqrt(n)
    return _problem(n, lambda rows: np.linalg.norm(dropped[rows, None] - picked, axis=-1))


def drill(n: int, rng: Generator) -> Problem:
    """Tilted drilling table: two motors run at once, and up is four times as slow as down."""
    x, y = rng.uniform(0, SIDE, (2, n))

    def times(rows: Array) -> Array:
        rise = y - y[rows, None]
        return np.asarray(np.maximum(np.abs(x - x[rows, None]), np.maximum(2 * rise, -rise / 2)))

    return _problem(n, times)


def flow_shop(n: int, rng: Generator) -> Problem:
    """No-wait flow shop on 50 machines: how long after one job the next can start."""
    durations = rng.integers(0, 1000, (n, 50), np.int32)
    finished = durations.cumsum(axis=1, dtype=np.int32)
    begun = finished - durations
    return _problem(n, lambda rows: np.array([(finished[row] - begun).max(axis=1) for row in rows]))


def points(n: int, rng: Generator) -> Problem:
    """Random points in a square."""
    return Problem(points=rng.integers(0, SIDE, (n, 2)), metric="euc_2d", labels=range(1, n + 1))


def one_two(n: int, rng: Generator) -> Problem:
    """Costs 1 and 2, with a planted tour of cheap arcs and decoy 2-cycles on all vertices."""
    tour, decoys = rng.permutation(n), rng.permutation(n)[: n - n % 2].reshape(-1, 2)
    builder = tabulated(n, lambda rows: np.full((len(rows), n), 2))
    builder.cells[tour, np.roll(tour, -1)] = builder.cells[decoys, decoys[:, ::-1]] = 1
    return Problem(builder, labels=range(1, n + 1))
