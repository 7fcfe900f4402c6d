"""One run of a fleet's annealing from hot to cold, and how it is cut into sweeps.

Annealing must know its length beforehand, and restarting it with ever more work would waste most of
a time limit. So a cooling either has a fixed amount of work, or it follows the clock and ends with
the limit. Only the second kind depends on the machine and on the slots.
"""

import math
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from tourq_scheduler.planning.pacing import power_of_two_near
from tourq_scheduler.planning.plan import Standing

_SECONDS_PER_STOP = 0.02
_SECONDS_PER_TASK = 0.6
_MAX_SECONDS_PER_TASK = 4.0
_MIN_SECONDS_PER_TASK = 0.03
_SWEEPS_RANGE = (2, 40)
_SWEEPS_FOR_SAVING_VEHICLES = 16
"""A whole cooling would have this many such sweeps. They are long, as each starts afresh."""
_MAX_WIDTH = 4_096
_SHARE_OF_THE_TIME_LEFT = 0.985
_MIN_SWEEPS_BY_THE_CLOCK = 6
_MAX_SHARE_OF_WHAT_IS_LEFT = 0.6
_LATE_PROGRESS = 0.9
_SELECTIONS = 8

_HOT = 2.0
_COLD = 0.02
"""These are shares of the cost of a usual leg."""


def usual_seconds(stops: int) -> float:
    """Return the work of a job that was given no time limit, on one core."""
    return _SECONDS_PER_STOP * stops


class Sweep(NamedTuple):
    seconds: float
    """The work of all its tasks, on one core."""
    width: int
    hot: float
    cold: float
    is_late: bool
    selects: bool


class Cooling(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    stops: int
    seconds: float
    """Its work on one core, or else its time on the clock."""
    follows_clock: bool
    fixed_width: int | None
    least_width: int = 1
    progress: float = 0.0
    cools_from: float = 0.0
    """The progress at which the saving of vehicles ended."""
    seconds_left: float = 0.0
    last_task_seconds: float = 0.0
    """At the start of the last sweep, the time that was left, and its work for each slot."""
    speed: float = 1.0
    """A slot does this many seconds of counted work in a second."""

    @classmethod
    def by_work(cls, stops: int, seconds: float, width: int | None) -> Self:
        sweeps = cls._sweeps_in(seconds / 2)
        usual_width = power_of_two_near(seconds / sweeps / _SECONDS_PER_TASK)
        width = width or min(max(2, usual_width), _MAX_WIDTH)
        return cls(stops=stops, seconds=seconds, follows_clock=False, fixed_width=width)

    @classmethod
    def by_clock(cls, stops: int, seconds_left: float, width: int | None, least_width: int) -> Self:
        return cls(
            stops=stops,
            seconds=seconds_left,
            follows_clock=True,
            fixed_width=width,
            least_width=least_width,
        )

    @property
    def is_over(self) -> bool:
        """One that follows the clock stays cold until the limit ends the job."""
        return not self.follows_clock and self.progress >= 1 - 1e-9

    def next_sweep(self, standing: Standing, saves_vehicles: bool) -> Sweep:
        slots = min(standing.slots, _MAX_WIDTH)
        width = self.fixed_width or slots * math.ceil(self.least_width / slots)
        if self.follows_clock:
            self._read_clock(standing.seconds_left)
        wall_seconds = self.seconds if self.follows_clock else self.seconds / width
        share = 1 / (
            _SWEEPS_FOR_SAVING_VEHICLES if saves_vehicles else self._sweeps_in(wall_seconds)
        )
        share = min(share, _MAX_SECONDS_PER_TASK / wall_seconds)
        left = max(1 - self.progress, 0.0)
        if self.follows_clock:  # A sweep that the limit cuts is lost, so the last ones get shorter.
            share = min(share, 1 / _MIN_SWEEPS_BY_THE_CLOCK, _MAX_SHARE_OF_WHAT_IS_LEFT * left)
        elif 1.5 * share > left:
            share = left
        seconds = share * self.seconds
        if self.follows_clock:
            self.last_task_seconds = max(seconds * self.speed, _MIN_SECONDS_PER_TASK)
            seconds = self.last_task_seconds * slots

        before, self.progress = self.progress, min(self.progress + share, 1.0)
        if saves_vehicles:
            self.cools_from = self.progress
        selects = math.floor(before * _SELECTIONS) != math.floor(self.progress * _SELECTIONS)
        hot, cold = map(self._temperature_at, (before, self.progress))
        return Sweep(
            seconds, width, hot, cold, self.progress > _LATE_PROGRESS, selects and before > 0.4
        )

    @staticmethod
    def _sweeps_in(seconds: float) -> int:
        fewest, most = _SWEEPS_RANGE
        return min(max(fewest, round(seconds / _SECONDS_PER_TASK)), most)

    def _read_clock(self, seconds_left: float) -> None:
        passed = self.seconds_left - seconds_left
        if self.last_task_seconds > 0 and passed > 0:
            # One slow sweep, as beside a bound, should not shrink all the later ones.
            self.speed = (self.speed + self.last_task_seconds / passed) / 2
        self.seconds_left = seconds_left
        self.progress = min((1 - seconds_left / self.seconds) / _SHARE_OF_THE_TIME_LEFT, 1.0)

    def _temperature_at(self, progress: float) -> float:
        share = max(progress - self.cools_from, 0.0) / max(1 - self.cools_from, 1e-9)
        return float(_HOT * (_COLD / _HOT) ** share)
