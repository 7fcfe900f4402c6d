"""Reading time windows from a table of their own, or from the columns beside points."""

from typing import Any

from tourq.formats import headings
from tourq.formats.cells.roles import position_of
from tourq.formats.cells.table import Row, Table, filled_width
from tourq.formats.hints import Hints
from tourq.formats.tables.stop_table import own_table, stops_of_rows
from tourq.formats.text.notation import looks_numeric
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.clock import seconds_of_clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, Labels
from tourq_solvers.base.option_names import option
from tourq_solvers.problem import Problem

_HEADINGS_IN_OWN_TABLE = {
    "earliest": headings.WINDOW_HEADINGS["earliest"] + " start begin from",
    "latest": headings.WINDOW_HEADINGS["latest"] + " end until to",
    "service_time": headings.WINDOW_HEADINGS["service_time"],
}
_ADVICE = "earliest=…,latest=…"


def read(table: Table, labels: Labels) -> dict[str, Any]:
    """Return the arguments of Problem that a table of stops and their windows gives."""
    for row in table.sample:
        columns = find_columns(row, _HEADINGS_IN_OWN_TABLE, table.hints)
        if columns and not any(_is_time(row.cells[position]) for position in columns.values()):
            after_line, width = row.line, filled_width(row.cells)
            break
    else:
        after_line, width = 0, max(filled_width(row.cells) for row in table.sample)
        columns = _without_header(table, width)
    rows = list(table.records(after_line, width, min_width=1))
    if not rows:
        raise error_at_line(after_line, "there is no row below this header")
    unused = [position for position in range(width) if position not in columns.values()]
    return _arguments(table, after_line, rows, list(stops_of_rows(rows, unused, labels)), columns)


def of_own_columns(problem: Problem, hints: Hints) -> dict[str, Any]:
    """Return the arguments of Problem for the windows in the table that gave it its stops."""
    stop_rows = problem.input_rows
    columns = stop_rows and find_columns(Row(1, stop_rows.header), headings.WINDOW_HEADINGS, hints)
    if stop_rows is None or not columns:
        raise InputError(
            f"there are no columns of time windows beside the stops; name them with "
            f"{option('columns', _ADVICE)}, or give a table with {option('windows')}"
        )
    table, rows = own_table(problem, hints)
    used = ", ".join(f"{role} from {stop_rows.header[at]!r}" for role, at in columns.items())
    problem.notes.append(f"time windows with {used}")
    return _arguments(table, 0, rows, list(problem.labels), columns)


def of_own_service_times(problem: Problem, column: int) -> dict[str, Any]:
    """Return the argument of Problem for a column of service times without windows."""
    assert problem.input_rows is not None
    table, rows = own_table(problem, Hints())
    problem.notes.append(f"service_time from {problem.input_rows.header[column]!r}")
    arguments = _arguments(table, 0, rows, list(problem.labels), {"service_time": column})
    return {"service_times": arguments["service_times"]}


def find_columns(header: Row, synonyms: dict[str, str], hints: Hints) -> dict[str, int]:
    """Return the position of each window role's column, or {} if this is no header of windows.

    A header must have every column that the user names, and at least one end of a window.
    """
    columns = headings.usual_columns(header.cells, synonyms)
    for role, name in hints.named_window_columns.items():
        columns.pop(role, None)
        if name:
            position = position_of(name, header)
            if position is None:
                return {}
            columns = {other: at for other, at in columns.items() if at != position}
            columns[role] = position
    return columns if "earliest" in columns or "latest" in columns else {}


def _without_header(table: Table, width: int) -> dict[str, int]:
    first = table.sample[0]
    has_times = all(_is_time(cell) or not cell for cell in first.cells[1:])
    if not 2 <= width <= 4 or not has_times or table.hints.named_window_columns:
        raise error_at_line(
            first.line,
            "the columns must be a stop, its earliest and its latest start, and perhaps its "
            f"service time; {option('columns', _ADVICE)} names them by their headings",
        )
    if width == 2:
        return {"earliest": 0, "latest": 1}
    return dict(zip(_HEADINGS_IN_OWN_TABLE, range(1, width), strict=False))


def _is_time(cell: str) -> bool:
    return seconds_of_clock(cell) is not None or (cell != "" and looks_numeric(cell))


def _arguments(
    table: Table, after_line: int, rows: list[Row], stops: list[Label], columns: dict[str, int]
) -> dict[str, Any]:
    def pick_numbers(cells: list[str]) -> list[str]:
        own = (cells[at].strip() for at in columns.values() if at < len(cells))
        return [cell for cell in own if looks_numeric(cell)]

    parser = table.number_parser(after_line, pick_numbers)

    def time(row: Row, stop: Label, role: str) -> float | str | None:
        cell = row.cells[columns[role]] if role in columns else ""
        if not cell or seconds_of_clock(cell) is not None:
            return cell or None
        if not looks_numeric(cell):
            raise InputError(
                f"{stop} has {cell[:40]!r} for {role}, which is neither a number nor a clock time "
                "such as 8:30"
            )
        return parser.parse_cell(row.line, cell)

    records = list(zip(rows, stops, strict=True))
    windows = {
        stop: (time(row, stop, "earliest"), time(row, stop, "latest")) for row, stop in records
    }
    if "service_time" not in columns:
        return {"windows": windows}
    service_times = {stop: time(row, stop, "service_time") or 0 for row, stop in records}
    return {"windows": windows, "service_times": service_times}
