"""Instances with a fleet."""

import numpy as np
from numpy.random import Generator

from tourq_solvers.problem import Problem

_SIDE = 1_000
_MAX_DEMAND = 20
_STOPS_PER_TOWN = 40
_SPARE_SHARE = 0.15


def fleet(n: int, rng: Generator, k: int = 20) -> Problem:
    """Generate deliveries, half of them in towns, for vehicles that hold about k each."""
    towns = rng.uniform(0, _SIDE, (1 + n // _STOPS_PER_TOWN, 2))
    in_towns = towns[rng.integers(len(towns), size=n + 1)] + rng.normal(0, _SIDE / 30, (n + 1, 2))
    anywhere = rng.uniform(0, _SIDE, (n + 1, 2))
    points = np.where(rng.random((n + 1, 1)) < 0.5, in_towns, anywhere).round()
    demands = np.append(0, rng.integers(1, _MAX_DEMAND + 1, n))
    capacity = max(_MAX_DEMAND, int(k * demands[1:].mean() * (1 + _SPARE_SHARE)))
    # Each vehicle but the last can be filled to within one demand, so this many are enough.
    vehicles = min(n, int(np.ceil(demands.sum() / (capacity - _MAX_DEMAND + 1))))
    return Problem(
        points=points,
        metric="euc_2d",
        demands=demands,
        vehicles=vehicles,
        capacity=capacity,
        start=0,
    )
