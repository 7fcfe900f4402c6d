"""Tables with a row for each stop: the junctions at which a route stops, and what they share."""

from collections.abc import Iterator

from tourq.formats import headings
from tourq.formats.cells.table import Row, RowsWithDecimalPoint, Table, filled_width
from tourq.formats.hints import Hints
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, Labels
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import InputRows
from tourq_solvers.problem import Problem

_HEADINGS = {"name": "junction node nodeid osmid vertex stops nodes stopid"}
_MAX_TITLE_ROWS = 3


def read(table: Table) -> tuple[list[str], InputRows | None]:
    """Return the labels, and the rows if they have a header. Without one, every cell is a label."""
    for header in _possible_headers(table):
        if (column := _column_of_stops(header)) is not None:
            break
    else:
        cells = (cell.strip() for row in table.rows() for cell in row.cells)
        return [cell for cell in cells if cell], None
    rows = table.empty_input_rows(header.cells[: filled_width(header.cells)])
    for line, record in table.records(header.line, len(rows.header), min_width=column + 1):
        if not record[column]:
            raise error_at_line(line, "the stop is empty")
        rows.append(record)
    if not rows.rows:
        raise error_at_line(header.line, "there is no row below this header")
    return rows.column(column), rows._replace(roles={"name": column})


def _possible_headers(table: Table) -> list[Row]:
    # Below the first row a header needs several cells, since a lone "node" may name a junction.
    below_titles = table.sample[1 : 1 + _MAX_TITLE_ROWS]
    return [table.sample[0], *(row for row in below_titles if filled_width(row.cells) > 1)]


def _column_of_stops(header: Row) -> int | None:
    own = headings.usual_columns(header.cells, _HEADINGS)
    return (own or headings.usual_columns(header.cells, headings.POINT_HEADINGS)).get("name")


def groups_of(rows: InputRows | None) -> list[str | None]:
    found = {} if rows is None else headings.usual_columns(rows.header, headings.GROUP_HEADINGS)
    if rows is None or not found:
        raise InputError(
            f"{option('groups', 'together')} needs clusters, or a column named group; "
            f"{option('columns', 'group=…')} names it in a table of points"
        )
    return [cell or None for cell in rows.column(found["cluster"])]


def own_table(problem: Problem, hints: Hints) -> tuple[Table, list[Row]]:
    """Return the rows that gave the problem its stops, without their header."""
    assert problem.input_rows is not None
    rows = [Row(node + 2, problem.input_rows.cells(node)) for node in range(problem.size)]
    implies_decimal_point = isinstance(problem.input_rows, RowsWithDecimalPoint)
    table = Table(lambda _: rows, hints, problem.notes, implies_decimal_point)
    # Without its heading, an empty first column would pass for a margin and shift all the others.
    return table.with_rows(lambda _: rows), rows


def stops_of_rows(
    rows: list[Row], unused: list[int], labels: Labels, may_repeat: bool = False
) -> Iterator[Label]:
    """Yield each row's stop, from the unused column that names the most, or else by position."""
    if not unused:
        if len(rows) != len(labels):
            raise InputError(f"it names no stops, and has {len(rows)} rows for {len(labels)}")
        yield from labels
        return
    column = max(unused, key=lambda at: len({labels.find(row.cells[at]) for row in rows} - {None}))
    line_of_node: dict[int, int] = {}
    for line, cells in rows:
        node = labels.position(cells[column], f"line {line}")
        if line_of_node.setdefault(node, line) != line and not may_repeat:
            raise error_at_line(
                line, f"{labels[node]} has a row on line {line_of_node[node]}, and can have one"
            )
        yield labels[node]
