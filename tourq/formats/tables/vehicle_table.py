"""Reading a table with a row for each vehicle, or for each kind."""

from typing import Any, NamedTuple

from tourq.formats import headings, load_headings
from tourq.formats.cells.lists import as_plain_list
from tourq.formats.cells.table import Row, Table, filled_width
from tourq.formats.text.notation import NumberParser, looks_numeric
from tourq.formats.text.source import error_at_line
from tourq.formats.times.columns import unit_in
from tourq.formats.times.spellings import Content, Speller, content_of
from tourq_solvers.base.clock import is_moment, range_in, seconds_of_duration
from tourq_solvers.base.errors import InputError
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_HEADINGS = {
    "name": "name vehicle vehiclename vehicleid van truck id kind type vehicletype driver machine "
    "number",
    "count": "count vehicles available numberofvehicles quantity qty",
    "start": "start startdepot depot startlocation startat from base home origin setup "
    "basedat homedepot yard garage hub",
    "end": "end enddepot endlocation endat to destination",
    "shift": "shift hours workinghours timewindow window",
    "shift_start": "shiftstart shiftfrom starttime earliest earlieststart twstart availablefrom",
    "shift_end": "shiftend shiftto shiftuntil endtime latest latestend twend availableuntil",
    "max_distance": "maxdistance maximumdistance longestdistance distancelimit range maxkm "
    "maxdistancekm maxdistancem maxlength maxmiles",
    "max_duration": "maxduration maximumduration longestduration durationlimit maxtime maxhours "
    "maxdurationh maxdurationmin maxdurationminutes maxdurationhours maxminutes maxhrs",
    "fixed_cost": "fixedcost fixedcosts fixed vehiclecost costperuse costperday",
    "skills": "skills skill equipment capabilities features",
    "date": "date day shiftdate workday",
    "breaks": "breaks break lunch lunchbreak breakduration breaklength breakmin breakminutes pause",
    "break_window": "breakwindow lunchwindow",
    "break_start": "breakstart breakfrom breakearliest earliestbreak lunchstart lunchfrom",
    "break_end": "breakend breakto breakuntil breaklatest latestbreak lunchend lunchto lunchuntil",
}
_RENAME = (
    "to use one, head it name, count, start, end, capacity, shift, date, breaks, max distance, "
    "max duration, fixed cost or skills"
)
_ROLES_OF_MOMENTS = {
    *("date", "shift", "shift_start", "shift_end"),
    *("break_window", "break_start", "break_end"),
}
_KILOMETRES_IN = {
    **dict.fromkeys(("km", "kms", "kilometres", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metres", "meters"), 0.001),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}


class VehicleRows(NamedTuple):
    kinds: list[dict[str, Any]]
    """As the argument `vehicles` of Problem takes them."""
    capacities: list[str]
    """The headings of their capacities."""


def depots(table: Table) -> list[str]:
    header, columns, _ = _header(table)
    ends = [columns[end] for end in ("start", "end") if end in columns]
    return [
        cell for _, cells in table.rows(header.line) for at in ends for cell in cells[at : at + 1]
    ]


def _header(table: Table) -> tuple[Row, dict[str, int], dict[str, int]]:
    """Return the header, the columns by role, and those of capacity by dimension."""
    for header in table.sample:
        columns = headings.usual_columns(header.cells, _HEADINGS)
        free = ["" if at in columns.values() else cell for at, cell in enumerate(header.cells)]
        capacities = load_headings.of_vehicles(free)
        is_title = filled_width(header.cells) == 1 < filled_width(table.sample[-1].cells)
        if (columns or capacities) and not is_title:
            return header, columns, capacities
    raise InputError("no column has a heading such as name, count, start or capacity")


def read(table: Table, problem: Problem) -> VehicleRows:
    header, columns, capacities = _header(table)
    width = filled_width(header.cells)
    rows = list(table.records(header.line, width, min_width=1))
    if rows and headings.is_total(next(filter(None, rows[-1].cells))):
        problem.notes.append(f"line {rows.pop().line} of the vehicles is taken for their total")
    if not rows:
        raise error_at_line(header.line, "there is no row below this header")
    rows = _with_times_respelled(rows, columns, table, problem)
    for end in ("start", "end"):
        cells = [row.cells[columns[end]] for row in rows] if end in columns else []
        if any(map(is_moment, cells)):
            columns[f"shift_{end}"] = columns.pop(end)
            unused = ["" if at in columns.values() else c for at, c in enumerate(header.cells)]
            columns |= headings.usual_columns(unused, {end: _HEADINGS[end]})
    used = {*columns.values(), *capacities.values()}
    if ignored := [cell for at, cell in enumerate(header.cells) if cell and at not in used]:
        problem.doubts.append(
            Doubt(f"these columns of the vehicles are ignored: {', '.join(ignored)}; {_RENAME}")
        )

    limits = ("max_distance", "max_duration", "fixed_cost", "shift_start", "shift_end", "breaks")
    numeric = [*capacities.values(), *(columns[role] for role in limits if role in columns)]

    def pick_numbers(cells: list[str]) -> list[str]:
        return [cells[at] for at in numeric if at < len(cells) and looks_numeric(cells[at])]

    parser = table.number_parser(header.line, pick_numbers)
    time_units = {role: unit_in(header.cells[at]) for role, at in columns.items()}
    kinds = [_kind(row, columns, list(capacities.values()), time_units, parser) for row in rows]
    if "max_distance" in columns:
        _convert_distances(kinds, header.cells[columns["max_distance"]], problem)
    return VehicleRows(kinds, [header.cells[at] for at in capacities.values()])


def _with_times_respelled(
    rows: list[Row], columns: dict[str, int], table: Table, problem: Problem
) -> list[Row]:
    timed = [at for role, at in columns.items() if role in _ROLES_OF_MOMENTS]
    for at in (columns[end] for end in ("start", "end") if end in columns):
        timed += [at] if content_of(row.cells[at] for row in rows) is Content.MOMENTS else []
    speller = Speller((row.cells[at] for row in rows for at in timed), table.hints, problem.doubts)

    def respelled(at: int, cell: str) -> str:
        if at not in timed:
            return cell
        ranges = None if is_moment(speller.time(cell)) else speller.ranges(cell)
        return " to ".join(ranges[0]) if ranges and len(ranges) == 1 else speller.time(cell)

    return [Row(line, [respelled(*each) for each in enumerate(cells)]) for line, cells in rows]


def _kind(
    row: Row,
    columns: dict[str, int],
    capacities: list[int],
    time_units: dict[str, int | None],
    parser: NumberParser,
) -> dict[str, Any]:
    """`time_units` has, for each role, the seconds in any unit that its heading names."""

    def value(cell: str) -> float | str | None:
        if not cell or is_moment(cell):
            return cell or None
        return parser.parse_cell(row.line, cell)

    def time(role: str, cell: str) -> float | str | None:
        return _with_unit(value(cell), time_units.get(role))

    def duration(role: str, cell: str) -> float | str | None:
        return time(role, cell) if seconds_of_duration(cell) is None else cell

    kind: dict[str, Any] = {role: row.cells[at] for role, at in columns.items() if row.cells[at]}
    for role in kind.keys() & {"max_distance", "fixed_cost"}:
        kind[role] = value(kind[role])
    if "skills" in kind:
        kind["skills"] = as_plain_list(kind["skills"])
    if "max_duration" in kind:
        kind["max_duration"] = duration("max_duration", kind["max_duration"])
    if "count" in kind and looks_numeric(count := kind["count"]) and not count.isdigit():
        kind["count"] = value(count)  # pandas writes 2.0 in a column that has an empty cell.
    if kind.keys() & {"shift_start", "shift_end"}:
        kind["shift"] = [time(role, kind.pop(role, "")) for role in ("shift_start", "shift_end")]
    elif time_units.get("shift") and (ends := range_in(kind.get("shift", ""))):
        kind["shift"] = [time("shift", end) for end in ends]
    window = [time(role, kind.pop(role, "")) for role in ("break_start", "break_end")]
    if "break_window" in kind:
        ends = range_in(kind.pop("break_window")) or ("", "")
        window = [time("break_window", end) for end in ends]
    if any(end is not None for end in window):
        kind["breaks"] = [[duration("breaks", kind.get("breaks", "")), *window]]
    if any(row.cells[at] for at in capacities):
        kind["capacity"] = [value(row.cells[at]) for at in capacities]
    return kind


def _convert_distances(kinds: list[dict[str, Any]], heading: str, problem: Problem) -> None:
    """Follow a unit in the heading where the problem has one, and otherwise warn."""
    if (unit := load_headings.unit_of(heading)) not in _KILOMETRES_IN:
        return
    own = problem.moves.kilometres_per_cost
    if own is None:
        problem.doubts.append(Doubt(f"{heading!r} is taken to be in the unit of the costs"))
        return
    for kind in kinds:
        if isinstance(kind.get("max_distance"), float):
            kind["max_distance"] *= _KILOMETRES_IN[unit] / own


def _with_unit(time: float | str | None, seconds_in_unit: int | None) -> float | str | None:
    """Write a number as h:mm:ss, which means the same in any unit that the problem counts in."""
    if seconds_in_unit is None or not isinstance(time, float) or not 0 <= time < 1e9:
        return time
    minutes, seconds = divmod(round(time * seconds_in_unit), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
