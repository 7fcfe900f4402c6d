"""A table that is a cost matrix, with labels on its rows, its columns, both or neither."""

import itertools
from collections import Counter
from typing import NamedTuple

from tourq.formats.notation import MISSING, looks_numeric
from tourq.formats.source import at_line
from tourq.formats.table import Row, Table, filled, tidy
from tourq.formats.weights import first_invalid
from tourq_solvers.arrays import MAX_MATRIX_NODES, MatrixBuilder
from tourq_solvers.errors import InputError
from tourq_solvers.labels import matched
from tourq_solvers.problem import Problem

_SETTLE = "give --labels none, rows, columns or both; for other tables, --format arcs or points"


class Edge(NamedTuple):
    """A row's line and its first cell."""

    line: int
    cell: str


def read(table: Table) -> Problem:
    top = _below_titles(table.sample)
    first_cells = (Edge(line, tidy(cells[0])) for line, cells in table.rows(top[0].line - 1, 1))
    edge = list(itertools.islice(first_cells, MAX_MATRIX_NODES + 2))
    kind = table.hints.labels or _where_labels_are(top, edge)
    has_header, margin = kind in ("columns", "both"), int(kind in ("rows", "both"))
    edge, after = edge[has_header:], top[0].line - (not has_header)
    builder, n = MatrixBuilder(len(edge)), len(edge)
    labels, column_of = _labels(top[0] if has_header else None, edge if margin else None, n)
    notation = table.notation(after, lambda cells: cells[margin:])
    for row, (line, cells) in enumerate(table.rows(after)):
        cells = cells[margin:]
        if len(cells) < n or filled(cells) > n:
            raise at_line(line, f"the row has {len(cells)} costs, but there are {n} rows")
        cells[column_of[row]] = "0"  # a diagonal may hold anything
        values = notation.row(line, cells[:n])
        if (bad := first_invalid(values)) is not None:
            raise at_line(
                line,
                f"{cells[bad].strip()!r} in column {bad + margin + 1} is not a cost within "
                "±1e15; leave a missing arc empty",
            )
        builder.put(row, values[column_of])
    where = {"none": "no labels, so stops count from 0", "both": "row and column labels"}.get(
        kind, f"labels on its {kind}"
    )
    table.notes.insert(0, f"a cost matrix with {where}")
    return Problem(builder, labels=labels)


def _below_titles(sample: list[Row]) -> list[Row]:
    """Drop what stands above the matrix: rows of text that are too short or are not the header."""
    widths = Counter(len(row.cells) for row in sample[len(sample) // 2 :])
    width = min(
        widths.most_common(1)[0][0], max(filled(row.cells) for row in sample[len(sample) // 2 :])
    )
    while len(sample) > 1:
        cells, following = sample[0].cells, sample[1].cells
        used = [cell for cell in cells if cell]
        is_size = len(cells) == 1 < width and used[0].isdigit()
        is_row = (
            len(cells) >= width
            and all(map(looks_numeric, cells[1:]))
            and (len(used) > 1 or looks_numeric(used[0]))
        )
        is_header = len(used) >= max(width - 1, 2) and not _is_text(following[1:])
        if not is_size and (is_row or is_header or not _is_text(used[:1])):
            break
        sample = sample[1:]
    return sample


def _is_text(cells: list[str]) -> bool:
    """Whether these are names, and not numbers with a slip among them."""
    used = [cell for cell in cells if cell]
    return 2 * sum(not looks_numeric(cell) for cell in used) > len(used)


def _is_count(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _where_labels_are(top: list[Row], edge: list[Edge]) -> str:
    head, side = top[0].cells[: filled(top[0].cells)], [cell for _, cell in edge]
    below = top[1].cells if len(top) > 1 else head
    names_agree = (
        len(side) > 1
        and len(set(side[1:])) == len(side) - 1
        and sorted(head[-len(side) + 1 :]) == sorted(side[1:])
    )
    if _is_text(head[1:] or head):
        return (
            "both"
            if _is_text(side[1:]) or max(filled(below), len(head)) == len(side)
            else "columns"
        )
    if names_agree and (len(head) < len(side) or _is_text(head[:1])):
        return "both"
    if _is_text(side[1:]):
        return "rows" if side[0] else "both"
    if names_agree and not head[0]:
        if _is_count(head[1:]) or filled(below[1:2]):
            return "both"
        raise at_line(top[0].line, f"the first row and column could be labels or costs; {_SETTLE}")
    has_diagonal = len(below) > 1 and below[1].lower() not in MISSING and looks_numeric(below[1])
    corner_is_name = _is_text(head[:1]) and head[0] not in below[1:2]
    if corner_is_name or (not head[0] and has_diagonal):  # labels, though they do not agree
        return "both"
    width = Counter(filled(row.cells) for row in top).most_common(1)[0][0]
    if width == len(side) - 1 and _is_count(head):
        return "columns"
    if width == len(side) + 1 and _is_count(side):
        return "rows"
    if width > len(side) or len(side) > max(len(row.cells) for row in top):
        raise at_line(
            edge[-1].line,
            f"a cost matrix is square, but this has {len(side):,} rows of {width:,} cells; "
            f"{_SETTLE}",
        )
    return "none"


def _labels(
    header: Row | None, edge: list[Edge] | None, n: int
) -> tuple[list[str] | None, list[int]]:
    """The labels in the order of the rows, and the column of each."""
    lines: dict[str, int] = {}
    for line, label in edge or ():
        if not label or lines.setdefault(label, line) != line:
            raise at_line(
                line,
                f"the label {label!r} is also on line {lines[label]}"
                if label
                else "the row has no label",
            )
    if header is None:
        return list(lines) or None, list(range(n))
    names = header.cells[: filled(header.cells)]
    names = names[1:] if edge and (len(names) > n or not names[0]) else names
    for name, count in Counter(names).items():
        if count > 1 or not name:
            raise at_line(
                header.line,
                f"the label {name!r} heads {count} columns" if name else "a column has no label",
            )
    if len(names) != n:
        raise at_line(header.line, f"there are {len(names)} column labels, but {n} rows below them")
    try:
        return (list(lines), matched(list(lines), names)) if edge else (names, list(range(n)))
    except InputError as error:
        raise at_line(header.line, str(error)) from None
