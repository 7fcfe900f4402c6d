"""Reading the labels of a matrix, and matching its columns to its rows."""

import re
from collections import Counter
from typing import NamedTuple

from tourq.formats.cells import roles
from tourq.formats.cells.table import Row, Table, filled_width, normalise_label
from tourq.formats.matrices.matrix_layout import FirstCell, counts_rows
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import matched
from tourq_solvers.base.option_names import option


class Labelling(NamedTuple):
    labels: list[str] | None
    first_cost_column: int
    column_of_node: list[int]


def labelling_of(
    table: Table, sides: str, header: Row | None, first_cells: list[FirstCell]
) -> Labelling:
    size = len(first_cells)
    in_order = list(range(size))
    if header is None:
        if sides == "none":
            return Labelling(None, 0, in_order)
        return Labelling(_distinct_row_labels(first_cells), 1, in_order)
    cells = header.cells[: filled_width(header.cells)]
    if sides == "columns":
        return Labelling(_checked_column_labels(header.line, cells, size), 0, in_order)

    # Some programs, such as R, write no corner cell above the row labels.
    margin = max(len(cells) - size, 0 if cells[0] else 1)
    if margin > 1:
        return _with_several_label_columns(table, header, cells[margin:], margin)
    rows = _distinct_row_labels(first_cells)
    columns = _checked_column_labels(header.line, cells[margin:], size)
    if by_position := _labels_by_position(table, rows, columns):
        table.notes.append("rows and columns are matched by position")
        return Labelling(by_position, 1, in_order)
    return Labelling(rows, 1, _matched(rows, columns, header.line))


def _labels_by_position(table: Table, rows: list[str], columns: list[str]) -> list[str] | None:
    """Return the labels if rows and columns have different ones, but are in the same order."""
    if table.hints.labels == "by-position":
        return columns if counts_rows(rows) else rows
    if {label.casefold() for label in rows} == {label.casefold() for label in columns}:
        return None
    numbers = [re.sub(r"^(V|X|Var|Column|col)_? ?", "", label) for label in columns]
    is_mangled = all(
        _letters(row) == _letters(column) for row, column in zip(rows, columns, strict=True)
    )
    if counts_rows(numbers) or is_mangled:  # R writes V1, V2, …, or "New.York" for "New York".
        return rows
    if counts_rows(rows) and set(rows).isdisjoint(columns):
        return columns
    if table.hints.labels == "both" and set(rows).isdisjoint(columns):
        return rows
    return None


def _letters(label: str) -> str:
    return re.sub(r"[\W_]|^X(?=\d)", "", label).casefold()


def _with_several_label_columns(
    table: Table, header: Row, columns: list[str], margin: int
) -> Labelling:
    """Match by the label column that repeats the header. By default it also names the stops."""
    rows = list(table.rows(header.line, cells_wanted=margin))
    candidates = [
        [FirstCell(line, normalise_label("".join(cells[at : at + 1]))) for line, cells in rows]
        for at in range(margin)
    ]
    overlaps = [len({cell.text for cell in cells} & set(columns)) for cells in candidates]
    best = overlaps.index(max(overlaps))
    by_position = table.hints.labels == "by-position"
    if 2 * overlaps[best] <= len(columns) and not by_position:
        _checked_column_labels(header.line, header.cells[1 : margin + len(columns)], len(rows))
    _checked_column_labels(header.line, columns, len(rows))
    labels = _distinct_row_labels(candidates[best])
    order = list(range(len(rows))) if by_position else _matched(labels, columns, header.line)
    if name := table.hints.named_columns.get("name"):
        position = roles.position_of(name, Row(header.line, header.cells[:margin]))
        if position is None:
            raise roles.unknown_heading_error(table)
        labels = _distinct_row_labels(candidates[position])
    table.notes.append(f"{margin} columns of labels")
    return Labelling(labels, margin, order)


def _distinct_row_labels(first_cells: list[FirstCell]) -> list[str]:
    line_of_label: dict[str, int] = {}
    for line, label in first_cells:
        if not label:
            raise error_at_line(line, "the row has no label")
        if label in line_of_label:
            raise error_at_line(line, f"the label {label!r} is also on line {line_of_label[label]}")
        line_of_label[label] = line
    return list(line_of_label)


def _checked_column_labels(line: int, labels: list[str], size: int) -> list[str]:
    if len(labels) != size:
        raise error_at_line(
            line,
            f"there are {len(labels)} column labels, but {size} rows below them; if this is no "
            f"matrix, {roles.advice_on_columns()}",
        )
    for label, count in Counter(labels).items():
        if not label:
            raise error_at_line(line, "a column has no label")
        if count > 1:
            raise error_at_line(line, f"the label {label!r} heads {count} columns")
    return labels


def _matched(rows: list[str], columns: list[str], header_line: int) -> list[int]:
    """Return for each row the column that has its label."""
    try:
        return matched(rows, columns)
    except InputError as error:
        advice = f"if they are in the same order, give {option('labels', 'by-position')}"
        raise error_at_line(header_line, f"{error}; {advice}") from None
