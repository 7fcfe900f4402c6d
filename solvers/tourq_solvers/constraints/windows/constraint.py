"""Time windows: when each stop may start, how long it takes, and how long the moves take."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import (
    MAX_MAGNITUDE,
    MAX_MATRIX_NODES,
    Array,
    as_floats,
    cost_matrix,
    is_frame,
    row_blocks,
)
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, entries_of, listed
from tourq_solvers.base.option_names import option

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
DEFAULT_UNIT = "minutes"
OBJECTIVES = ("cost", "finish")

_RELATIVE_TOLERANCE = 1e-12
_CLOCK = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?|(\d{1,2})\s*([ap])\.?m\.?",
    re.ASCII | re.IGNORECASE,
)


def seconds_of_clock(text: str) -> float | None:
    """Return the seconds since midnight of 8:30, 17:05:20 or 5 pm, or None for other text."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None:
        return None
    hours = int(match[1] or match[5])
    if half_of_day := match[4] or match[6]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if half_of_day.lower() == "p" else 0)
    return 3600 * hours + 60 * int(match[2] or 0) + float(match[3] or 0)


def shown_time(time: float, clock_unit: str | None) -> str:
    """Write a moment as a number, or given its unit as a clock time."""
    if clock_unit is None:
        return f"{time:.10g}"
    minutes, seconds = divmod(round(time * SECONDS_IN[clock_unit]), 60)
    clock = f"{minutes // 60:02d}:{minutes % 60:02d}"
    return f"{clock}:{seconds:02d}" if seconds else clock


@dataclass(frozen=True)
class Timing:
    """All times are numbers in one unit. A clock time counts from midnight."""

    earliest: Array
    latest: Array
    """A stop's service starts between these two. A stop without a deadline has infinity."""
    service: Array
    pace: float
    """A move takes this long for each unit of its cost, unless there is a travel matrix."""
    minimises_finish: bool
    unit: str
    shows_clock: bool
    """The windows were given as clock times, so results are shown that way."""
    speed: float | None = None
    travel: Array | None = None

    @classmethod
    def of(
        cls,
        labels: Labels,
        kilometres_per_cost: float | None,
        windows: Any,
        service_times: Any = None,
        travel_times: Any = None,
        speed: float | None = None,
        objective: str | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """Check a caller's values, which `Problem` explains."""
        if len(labels) > MAX_MATRIX_NODES:
            raise InputError(
                f"{len(labels):,} nodes is past the limit of {MAX_MATRIX_NODES:,} for time windows"
            )
        unit = _one_of(time_unit or DEFAULT_UNIT, SECONDS_IN, "time_unit")
        earliest, latest, shows_clock = _checked_windows(windows, labels, unit)
        travel = None if travel_times is None else _checked_travel(travel_times, len(labels))
        if travel is not None and speed is not None:
            raise InputError(f"give {option('travel_times')} or {option('speed')}, not both")
        return cls(
            earliest=earliest,
            latest=latest,
            service=_checked_service(service_times, labels, unit),
            pace=1.0 if travel is not None else _pace(speed, kilometres_per_cost, unit),
            minimises_finish=_one_of(objective or "cost", OBJECTIVES, "objective") == "finish",
            unit=unit,
            shows_clock=shows_clock,
            speed=speed,
            travel=travel,
        )

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `Problem` that give this timing. Those left out are None."""
        return {
            "windows": [
                [self._as_given(time) for time in window]
                for window in zip(self.earliest.tolist(), self.latest.tolist(), strict=True)
            ],
            "service_times": self.service if self.service.any() else None,
            "speed": self.speed,
            "objective": "finish" if self.minimises_finish else None,
            "time_unit": None if self.unit == DEFAULT_UNIT else self.unit,
            "travel_times": self.travel,
        }

    def check_against(
        self, matrix: Array | None, lowest_cost: float, passes_junctions: bool
    ) -> None:
        """Refuse times that do not fit a problem's costs."""
        if self.travel is not None:
            for rows in row_blocks(len(self.travel)):
                has_cost = matrix is None or as_floats(matrix[rows]) < np.inf
                untimed = np.argwhere((as_floats(self.travel[rows]) == np.inf) & has_cost)
                if len(untimed) > 0:
                    row, column = untimed[0]
                    raise InputError(
                        f"travel_times has no time in row {rows.start + row}, column {column} "
                        "(from 0), but that move has a cost"
                    )
        if self.travel is None and lowest_cost < 0:
            raise InputError(f"negative costs cannot be times; give {option('travel_times')}")
        if self.travel is not None and passes_junctions:
            raise InputError(
                f"{option('travel_times')} cannot go with {option('revisit')}, whose paths take "
                f"other moves; give times as the costs, or a {option('speed')}"
            )

    def has_whole_times(self, has_whole_costs: bool) -> bool:
        """Say whether every stop of any route starts and ends at a whole number."""
        if self.travel is None:
            has_whole_moves = has_whole_costs and self.pace == int(self.pace)
        else:
            has_whole_moves = self.travel.dtype == np.int32
        times = np.concatenate((self.earliest, self.service))
        return has_whole_moves and bool((times == np.rint(times)).all())

    @property
    def clock_unit(self) -> str | None:
        return self.unit if self.shows_clock else None

    @cached_property
    def tolerance(self) -> float:
        """A start may be this much late, which is what rounding can add to a sum of times."""
        deadlines = self.latest[self.latest < np.inf]
        return _RELATIVE_TOLERANCE * float(deadlines.max(initial=0))

    def show(self, time: float) -> str:
        """Write a moment as the windows were written."""
        return shown_time(time, self.clock_unit)

    def _as_given(self, time: float) -> float | str | None:
        if time == np.inf:
            return None
        if self.shows_clock and _in_unit(self.show(time), self.unit) == time:
            return self.show(time)
        return int(time) if time == int(time) else time


def _one_of(value: str, choices: Iterable[str], name: str) -> str:
    if value not in tuple(choices):
        raise InputError(f"{option(name)} must be one of {', '.join(choices)}, not {value!r}")
    return value


def _by_node(values: Any, labels: Labels, what: str, default: Any) -> list[Any]:
    """Take a list with an entry for each node, or a mapping from some of the labels."""
    if isinstance(values, Mapping):
        entries = [default] * len(labels)
        for label, value in values.items():
            entries[labels.position(label, what)] = value
        return entries
    entries = list(listed(values.to_numpy() if is_frame(values) else values, what))
    if len(entries) != len(labels):
        raise InputError(f"{what} has {len(entries)} entries for {len(labels)} nodes")
    return entries


def _in_unit(time: Any, unit: str) -> float:
    """Return a number as it is, and a clock time in the unit. Anything else gives NaN."""
    if isinstance(time, str | datetime.time):
        seconds = seconds_of_clock(str(time))
        return np.nan if seconds is None else seconds / SECONDS_IN[unit]
    try:
        return float(time)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _checked_windows(windows: Any, labels: Labels, unit: str) -> tuple[Array, Array, bool]:
    bounds = np.empty((2, len(labels)))
    shows_clock = False
    for node, window in enumerate(_by_node(windows, labels, "windows", None)):
        pair = [None, None] if window is None else entries_of(window)
        if len(pair) != 2:
            raise InputError(f"windows must be pairs (earliest, latest), not {window!r}")
        earliest = 0.0 if pair[0] is None else _in_unit(pair[0], unit)
        latest = np.inf if pair[1] is None else _in_unit(pair[1], unit)
        where = f"the window of {labels[node]}, from {pair[0]} to {pair[1]},"
        if not (0 <= earliest <= MAX_MAGNITUDE and (latest <= MAX_MAGNITUDE or latest == np.inf)):
            raise InputError(f"{where} must hold clock times, or numbers from 0 to 1e15")
        if latest < earliest:
            advice = "; write 25:00 for 1:00 on the next day" if isinstance(pair[1], str) else ""
            raise InputError(f"{where} ends before it begins{advice}")
        bounds[:, node] = earliest, latest
        shows_clock |= any(isinstance(time, str | datetime.time) for time in pair)
    return bounds[0], bounds[1], shows_clock


def _checked_service(service_times: Any, labels: Labels, unit: str) -> Array:
    if service_times is None:
        return np.zeros(len(labels))
    if isinstance(service_times, str) or not isinstance(service_times, Iterable):
        service_times = [service_times] * len(labels)
    entries = _by_node(service_times, labels, "service_times", 0)
    service = np.array([_in_unit(entry, unit) for entry in entries])
    is_usable = (service >= 0) & (service <= MAX_MAGNITUDE)
    if not is_usable.all():
        node = int(is_usable.argmin())
        raise InputError(
            f"the service time of {labels[node]} must be from 0 to 1e15, not {entries[node]}"
        )
    return service


def _checked_travel(travel_times: Any, num_nodes: int) -> Array:
    try:
        travel = cost_matrix(travel_times)
    except InputError as error:
        raise InputError(f"travel_times: {error}") from None
    if len(travel) != num_nodes:
        raise InputError(f"travel_times has {len(travel)} rows for {num_nodes} nodes")
    if travel.min() < 0:
        raise InputError("travel_times must not be negative")
    return travel


def _pace(speed: float | None, kilometres_per_cost: float | None, unit: str) -> float:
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
