"""Checking the windows and the times that a user gives."""

from typing import Any, TypeAlias

import numpy as np

from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array, cost_matrix
from tourq_solvers.base.clock import (
    SECONDS_IN,
    Clock,
    Dated,
    as_text,
    is_clock_time,
    is_moment,
    ranges_in,
)
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, by_node, entries_of, is_single
from tourq_solvers.base.option_names import option

Window: TypeAlias = tuple[float, float]

_MAX_WINDOWS = 2_000_000


def as_written(windows: Any, labels: Labels) -> list[list[list[Any]]]:
    """Return each node's pairs (earliest, latest), with dates and clock times as text."""
    written = []
    for entry in by_node(windows, labels, "windows", None):
        pairs: Any = [entries_of(entry)]
        if entry is None:
            pairs = []
        elif isinstance(entry, str):
            pairs = [list(map(_time_or_number, pair)) for pair in ranges_in(entry) or ()]
            pairs = pairs or [[]]
        elif pairs[0] and entries_of(pairs[0][0]):
            pairs = list(map(entries_of, pairs[0]))
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"windows must be pairs (earliest, latest), not {entry!r}")
        written.append([list(map(as_text, pair)) for pair in pairs])
    return written


def _time_or_number(text: str) -> str | float | None:
    if not text:
        return None
    return text if is_moment(text) else float(text)


def in_time(pair: Any, clock: Clock) -> Window:
    """Return the two ends as numbers. A clock time beside a date is on that date."""
    first, last = pair
    if clock.midnight is not None:
        first, last = _on_the_date_of(last, first), _on_the_date_of(first, last)
    return (
        0.0 if first is None else clock.time_of(first),
        np.inf if last is None else clock.time_of(last, ends_day=True),
    )


def _on_the_date_of(other: Any, time: Any) -> Any:
    dated = Dated.of(other)
    return f"{dated.day} {time}" if dated is not None and is_clock_time(time) else time


def is_daily(pair: Any, clock: Clock) -> bool:
    """Among several days, clock times without a date hold on each."""
    has_date = any(Dated.of(time) is not None for time in pair)
    return clock.days > 1 and not has_date and any(map(is_clock_time, pair))


def on_every_day(window: Window, clock: Clock) -> list[Window]:
    first, last = window[0], max(clock.day, window[0]) if window[1] == np.inf else window[1]
    return [(first + day * clock.day, last + day * clock.day) for day in range(clock.days)]


def checked_windows(written: list[list[Any]], labels: Labels, clock: Clock) -> list[list[Window]]:
    """Return each node's windows in order. It has at least one, and they do not touch."""
    by_stop = []
    count = 0
    for node, pairs in enumerate(written):
        windows = []
        for pair in pairs:
            window = earliest, latest = in_time(pair, clock)
            where = f"the window of {labels[node]}, from {pair[0]} to {pair[1]},"
            if not (
                0 <= earliest <= MAX_MAGNITUDE and (latest <= MAX_MAGNITUDE or latest == np.inf)
            ):
                raise InputError(f"{where} must hold clock times, or numbers from 0 to 1e15")
            if latest < earliest:
                advice = "; write 25:00 for 1:00 on the next day" if is_clock_time(pair[1]) else ""
                raise InputError(f"{where} ends before it begins{advice}")
            windows += on_every_day(window, clock) if is_daily(pair, clock) else [window]
        count += len(windows)
        if count > _MAX_WINDOWS + len(written):
            raise InputError(f"over {clock.days:,} days, there are more than 2,000,000 windows")
        by_stop.append(_merged(windows) or [(0.0, np.inf)])
    return by_stop


def _merged(windows: list[Window]) -> list[Window]:
    merged: list[Window] = []
    for earliest, latest in sorted(windows):
        if merged and earliest <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], latest)
        else:
            merged.append((earliest, latest))
    return merged


def checked_service(service_times: Any, labels: Labels, clock: Clock) -> Array:
    if service_times is None:
        return np.zeros(len(labels))
    if is_single(service_times):
        service_times = [service_times] * len(labels)
    entries = by_node(service_times, labels, "service_times", 0)
    service = np.array(list(map(clock.duration_of, entries)))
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
