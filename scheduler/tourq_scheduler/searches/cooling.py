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
_MAX_STRETCH_OF_LAST_SWEEP = 1.5
"""A sweep takes all the work that is left if that is less than this many usual sweeps."""
_SHARE_OF_THE_TIME_LEFT = 0.985
_MIN_SWEEPS_BY_THE_CLOCK = 6
_MAX_SHARE_OF_WHAT_IS_LEFT = 0.6
_LATE_PROGRESS = 0.9
_SELECTIONS = 8
_MIN_PROGRESS_TO_SELECT = 0.4
"""Past this progress, the worse lanes are dropped once in every 1 / `_SELECTIONS` of a cooling."""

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
    """Whether the cooling is nearly over, so that tasks should pass on their best routes."""
    selects: bool
    """Whether only the better half of the lanes goes on."""


class Cooling(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    seconds: float
    """Its work on one core, or else its time on the clock."""
    follows_clock: bool
    fixed_width: int | None
    least_width: int = 1
    progress: float = 0.0
    """It goes from 0 to 1, and sets the temperature."""
    cools_from: float = 0.0
    """The progress at which the saving of vehicles ended."""
    seconds_left: float = 0.0
    """The job's time that was left when the last sweep began."""
    last_task_seconds: float = 0.0
    """That sweep's work for each slot."""
    speed: float = 1.0
    """A slot does this many seconds of counted work in a second."""

    @classmethod
    def by_work(cls, seconds: float, width: int | None) -> Self:
        sweeps = cls._sweeps_in(seconds / 2)
        usual_width = power_of_two_near(seconds / sweeps / _SECONDS_PER_TASK)
        width = width or min(max(2, usual_width), _MAX_WIDTH)
        return cls(seconds=seconds, follows_clock=False, fixed_width=width)

    @classmethod
    def by_clock(cls, seconds_left: float, width: int | None, least_width: int) -> Self:
        return cls(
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
            share = self._share_by_clock(saves_vehicles)
            self.last_task_seconds = max(share * self.seconds * self.speed, _MIN_SECONDS_PER_TASK)
            seconds = self.last_task_seconds * slots
        else:
            share = self._share_by_work(width, saves_vehicles)
            seconds = share * self.seconds

        before, self.progress = self.progress, min(self.progress + share, 1.0)
        if saves_vehicles:
            self.cools_from = self.progress
        is_due = math.floor(before * _SELECTIONS) != math.floor(self.progress * _SELECTIONS)
        return Sweep(
            seconds=seconds,
            width=width,
            hot=self._temperature_at(before),
            cold=self._temperature_at(self.progress),
            is_late=self.progress > _LATE_PROGRESS,
            selects=is_due and before > _MIN_PROGRESS_TO_SELECT,
        )

    def _share_by_clock(self, saves_vehicles: bool) -> float:
        """A sweep that the time limit cuts is lost, so the last ones get ever shorter."""
        usual = self._usual_share(self.seconds, saves_vehicles)
        return min(
            usual, 1 / _MIN_SWEEPS_BY_THE_CLOCK, _MAX_SHARE_OF_WHAT_IS_LEFT * self._share_left
        )

    def _share_by_work(self, width: int, saves_vehicles: bool) -> float:
        usual = self._usual_share(self.seconds / width, saves_vehicles)
        return self._share_left if _MAX_STRETCH_OF_LAST_SWEEP * usual > self._share_left else usual

    def _usual_share(self, wall_seconds: float, saves_vehicles: bool) -> float:
        """Return one sweep's share of a cooling that lasts this long."""
        sweeps = _SWEEPS_FOR_SAVING_VEHICLES if saves_vehicles else self._sweeps_in(wall_seconds)
        return min(1 / sweeps, _MAX_SECONDS_PER_TASK / wall_seconds)

    @property
    def _share_left(self) -> float:
        return max(1 - self.progress, 0.0)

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
