"""Rewriting the times and dates that people write, as clock times and ISO dates."""

import datetime
import itertools
import re
from collections.abc import Iterable
from enum import Enum, auto

from tourq.formats.hints import Hints
from tourq.formats.text.notation import looks_numeric
from tourq_solvers.base.clock import (
    SECONDS_IN,
    Dated,
    is_clock_time,
    is_moment,
    ranges_in,
    seconds_of_clock,
    seconds_of_duration,
)
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt

BLANKS = (
    "",
    "-",
    "–",
    "—",
    "n/a",
    "na",
    "none",
    "null",
    "nan",
    "nat",
    "any",
    "anytime",
    "any time",
)

_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"\s+", " "),
        (r"(?<![\d.:])(\d\d?)\.([0-5]\d)(?= ?(?:[ap]\.?m|uhr\b|u\b|h\b))", r"\1:\2"),
        (r"(?<![\d.:])(\d\d?) ?[hu] ?([0-5]\d)\b", r"\1:\2"),
        (r"(?<=:\d\d) ?(?:uhr|hrs?|h|u)\b", ""),
        (r"(?<![\d.:])(\d\d?) ?(?:uhr|h|o'clock)\b", r"\1:00"),
        (r"\b(?:12 )?noon\b", "12:00"),
        (r"(?<=.)\bmidnight$|^midnight$", "24:00"),
        (r"^midnight\b", "0:00"),
        (r"(?<=\d) ?(?:utc|gmt)$", "Z"),
        (r"^(?:before|until|till|by) (.*)", r"-\1"),
        (r"^(?:after|from) (?!.*(?:-|–| to | until ))(.*)", r"\1-"),
        (r"^(?:from|between) ([^;,]*?) (?:and|to|until) ", r"\1-"),
    )
]
_DAYS = "mon|tue|wed|thu|fri|sat|sun"
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_WRITTEN_DATE = re.compile(
    rf"(?:\b(?:{_DAYS})[a-z]*,? )?(?<![\d:])(?<!\d{{4}}-)(?:(\d\d?)([./-])(\d\d?)\2(?:\d{{4}}|\d\d)"
    rf"|\d{{4}}([./])\d\d?\4\d\d?"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[ -](?:{_MONTHS})[a-z]*\.?,?[ -](?:\d{{4}}|\d\d(?!:))"
    rf"|(?:{_MONTHS})[a-z]*\.? \d\d?(?:st|nd|rd|th)?,? \d{{4}})(?![\d.:])(?:,| at)?",
    re.IGNORECASE,
)
_ZONE_HOURS = {
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "JST": 9,
}
"""Those abbreviations that mean only one zone."""
_NAMED_ZONE = re.compile(rf" ?\b({'|'.join(_ZONE_HOURS)})\b")
_CLOCK_TIME_IN_A_NAMED_ZONE = re.compile(rf"(:\d\d|[apAP]\.?[mM]\.?){_NAMED_ZONE.pattern}")
_ZONE_OF_A_CLOCK_TIME = re.compile(r"(\d\d?:\d\d(?::\d\d)?) ?(Z|\+\d\d:?\d\d)")
_HHMM = re.compile(r"([01]?\d|2[0-4])\.?([0-5]\d)(?:\.0)?|(0)")
_TENS_OF_MINUTES = re.compile(r"([01]?\d|2[0-4])\.([1-5])")
_WHOLE_HOUR = re.compile(r"([01]?\d|2[0-4])(?:\.0)?")
_BARE_TIME = re.compile(r"([01]?\d|2[0-4])(?:\.([0-5]\d))?")
"""Such as 9 or 8.30, which is a time of day only beside another one."""
_HOUR = SECONDS_IN["hours"]


class Content(Enum):
    """What most cells of a column hold."""

    EMPTY = auto()
    NUMBERS = auto()
    MOMENTS = auto()
    DATES = auto()
    RANGES = auto()
    RANGES_OF_NUMBERS = auto()
    DURATIONS = auto()
    TEXT = auto()


def content_of(cells: Iterable[str]) -> Content:
    kinds = [_content(cell) for cell in cells if cell.casefold() not in BLANKS]
    for kind in (Content.RANGES, Content.MOMENTS, Content.DURATIONS):
        # A column of durations may well hold a bare 0.
        own = kinds.count(kind) + (kinds.count(Content.NUMBERS) if kind is Content.DURATIONS else 0)
        if kind in kinds and 2 * own >= len(kinds):
            return kind
    return max(Content, key=kinds.count) if kinds else Content.EMPTY


def _content(cell: str) -> Content:
    if looks_numeric(cell) and not _WRITTEN_DATE.fullmatch(cell):
        return Content.NUMBERS
    text = _WRITTEN_DATE.sub("2000-01-01", _respelled(cell))
    if (dated := Dated.of(text)) is not None and not dated.seconds:
        return Content.DATES
    if is_moment(text) or _ZONE_OF_A_CLOCK_TIME.fullmatch(text):
        return Content.MOMENTS
    if (ranges := ranges_in(text)) is not None:
        has_moment = any(is_moment(end) for pair in ranges for end in pair)
        return Content.RANGES if has_moment else Content.RANGES_OF_NUMBERS
    return Content.TEXT if seconds_of_duration(cell) is None else Content.DURATIONS


def _respelled(cell: str) -> str:
    for pattern, replacement in _REWRITES:
        cell = pattern.sub(replacement, cell)
    if _has_date(cell):
        return _NAMED_ZONE.sub(lambda zone: _offset(zone[1]), cell)
    # A zone means nothing without a date, and its offset would make 8:00 EST the range 8:00-05:00.
    return _CLOCK_TIME_IN_A_NAMED_ZONE.sub(r"\1", cell)


def _has_date(text: str) -> bool:
    return bool(_WRITTEN_DATE.search(text) or re.search(r"\d{4}-\d\d-\d\d", text))


def _offset(zone: str) -> str:
    return f"{_ZONE_HOURS[zone]:+03d}:00"


class Speller:
    """Rewrites the cells of one table as clock times and ISO dates.

    It is given all of them first, since one cell alone does not tell what 0830 or 3/4/2026 means.
    """

    def __init__(self, cells: Iterable[str], hints: Hints, doubts: list[Doubt]) -> None:
        distinct = [cell for cell in dict.fromkeys(cells) if cell.casefold() not in BLANKS]
        texts = list(map(_respelled, distinct))
        self._is_day_first = _is_day_first(texts, hints, doubts)
        parts = [part for text in texts for part in re.split(r" ?[-–;] ?", text) if part.isdigit()]
        is_padded = any(re.fullmatch(r"0\d{3}", part) for part in parts)
        looks_like_hhmm = is_padded and all(map(_HHMM.fullmatch, parts))
        self._reads_hhmm = hints.times == "hhmm" or (hints.times is None and looks_like_hhmm)
        self._has_times_like_830 = any(
            re.search(r"\d{3}", text) and not _has_date(text) for text in texts
        )
        zones = {match[2] for match in map(_ZONE_OF_A_CLOCK_TIME.fullmatch, texts) if match}
        undated = itertools.filterfalse(_has_date, distinct)
        zones |= {_offset(zone) for cell in undated for zone in _NAMED_ZONE.findall(cell)}
        if len(zones) > 1:
            raise InputError(f"times in the zones {' and '.join(sorted(zones))} need their dates")
        self._known: dict[str, str] = {}

    def time(self, cell: str) -> str:
        """Return "" for a blank, and a cell as it is if it is a number or not understood."""
        if cell not in self._known:
            self._known[cell] = self._time(cell)
        return self._known[cell]

    def ranges(self, cell: str) -> list[tuple[str, str]] | None:
        text = self.time(cell)
        found = ranges_in(text) if text else []
        return found and [_completed(self.time(first), self.time(last)) for first, last in found]

    def _time(self, cell: str) -> str:
        if cell.casefold() in BLANKS:
            return ""
        if self._reads_hhmm and (time := self._from_hhmm(cell.replace(",", "."))):
            return time
        text = _WRITTEN_DATE.sub(lambda date: self._iso_date(date[0]), _respelled(cell))
        with_zone = _ZONE_OF_A_CLOCK_TIME.fullmatch(text)
        return text if with_zone is None else with_zone[1]

    def _from_hhmm(self, number: str) -> str | None:
        """A spreadsheet drops zeros, so 8.30 becomes 8.3 and 9.00 becomes 9."""
        if match := _HHMM.fullmatch(number):
            return f"{match[1] or 0}:{match[2] or '00'}"
        if match := _TENS_OF_MINUTES.fullmatch(number):
            return f"{match[1]}:{match[2]}0"
        # Beside 830, a 15 is what is left of 0015.
        if not self._has_times_like_830 and (match := _WHOLE_HOUR.fullmatch(number)):
            return f"{match[1]}:00"
        return None

    def _iso_date(self, text: str) -> str:
        from dateutil import parser

        is_year_first = re.search(r"\d{4}[./]\d", text) is not None
        try:
            moment = parser.parse(
                text.removesuffix(" at"), dayfirst=self._is_day_first and not is_year_first
            )
        except (ValueError, OverflowError):
            return text
        return datetime.date.isoformat(moment)


def _is_day_first(texts: list[str], hints: Hints, doubts: list[Doubt]) -> bool:
    dates = [date for text in texts for date in _WRITTEN_DATE.finditer(text) if date[1]]
    day_first = [date[0] for date in dates if int(date[1]) > 12 or date[2] == "."]
    month_first = [date[0] for date in dates if int(date[3]) > 12]
    if hints.dates is not None:
        against = month_first if hints.dates == "day-first" else day_first
        if against and "." not in against[0]:
            raise InputError(f"the date {against[0]} does not fit {option('dates', hints.dates)}")
        return hints.dates == "day-first"
    if day_first and month_first:
        raise InputError(
            f"the date {day_first[0]} has its day first, and {month_first[0]} its month"
        )
    unclear = list(dict.fromkeys(date[0] for date in dates if int(date[1]) != int(date[3])))
    if unclear and not (day_first or month_first):
        choice = f"give {option('dates', 'day-first')} or {option('dates', 'month-first')}"
        if len({date[0] for date in dates}) > 1:
            raise InputError(f"the date {unclear[0]} can be read in two ways; {choice}")
        doubts.append(Doubt(f"the date {unclear[0]} is taken to have its month first; {choice}"))
    return bool(day_first)


def _completed(first: str, last: str) -> tuple[str, str]:
    """Give each end of a range what only the other says, as in 9-10:30 and in 2:00-4:00 pm."""
    if is_clock_time(last):
        first = _as_clock_time(first)
    if is_clock_time(first):
        last = _as_clock_time(last)
    opens, closes = seconds_of_clock(first), seconds_of_clock(last)
    if opens is None or closes is None:
        return first, last
    only_last_says_pm = "p" in last.lower() and "m" not in first.lower()
    # The pm does not reach back in 9:00-5:00 pm, which would then end before it begins.
    if only_last_says_pm and opens >= _HOUR and opens + 12 * _HOUR < closes:
        hours, _, rest = first.partition(":")
        first = f"{int(hours) + 12}:{rest}"
    return first, last


def _as_clock_time(text: str) -> str:
    match = _BARE_TIME.fullmatch(text)
    return text if match is None else f"{int(match[1])}:{match[2] or '00'}"
