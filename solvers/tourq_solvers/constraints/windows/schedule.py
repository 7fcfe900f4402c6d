"""When a route reaches and starts each stop, if it leaves at once and waits only where it must."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.spec import Spec

if TYPE_CHECKING:
    from tourq_solvers.constraints.windows.constraint import TimeWindows


class Visit(NamedTuple):
    """A stop's times and its window, as in a result's `schedule`."""

    arrival: float
    """When the vehicle gets there."""
    wait: float
    """How long it waits for the window to open."""
    start: float
    """When the service starts."""
    earliest: float
    """When the window opens."""
    latest: float | None
    """When the window closes, or None if it never does."""


class Schedule(NamedTuple):
    arrivals: Array
    starts: Array
    finish: float
    """When a closed route is back at its first stop, or an open one has served its last."""


def schedule_of(problem: Spec, windows: "TimeWindows", route: Array) -> Schedule:
    moves = windows.travel_times(problem, route, np.roll(route, -1))
    if not problem.closed:
        moves[-1] = 0.0
    earliest = windows.earliest[route].tolist()
    arrivals = [earliest[0]]
    starts = []
    for opening, duration in zip(earliest, (windows.service[route] + moves).tolist(), strict=True):
        starts.append(max(arrivals[-1], opening))
        arrivals.append(starts[-1] + duration)
    return Schedule(np.array(arrivals[:-1]), np.array(starts), float(arrivals[-1]))
