"""Deciding whether a table has an arc or a point on each row, and what its columns hold.

Columns that the user names come first, then the usual headings, and then guesses from the words
within a heading.
"""

import re
from typing import NamedTuple

from tourq.formats import headings
from tourq.formats.cells import series
from tourq.formats.cells.table import Row, Table, filled_width, non_empty
from tourq.formats.cells.units import unit_of
from tourq.formats.hints import Hints
from tourq.formats.text.notation import could_be_cost, looks_numeric
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option

_DECIMAL = r"[-+]?\d+(?:\.\d+)?"
PAIR_IN_ONE_CELL = re.compile(
    rf"(POINT\s*\(|[(\[]|)\s*({_DECIMAL})°?(?:\s*[,;/]\s*|\s+)({_DECIMAL})°?\s*[)\]]?",
    re.IGNORECASE,
)
"""Two coordinates as in "52.1, 5.1", also in brackets, or as WKT: POINT (5.1 52.1)."""

_LIKE_A_TIME = re.compile(r"\d\s?([:h]\s?\d\d|[ap]\.?m\b)|\d[-./]\d+[-./]\d", re.IGNORECASE)
_NOT_AXES = ("name", "cluster", "visit_cost")
_MIN_ROWS_PER_STRAY_CELL = 4
_MIN_LONG_ROW = 100
_USUAL = {"arcs": headings.ARC_HEADINGS, "points": headings.POINT_HEADINGS}
_COORDINATES = (("x", "y"), ("latitude", "longitude"), ("latlon",), ("lonlat",))
_REQUIRED_ROLES = {"arcs": (("from", "to"),), "points": _COORDINATES}
_ROLES = {"arcs": {*_USUAL["arcs"]}, "points": {*_USUAL["points"], "latlon", "lonlat"}}


class Layout(NamedTuple):
    """Where the records of a table begin, and what their columns hold."""

    kind: str
    header: Row | None
    after_line: int
    """The records stand below this line, which is that of the header if there is one."""
    width: int
    columns: dict[str, int]
    """The position of each role's column."""
    has_usual_headings: bool = False

    def heading(self, position: int) -> str:
        return str(position + 1) if self.header is None else self.header.cells[position]


def find_layout(table: Table) -> Layout | None:
    """Return the layout of a table of arcs or of points, or None if it seems to be a matrix."""
    kinds = _possible_kinds(table.hints)
    _refuse_unknown_headings(table)
    if table.hints.named_columns.get("coordinates"):
        return _by_series(table)
    by_usual_headings = filter(None, (_by_header(table, kind, guesses=False) for kind in kinds))
    if layout := next(by_usual_headings, None):
        if layout.kind == "arcs" and "points" in kinds and _has_times_for_ends(table, layout):
            return next(by_usual_headings, None) or _by_header(table, "points", True) or layout
        return layout
    for kind in reversed(kinds):
        if layout := _by_header(table, kind, guesses=True):
            return layout
    if "points" in kinds and not table.hints.labels and (layout := _by_series(table)):
        return layout
    if len(kinds) == 1 and (table.hints.format or _rules_out_a_matrix(table.hints)):
        return _without_header(table, kinds[0])
    if "points" in kinds and (layout := _bare_pairs(table)):
        return layout
    if "arcs" in kinds and _looks_like_an_arc(table.sample[-1].cells):
        return _without_header(table, "arcs")
    return None


def _has_times_for_ends(table: Table, layout: Layout) -> bool:
    """Say whether "From" and "To" could be a window. Beside coordinates, they then are one."""
    if layout.header is None:
        return False
    ends = [table.sample_column(layout.after_line, layout.columns[end]) for end in ("from", "to")]
    is_named = bool(table.hints.named_window_columns)
    if is_named or "cost" not in layout.columns or any(map(_LIKE_A_TIME.search, ends[0] + ends[1])):
        return True
    has_names = "name" in headings.usual_columns(layout.header.cells, headings.POINT_HEADINGS)
    pairs = zip(*ends, strict=False)
    return has_names and all(a.isdecimal() and b.isdecimal() and int(a) <= int(b) for a, b in pairs)


def _by_series(table: Table) -> Layout | None:
    is_asked_for = table.hints.format == "points" or _rules_out_a_matrix(table.hints)
    if (found := series.find(table, is_asked_for)) is None:
        return None
    header, axes = found
    usual = headings.usual_columns(header.cells, headings.POINT_HEADINGS)
    named = _named_positions(table.hints, "points", header)
    if named is None:
        raise unknown_heading_error(table)
    columns = {role: at for role, at in _overruled(usual, named).items() if role in _NOT_AXES}
    return Layout("points", header, header.line, filled_width(header.cells), columns | axes)


def _looks_like_an_arc(cells: list[str]) -> bool:
    """Tell whether a row is two names and a cost, the only sign of arcs without a header."""
    if filled_width(cells) != 3 or any(map(looks_numeric, cells[:2])):
        return False
    tail, head, cost = cells[:3]
    if unit_of(tail) is not None and unit_of(tail) == unit_of(head):
        # "3 km, 5 km, 0" is the last row of a matrix, which ends in the zero of its diagonal.
        return re.search("[1-9]", cost) is not None
    return any(character.isdigit() for character in cost) or looks_numeric(cost)


def bare_points(table: Table) -> Layout | None:
    """Return the layout of coordinates without a header, for a table that failed as a matrix.

    Each row must end in two numbers, which may follow a row number, a name or both.
    """
    rows = [row for row in table.sample if len(non_empty(row.cells)) > 1]
    widths = {filled_width(row.cells) for row in rows}
    if len(rows) < 3 or len(widths) > 1 or table.hints.format or table.hints.labels:
        return None
    (width,) = widths
    columns = [[row.cells[position] for row in rows] for position in range(width)]
    # Allow a few cells that are not numbers, so that the point reader can report their lines.
    strays = sum(not _is_number(cell) for column in columns[-2:] for cell in column)
    has_numbers = width > 1 and strays <= (len(rows) - 1) // _MIN_ROWS_PER_STRAY_CELL
    if width > 4 or not has_numbers or not all(map(_could_name_rows, columns[:-2])):
        return None
    roles = dict(zip(_default_axes(table.hints), (width - 2, width - 1), strict=True))
    if width > 2:
        roles["name"] = 0
    return Layout("points", None, rows[0].line - 1, width, roles)


def _could_name_rows(cells: list[str]) -> bool:
    if all(cell.isascii() and cell.isdigit() for cell in cells):
        numbers = list(map(int, cells))
        return numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return not any(map(looks_numeric, cells))


def _possible_kinds(hints: Hints) -> list[str]:
    named = hints.named_columns.keys() - {"before", "after", "coordinates"}
    kinds = [kind for kind in _ROLES if hints.format in (None, kind) and named <= _ROLES[kind]]
    if not kinds and (hints.format != "matrix" or _rules_out_a_matrix(hints)):
        raise InputError(f"{option('columns')}: no kind of table has {', '.join(sorted(named))}")
    return kinds


def _refuse_unknown_headings(table: Table) -> None:
    for role, name in table.hints.named_columns.items():
        is_found = any(position_of(name, row) is not None for row in table.sample)
        if name and role not in ("before", "after", "coordinates") and not is_found:
            raise unknown_heading_error(table)


def _rules_out_a_matrix(hints: Hints) -> bool:
    """Tell whether the user names a column that no matrix has. A matrix can have a `name`."""
    return bool(hints.named_columns.keys() - {"name", "before", "after"})


def _by_header(table: Table, kind: str, guesses: bool) -> Layout | None:
    for number, row in enumerate(table.sample):
        named = _named_positions(table.hints, kind, row)
        if named is None or (not named and _is_long_row_of_costs(row)):
            continue
        columns = headings.usual_columns(row.cells, _USUAL[kind])
        if guesses:
            has_data = any(
                _is_number(cell) or PAIR_IN_ONE_CELL.fullmatch(cell) for cell in row.cells
            )
            if has_data and not _names_a_heading(table.hints):
                continue
            columns = _guessed(kind, row, table.sample[number + 1 :]) | columns
        columns = _overruled(columns, named)
        if not _has_required_roles(kind, columns) or _holds_data(row, columns, table.hints):
            continue
        is_asked_for = table.hints.format or _rules_out_a_matrix(table.hints)
        if not is_asked_for and _heads_a_matrix(row, table, guesses):
            return None
        _refuse_duplicates(row, columns, named)
        width = max(filled_width(row.cells), max(columns.values()) + 1)
        header = Row(row.line, row.cells + [""] * (width - len(row.cells)))
        return Layout(kind, header, row.line, width, columns, not guesses)
    return None


def _is_long_row_of_costs(row: Row) -> bool:
    """Check only the first cells, to spare a wide matrix the slow search for headings."""
    return len(row.cells) > _MIN_LONG_ROW and all(map(could_be_cost, row.cells[1:_MIN_LONG_ROW]))


def _named_positions(hints: Hints, kind: str, row: Row) -> dict[str, int | None] | None:
    """Find the columns that the user names, or return None if this row lacks one of them."""
    positions: dict[str, int | None] = {}
    for role, name in hints.named_columns.items():
        if role in _ROLES[kind]:
            positions[role] = position_of(name, row) if name else None
            if name and positions[role] is None:
                return None
    return positions


def position_of(name: str, row: Row) -> int | None:
    """Find a column by its heading, or else by its number from 1."""
    if name in row.cells and not (name.isdigit() and not _could_name_rows(non_empty(row.cells))):
        return row.cells.index(name)
    if name.isascii() and name.isdigit():
        return int(name) - 1 if 0 < int(name) <= len(row.cells) else None
    known = list(map(headings.normalised, row.cells))
    wanted = headings.normalised(name)
    return known.index(wanted) if wanted and wanted in known else None


def _names_a_heading(hints: Hints) -> bool:
    return any(name and not name.isdigit() for name in hints.named_columns.values())


def _holds_data(row: Row, columns: dict[str, int], hints: Hints) -> bool:
    """Tell whether a supposed header is really a record or a title.

    Columns that the user gives by number are found in any row, so only the cells can tell. The row
    0, 1, 2, … is a header, as pandas writes it.
    """
    by_number = [role for role, name in hints.named_columns.items() if name.isdigit()]
    if not by_number or (
        all(cell.isdigit() for cell in row.cells)
        and row.cells[0] == "0"
        and _could_name_rows(row.cells)
    ):
        return False
    # A column of names may have no heading, as a pandas index has none.
    cells = [row.cells[at] for role, at in columns.items() if role != "name" or row.cells[at]]
    return any(
        not cell or looks_numeric(cell) or PAIR_IN_ONE_CELL.fullmatch(cell) for cell in cells
    )


def _guessed(kind: str, header: Row, below: list[Row]) -> dict[str, int]:
    if kind == "arcs":
        return headings.likely_ends(header.cells)
    axes = headings.likely_axes(header.cells)
    columns = {axis: positions[0] for axis, positions in axes.items() if len(positions) == 1}
    if _has_required_roles(kind, columns) or not below:
        return columns
    return _column_of_pairs(header.cells, below)


def _column_of_pairs(header_cells: list[str], rows: list[Row]) -> dict[str, int]:
    """Find the one column whose cells each hold two coordinates."""
    found = []
    for position, heading in enumerate(header_cells):
        cells = [row.cells[position] for row in rows if position < len(row.cells)]
        pairs = [PAIR_IN_ONE_CELL.fullmatch(cell) for cell in non_empty(cells)]
        if pairs and all(pairs) and any("." in cell for cell in cells):
            is_well_known_text = non_empty(cells)[0].upper().startswith("POINT")
            longitude_first = is_well_known_text or headings.names_longitude_first(heading)
            found.append(("lonlat" if longitude_first else "latlon", position))
    return dict(found) if len(found) == 1 else {}


def _overruled(columns: dict[str, int], named: dict[str, int | None]) -> dict[str, int]:
    """Let the columns that the user names override the detected ones.

    A named column loses the role that its heading implies. Naming one kind of coordinates drops the
    detected columns of the other kinds.
    """
    dropped = set(named)
    chosen_pairs = [pair for pair in _COORDINATES if any(named.get(r) is not None for r in pair)]
    if chosen_pairs:
        dropped.update(role for pair in _COORDINATES if pair not in chosen_pairs for role in pair)
    kept = {
        role: at for role, at in columns.items() if role not in dropped and at not in named.values()
    }
    return kept | {role: position for role, position in named.items() if position is not None}


def _has_required_roles(kind: str, columns: dict[str, int]) -> bool:
    return any(columns.keys() >= set(needed) for needed in _REQUIRED_ROLES[kind])


def _refuse_duplicates(row: Row, columns: dict[str, int], named: dict[str, int | None]) -> None:
    known = list(map(headings.normalised, row.cells))
    for role, position in columns.items():
        if (
            role not in named
            and role not in ("reverse_cost", "oneway")
            and known.count(known[position]) > 1
        ):
            choice = option("columns", f"{role}={position + 1}")
            raise error_at_line(
                row.line, f"there are two columns {row.cells[position]!r}; {choice} takes the first"
            )


def _heads_a_matrix(header: Row, table: Table, guesses: bool) -> bool:
    """Tell whether the headings label the rows too, as in a matrix whose stops are x and y."""
    row_labels = {row.cells[0] for row in table.sample if row is not header}
    if set(header.cells[1:]) - {""} <= row_labels:
        return True
    if not guesses:
        return False
    # Stops "Depot 1" and "Depot 2" look like an arc's ends, but a matrix has a constant diagonal.
    below = [row.cells for row in table.sample if row.line > header.line]
    if len(below) > len(header.cells) or len(below) < 2:
        return False
    for margin in (0, 1):
        diagonal = {"".join(cells[margin + i : margin + i + 1]) for i, cells in enumerate(below)}
        if len(diagonal) == 1:
            return True
    return False


def _bare_pairs(table: Table) -> Layout | None:
    width = filled_width(table.sample[0].cells)
    columns = _column_of_pairs([""] * width, table.sample)
    if width > 2 or not columns:
        return None
    if width == 2:
        columns["name"] = 1 - next(iter(columns.values()))
    return Layout("points", None, table.sample[0].line - 1, width, columns)


def _without_header(table: Table, kind: str) -> Layout:
    """Take the columns that the user names by number, or else the default ones for the width."""
    last_half = table.sample[len(table.sample) // 2 :]  # The first rows may be titles.
    width = max(filled_width(row.cells) for row in last_half)
    axes = _default_axes(table.hints)
    defaults = [["from", "to", "cost"]] if kind == "arcs" else [axes, ["name", *axes]]
    names = next((names for names in defaults if len(names) == width), [])
    named = _named_positions(table.hints, kind, Row(0, [""] * width))
    if named is None:
        raise unknown_heading_error(table)
    columns = _overruled({name: position for position, name in enumerate(names)}, named)
    numeric = [at for role, at in columns.items() if role not in ("from", "to", "name", "cluster")]
    records = [row for row in table.sample if _has_digit(row, max(numeric, default=width - 1))]
    if not records or not _has_required_roles(kind, columns):
        raise InputError(
            f"without a known header, the columns must be {' or '.join(map(' '.join, defaults))}; "
            + advice_on_columns(kind)
        )
    if records[0] is not table.sample[0]:
        table.notes.append(f"the data is taken to begin on line {records[0].line}")
    return Layout(kind, None, records[0].line - 1, width, columns)


def unknown_heading_error(table: Table) -> InputError:
    header = max(table.sample[:5], key=lambda row: len(non_empty(row.cells)))
    names = table.hints.named_columns.values()
    unknown = [name for name in names if name and position_of(name, header) is None]
    return InputError(
        f"{option('columns')}: no column is named {(unknown or list(names))[0]!r}; line "
        f"{header.line} has {', '.join(map(repr, non_empty(header.cells)[:12]))}"
    )


def advice_on_columns(kind: str | None = None) -> str:
    examples = {"points": "x=…,y=…", "arcs": "from=…,to=…,cost=…"}
    wanted = [option("columns", text) for name, text in examples.items() if kind in (None, name)]
    return f"name the columns with {' or '.join(wanted)}"


def _default_axes(hints: Hints) -> list[str]:
    if (hints.metric or "").lower() in ("great-circle", "geom"):
        return ["latitude", "longitude"]
    return ["x", "y"]


def _is_number(cell: str) -> bool:
    return looks_numeric(cell) and any(character.isdigit() for character in cell)


def _has_digit(row: Row, position: int) -> bool:
    """Tell whether the cell begins like a number, with or without a unit."""
    cell = "".join(row.cells[position : position + 1])
    return cell != "" and (looks_numeric(cell) or re.match(r"(POINT)?\W*\d", cell) is not None)
