"""Turning a user's arguments into the fields of `TimeWindows`, and back."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from tourq_solvers.base.arrays import Array, json_numbers, without_numpy
from tourq_solvers.base.clock import SECONDS_IN, Clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import is_single
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.windows import inputs
from tourq_solvers.model.constraint import Argument, FileKind, objective_argument
from tourq_solvers.model.spec import Spec

if TYPE_CHECKING:
    from tourq_solvers.constraints.windows.constraint import TimeWindows

DEFAULT_UNIT = "minutes"

ARGUMENTS = (
    Argument(
        "windows",
        list[str | list[float | str | list[float | str | None] | None] | None],
        FileKind.TIMES_BY_STOP,
        "Keep to time windows. The file's columns are stop, earliest, latest and service time.",
    ),
    Argument(
        "due_by",
        str,
        str,
        "Say whether a stop's service must start or end by its latest time.",
        "start",
        ("start", "end"),
    ),
    Argument(
        "service_times",
        float | str | list[float | str],
        float,
        "Spend this long at every stop.",
    ),
    Argument(
        "travel_times",
        list[list[float | None]],
        FileKind.MATRIX,
        "Take the moves' times from this matrix.",
        "their costs",
    ),
    Argument("speed", float, float, "A move takes its cost divided by this. On Earth it is km/h."),
    objective_argument("finish"),
    Argument(
        "time_unit",
        str,
        str,
        "The unit of times that are plain numbers, if there are also clock times or km/h.",
        DEFAULT_UNIT,
        tuple(SECONDS_IN),
    ),
)


def fields_from(problem: Spec, given: dict[str, Any]) -> dict[str, Any]:
    fleet = problem.fleet
    if fleet is not None:
        given = {"windows": {}} | given
    if "windows" not in given:
        raise InputError(f"{option(next(iter(given)))} needs time windows")
    labels = problem.labels
    unit = given.get("time_unit") or DEFAULT_UNIT
    written = inputs.as_written(given["windows"], labels)
    times = [time for pairs in written for pair in pairs for time in pair]
    times += [] if fleet is None else fleet.moments
    texts = list(dict.fromkeys(time for time in times if isinstance(time, str)))
    clock = Clock.for_times(unit, texts) if texts else Clock(unit)
    by_stop = inputs.checked_windows(written, labels, clock)

    travel, speed = given.get("travel_times"), without_numpy(given.get("speed"))
    if travel is None:
        pace = inputs.pace(speed, problem.moves.kilometres_per_cost, unit)
    elif speed is None:
        travel, pace = inputs.checked_travel(travel, len(labels)), 1.0
    else:
        raise InputError(f"give {option('travel_times')} or {option('speed')}, not both")
    service_times = given.get("service_times")
    service = inputs.checked_service(service_times, labels, clock)
    service_for_all = None
    if service_times is not None and is_single(service_times):
        service_for_all = float(service[0])
        service = service_at_all_stops(problem, service_for_all)

    rows = np.array([(node, *each) for node, own in enumerate(by_stop) for each in own])
    nodes = rows[:, 0].astype(int)
    if bounds_end := given.get("due_by") == "end":
        rows[:, 2] -= np.where(is_returned_to(problem), 0, service)[nodes]
    counts = np.bincount(nodes)
    lasts = np.cumsum(counts) - 1
    is_plain = len(rows) == len(labels) and not bounds_end and clock.midnight is None
    return {
        "earliest": rows[lasts - counts + 1, 1],
        "latest": rows[lasts, 2],
        "service": service,
        "pace": pace,
        "minimises_finish": given.get("objective") == "finish",
        "unit": unit,
        "shows_clock": clock.shows_clock,
        "speed": speed,
        "travel": travel,
        "several": rows[counts[nodes] > 1] if len(rows) > len(labels) else None,
        "dates": None if clock.midnight is None else [clock.midnight, clock.days],
        "bounds_end": bounds_end,
        "written": None if is_plain else [list(map(_as_json, own)) or None for own in written],
        "service_for_all": service_for_all,
    }


def service_at_all_stops(problem: Spec, time: float) -> Array:
    """Return each node's service time. One time for all does not apply to a fleet's depots."""
    service = np.full(problem.size, time)
    if problem.vehicles is not None:
        service[problem.vehicles.is_depot] = 0
    return service


def of_windows(windows: "TimeWindows") -> dict[str, Any]:
    pairs = zip(windows.earliest.tolist(), windows.latest.tolist(), strict=True)
    return {
        "windows": windows.written
        or [[_as_given(windows, time) for time in pair] for pair in pairs],
        "due_by": "end" if windows.bounds_end else None,
        "service_times": windows.service if windows.service.any() else None,
        "speed": windows.speed,
        "objective": windows.objective_name,
        "time_unit": None if windows.unit == DEFAULT_UNIT else windows.unit,
        "travel_times": windows.travel,
    }


def doubts(windows: "TimeWindows", problem: Spec, given: Collection[str]) -> Iterator[str]:
    is_unit_assumed = (
        not {"windows", "vehicles", "shift", "max_duration", "breaks"}.isdisjoint(given)
        and "time_unit" not in given
    )
    durations = [] if problem.fleet is None else problem.fleet.durations
    is_clocked = windows.shows_clock or any(isinstance(each, str) for each in durations)
    if is_unit_assumed and is_clocked and not windows.has_speed_in_kmh(problem):
        times = "windows" if problem.vehicles is None else "limits"
        yield (
            f"the {times} are clock times, and travel and service times are taken for minutes; "
            f"{option('time_unit', 'minutes')} confirms this, and "
            f"{option('time_unit', 'seconds')} suits a routing service's durations"
        )


def _as_given(windows: "TimeWindows", time: float) -> float | str | None:
    if time == np.inf:
        return None
    if windows.shows_clock and windows.clock.time_of(windows.show(time)) == time:
        return windows.show(time)
    return int(time) if time == int(time) else time


def is_returned_to(problem: Spec) -> Array:
    """Say for each node whether it is a depot, whose latest time is for the vehicle's return."""
    if problem.vehicles is not None:
        return problem.vehicles.is_depot
    return np.asarray(problem.closed & (problem.cluster == (problem.start_cluster or 0)))


def _as_json(pair: list[Any]) -> list[Any]:
    return [
        time if time is None or isinstance(time, str) else json_numbers(np.array([time], float))[0]
        for time in pair
    ]
