"""When a route reaches and starts each stop, if it leaves at once and waits only where it must."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.problem import Problem


class Schedule(NamedTuple):
    arrivals: Array
    starts: Array
    finish: float
    """A closed route is then back at its first stop, and an open one done with its last."""


def schedule_of(problem: Problem, route: Array) -> Schedule:
    assert problem.timing is not None
    moves = problem.arc_times(route, np.roll(route, -1))
    if not problem.closed:
        moves[-1] = 0.0
    durations = problem.timing.service[route] + moves
    arrivals = [float(problem.timing.earliest[route[0]])]
    starts = []
    for earliest, duration in zip(problem.timing.earliest[route], durations, strict=True):
        starts.append(max(arrivals[-1], earliest))
        arrivals.append(starts[-1] + duration)
    return Schedule(np.array(arrivals[:-1]), np.array(starts), float(arrivals[-1]))


def lateness(problem: Problem, route: Array) -> str | None:
    """Name the first stop that the route reaches too late, if there is one."""
    timing = problem.timing
    assert timing is not None
    schedule = schedule_of(problem, route)
    nodes, arrivals = route, schedule.arrivals
    if problem.closed:
        nodes, arrivals = np.append(route, route[0]), np.append(arrivals, schedule.finish)
    is_late = arrivals > timing.latest[nodes] + timing.tolerance
    if not is_late.any():
        return None
    place = is_late.argmax()
    verb = "is back at" if place == len(route) else "reaches"
    return (
        f"the route {verb} {problem.labels[nodes[place]]} at {timing.show(arrivals[place])}, after "
        f"its latest time {timing.show(timing.latest[nodes[place]])}"
    )
