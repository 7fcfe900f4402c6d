"""Instances of the TSP and ATSP with `n` nodes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array, MatrixBuilder, check_size, row_blocks
from tourq_solvers.problem import Problem

_SCALE = 10**6
"""Random coordinates and costs lie between zero and this."""

_NUM_MACHINES = 50
_WIND_SPEED = 0.5
"""The strongest wind has this share of the air speed."""

# A street runs along its line of the grid in both directions, or in one.
_TWO_WAY = 0
_FORWARD = 1
_BACKWARD = -1


def build_matrix(size: int, costs_from: Callable[[Array], Array]) -> MatrixBuilder:
    """Return a matrix of rounded costs, which is made a few rows at a time to save memory.

    `costs_from` maps an array of tails to their costs to all nodes, of shape (tails, size).
    """
    matrix = MatrixBuilder(size)
    nodes = np.arange(size)
    for rows in row_blocks(size):
        matrix.put(rows, np.rint(costs_from(nodes[rows])))
    return matrix


def _matrix_problem(size: int, costs_from: Callable[[Array], Array]) -> Problem:
    return Problem(build_matrix(size, costs_from), labels=range(1, size + 1))


def uniform(n: int, rng: Generator) -> Problem:
    """Draw every cost independently."""
    return _matrix_problem(n, lambda tails: rng.integers(0, _SCALE, (len(tails), n)))


def streets(n: int, rng: Generator) -> Problem:
    """Generate the driving times between crossings of a grid with many one-way streets."""
    from scipy.sparse import coo_array, csgraph  # SciPy is slow to import.

    check_size(n, matrix=True)
    grid_side = math.isqrt(4 * n) + 2
    block_tails, block_heads = _street_blocks(grid_side, rng)
    block_times = rng.integers(50, 150, len(block_tails))
    roads = coo_array((block_times, (block_tails, block_heads))).tocsr()
    stops = rng.choice(grid_side * grid_side, n, replace=False)

    def driving_times(tails: Array) -> Array:
        return csgraph.dijkstra(roads, indices=stops[tails])[:, stops]

    return _matrix_problem(n, driving_times)


def _street_blocks(grid_side: int, rng: Generator) -> tuple[Array, Array]:
    """Return the tails and the heads of the arcs between neighbouring crossings."""
    crossings = np.arange(grid_side * grid_side).reshape(grid_side, grid_side)
    tails = []
    heads = []
    for parallel_streets in (crossings, crossings.T):
        for index, street in enumerate(parallel_streets):
            # The outer streets are two-way, so that every crossing can reach every other.
            traffic = _TWO_WAY
            if 0 < index < grid_side - 1:
                traffic = rng.choice([_TWO_WAY, _TWO_WAY, _FORWARD, _BACKWARD])
            if traffic in (_TWO_WAY, _FORWARD):
                tails.append(street[:-1])
                heads.append(street[1:])
            if traffic in (_TWO_WAY, _BACKWARD):
                reversed_street = street[::-1]
                tails.append(reversed_street[:-1])
                heads.append(reversed_street[1:])
    return np.concatenate(tails), np.concatenate(heads)


def crane(n: int, rng: Generator) -> Problem:
    """Generate a stacker crane's empty moves from dropping one load to picking up the next."""
    pickups = rng.uniform(0, _SCALE, (n, 2))
    drops = pickups + rng.uniform(-1, 1, (n, 2)) * 2 * _SCALE / math.sqrt(n)
    return _matrix_problem(n, lambda tails: np.linalg.norm(drops[tails, None] - pickups, axis=-1))


def drill(n: int, rng: Generator) -> Problem:
    """Generate the moves of a tilted drilling table.

    Its two motors run at once, and moving up is four times as slow as moving down.
    """
    x, y = rng.uniform(0, _SCALE, (2, n))

    def move_times(tails: Array) -> Array:
        rise = y - y[tails, None]
        vertical_time = np.maximum(2 * rise, -rise / 2)
        horizontal_time = np.abs(x - x[tails, None])
        return np.maximum(horizontal_time, vertical_time)

    return _matrix_problem(n, move_times)


def wind(n: int, rng: Generator) -> Problem:
    """Generate a drone's flight times in a wind of many eddies.

    A loop around an eddy is quicker one way than the other, so node potentials cannot make the
    costs symmetric.
    """
    places = rng.uniform(0, _SCALE, (n, 2))
    eddies_across = max(1, math.isqrt(n) // 10)
    x, y = places.T * (math.pi * eddies_across / _SCALE)
    winds = _WIND_SPEED * np.c_[np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)]

    def flight_times(tails: Array) -> Array:
        """Assume an air speed of 1, and the mean of the winds at the flight's two ends."""
        dx, dy = places.T[:, None] - places[tails].T[..., None]
        wind_x, wind_y = (winds.T[:, None] + winds[tails].T[..., None]) / 2
        tailwind = dx * wind_x + dy * wind_y
        spare_speed = 1 - wind_x**2 - wind_y**2
        return (np.sqrt(tailwind**2 + spare_speed * (dx**2 + dy**2)) - tailwind) / spare_speed

    return _matrix_problem(n, flight_times)


def flow_shop(n: int, rng: Generator) -> Problem:
    """Generate a no-wait flow shop, where a cost is how long after one job the next can start."""
    durations = rng.integers(0, 1000, (n, _NUM_MACHINES), np.int32)
    finish_times = durations.cumsum(axis=1, dtype=np.int32)
    start_times = finish_times - durations

    def delays(jobs: Array) -> Array:
        # The next job may reach no machine before this one has left it.
        return np.array([(finish_times[job] - start_times).max(axis=1) for job in jobs])

    return _matrix_problem(n, delays)


def points(n: int, rng: Generator) -> Problem:
    return Problem(points=rng.integers(0, _SCALE, (n, 2)), metric="euc_2d", labels=range(1, n + 1))


def one_two(n: int, rng: Generator) -> Problem:
    """Generate costs of 1 and 2, with a planted tour of cheap arcs and cheap 2-cycles as decoys."""
    planted_tour = rng.permutation(n)
    num_pairs = n // 2
    decoy_pairs = rng.permutation(n)[: 2 * num_pairs].reshape(num_pairs, 2)
    matrix = build_matrix(n, lambda tails: np.full((len(tails), n), 2))
    matrix.cells[planted_tour, np.roll(planted_tour, -1)] = 1
    matrix.cells[decoy_pairs[:, 0], decoy_pairs[:, 1]] = 1
    matrix.cells[decoy_pairs[:, 1], decoy_pairs[:, 0]] = 1
    return Problem(matrix, labels=range(1, n + 1))
