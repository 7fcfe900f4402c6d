"""Deciding where a matrix begins, and which of its sides have labels."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tourq.formats.cells.table import Row, Table, filled_width, non_empty
from tourq.formats.cells.units import unit_of
from tourq.formats.text.notation import (
    MISSING_ARC_CELLS,
    NOT_AVAILABLE_CELLS,
    could_be_cost,
    looks_numeric,
)
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.option_names import option


class FirstCell(NamedTuple):
    """A row's first cell, which holds either its label or its first cost."""

    line: int
    text: str


def with_labels_first(table: Table) -> Table:
    """Move columns of labels to the left, if they stand between or after the costs."""
    header, *body = skip_titles(table.sample)
    if len(body) < 2 or not all(could_be_cost(row.cells[0]) for row in body):
        return table
    width = min(len(row.cells) for row in body)
    columns = {at: [row.cells[at] for row in body] for at in range(min(width, len(header.cells)))}
    headings = set(header.cells)
    moved = [
        at
        for at, cells in columns.items()
        if len(set(cells)) == len(cells)
        and header.cells[at] not in cells
        and (all(map(_is_name, cells)) or (_is_name(header.cells[at]) and set(cells) <= headings))
        and not any(map(unit_of, cells))
    ]
    if not moved:
        return table

    def read_rows(_: int) -> Iterator[tuple[int, list[str]]]:
        for line, cells in table.rows(header.line - 1):
            cells = cells + [""] * (moved[-1] + 1 - len(cells))
            yield (
                line,
                [cells[at] for at in moved] + [c for at, c in enumerate(cells) if at not in moved],
            )

    return table.with_rows(read_rows)


def skip_titles(sample: list[Row]) -> list[Row]:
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
        and all(could_be_cost(cell) for cell in cells[1:])
        and (len(filled_cells) > 1 or could_be_cost(filled_cells[0]))
    )
    is_header = len(filled_cells) >= max(width - 1, 2) and not are_names(cells_below[1:])
    return not holds_costs and not is_header and _is_name(filled_cells[0])


def guess_labelled_sides(top_rows: list[Row], first_cells: list[FirstCell]) -> str:
    """Return "none", "rows", "columns" or "both", trying the strongest evidence first.

    Labels that are names are easy to tell from costs. Labels that are numbers show only in the top
    left corner, or in the table's having one row or column more than a square.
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
    rows_have_names = are_names(first_column[1:])
    columns_have_names = are_names(first_row[1:] or first_row)
    if columns_have_names:
        # With a header but no row labels, there would be one row more than there are columns.
        is_wide = max(filled_width(second_row), len(first_row)) >= len(first_column)
        return "both" if rows_have_names or is_wide else "columns"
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
    """Decide whether the top left cell is the corner between two sides of labels, or a cost.

    A matrix without labels writes its whole diagonal alike, so that cell is compared with the
    second cell of the diagonal.
    """
    corner = first_row[0]
    diagonal_cell = second_row[1] if len(second_row) > 1 else ""
    if corner:
        return "both" if _is_name(corner) and corner != diagonal_cell else None
    if _row_repeats_column(first_row, first_column):
        if counts_rows(first_row[1:]) or diagonal_cell:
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
    if height == width + 1 and counts_rows(first_row):
        return "columns"
    if width == height + 1 and counts_rows(first_column):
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
        f"for other tables, {option('format')} arcs or points, or {option('columns')}"
    )


def _row_repeats_column(first_row: list[str], first_column: list[str]) -> bool:
    """Tell whether the first row ends in the distinct cells below the corner, in any order."""
    row_labels = first_column[1:]
    if not row_labels or len(set(row_labels)) < len(row_labels):
        return False
    return sorted(first_row[-len(row_labels) :]) == sorted(row_labels)


def _is_name(cell: str) -> bool:
    return not looks_numeric(cell)


def are_names(cells: list[str]) -> bool:
    """Tell whether most cells are names, so that one mistyped number does not make labels."""
    filled_cells = [cell for cell in non_empty(cells) if cell.lower() not in NOT_AVAILABLE_CELLS]
    names = [cell for cell in filled_cells if _is_name(cell)]
    return 2 * len(names) > len(filled_cells)


def counts_rows(cells: list[str]) -> bool:
    numbers = [str(number) for number in range(len(cells) + 1)]
    return cells in (numbers[:-1], numbers[1:])


def _most_common(widths: Iterable[int]) -> int:
    [(width, _)] = Counter(widths).most_common(1)
    return width
