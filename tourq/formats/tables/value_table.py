"""Reading one value for each stop: a prize, a priority, or the cost of being late."""

from typing import Any

from tourq.formats import headings, unused_columns
from tourq.formats.cells import units
from tourq.formats.cells.roles import position_of
from tourq.formats.cells.table import Row, Table, filled_width
from tourq.formats.hints import Hints
from tourq.formats.tables.stop_table import own_table, stops_of_rows
from tourq.formats.text.notation import looks_numeric
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.optional.priorities import WORDS
from tourq_solvers.problem import Problem

ARGUMENTS = {"prize": "prizes", "priority": "priorities", "late_cost": "late_cost"}
"""The argument of Problem for each role."""
_VAGUE_PRIZES = " score scores reward profit value revenue points"
"""These headings count only where a prize is asked for."""


def read(table: Table, problem: Problem, role: str) -> dict[Label, Any]:
    """Return the value of each stop that has one in this table."""
    for header in table.sample:
        if (
            column := own_columns(header.cells, table.hints, role == "prize").get(role)
        ) is not None:
            break
    else:
        first = table.sample[0]
        if filled_width(first.cells) != 2:
            raise InputError(
                f"no column is named {role}; {option('columns', f'{role}=…')} names it"
            )
        header = first if _is_header(first.cells, problem) else Row(0, ["stop", role])
        column = 1
    width = filled_width(header.cells)
    table = units.in_plain_numbers(table, header.line, column)
    rows = list(table.records(header.line, width, min_width=1))
    unused = [position for position in range(width) if position != column]
    stops = list(stops_of_rows(rows, unused, problem.labels))
    problem.notes.append(f"{role} from {header.cells[column]!r}")
    return _values(table, header, dict(zip(stops, rows, strict=True)), column, role)


def _is_header(cells: list[str], problem: Problem) -> bool:
    """Tell a header of two cells from a record, whose stop may be misspelt."""
    stop, value = cells[:2]
    if problem.labels.find(stop) is not None:
        return False
    # pandas heads a series without a name with ",0", or with "stop,0" if its index has a name.
    if not stop or "name" in headings.usual_columns([stop], headings.POINT_HEADINGS):
        return True
    return not (looks_numeric(value) or units.unit_of(value) or value.casefold() in WORDS)


def of_own_column(problem: Problem, hints: Hints, role: str, column: int) -> dict[Label, Any]:
    assert problem.input_rows is not None
    table = units.in_plain_numbers(own_table(problem, hints)[0], 0, column)
    rows = dict.fromkeys(problem.labels, Row(0, [""] * (column + 1)))
    rows |= {problem.labels[line - 2]: Row(line, cells) for line, cells in table.rows()}
    unused_columns.use(problem, [(role, column)])
    return _values(table, Row(0, problem.input_rows.header), rows, column, role)


def own_columns(header: list[str], hints: Hints, wants_prizes: bool = False) -> dict[str, int]:
    """Return the position of each role's column."""
    synonyms = dict(headings.VALUE_HEADINGS)
    synonyms["prize"] += _VAGUE_PRIZES if wants_prizes else ""
    columns = headings.usual_columns(header, synonyms)
    for role, name in hints.named_value_columns.items():
        columns.pop(role, None)
        if name and (position := position_of(name, Row(0, header))) is not None:
            columns[role] = position
    return columns


def _values(
    table: Table, header: Row, rows: dict[Label, Row], column: int, role: str
) -> dict[Label, Any]:
    parser = table.number_parser(
        header.line, lambda cells: list(filter(looks_numeric, cells[column : column + 1]))
    )
    values: dict[Label, Any] = {}
    for stop, row in rows.items():
        if not (cell := row.cells[column].strip()):
            continue
        if role == "priority" and cell.casefold() in WORDS:
            values[stop] = cell
        elif looks_numeric(cell):
            values[stop] = parser.parse_cell(row.line, cell)
        else:
            words = f" or one of {', '.join(WORDS)}" if role == "priority" else ""
            raise InputError(f"{stop} has {cell[:40]!r} for its {role}, which is no number{words}")
    return values
