"""This module recognises tables with an arc or a point on each row, and finds their columns."""

from typing import NamedTuple

from tourq.formats.notation import NumberParser, looks_numeric
from tourq.formats.table import Header, Row, Table, filled_width
from tourq_solvers.errors import InputError

ARC_HEADINGS = {
    "from": "from source origin tail src fromid fromnode",
    "to": "to target destination dest head dst toid tonode",
    "cost": "cost weight distance dist duration time length seconds minutes km value",
}
POINT_HEADINGS = {
    "x": "x xcoord easting",
    "y": "y ycoord northing",
    "z": "z",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "name": "name label stop node point id city location place",
    "cluster": "cluster group set contour",
    "visit": "visitcost visit visitcosts servicecost servicetime service cost",
}


class Layout(NamedTuple):
    """A layout says where the records of a table begin and what their columns hold."""

    after_line: int
    """The records stand below this line, which is that of the header if there is one."""
    width: int
    columns: dict[str, int]
    """This gives the position of each column that was recognised."""


def kind_of(table: Table) -> str:
    """Return "arcs", "points" or "matrix", whichever the table seems to hold."""
    arc_header = find_arc_header(table)
    point_header = find_point_header(table)
    if arc_header and not _heads_a_matrix(arc_header.row, table):
        return "arcs"
    if point_header and not _heads_a_matrix(point_header.row, table):
        return "points"
    # Without a header, only two names and a third cell set a list of arcs apart from a matrix.
    cells = table.sample[-1].cells
    if filled_width(cells) == 3 and not looks_numeric(cells[0]) and not looks_numeric(cells[1]):
        return "arcs"
    return "matrix"


def _heads_a_matrix(header: Row, table: Table) -> bool:
    """Tell whether the headings label the rows too, as in a matrix whose stops are x and y."""
    headings = set(header.cells[1:]) - {""}
    row_labels = {row.cells[0] for row in table.sample if row is not header}
    return headings <= row_labels


def find_arc_header(table: Table) -> Header | None:
    return table.find_header(ARC_HEADINGS, {"from", "to"})


def find_point_header(table: Table) -> Header | None:
    return table.find_header(POINT_HEADINGS, {"x", "y"}, {"latitude", "longitude"})


def find_layout(table: Table, header: Header | None, default_columns: list[list[str]]) -> Layout:
    """Take the layout from the header, or else use the default columns of the table's width."""
    if header:
        return Layout(header.row.line, filled_width(header.row.cells), header.columns)
    last_half = table.sample[len(table.sample) // 2 :]  # The first rows may be titles.
    width = max(filled_width(row.cells) for row in last_half)
    first_record = next((row for row in table.sample if _has_number(row, width - 1)), None)
    names = next((names for names in default_columns if len(names) == width), None)
    if names is None or first_record is None:
        choices = " or ".join(" ".join(names) for names in default_columns)
        raise InputError(f"without a known header, the columns must be {choices}")
    if first_record is not table.sample[0]:
        table.notes.append(f"the data is taken to begin on line {first_record.line}")
    columns = {name: position for position, name in enumerate(names)}
    return Layout(first_record.line - 1, width, columns)


def _has_number(row: Row, position: int) -> bool:
    if position >= len(row.cells):
        return False
    cell = row.cells[position]
    return cell != "" and looks_numeric(cell)


def parser_for_columns(table: Table, layout: Layout, names: list[str]) -> NumberParser:
    """Return a parser that infers its decimal mark from the named columns alone."""
    positions = [layout.columns[name] for name in names]

    def pick_numbers(cells: list[str]) -> list[str]:
        return [cells[position] for position in positions if position < len(cells)]

    return table.number_parser(layout.after_line, pick_numbers)
