"""The times of a fleet's vehicles: their shifts, their schedules, and where those fail."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tourq_solvers.base.errors import InputError
from tourq_solvers.constraints.windows.inputs import in_unit
from tourq_solvers.constraints.windows.schedule import Schedule, timed
from tourq_solvers.costs.detours import out_and_back
from tourq_solvers.model.constraint import Bar
from tourq_solvers.model.fleet import Kind, Trip
from tourq_solvers.model.spec import Spec

if TYPE_CHECKING:
    from tourq_solvers.constraints.windows.constraint import TimeWindows


class Shift(NamedTuple):
    """When a kind of vehicle may work, given also the windows of its depots."""

    earliest_start: float
    latest_start: float
    latest_end: float
    max_duration: float

    @classmethod
    def of(cls, windows: "TimeWindows", kind: Kind) -> "Shift":
        begin, end, max_duration = (
            default if time is None else in_unit(time, windows.unit)
            for time, default in zip(
                (*kind.shift, kind.max_duration), (0, np.inf, np.inf), strict=True
            )
        )
        if end < begin:
            raise InputError(
                f"the shift from {kind.shift[0]} to {kind.shift[1]} ends before it begins; write "
                "25:00 for 1:00 on the next day"
            )
        return cls(
            max(begin, float(windows.earliest[kind.start])),
            float(windows.latest[kind.start]),
            end if kind.end is None else min(end, float(windows.latest[kind.end])),
            max_duration,
        )


def schedule_of(problem: Spec, windows: "TimeWindows", trip: Trip) -> Schedule:
    """Return the times at the start and at the stops.

    The vehicle finishes as early as it can, and leaves as late as that allows.
    """
    shift = Shift.of(windows, trip.kind)
    path = trip.path
    nodes = path[: len(trip.stops) + 1]
    moves = np.zeros(len(nodes))
    moves[: len(path) - 1] = windows.travel_times(problem, path[:-1], path[1:])
    moves[moves == np.inf] = 0.0  # A missing arc is a violation of its own.
    durations = windows.service[nodes] + moves
    earliest = windows.earliest[nodes]
    at_once = timed(shift.earliest_start, earliest, durations)
    waited = np.cumsum(at_once.starts - at_once.arrivals)
    delay = min(waited[-1], (windows.latest[nodes] - at_once.starts + waited).min())
    return timed(shift.earliest_start + delay, earliest, durations) if delay > 0 else at_once


def violations(problem: Spec, windows: "TimeWindows", trip: Trip) -> Iterator[str]:
    shift = Shift.of(windows, trip.kind)
    schedule = schedule_of(problem, windows, trip)
    tolerance = tolerance_of(windows, shift)
    nodes = trip.path[: len(schedule.starts)]
    for step in np.flatnonzero(schedule.arrivals > windows.latest[nodes] + tolerance):
        yield (
            f"vehicle {trip.vehicle} {'reaches' if step else 'leaves'} "
            f"{problem.labels[nodes[step]]} at {windows.show(schedule.arrivals[step])}, after its "
            f"latest time {windows.show(windows.latest[nodes[step]])}"
        )
    if schedule.finish > shift.latest_end + tolerance:
        yield (
            f"vehicle {trip.vehicle} finishes at {windows.show(schedule.finish)}, after its latest "
            f"time {windows.show(shift.latest_end)}"
        )
    if (duration := schedule.finish - schedule.starts[0]) > shift.max_duration + tolerance:
        yield (
            f"vehicle {trip.vehicle} takes {duration:.10g}, past its longest duration of "
            f"{shift.max_duration:.10g}"
        )


def tolerance_of(windows: "TimeWindows", shift: Shift) -> float:
    limits = (shift.latest_end, shift.max_duration + shift.earliest_start)
    return max(windows.tolerance, *(windows.tolerance_at(limit) for limit in limits))


def bars(problem: Spec, windows: "TimeWindows", kind: Kind, allows_detours: bool) -> Iterator[Bar]:
    shift = Shift.of(windows, kind)
    tolerance = tolerance_of(windows, shift)
    out, back = out_and_back(
        lambda tails, heads: windows.travel_times(problem, tails, heads),
        problem.size,
        kind.start,
        kind.end,
        allows_detours,
    )
    out = out + windows.service[kind.start]
    arrivals = shift.earliest_start + out
    finishes = np.maximum(arrivals, windows.earliest) + windows.service + back
    durations = out + windows.service + back
    show = windows.show
    yield Bar(
        np.full(problem.size, shift.earliest_start > shift.latest_start + tolerance),
        lambda _: f"the shift begins at {show(shift.earliest_start)}, after the depot has closed",
    )
    yield Bar(
        arrivals > windows.latest + tolerance,
        lambda node: (
            f"it cannot be reached before {show(arrivals[node])}, and its window ends at "
            f"{show(windows.latest[node])}"
        ),
    )
    yield Bar(
        finishes > shift.latest_end + tolerance,
        lambda node: (
            f"a route to it cannot finish before {show(finishes[node])}, and the shift "
            f"ends at {show(shift.latest_end)}"
        ),
    )
    yield Bar(
        durations > shift.max_duration + tolerance,
        lambda node: (
            f"a route to it takes {durations[node]:.10g}, past the longest duration of "
            f"{shift.max_duration:.10g}"
        ),
    )
