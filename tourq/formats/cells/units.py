"""Turning cells such as "31 km" and "0:31" into plain numbers."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from tourq.formats.cells.table import Table
from tourq.formats.text.notation import could_be_cost, looks_numeric
from tourq.formats.text.source import error_at_line

_TIME = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_WITH_UNIT = re.compile(r"([$€£¥₽]?)\s*([-+−]?[\d.,'’\s]*\d)\s*((?:[^\W\d_]|[$€£¥₽°/.'\"])*)")


def unit_of(cell: str) -> str | None:
    """Return ":" for a time, the singular of a unit, or None if the cell has neither."""
    if _TIME.fullmatch(cell):
        return ":"
    match = _WITH_UNIT.fullmatch(cell)
    if match is None or looks_numeric(cell) or not looks_numeric(match[2]):
        return None
    unit = (match[1] + match[3]).casefold().rstrip(".")
    return unit.removesuffix("s") if len(unit) > 2 else unit


def in_plain_numbers(table: Table, after_line: int, position: int | None) -> Table:
    """Strip the unit from the cells below a line, if most of them have one.

    `position` is the column to convert, or None for a whole matrix.
    """
    rows = [row.cells for row in table.sample if row.line > after_line]
    if position is None:
        cells = [cell for row in rows[1:] for cell in row[1:200]]
    else:
        cells = [row[position] for row in rows if position < len(row)]
    cells = [cell for cell in cells if cell.strip("0") and not _is_blank(cell)]
    units = Counter(filter(None, map(unit_of, cells)))
    if 2 * units.total() <= len(cells):
        return table
    [(unit, _)] = units.most_common(1)
    if unit == ":":
        has_seconds = any(cell.count(":") == 2 for cell in cells)
        table.notes.append("times in minutes" + ("" if has_seconds else ", from hours:minutes"))
        return _converted(
            table, after_line, position, lambda cell: _minutes(cell, has_seconds), unit
        )
    table.notes.append(f"numbers in {unit}")
    return _converted(table, after_line, position, _without_unit, unit)


def _is_blank(cell: str) -> bool:
    return could_be_cost(cell) and not any(character.isdigit() for character in cell)


def _converted(
    table: Table, after_line: int, position: int | None, convert: Callable[[str], str], unit: str
) -> Table:
    def plain(line: int, cell: str, may_be_label: bool) -> str:
        text = cell.strip()
        own_unit = unit_of(text)
        if own_unit == unit:
            return convert(text)
        is_bare_number = looks_numeric(text) and re.search("[1-9]", text) is not None
        if not may_be_label and (own_unit is not None or (is_bare_number and unit == ":")):
            others = "are times" if unit == ":" else f"are in {unit}"
            raise error_at_line(line, f"{text[:40]!r} does not fit the other cells, which {others}")
        return cell

    def read_rows(_: int) -> Iterator[tuple[int, list[str]]]:
        has_seen_unit = position is not None
        for line, cells in table.rows():
            wanted: Sequence[int] = range(len(cells))
            if position is not None:
                wanted = wanted[position : position + 1] if line > after_line else ()
            has_seen_unit = has_seen_unit or any(unit_of(cell.strip()) == unit for cell in cells)
            cells = list(cells)
            for i in wanted:
                cells[i] = plain(line, cells[i], not has_seen_unit or (position is None and i == 0))
            yield line, cells

    return table.with_rows(read_rows)


def _without_unit(cell: str) -> str:
    match = _WITH_UNIT.fullmatch(cell)
    assert match is not None
    return match[2]


def _minutes(cell: str, others_have_seconds: bool) -> str:
    """Convert a time to minutes. Two parts are h:mm, but mm:ss if other cells are h:mm:ss."""
    match = _TIME.fullmatch(cell)
    assert match is not None
    days, first, second, third = (float(part or 0) for part in match.groups())
    minutes = 1440 * days + 60 * first + second + third / 60
    if others_have_seconds and match[4] is None and match[1] is None:
        minutes = first + second / 60
    if minutes == int(minutes):
        return str(int(minutes))
    return f"{round(minutes * 1e12)}e-12"  # This parses whichever decimal mark the file has.
