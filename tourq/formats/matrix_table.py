"""This module reads a cost matrix that has labels on its rows, its columns, both or neither."""

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from tourq.formats.notation import MISSING_ARC_CELLS, looks_numeric
from tourq.formats.source import error_at_line
from tourq.formats.table import Row, Table, filled_width, non_empty, normalise_label
from tourq.formats.weights import find_invalid_cost
from tourq_solvers.arrays import MAX_MATRIX_NODES, MatrixBuilder
from tourq_solvers.errors import InputError
from tourq_solvers.labels import matched
from tourq_solvers.option_names import option
from tourq_solvers.problem import Problem

_LABEL_DESCRIPTIONS = {
    "none": "no labels, so stops count from 0",
    "rows": "labels on its rows",
    "columns": "labels on its columns",
    "both": "row and column labels",
}


class _FirstCell(NamedTuple):
    """The first cell of a row holds either the row's label or its first cost."""

    line: int
    text: str


def read(table: Table) -> Problem:
    top_rows = _skip_titles(table.sample)
    first_cells = _read_first_cells(table, top_rows[0].line)
    labelled_sides = table.hints.labels or _guess_labelled_sides(top_rows, first_cells)

    header = None
    after_line = top_rows[0].line - 1
    if labelled_sides in ("columns", "both"):
        header = top_rows[0]
        after_line = header.line
        first_cells = first_cells[1:]
    size = len(first_cells)
    matrix = MatrixBuilder(size)

    labels = None
    first_cost_column = 0
    if labelled_sides in ("rows", "both"):
        labels = _read_row_labels(first_cells)
        first_cost_column = 1
    column_of_node = list(range(size))
    if header is not None:
        column_labels = _read_column_labels(header, size, has_row_labels=labels is not None)
        if labels is None:
            labels = column_labels
        else:
            column_of_node = _match_columns_to_rows(labels, column_labels, header.line)

    _read_costs(table, after_line, first_cost_column, column_of_node, matrix)
    table.notes.insert(0, f"a cost matrix with {_LABEL_DESCRIPTIONS[labelled_sides]}")
    return Problem(matrix, labels=labels)


def _read_first_cells(table: Table, first_line: int) -> list[_FirstCell]:
    rows = table.rows(after_line=first_line - 1, cells_wanted=1)
    # A header and one row too many are enough to show that a matrix is past the limit.
    rows = itertools.islice(rows, MAX_MATRIX_NODES + 2)
    return [_FirstCell(line, normalise_label(cells[0])) for line, cells in rows]


def _read_costs(
    table: Table,
    after_line: int,
    first_cost_column: int,
    column_of_node: list[int],
    matrix: MatrixBuilder,
) -> None:
    """Fill the matrix row by row, with its columns put in the order of its rows."""
    size = len(column_of_node)
    parser = table.number_parser(after_line, lambda cells: cells[first_cost_column:])
    for node, (line, cells) in enumerate(table.rows(after_line)):
        cells = cells[first_cost_column:]
        if len(cells) < size or filled_width(cells) > size:
            raise error_at_line(line, f"the row has {len(cells)} costs, but there are {size} rows")
        cells[column_of_node[node]] = "0"  # The diagonal may hold anything.
        costs = parser.parse_row(line, cells[:size])
        invalid = find_invalid_cost(costs)
        if invalid is not None:
            raise error_at_line(
                line,
                f"{cells[invalid].strip()!r} in column {first_cost_column + invalid + 1} "
                "is not a cost within ±1e15; leave a missing arc empty",
            )
        matrix.put(node, costs[column_of_node])


def _skip_titles(sample: list[Row]) -> list[Row]:
    """Return the sample without the rows that stand above the matrix and its header."""
    last_half = sample[len(sample) // 2 :]
    usual_width = _most_common(len(row.cells) for row in last_half)
    max_filled_width = max(filled_width(row.cells) for row in last_half)
    width = min(usual_width, max_filled_width)
    while len(sample) > 1 and _is_title(sample[0].cells, sample[1].cells, width):
        sample = sample[1:]
    return sample


def _is_title(cells: list[str], cells_below: list[str], width: int) -> bool:
    """Tell whether a row only states the size, or is text but neither a header nor costs."""
    filled_cells = non_empty(cells)
    states_size = len(cells) == 1 and width > 1 and cells[0].isdigit()
    if states_size:
        return True
    holds_costs = (
        len(cells) >= width
        and all(looks_numeric(cell) for cell in cells[1:])
        and (len(filled_cells) > 1 or looks_numeric(filled_cells[0]))
    )
    is_header = len(filled_cells) >= max(width - 1, 2) and not _are_names(cells_below[1:])
    return not holds_costs and not is_header and _is_name(filled_cells[0])


def _guess_labelled_sides(top_rows: list[Row], first_cells: list[_FirstCell]) -> str:
    """Return "none", "rows", "columns" or "both", trying the strongest evidence first.

    Labels that are names give themselves away. Labels that are numbers show only in the top left
    corner, or in a row or a column more than a square has.
    """
    top = top_rows[0]
    first_row = top.cells[: filled_width(top.cells)]
    second_row = top_rows[1].cells if len(top_rows) > 1 else first_row
    first_column = [cell.text for cell in first_cells]
    return (
        _guess_from_names(first_row, second_row, first_column)
        or _guess_from_corner(first_row, second_row, first_column, top.line)
        or _guess_from_shape(top_rows, first_row, first_column, first_cells[-1].line)
    )


def _guess_from_names(
    first_row: list[str], second_row: list[str], first_column: list[str]
) -> str | None:
    rows_have_names = _are_names(first_column[1:])
    columns_have_names = _are_names(first_row[1:] or first_row)
    if columns_have_names:
        # With a header but no row labels, there would be one row more than there are columns.
        is_square = max(filled_width(second_row), len(first_row)) == len(first_column)
        return "both" if rows_have_names or is_square else "columns"
    if _row_repeats_column(first_row, first_column):
        corner_is_left_out = len(first_row) < len(first_column)
        if corner_is_left_out or _is_name(first_row[0]):
            return "both"
    if rows_have_names:
        return "rows" if first_column[0] else "both"
    return None


def _guess_from_corner(
    first_row: list[str], second_row: list[str], first_column: list[str], line: int
) -> str | None:
    """Tell the corner between two sides of labels from the first cell of a diagonal.

    A matrix without labels writes its whole diagonal alike, so the corner is compared with the
    second cell of the diagonal.
    """
    corner = first_row[0]
    diagonal_cell = second_row[1] if len(second_row) > 1 else ""
    if corner:
        return "both" if _is_name(corner) and corner != diagonal_cell else None
    if _row_repeats_column(first_row, first_column):
        if _count_from_0_or_1(first_row[1:]) or diagonal_cell:
            return "both"
        # A symmetric matrix with an empty diagonal looks just the same.
        raise error_at_line(line, f"the first row and column could be labels or costs; {_advice()}")
    if looks_numeric(diagonal_cell) and diagonal_cell.lower() not in MISSING_ARC_CELLS:
        return "both"  # The labels of the two sides disagree, which is reported later.
    return None


def _guess_from_shape(
    top_rows: list[Row], first_row: list[str], first_column: list[str], last_line: int
) -> str:
    height = len(first_column)
    width = _most_common(filled_width(row.cells) for row in top_rows)
    if height == width + 1 and _count_from_0_or_1(first_row):
        return "columns"
    if width == height + 1 and _count_from_0_or_1(first_column):
        return "rows"
    # Empty cells at the ends of the rows may be missing arcs, so they count towards a square.
    max_width_with_empty_cells = max(len(row.cells) for row in top_rows)
    if width > height or height > max_width_with_empty_cells:
        raise error_at_line(
            last_line,
            f"a cost matrix is square, but this has {height:,} rows of {width:,} cells; "
            f"{_advice()}",
        )
    return "none"


def _advice() -> str:
    return (
        f"give {option('labels')} none, rows, columns or both; "
        f"for other tables, {option('format')} arcs or points"
    )


def _row_repeats_column(first_row: list[str], first_column: list[str]) -> bool:
    """Tell whether the first row ends in the distinct cells below the corner, in any order."""
    row_labels = first_column[1:]
    if not row_labels or len(set(row_labels)) < len(row_labels):
        return False
    return sorted(first_row[-len(row_labels) :]) == sorted(row_labels)


def _is_name(cell: str) -> bool:
    return not looks_numeric(cell)


def _are_names(cells: list[str]) -> bool:
    """Tell whether most cells are names, so that one mistyped number does not make labels."""
    filled_cells = non_empty(cells)
    names = [cell for cell in filled_cells if _is_name(cell)]
    return 2 * len(names) > len(filled_cells)


def _count_from_0_or_1(cells: list[str]) -> bool:
    numbers = [str(number) for number in range(len(cells) + 1)]
    return cells in (numbers[:-1], numbers[1:])


def _most_common(widths: Iterable[int]) -> int:
    [(width, _)] = Counter(widths).most_common(1)
    return width


def _read_row_labels(first_cells: list[_FirstCell]) -> list[str]:
    line_of_label: dict[str, int] = {}
    for line, label in first_cells:
        if not label:
            raise error_at_line(line, "the row has no label")
        if label in line_of_label:
            raise error_at_line(line, f"the label {label!r} is also on line {line_of_label[label]}")
        line_of_label[label] = line
    return list(line_of_label)


def _read_column_labels(header: Row, size: int, *, has_row_labels: bool) -> list[str]:
    labels = header.cells[: filled_width(header.cells)]
    # Some programs, such as R, write no corner cell above the row labels.
    has_corner = has_row_labels and (len(labels) > size or not labels[0])
    if has_corner:
        labels = labels[1:]
    for label, count in Counter(labels).items():
        if not label:
            raise error_at_line(header.line, "a column has no label")
        if count > 1:
            raise error_at_line(header.line, f"the label {label!r} heads {count} columns")
    if len(labels) != size:
        raise error_at_line(
            header.line, f"there are {len(labels)} column labels, but {size} rows below them"
        )
    return labels


def _match_columns_to_rows(
    row_labels: list[str], column_labels: list[str], header_line: int
) -> list[int]:
    """Return for each row the column that has its label."""
    try:
        return matched(row_labels, column_labels)
    except InputError as error:
        raise error_at_line(header_line, str(error)) from None
