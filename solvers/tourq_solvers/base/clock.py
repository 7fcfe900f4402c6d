"""Times of day, dates and durations, as people write them."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
SECONDS_PER_DAY = 86_400
AFTER_MIDNIGHT = " after midnight"
"""This follows the unit of a cost that is a time of day."""

_CLOCK = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?|(\d{1,2})\s*([ap])\.?m\.?",
    re.ASCII | re.IGNORECASE,
)
_DATE = r"\d{4}-\d\d-\d\d"
_ZONE = r"Z|[-+]\d\d(?::?\d\d)?"
_DATED = re.compile(rf"({_DATE})(?:[T ]\s*(.+?)\s*({_ZONE})?)?", re.ASCII)
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "mn"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std"), 3600),
    **dict.fromkeys(("d", "day", "days"), SECONDS_PER_DAY),
}
_PART_OF_A_DURATION = re.compile(r"(\d{1,15}(?:[.,]\d+)?)\s*([a-z]*)\.?,?\s*", re.ASCII)
_BETWEEN_ENDS = re.compile(r"\s*(?:[-–—/,]|\.\.|\b(?:to|until|bis)\b)\s*")
_BETWEEN_RANGES = re.compile(r"\s*(?:[;|&,\n]|\b(?:and|or)\b)\s*|\s+/\s+")
_SECONDS_THAT_ROUNDING_MAY_LOSE = 1e-3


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


def seconds_in_unit(word: str) -> int | None:
    """Return the length of a unit such as "min" or "h", or None for any other word."""
    return _UNITS.get(word.casefold())


def seconds_of_duration(text: str) -> float | None:
    """Return the length of 45 min, 1h30, 1.5 h or 0:45, or None for other text."""
    text = text.strip().casefold()
    if ":" in text:
        days, _, clock = text.rpartition(" ")  # As in "2 days 0:45".
        of_days = seconds_of_duration(days) if days else 0
        of_clock = seconds_of_clock(clock)
        return None if of_days is None or of_clock is None else of_days + of_clock
    seconds = 0.0
    position = length = 0
    while position < len(text):
        if (part := _PART_OF_A_DURATION.match(text, position)) is None:
            return None
        follows_hours = not part[2] and length == SECONDS_IN["hours"]
        length = SECONDS_IN["minutes"] if follows_hours else _UNITS.get(part[2], 0)
        if length == 0:
            return None
        seconds += float(part[1].replace(",", ".")) * length
        position = part.end()
    return seconds if text else None


class Dated(NamedTuple):
    day: datetime.date
    seconds: float | None
    """Since midnight. None stands for the whole day."""
    zone: datetime.tzinfo | None

    @classmethod
    def of(cls, value: Any) -> Self | None:
        """Take a date, a datetime, or a text such as 2026-03-02 8:30 with or without a zone."""
        text = value.isoformat() if isinstance(value, datetime.date) else value
        if not isinstance(text, str) or (match := _DATED.fullmatch(text.strip())) is None:
            return None
        seconds = None if match[2] is None else seconds_of_clock(match[2])
        try:
            midnight = datetime.datetime.fromisoformat(f"{match[1]}T00:00{match[3] or ''}")
        except ValueError:
            return None
        if match[2] is not None and seconds is None:  # What follows the date is no clock time.
            return None
        return cls(midnight.date(), seconds, midnight.tzinfo)


def is_clock_time(value: Any) -> bool:
    """Say whether this is a time of day without a date."""
    return isinstance(value, str | datetime.time) and seconds_of_clock(str(value)) is not None


def is_moment(value: Any) -> bool:
    return is_clock_time(value) or Dated.of(value) is not None


def as_text(value: Any) -> Any:
    """Return a date, a time or a duration as text, and any other value as it is."""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f} s"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return value.strip() if isinstance(value, str) else value


def range_in(text: str) -> tuple[str, str] | None:
    """Split 8:00-17:00, 10 to 25 or 2026-03-02 8:00-17:00 in two. An end may be empty."""

    def is_an_end(part: str) -> bool:
        return not part or is_moment(part) or re.fullmatch(r"\d+(\.\d+)?", part) is not None

    text = text.strip()
    # A dash may also be part of a date or of a zone, so each is tried.
    for dash in _BETWEEN_ENDS.finditer(text):
        first, second = text[: dash.start()], text[dash.end() :]
        if (first or second) and is_an_end(first) and is_an_end(second):
            return first, second
    return None


def ranges_in(text: str) -> list[tuple[str, str]] | None:
    """Do as `range_in` does, for one range or several, as in 8:00-12:00; 14:00-17:00."""
    if (only := range_in(text)) is not None:
        return [only]
    found = [range_in(part) for part in _BETWEEN_RANGES.split(text.strip()) if part]
    return list(filter(None, found)) if found and all(found) else None


class Clock(NamedTuple):
    """What a problem's times mean. They are numbers, which count from a midnight."""

    unit: str | None = None
    """None if nothing in the input tells it."""
    shows_clock: bool = False
    midnight: str | None = None
    """With dates, the moment from which the times count, in ISO 8601."""
    days: int = 1
    """The number of days that the dates span."""

    @classmethod
    def for_times(cls, unit: str, times: Iterable[Any]) -> Self:
        """Return the clock that begins on the first of these dates, in the first zone named."""
        dates = [dated for dated in map(Dated.of, times) if dated is not None]
        if not dates:
            return cls(unit, True)
        zone = next((dated.zone for dated in dates if dated.zone is not None), None)
        some_day = datetime.datetime.combine(dates[0].day, datetime.time(), zone)
        days = [_seconds_since(some_day, dated) / SECONDS_PER_DAY for dated in dates]
        first = math.floor(min(days))
        midnight = some_day + datetime.timedelta(first)
        return cls(unit, True, midnight.isoformat(), math.floor(max(days)) - first + 1)

    @property
    def day(self) -> float:
        """The length of a day."""
        return SECONDS_PER_DAY / self._seconds_per_unit

    def time_of(self, value: Any, ends_day: bool = False) -> float:
        """Return a number as it is, and a clock time or a date in the unit, or else NaN.

        A date alone means the beginning of that day, or with `ends_day` its end.
        """
        if not isinstance(value, str | datetime.time | datetime.date):
            return _as_number(value)
        seconds = seconds_of_clock(str(value))
        if self.midnight is not None and (dated := Dated.of(value)) is not None:
            seconds = _seconds_since(datetime.datetime.fromisoformat(self.midnight), dated)
            seconds += SECONDS_PER_DAY if ends_day and dated.seconds is None else 0
        return math.nan if seconds is None else seconds / self._seconds_per_unit

    def duration_of(self, value: Any) -> float:
        """Return a number as it is, and a text such as 45 min in the unit, or else NaN."""
        if not isinstance(value := as_text(value), str):
            return _as_number(value)
        seconds = seconds_of_duration(value)
        return math.nan if seconds is None else seconds / self._seconds_per_unit

    def moment(self, time: float) -> datetime.datetime | None:
        """Return the date and the time, to the second, if the problem has dates."""
        if self.midnight is None:
            return None
        passed = datetime.timedelta(seconds=round(time * self._seconds_per_unit))
        try:
            return datetime.datetime.fromisoformat(self.midnight) + passed
        except OverflowError:
            return None

    def exact(self, time: float) -> str:
        """Write a time as the input did: as a number, or as a clock time to the second."""
        if not self.shows_clock or not 0 <= time < math.inf:
            return f"{time:.10g}"
        if (moment := self.moment(time)) is not None:
            return moment.isoformat(" ", "seconds" if moment.second else "minutes")
        minutes, seconds = divmod(round(time * self._seconds_per_unit), 60)
        clock = f"{minutes // 60:02d}:{minutes % 60:02d}"
        return f"{clock}:{seconds:02d}" if seconds else clock

    def to_the_minute(self, time: float) -> float:
        seconds = time * self._seconds_per_unit + _SECONDS_THAT_ROUNDING_MAY_LOSE
        return seconds // 60 * 60 / self._seconds_per_unit

    def as_on_a_watch(self, time: float) -> str:
        """Write a clock time without its seconds, and with its day if there are several."""
        whole_minutes = self.to_the_minute(time)
        if (moment := self.moment(whole_minutes)) is None:
            return self.exact(whole_minutes)
        if self.days == 1 and time < self.day:
            return f"{moment:%H:%M}"
        return f"{moment:%a} {moment.day} {moment:%b %H:%M}"

    @property
    def _seconds_per_unit(self) -> int:
        return SECONDS_IN[self.unit or "minutes"]


def _seconds_since(midnight: datetime.datetime, dated: Dated) -> float:
    own = datetime.datetime.combine(dated.day, datetime.time(), dated.zone or midnight.tzinfo)
    return (own - midnight).total_seconds() + (dated.seconds or 0)


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
