"""When a route reaches each stop, beside that stop's time window."""

import numpy as np

from tourq.pictures.canvas import ACCENT, BOUND, MUTED, Axes, styled
from tourq_solvers.base.clock import Clock
from tourq_solvers.constraints.windows.schedule import Visit

_MARGIN_SHARE = 0.08
"""Windows are cut off this far before and after the route, or open ones would dwarf it."""
_MAX_TICKS = 8
_TICK_MINUTES = (1, 5, 15, 30, 60, 120, 240, 720)


def draw_schedule(
    axes: Axes, schedule: list[Visit], clock: Clock, names: list[str] | None = None
) -> None:
    styled(axes, "Schedule", "stop", "time")
    arrivals, _, starts, earliest, latest = np.array(schedule, float).T
    positions = np.arange(1, len(schedule) + 1)
    margin = _MARGIN_SHARE * (starts[-1] - starts[0]) or 1.0
    end = starts[-1] + margin
    earliest = np.maximum(earliest, starts[0] - margin)
    width = float(np.clip(400 / len(schedule), 0.3, 8))
    axes.vlines(positions, earliest, np.fmin(latest, end), MUTED + "55", lw=width, label="window")
    axes.vlines(positions, arrivals, starts, BOUND, lw=width / 2, label="wait")
    axes.plot(positions, starts, color=ACCENT, lw=1, marker="o", ms=width / 2, label="start")
    if names is not None:
        axes.set_xticks(positions, names, rotation=45, ha="right", parse_math=False)
    set_clock_ticks(axes, earliest.min(), end, clock)
    axes.legend(frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 1), ncols=3)


def set_clock_ticks(axes: Axes, first: float, last: float, clock: Clock) -> None:
    if clock.shows_clock:
        ticks = _clock_ticks(first, last, clock.day / 1440)
        axes.set_yticks(ticks, list(map(clock.as_on_a_watch, ticks)))


def _clock_ticks(first: float, last: float, minute: float) -> list[float]:
    shortest = (last - first) / minute / _MAX_TICKS
    whole_days = 1440 * np.ceil(shortest / 1440)
    step = minute * next((each for each in _TICK_MINUTES if each >= shortest), whole_days)
    return list(np.arange(np.ceil(first / step) * step, last, step))
