"""The terms on which a vehicle meets each place: its shift, its breaks and the windows."""

import itertools
import math
from typing import TYPE_CHECKING, NamedTuple, Self

from tourq_solvers.base.clock import Clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.constraints.windows import inputs
from tourq_solvers.constraints.windows.inputs import Window
from tourq_solvers.model.fleet import Kind

if TYPE_CHECKING:
    from tourq_solvers.constraints.windows.timetable import Timing

ALWAYS = ((0.0, math.inf),)


class Terms(NamedTuple):
    """What holds at one place. Service starts in one of the windows, or else late."""

    windows: tuple[Window, ...] = ALWAYS
    service: float = 0.0
    late_cost: float = math.inf
    """What it costs to be late, for each unit of time. Infinity forbids it."""
    is_ranked: bool = False
    """Lateness here counts before any cost."""
    limit: float = math.inf
    """Service cannot start after this, even where it may be late."""

    @property
    def deadline(self) -> float:
        return self.limit if self.late_cost < math.inf else min(self.limit, self.windows[-1][1])


class Break(NamedTuple):
    length: float
    earliest: float
    latest: float
    """It starts between these two."""


class Shift(NamedTuple):
    """When a kind of vehicle may work, given also the windows of its depots."""

    start: Terms
    end: Terms
    max_duration: float
    breaks: list[Break]
    """They are in order, and their windows do not overlap."""
    tolerance: float
    """How late a start may be, to allow for rounding errors in a sum of times."""

    @classmethod
    def of(cls, timing: "Timing", kind: Kind) -> Self:
        clock = timing.windows.clock
        begin, end = _hours(kind, clock)
        max_duration = (
            math.inf if kind.max_duration is None else clock.duration_of(kind.max_duration)
        )
        at_start = Terms() if kind.start is None else timing.terms(kind.start)
        departures = [(max(a, begin), b) for a, b in at_start.windows if b >= begin]
        # If the depot closes before the shift begins, this empty window makes `can_leave` false.
        closed = [(begin, at_start.windows[-1][1])]
        breaks = _breaks(kind, clock)
        limits = (end, max_duration + begin, *(each.latest for each in breaks[-1:]))
        return cls(
            Terms(tuple(departures or closed), at_start.service),
            _terms_of_the_end(timing, kind, begin, end),
            max_duration,
            [each for each in breaks if each.earliest + each.length > begin and each.latest < end],
            max(timing.windows.tolerance, *map(timing.windows.tolerance_at, limits)),
        )

    @property
    def earliest_start(self) -> float:
        return self.start.windows[0][0]

    @property
    def can_leave(self) -> bool:
        return self.earliest_start <= self.start.windows[0][1]

    @property
    def latest_end(self) -> float:
        return self.end.deadline + self.end.service


def _hours(kind: Kind, clock: Clock) -> Window:
    first, last = kind.shift
    if inputs.is_daily(kind.shift, clock):
        raise InputError(
            f"the times span {clock.days} days, so the shift from {first} to {last} needs a date; "
            "list each vehicle once for each day"
        )
    begin, end = inputs.in_time(kind.shift, clock)
    if end < begin:
        advice = "; write 25:00 for 1:00 on the next day" if isinstance(last, str) else ""
        raise InputError(f"the shift from {first} to {last} ends before it begins{advice}")
    return begin, end


def _terms_of_the_end(timing: "Timing", kind: Kind, begin: float, end: float) -> Terms:
    """A depot only limits the return. The last stop of a single open route is served too."""
    terms = Terms() if kind.end is None else timing.terms(kind.end)
    is_served = timing.is_lone and kind.end not in (None, kind.start)
    service = terms.service if is_served else 0.0
    limit = end - service
    windows = [(a, b) for a, b in terms.windows if b >= begin and a <= limit]
    windows = windows or list(terms.windows[-1:])
    if not is_served:
        windows[0] = 0.0, windows[0][1]
    if not timing.may_work_overtime:
        return terms._replace(windows=tuple(windows), service=service, limit=limit)
    within_the_shift = tuple((a, min(b, limit)) for a, b in windows)
    return Terms(within_the_shift, service, late_cost=0.0, is_ranked=True)


def _breaks(kind: Kind, clock: Clock) -> list[Break]:
    breaks = []
    for written_length, *pair in kind.breaks:
        length, window = clock.duration_of(written_length), inputs.in_time(pair, clock)
        if not 0 < length <= (window[1] - window[0]) * (1 + 1e-12):
            raise InputError(
                f"a break of {written_length} does not fit between {pair[0]} and {pair[1]}"
            )
        days = inputs.on_every_day(window, clock) if inputs.is_daily(pair, clock) else [window]
        breaks += [Break(length, first, max(last - length, first)) for first, last in days]
    breaks.sort(key=lambda each: each.earliest)
    for first, second in itertools.pairwise(breaks):
        if first.latest + first.length > second.earliest * (1 + 1e-12):
            raise InputError(f"the windows of two breaks overlap at {clock.exact(second.earliest)}")
    return breaks
