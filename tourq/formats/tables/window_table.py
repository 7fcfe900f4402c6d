"""Reading time windows from a table of their own, or from the columns beside the stops."""

from typing import Any

from tourq.formats import headings, unused_columns
from tourq.formats.cells.table import Row, Table, filled_width
from tourq.formats.hints import Hints
from tourq.formats.tables.stop_table import own_table, stops_of_rows
from tourq.formats.text.source import error_at_line
from tourq.formats.times.columns import Finder, TimeColumns
from tourq.formats.times.reading import TimeReader
from tourq.formats.times.spellings import Content, content_of
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.features import Feature
from tourq_solvers.problem import Problem

_HEADINGS_IN_OWN_TABLE = {
    "earliest": headings.WINDOW_HEADINGS["earliest"] + " start begin from",
    "latest": headings.WINDOW_HEADINGS["latest"] + " end until to",
    "service_time": headings.WINDOW_HEADINGS["service_time"],
}
_ADVICE = "earliest=…,latest=…"
_OPTIONS_OF_TIMES = {
    *("speed", "travel_times", "service_times", "time_unit", "due_by", "late_cost"),
    *("shift", "breaks", "max_duration"),
}
_OPTIONS_WITHOUT_VISIT_COSTS = {
    *("windows", "vehicles", "capacity", "max_distance", "prizes", "priorities"),
}
"""Beside any of these, a column "service" holds times and not the costs of visits."""


def read(table: Table, problem: Problem, given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of Problem that a table of stops and their windows gives."""
    for number, header in enumerate(table.sample):
        below = [row.cells for row in table.sample[number + 1 :]]
        finder = Finder(header.cells, below, (), table.hints)
        columns = finder.find(_HEADINGS_IN_OWN_TABLE)
        if (
            columns
            and columns.pairs
            and not any(_is_time(header.cells[at]) for _, at in columns.by_role())
        ):
            break
    else:
        width = max(filled_width(row.cells) for row in table.sample)
        header, columns = Row(0, [""] * width), _without_header(table, width)
    width = filled_width(header.cells) or len(header.cells)
    rows = list(table.records(header.line, width, min_width=1))
    if not rows:
        raise error_at_line(header.line, "there is no row below this header")
    used = {at for _, at in columns.by_role()}
    unused = [position for position in range(width) if position not in used]
    stops = list(stops_of_rows(rows, unused, problem.labels, may_repeat=True))
    if header.line > 0:
        like_times = [header.cells[at] for at in finder.like_times() if at not in used]
        problem.doubts += unused_columns.of_times(like_times, table.hints)
    records = list(zip(stops, rows, strict=True))
    return TimeReader(table, header, records, columns, problem, given).arguments()


def with_own_times(
    problem: Problem, given: dict[str, Any], hints: Hints, has_timed_vehicles: bool
) -> tuple[Problem, dict[str, Any]]:
    """Add what the stops' own columns say about times, if the user asks for any times."""
    rows = problem.input_rows
    is_timed = Feature.TIME_WINDOWS in problem.features
    if rows is None and (is_timed or "windows" in given or not hints.uses_window_columns):
        return problem, given
    asks_for_times = (
        has_timed_vehicles
        or not given.keys().isdisjoint(_OPTIONS_OF_TIMES)
        or given.get("objective") == "finish"
    )
    # Leaving out what does not fit implies any windows in the table, but no times without them.
    implies_windows = asks_for_times or given.get("if_infeasible", "fail") != "fail"
    wants_windows = "windows" not in given and (
        hints.uses_window_columns
        or (implies_windows and hints.window_columns is None and not is_timed)
    )
    if not (implies_windows or wants_windows or _rules_out_visit_costs(given, hints)):
        return problem, given

    columns = None if rows is None else unused_columns.time_finder(rows, hints).find()
    if hints.uses_window_columns and wants_windows and not (columns and columns.by_role()):
        raise InputError(
            f"there are no columns of time windows beside the stops; name them with "
            f"{option('columns', _ADVICE)}, or give a table with {option('windows')}"
        )
    if rows is None or columns is None:
        return problem, given
    if columns.service is not None and columns.service == rows.roles.get("visit_cost"):
        problem = _without_visit_costs(problem)
    if not wants_windows:
        columns = TimeColumns([], columns.service, None)
    has_times = (
        bool(columns.pairs) or "windows" in given or asks_for_times or hints.uses_window_columns
    )
    if "service_times" in given or not has_times or (is_timed and not wants_windows):
        columns = columns._replace(service=None)
    if not columns.by_role():
        return problem, given
    table, records = own_table(problem, hints)
    stops = list(zip(problem.labels, records, strict=True))
    own = TimeReader(table, Row(0, rows.header), stops, columns, problem, given).arguments()
    unused_columns.use(problem, columns.by_role(), "time windows with " if columns.pairs else "")
    return problem, {"windows": {}} | own | given


def _rules_out_visit_costs(given: dict[str, Any], hints: Hints) -> bool:
    return (
        not given.keys().isdisjoint(_OPTIONS_WITHOUT_VISIT_COSTS)
        or given.get("objective") == "prize"
        or any(hints.named_value_columns.values())
    )


def _without_visit_costs(problem: Problem) -> Problem:
    """Undo reading a column "service" as a cost, which it is only to a plain tour."""
    problem = problem.replace(visit_costs=None)
    problem.notes = [note.replace(", visit_cost", "") for note in problem.notes]
    rows = problem.input_rows
    assert rows is not None
    roles = {role: at for role, at in rows.roles.items() if role != "visit_cost"}
    problem.input_rows = rows._replace(roles=roles)
    return problem


def _without_header(table: Table, width: int) -> TimeColumns:
    first = table.sample[0]
    has_times = all(_is_time(cell) or not cell for cell in first.cells[1:])
    if not 2 <= width <= 4 or not has_times or table.hints.named_window_columns:
        raise error_at_line(
            first.line,
            "the columns must be a stop, its earliest and its latest start, and perhaps its "
            f"service time; {option('columns', _ADVICE)} names them by their headings",
        )
    if content_of(table.sample_column(0, 1)) is Content.RANGES and width < 4:
        return TimeColumns([{"window": 1}], 2 if width == 3 else None, None)
    if width == 2:
        return TimeColumns([{"earliest": 0, "latest": 1}], None, None)
    return TimeColumns([{"earliest": 1, "latest": 2}], 3 if width == 4 else None, None)


def _is_time(cell: str) -> bool:
    return content_of([cell]) not in (Content.TEXT, Content.EMPTY)
