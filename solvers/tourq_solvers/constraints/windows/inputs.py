"""Checking the windows and the times that a user gives."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array, cost_matrix
from tourq_solvers.base.clock import SECONDS_IN, seconds_of_clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, by_node, entries_of
from tourq_solvers.base.option_names import option


def in_unit(time: Any, unit: str) -> float:
    """Return a number as it is, and a clock time in the unit. Anything else gives NaN."""
    if isinstance(time, str | datetime.time):
        seconds = seconds_of_clock(str(time))
        return np.nan if seconds is None else seconds / SECONDS_IN[unit]
    try:
        return float(time)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def checked_windows(windows: Any, labels: Labels, unit: str) -> tuple[Array, Array, bool]:
    """Return each node's earliest and latest start, and whether any was given as a clock time."""
    bounds = np.empty((2, len(labels)))
    shows_clock = False
    for node, window in enumerate(by_node(windows, labels, "windows", None)):
        pair = [None, None] if window is None else entries_of(window)
        if len(pair) != 2:
            raise InputError(f"windows must be pairs (earliest, latest), not {window!r}")
        earliest = 0.0 if pair[0] is None else in_unit(pair[0], unit)
        latest = np.inf if pair[1] is None else in_unit(pair[1], unit)
        where = f"the window of {labels[node]}, from {pair[0]} to {pair[1]},"
        if not (0 <= earliest <= MAX_MAGNITUDE and (latest <= MAX_MAGNITUDE or latest == np.inf)):
            raise InputError(f"{where} must hold clock times, or numbers from 0 to 1e15")
        if latest < earliest:
            advice = "; write 25:00 for 1:00 on the next day" if isinstance(pair[1], str) else ""
            raise InputError(f"{where} ends before it begins{advice}")
        bounds[:, node] = earliest, latest
        shows_clock |= any(isinstance(time, str | datetime.time) for time in pair)
    return bounds[0], bounds[1], shows_clock


def checked_service(service_times: Any, labels: Labels, unit: str) -> Array:
    if service_times is None:
        return np.zeros(len(labels))
    if isinstance(service_times, str) or not isinstance(service_times, Iterable):
        service_times = [service_times] * len(labels)
    entries = by_node(service_times, labels, "service_times", 0)
    service = np.array([in_unit(entry, unit) for entry in entries])
    is_usable = (service >= 0) & (service <= MAX_MAGNITUDE)
    if not is_usable.all():
        node = int(is_usable.argmin())
        raise InputError(
            f"the service time of {labels[node]} must be from 0 to 1e15, not {entries[node]}"
        )
    return service


def checked_travel(travel_times: Any, num_nodes: int) -> Array:
    try:
        travel = cost_matrix(travel_times)
    except InputError as error:
        raise InputError(f"travel_times: {error}") from None
    if len(travel) != num_nodes:
        raise InputError(f"travel_times has {len(travel)} rows for {num_nodes} nodes")
    if travel.min() < 0:
        raise InputError("travel_times must not be negative")
    return travel


def pace(speed: float | None, kilometres_per_cost: float | None, unit: str) -> float:
    if speed is None:
        if kilometres_per_cost is not None:
            raise InputError(
                f"time windows between places on Earth need {option('speed')}, in km/h, or "
                f"{option('travel_times')}"
            )
        return 1.0
    if not (isinstance(speed, int | float) and 1 / MAX_MAGNITUDE <= speed <= MAX_MAGNITUDE):
        raise InputError(f"{option('speed')} must be a positive number, not {speed!r}")
    if kilometres_per_cost is None:
        return 1 / speed
    return kilometres_per_cost / speed * SECONDS_IN["hours"] / SECONDS_IN[unit]
