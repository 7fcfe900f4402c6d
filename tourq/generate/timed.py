"""Instances with time windows."""

import numpy as np
from numpy.random import Generator

from tourq_solvers.problem import Problem

_SIDE = 100
_SERVICE_RANGE = (2, 10)


def day(n: int, rng: Generator, k: int = 20) -> Problem:
    """Generate stops whose windows lie around a hidden route, and span about k of its stops.

    That route shows that the instance is feasible. It is not a good one, since each move goes to a
    random one of the three nearest unvisited stops.
    """
    points = rng.uniform(0, _SIDE, (n + 1, 2)).round(1)
    service = np.append(0, rng.integers(*_SERVICE_RANGE, n))
    starts = np.zeros(n + 1)
    left = np.arange(1, n + 1)
    here = 0
    while len(left) > 0:
        distances = np.hypot(*(points[left] - points[here]).T)
        rank = rng.integers(min(3, len(left)))
        choice = np.argpartition(distances, rank)[rank]
        starts[left[choice]] = starts[here] + service[here] + distances[choice]
        here = left[choice]
        left = np.delete(left, choice)
    before, after = rng.uniform(0, k * starts.max() / n, (2, n + 1))
    windows = np.column_stack((np.floor(starts - before).clip(0), np.ceil(starts + after)))
    windows[0] = 0, np.inf
    return Problem(points=points, windows=windows, service_times=service, start=0)
