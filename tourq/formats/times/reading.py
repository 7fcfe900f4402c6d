"""Turning the cells of a table's time columns into the arguments of Problem."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from tourq.formats import headings
from tourq.formats.cells.table import Row, Table
from tourq.formats.text.notation import looks_numeric
from tourq.formats.times.columns import TimeColumns, unit_in
from tourq.formats.times.spellings import BLANKS, Speller
from tourq_solvers.base.clock import (
    SECONDS_IN,
    Dated,
    is_clock_time,
    is_moment,
    seconds_of_duration,
)
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_UNIX_SECONDS = (6e8, 4.2e9)
"""These are the years 1989 and 2103."""
_SECONDS_OF_A_WORKING_DAY = (4 * 3600, 48 * 3600)
_WORDS_OF_A_DEADLINE = {"due", "deadline", "duedate"}
_WORDS_OF_A_PROCESS = {"duration", "processing"}


class TimeReader:
    def __init__(
        self,
        table: Table,
        header: Row,
        records: list[tuple[Label, Row]],
        columns: TimeColumns,
        problem: Problem,
        given: Mapping[str, Any],
    ) -> None:
        """`given` has the arguments that the user passes beside the table."""
        self._header = header.cells
        self._records = records
        self._problem = problem
        self._given = given
        self._hints = table.hints
        self._ends = [at for pair in columns.pairs for at in pair.values()]
        dated = [] if columns.date is None else [columns.date]
        cells = (row.cells[at] for _, row in records for at in self._ends + dated)
        self._speller = Speller(cells, table.hints, problem.doubts)
        self._texts = {at: self._spelled(at) for at in self._ends + dated}
        # One date for all says nothing to a single route, whose times then stay clock times.
        if dated and len(set(self._texts[dated[0]]) - {""}) < 2 and "vehicles" not in given:
            columns = columns._replace(date=None)
        self._columns = columns
        numeric = self._ends + ([] if columns.service is None else [columns.service])
        self._parser = table.number_parser(
            header.line,
            lambda row: [c for at in numeric for c in row[at : at + 1] if _is_a_number(c.strip())],
        )
        self._has_clock = any(map(is_moment, self._ends_of_windows()))
        self._has_kmh = (
            problem.geographic and problem.matrix is None and "travel_times" not in given
        )

    def arguments(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {}
        if self._columns.pairs or self._columns.date is not None:
            windows: dict[Label, list[Any]] = {}
            for position, (stop, _) in enumerate(self._records):
                windows.setdefault(stop, []).extend(self._windows(position))
            arguments["windows"] = {stop: own for stop, own in windows.items() if own}
            self._problem.doubts += map(Doubt, self._doubts(windows))
        if self._columns.service is not None:
            arguments["service_times"] = self._service_times(self._columns.service)
        return arguments

    def _spelled(self, column: int) -> list[str]:
        """A spreadsheet writes a date as its midnight, but a whole column of those means days."""
        texts = [self._speller.time(row.cells[column]) for _, row in self._records]
        dates = [Dated.of(text) for text in set(texts) - {""}]
        if all(date is not None and not date.seconds and date.zone is None for date in dates):
            return [text[: len("2000-01-01")] for text in texts]
        return texts

    def _ends_of_windows(self) -> Iterator[str]:
        """Yield each distinct time, also those that share a cell as in 9:00-10:00."""
        for pair in self._columns.pairs:
            for role, at in pair.items():
                if role == "window":
                    for cell in {row.cells[at] for _, row in self._records}:
                        for ends in self._speller.ranges(cell) or ():
                            yield from ends
                else:
                    yield from set(self._texts[at])

    def _windows(self, position: int) -> Iterator[tuple[Any, Any]]:
        stop, row = self._records[position]
        date = "" if self._columns.date is None else self._texts[self._columns.date][position]
        if date and Dated.of(date) is None:
            raise InputError(f"{stop} has {date[:40]!r} for its date, which is not like 2026-03-02")
        pairs = []
        for pair in self._columns.pairs:
            if "window" in pair:
                ranges = self._speller.ranges(cell := row.cells[pair["window"]])
                if ranges is None:
                    raise InputError(f"{stop} has {cell[:40]!r} for its window, and not 9:00-10:00")
                pairs += [
                    (ends, dict.fromkeys(("earliest", "latest"), pair["window"])) for ends in ranges
                ]
            else:
                texts = [
                    self._texts[pair[r]][position] if r in pair else ""
                    for r in ("earliest", "latest")
                ]
                pairs += [((texts[0], texts[1]), pair)] if any(texts) else []
        if date and not pairs:
            yield date, date
        for texts_of_ends, pair in pairs:
            first, last = (
                self._time(stop, row.line, role, text, pair[role], date) if text else date or None
                for role, text in zip(("earliest", "latest"), texts_of_ends, strict=True)
            )
            yield first, last

    def _time(
        self, stop: Label, line: int, role: str, text: str, at: int, date: str
    ) -> float | str:
        if is_moment(text):
            return f"{date} {text}" if date and is_clock_time(text) else text
        if not _is_a_number(text) or date:
            kinds = "not" if date else "neither a number nor"
            raise InputError(
                f"{stop} has {text[:40]!r} for {role}, which is {kinds} a clock time such as 8:30"
            )
        return self._in_the_unit(self._parser.parse_cell(line, text), at)

    def _service_times(self, column: int) -> dict[Label, float | str]:
        times: dict[Label, float | str] = {}
        for stop, row in self._records:
            cell = " ".join(row.cells[column].split())
            time: float | str = cell
            if cell.casefold() in BLANKS:
                continue
            if looks_numeric(cell):
                time = self._in_the_unit(self._parser.parse_cell(row.line, cell), column)
            elif (seconds := seconds_of_duration(cell)) is None:
                raise InputError(
                    f"{stop} has {cell[:40]!r} for service_time, which is neither a number nor a "
                    "duration such as 45 min or 0:45"
                )
            elif cell.count(":") == 1 and unit_in(self._header[column]) == SECONDS_IN["minutes"]:
                time = f"{seconds / 60} s"  # Under "(min)", 12:30 is minutes and seconds.
            if times.setdefault(stop, time) != time:
                raise InputError(f"line {row.line}: {stop} has two service times")
        return times

    def _in_the_unit(self, number: float, column: int) -> float:
        own, common = unit_in(self._header[column]), self._seconds_in_the_unit()
        return number if own is None or common is None else number * own / common

    def _seconds_in_the_unit(self) -> int | None:
        """Return the length of the problem's unit of time, or None if nothing states one."""
        if self._given.get("time_unit") in SECONDS_IN:
            return SECONDS_IN[self._given["time_unit"]]
        if self._has_clock or self._has_kmh or not self._ends:
            return SECONDS_IN["minutes"]
        return unit_in(self._header[self._ends[0]])

    def _doubts(self, windows: dict[Label, list[Any]]) -> Iterator[str]:
        columns, named = self._columns, self._hints.named_window_columns
        first = columns.pairs[0] if columns.pairs else {}
        headed = {role: self._header[at] for role, at in first.items()}
        if columns.is_guessed:
            choice = option("columns", ",".join(f"{role}={name}" for role, name in headed.items()))
            names = " and ".join(map(repr, headed.values()))
            yield f"{names} are taken for a window; {choice} confirms this"
        is_due = not _WORDS_OF_A_DEADLINE.isdisjoint(headings.words(headed.get("latest", "")))
        for own, other in (("earliest", "latest"), ("latest", "earliest")):
            if headed.keys() == {own} and named.keys().isdisjoint((own, other)) and not is_due:
                yield (
                    f"{headed[own]!r} gives the {own} times, and no column the {other}; "
                    f"{option('columns', f'{other}=…')} names one, and "
                    f"{option('columns', f'{other}=')} confirms this"
                )
        service = "" if columns.service is None else self._header[columns.service]
        is_a_process = not _WORDS_OF_A_PROCESS.isdisjoint(headings.words(service))
        if is_due and is_a_process and "due_by" not in self._given:
            yield (
                f"{headed['latest']!r} is taken for the latest start, so a stop may end after it; "
                f"{option('due_by', 'end')} makes it the latest end, and "
                f"{option('due_by', 'start')} confirms this"
            )
        numbers = [
            time
            for own in windows.values()
            for pair in own
            for time in pair
            if isinstance(time, float)
        ]
        has_unit = "time_unit" in self._given or any(unit_in(self._header[at]) for at in self._ends)
        if numbers and max(numbers) > 0 and not has_unit and self._hints.times is None:
            yield from self._doubts_on_numbers([time for time in numbers if time < float("inf")])

    def _doubts_on_numbers(self, numbers: list[float]) -> Iterator[str]:
        """Warn of numbers that seem to be hhmm, or to have another unit than minutes.

        The unit matters only beside clock times or km/h. Otherwise it is that of the costs.
        """
        most = max(numbers, default=0)
        confirmation = f"and {option('time_unit', 'minutes')} confirms this"
        as_minutes = "but count as minutes"
        in_seconds = f"{option('time_unit', 'seconds')} takes them so, {confirmation}"
        has_quarters = any(time % 100 in (15, 30, 45) for time in numbers)
        if _look_like_hhmm(numbers) and (self._has_kmh or has_quarters):
            yield (
                f"times such as {most:.0f} look like hours and minutes, but count as numbers; "
                f"{option('times', 'hhmm')} reads them so, and {option('times', 'numbers')} "
                "confirms this"
            )
        elif not (self._has_kmh or self._has_clock):
            return
        elif _UNIX_SECONDS[0] <= most <= _UNIX_SECONDS[1]:
            yield f"the times look like Unix time, in seconds, {as_minutes}; {in_seconds}"
        elif most > _UNIX_SECONDS[1]:
            yield f"the times look like Unix time in milliseconds, {as_minutes}, {confirmation}"
        elif _SECONDS_OF_A_WORKING_DAY[0] <= most <= _SECONDS_OF_A_WORKING_DAY[1]:
            yield f"the times look like seconds from midnight, {as_minutes}; {in_seconds}"
        elif most <= 24:
            in_hours = f"{option('time_unit', 'hours')} takes them so, {confirmation}"
            yield f"the times look like hours, {as_minutes}; {in_hours}"


def _look_like_hhmm(numbers: list[float]) -> bool:
    """Say whether these could be times of a working day such as 830, in steps of five minutes."""
    return (
        len(set(numbers)) >= 3
        and 600 <= max(numbers) <= 2400
        and all(time == 0 or time >= 400 for time in numbers)
        and all(time % 5 == 0 and time % 100 < 60 for time in numbers)
        # Multiples of 30 are more likely to be minutes from midnight.
        and any(time % 30 for time in numbers)
    )


def _is_a_number(text: str) -> bool:
    """A date such as 2.3.2026 looks numeric too, and is ruled out."""
    return (
        text.casefold() not in BLANKS
        and looks_numeric(text)
        and not re.search(r"\..*\.\d{4}", text)
    )
