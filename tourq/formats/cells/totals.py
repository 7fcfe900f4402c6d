"""Dropping the row or column of totals in which a spreadsheet often ends."""

from collections import deque
from collections.abc import Iterator, Sequence

from tourq.formats import headings
from tourq.formats.cells.table import ALL_CELLS, Row, Table, filled_width, non_empty
from tourq_solvers.base.option_names import option


def without_total_record(table: Table, after_line: int, needed: Sequence[int]) -> Table:
    """Drop a last row of totals. If it fills the `needed` columns, it could also be a stop."""
    last = _last_row(table, after_line)
    if last is None or not headings.is_total(non_empty([cell.strip() for cell in last.cells])[0]):
        return table
    could_pass = all("".join(last.cells[at : at + 1]).strip() for at in needed)
    if could_pass and _is_kept(table, last):
        return table
    return _without(table, last.line, None)


def without_matrix_totals(table: Table, top: Row) -> Table:
    """Drop the row and the column of totals from the matrix whose first row is `top`.

    They could also be a stop called Total: if both are there, or if the matrix has labels on one
    side only and is square with them.
    """
    last = _last_row(table, top.line, cells_wanted=1)
    last_column = filled_width(top.cells) - 1
    has_row = last is not None and headings.is_total(last.cells[0])
    has_column = last_column > 0 and headings.is_total(top.cells[last_column])
    if last is None or not (has_row or has_column):
        return table
    lines = sum(1 for _ in table.rows(top.line - 1, cells_wanted=1))
    is_square = lines in (last_column, last_column + 2) and has_row != has_column
    has_corner = has_row and has_column
    if (has_corner or (is_square and not _has_both_labels(table, top))) and _is_kept(table, last):
        return table
    return _without(table, last.line if has_row else None, last_column if has_column else None)


def _has_both_labels(table: Table, top: Row) -> bool:
    return any(
        row.cells[0] in top.cells[1:]
        for row in table.sample
        if row.line > top.line and not row.cells[0].isdigit()
    )


def _last_row(table: Table, after_line: int, cells_wanted: int = ALL_CELLS) -> Row | None:
    last = deque(table.rows(after_line, cells_wanted), maxlen=1)
    return last[0] if last else None


def _is_kept(table: Table, last: Row) -> bool:
    """Keep totals that could be a stop, with a warning, unless the user has made the choice."""
    if table.hints.totals is None:
        table.add_doubt(
            f"line {last.line} looks like a row of totals, but counts as a stop; "
            f"{option('totals', 'drop')} leaves it out, and {option('totals', 'keep')} "
            "confirms this"
        )
    return table.hints.totals != "drop"


def _without(table: Table, total_line: int | None, total_column: int | None) -> Table:
    def read_rows(_: int) -> Iterator[tuple[int, list[str]]]:
        for line, cells in table.rows():
            if line != total_line:
                yield line, cells[:total_column]

    table.notes.append("totals left out")
    return table.with_rows(read_rows)
