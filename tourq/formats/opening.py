"""The first rows of a table and the roles of its columns, for showing how it is read."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from tourq.formats.cells import roles
from tourq.formats.cells.table import filled_width, non_empty
from tourq.formats.cells.table_files import table_of
from tourq.formats.text.notation import looks_numeric
from tourq.formats.text.source import Source
from tourq_solvers.base.errors import InputError
from tourq_solvers.model.reading import InputRows

_ROWS_SHOWN = 5


class Opening(NamedTuple):
    kind: str | None
    """It is "points" or "arcs", or None for a matrix and for a table that is not understood."""
    header: list[str]
    """A table without a header has an empty text for each column."""
    rows: list[list[str]]
    roles: Mapping[str, int]


def of_rows(rows: InputRows) -> Opening:
    header = rows.header if rows.has_header else [""] * len(rows.header)
    first_rows = [rows.cells(node) for node in range(min(len(rows.rows), _ROWS_SHOWN))]
    return Opening("points", header, first_rows, rows.roles)


def of_cells(source: Source) -> Opening:
    """This also works for a table from which no problem can be made."""
    table = table_of(source)
    layout = None
    with suppress(InputError):
        layout = roles.find_layout(table)
    if layout is not None:
        header = [""] * layout.width if layout.header is None else layout.header.cells
        rows = [row.cells for row in table.sample if row.line > layout.after_line]
        return Opening(layout.kind, header[: layout.width], rows[:_ROWS_SHOWN], layout.columns)
    rows = [row.cells for row in table.sample if len(non_empty(row.cells)) > 1]
    header = [""] * max(map(filled_width, rows), default=0)
    if rows and not any(map(looks_numeric, non_empty(rows[0]))):
        header = (rows.pop(0) + header)[: len(header)]
    return Opening(None, header, rows[:_ROWS_SHOWN], {})
