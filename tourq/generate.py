"""Seeded instances."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tourq_solvers.arrays import MatrixBuilder, check_size, row_blocks
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem

Random: TypeAlias = np.random.Generator


def uniform(n: int, rng: Random) -> Problem:
    """Independent costs from 0 to 10^6."""
    builder = MatrixBuilder(n)
    for rows in row_blocks(n):
        builder.put(rows, rng.integers(0, 10**6, (rows.stop - rows.start, n)))
    return Problem(builder, labels=range(1, n + 1))


def points(n: int, rng: Random) -> Problem:
    """Random points in a square."""
    return Problem(points=rng.integers(0, 10**6, (n, 2)), metric="euc_2d", labels=range(1, n + 1))


KINDS: dict[str, Callable[[int, Random], Problem]] = {"uniform": uniform, "points": points}


def generate(kind: str, n: int, seed: int = 0) -> Problem:
    """An instance with n stops, which is the same for the same arguments."""
    if kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}; choose from {', '.join(KINDS)}")
    check_size(n, matrix=False)
    problem = KINDS[kind](n, np.random.default_rng(seed))
    problem.name = f"{kind}-{n}-{seed}"
    return problem
