"""Finding the columns of windows and service times, by their headings and by what they hold."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from tourq.formats import headings
from tourq.formats.cells.roles import position_of
from tourq.formats.cells.table import Row
from tourq.formats.hints import Hints
from tourq.formats.times.spellings import Content, Speller, content_of
from tourq_solvers.base.clock import Clock, seconds_in_unit
from tourq_solvers.base.errors import InputError

_WORDS = {
    "earliest": "earliest ready open opens opening start starts from begin begins after release "
    "available lower von ab beginn frühestens desde inicio apertura début debut ouverture van",
    "latest": "latest due deadline close closes closing end ends until till til to by before "
    "finish upper bis ende spätestens hasta fin cierre fermeture tot",
}
_TIME_WORDS = {
    "time",
    "times",
    "tw",
    "window",
    "windows",
    "slot",
    "arrival",
    "hours",
    "zeit",
    "zeitfenster",
}
_SURE_WORDS = {"earliest", "latest", "deadline", "until", "opens", "closes"}
"""A column of numbers under one of these is a time, even without its other end."""
_SERVICE_WORDS = {
    *("service", "duration", "dwell", "handling", "unload", "unloading", "loading", "processing"),
    *("onsite", "svc", "dauer", "servicezeit", "durée", "duree", "duración", "duracion"),
}
_WORDS_OF_A_STAY = {"stop", "visit", "stay", "site", "work", "job", "task", "run"}
_OTHER_WORDS = {
    *("cost", "price", "fee", "level", "id", "code", "type", "no", "number", "travel", "drive"),
    *("driving", "km", "distance", "break", "lunch", "shift", "max", "created", "updated"),
    *("modified", "ordered", "placed", "timestamp", "eta", "actual", "node", "floor", "year"),
}
_UNITS_THAT_MAY_LEAD = {"seconds", "secs", "minutes", "mins", "hours", "hrs"}
"""As in "minutes on site". A leading "min" is more often a minimum."""
_ORDINALS = {"first", "second", "third", "morning", "afternoon", "evening", "am", "pm"}
_TIMES = (Content.MOMENTS, Content.DATES)
_HEADING_OF_A_WINDOW = re.compile("window|timeslot|deliveryslot|zeitfenster|hours")
"""A column under such a heading is about times, even if its cells are not understood."""


class TimeColumns(NamedTuple):
    pairs: list[dict[str, int]]
    """For each window, the columns of its "earliest" and its "latest", or of the whole "window"."""
    service: int | None
    date: int | None
    is_guessed: bool = False
    """Whether only their cells told which columns hold the window."""

    def by_role(self) -> list[tuple[str, int]]:
        others = {"service_time": self.service, "date": self.date}
        of_windows = [item for pair in self.pairs for item in pair.items()]
        return of_windows + [(role, at) for role, at in others.items() if at is not None]


class Finder:
    def __init__(
        self,
        header: list[str],
        rows: Sequence[Sequence[str]],
        taken: Collection[int],
        hints: Hints,
    ) -> None:
        """`rows` are a sample, and `taken` has the columns that have other roles."""
        self._header = header
        self._hints = hints
        self._free = [at for at in range(len(header)) if at not in taken]
        self._cells = {at: ["".join(row[at : at + 1]).strip() for row in rows] for at in self._free}
        self._content = {at: content_of(self._cells[at]) for at in self._free}
        self._words = {at: set(headings.words(header[at])) for at in self._free}

    def find(self, usual: dict[str, str] = headings.WINDOW_HEADINGS) -> TimeColumns | None:
        """Return the columns of times, or None if the header lacks one that the user names.

        A role goes to the column that the user names, or else to one with a `usual` heading, or
        else to one with a telling word in its heading. As a last resort, the cells alone decide.
        """
        named: dict[str, int | None] = {}
        for role, name in self._hints.named_window_columns.items():
            named[role] = position_of(name, Row(0, self._header)) if name else None
            if name and named[role] is None:
                return None
        free = [at for at in self._free if at not in named.values()]
        cells = [cell if at in free else "" for at, cell in enumerate(self._header)]
        by_heading = headings.usual_columns(cells, usual | headings.DATE_HEADINGS)
        if self._content.get(by_heading.get("date", -1)) is not Content.DATES:
            by_heading.pop("date", None)
        found = {role: at for role, at in (by_heading | named).items() if at is not None}
        for role, at in by_heading.items():
            if role in _WORDS and role not in named and self._content[at] is Content.RANGES:
                found["window"] = found.pop(role)
            elif role not in named and self._holds_words(at, role):
                del found[role]

        def left() -> list[int]:
            return [at for at in free if at not in found.values() and not self._is_other(at)]

        if "service_time" not in found | named:
            found |= _first("service_time", filter(self._is_service, left()))
        is_guessed = False
        if "window" in named:
            found = {role: at for role, at in found.items() if role not in _WORDS}
        elif "window" not in found:
            wanted = [role for role in _WORDS if role not in found | named]
            found |= self._ends_by_words(left(), wanted, found)
            if wanted and found.keys().isdisjoint(_WORDS):
                found |= _first("window", filter(self._is_window, left()))
            if "window" not in found and named.keys().isdisjoint(_WORDS):
                guessed = self._ends_by_cells(left(), found)
                found, is_guessed = found | guessed, bool(guessed)
        first = {role: found[role] for role in (*_WORDS, "window") if role in found}
        pairs = [first, *self._further_windows(first, left())] if first else []
        return TimeColumns(pairs, found.get("service_time"), found.get("date"), is_guessed)

    def like_times(self) -> list[int]:
        """List the free columns that hold times of day, durations, or the days of the stops."""
        day = headings.usual_columns(self._header, headings.DATE_HEADINGS).get("date")

        def is_like_times(at: int) -> bool:
            content = self._content[at]
            if at == day:
                return len(set(self._cells[at]) - {""}) > 1
            if content is Content.DURATIONS:
                return not self._is_in_metres(at)
            if content in (Content.NUMBERS, Content.RANGES_OF_NUMBERS):
                return self._says_time(at)
            if content in (Content.TEXT, Content.DATES):
                heading = headings.normalised(self._header[at])
                return bool(_HEADING_OF_A_WINDOW.search(heading)) and not self._is_other(at)
            return content in (Content.MOMENTS, Content.RANGES)

        return list(filter(is_like_times, self._free))

    def _holds_words(self, at: int, role: str) -> bool:
        """A column "open" may hold yes and no, and a column "service" its kind."""
        cells = self._cells[at]
        if self._content[at] is not Content.TEXT or any(map(str.isdigit, "".join(cells))):
            return False
        return role == "service_time" or len(set(cells)) <= 3 < len(cells)

    def _is_other(self, at: int) -> bool:
        return not self._words[at].isdisjoint(_OTHER_WORDS)

    def _is_in_metres(self, at: int) -> bool:
        return all(cell.rstrip("m ").replace(".", "").isdigit() for cell in self._cells[at] if cell)

    def _says_time(self, at: int) -> bool:
        return bool(self._words[at] & _TIME_WORDS) or unit_in(self._header[at]) is not None

    def _is_service(self, at: int) -> bool:
        words, content = self._words[at], self._content[at]
        if content not in (Content.NUMBERS, Content.DURATIONS, Content.MOMENTS):
            return False
        if any(words & set(known.split()) for known in _WORDS.values()):
            return False
        is_timed = self._says_time(at) or content is not Content.NUMBERS
        has_word = bool(words & _SERVICE_WORDS) or (is_timed and bool(words & _WORDS_OF_A_STAY))
        is_a_time_of_day = content is Content.MOMENTS and not words & _SERVICE_WORDS
        is_plain_duration = content is Content.DURATIONS and not self._is_in_metres(at)
        return (has_word and not is_a_time_of_day) or is_plain_duration

    def _is_window(self, at: int) -> bool:
        is_of_numbers = self._content[at] is Content.RANGES_OF_NUMBERS
        return self._content[at] is Content.RANGES or (is_of_numbers and self._says_time(at))

    def _role_by_words(self, at: int) -> str | None:
        words = self._words[at]
        if {"not", "before"} <= words or {"not", "after"} <= words:
            return "earliest" if "before" in words else "latest"
        # In "latest start" and "open until", the word that says which end is meant wins.
        for strong in (_SURE_WORDS | {"from", "to", "till", "by", "due"}, words):
            roles = [role for role, known in _WORDS.items() if words & strong & set(known.split())]
            if len(roles) == 1:
                return roles[0]
        return None

    def _ends_by_words(
        self, free: list[int], wanted: list[str], found: dict[str, int]
    ) -> dict[str, int]:
        ends: dict[str, int] = {}
        usable = [at for at in free if self._content[at] in (*_TIMES, Content.NUMBERS)]
        for at in sorted(usable, key=lambda at: self._content[at] is not Content.MOMENTS):
            if (role := self._role_by_words(at)) in wanted:
                ends.setdefault(str(role), at)
        both = found | ends
        is_a_pair = both.keys() >= _WORDS.keys() and self._is_in_order(
            both["earliest"], both["latest"]
        )
        return {
            role: at
            for role, at in ends.items()
            if is_a_pair
            or self._content[at] is Content.MOMENTS
            or self._says_time(at)
            or self._words[at] & _SURE_WORDS
        }

    def _ends_by_cells(self, free: list[int], found: dict[str, int]) -> dict[str, int]:
        """Two columns of times are a window if one is never before the other."""
        known = [found[role] for role in _WORDS if role in found]
        others = [at for at in free if self._content[at] is Content.MOMENTS]
        if not others or len(known + others) != 2:
            return {}
        for first, last in itertools.permutations(known + others):
            fits = (found.get("earliest", first), found.get("latest", last)) == (first, last)
            if fits and self._is_in_order(first, last):
                return {"earliest": first, "latest": last}
        return {}

    def _is_in_order(self, first: int, last: int) -> bool:
        if first not in self._cells or last not in self._cells:
            return True
        try:
            speller = Speller(self._cells[first] + self._cells[last], self._hints, [])
        except InputError:  # If the columns are used, that will be reported.
            return True
        pairs = [
            [speller.time(cell) for cell in pair]
            for pair in zip(self._cells[first], self._cells[last], strict=True)
        ]
        clock = Clock.for_times("minutes", [text for pair in pairs for text in pair])

        def value(text: str) -> float:
            number = text.replace(",", ".")
            return float(number) if number.replace(".", "", 1).isdecimal() else clock.time_of(text)

        return not any(value(a) > value(b) for a, b in pairs)

    def _further_windows(self, first: dict[str, int], free: list[int]) -> list[dict[str, int]]:
        """Find headings that differ from the first window's only as in "opens 2" or "pm from"."""

        def split(at: int) -> tuple[frozenset[str], frozenset[str]]:
            words = frozenset(headings.words(self._header[at]))
            ordinals = frozenset(word for word in words if word.isdigit() or word in _ORDINALS)
            return words - ordinals, ordinals

        pairs: dict[frozenset[str], dict[str, int]] = {}
        for role, own in first.items():
            for at in free:
                if split(at)[0] == split(own)[0] and self._content[at] is not Content.TEXT:
                    pairs.setdefault(split(at)[1], {}).setdefault(role, at)
        return [pair for pair in pairs.values() if pair.keys() == first.keys()]


def _first(role: str, positions: Iterable[int]) -> dict[str, int]:
    return dict(zip([role], positions, strict=False))


def unit_in(heading: str) -> int | None:
    """Return the seconds in the unit that a heading such as "Service (h)" or start_min names."""
    words = headings.words(heading.translate(str.maketrans("()[]", "    ")))
    is_bracketed = heading.rstrip().endswith((")", "]"))
    if len(words) < 2 and words != ["minutes"]:
        return None
    if words[0] in _UNITS_THAT_MAY_LEAD and words[1:2] in (["at"], ["on"], ["per"]):
        return seconds_in_unit(words[0])
    units = [word for word in words[-1:] if word not in ("m", "d", "day", "days")]
    if units == ["s"] and not is_bracketed and not heading.endswith(("_s", " s")):
        return None
    return seconds_in_unit(units[0]) if units else None
