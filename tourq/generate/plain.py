"""Instances of the TSP and ATSP."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tourq_solvers.arrays import Array, MatrixBuilder, row_blocks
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


def points(n: int, rng: Generator) -> Problem:
    """Random points in a square."""
    return Problem(points=rng.integers(0, SIDE, (n, 2)), metric="euc_2d", labels=range(1, n + 1))


def one_two(n: int, rng: Generator) -> Problem:
    """Costs 1 and 2, with a planted tour of cheap arcs and decoy 2-cycles on all vertices."""
    tour, decoys = rng.permutation(n), rng.permutation(n)[: n - n % 2].reshape(-1, 2)
    builder = tabulated(n, lambda rows: np.full((len(rows), n), 2))
    builder.cells[tour, np.roll(tour, -1)] = builder.cells[decoys, decoys[:, ::-1]] = 1
    return Problem(builder, labels=range(1, n + 1))
