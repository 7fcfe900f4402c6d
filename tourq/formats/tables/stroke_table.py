"""Reading a table with a straight stroke on each row, which may be drawn either way."""

import numpy as np

from tourq.formats import headings
from tourq.formats.cells.table import Header, Table, filled_width
from tourq.formats.tables.point_table import parse_number
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.arrays import check_size
from tourq_solvers.problem import Problem

_HEADINGS = {
    "x1": "x1 startx xstart",
    "y1": "y1 starty ystart",
    "x2": "x2 endx xend",
    "y2": "y2 endy yend",
}


def find_header(table: Table) -> Header | None:
    """Return the header of a table of strokes, unless the user says what else the table holds."""
    if table.hints.format or table.hints.columns or table.hints.labels:
        return None
    header = table.find_header(_HEADINGS, set(_HEADINGS))
    if header is None:
        return None
    if headings.usual_columns(header.row.cells, headings.ARC_HEADINGS).keys() >= {"from", "to"}:
        return None  # These are ways, with the places of their ends.
    row_labels = {row.cells[0] for row in table.sample if row is not header.row}
    heads_a_matrix = header.row.cells[header.columns["y2"]] in row_labels
    return None if heads_a_matrix else header


def read(table: Table, header: Header) -> Problem:
    header_columns = {role: header.columns[role] for role in _HEADINGS}
    positions = list(header_columns.values())
    parser = table.parser_for_columns(header.row.line, positions)
    records = table.records(header.row.line, filled_width(header.row.cells), max(positions) + 1)
    numbers = [
        [parse_number(parser, line, role, cells[at]) for role, at in header_columns.items()]
        for line, cells in records
    ]
    if not numbers:
        raise error_at_line(header.row.line, "there is no row below this header")
    check_size(2 * len(numbers), matrix=False)
    legs = [(f"{number}.start", f"{number}.end") for number in range(1, len(numbers) + 1)]
    table.notes.insert(0, "strokes, of which only the travel in between counts")
    return Problem(
        points=np.reshape(numbers, (-1, 2)),
        metric=table.hints.metric or "euclidean",
        labels=[label for leg in legs for label in leg],
        free_legs=True,
        fixed_legs=() if table.hints.keep_direction else legs,
        fixed_arcs=legs if table.hints.keep_direction else (),
    )
