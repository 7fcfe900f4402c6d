"""This module reads a table with two clusters on each row, of which one precedes the other."""

from collections.abc import Iterator

from tourq.formats.notation import looks_numeric
from tourq.formats.records import (
    Layout,
)
from tourq.formats.source import error_at_line
from tourq.formats.table import Row, Table, filled_width
from tourq_solvers.labels import Label, Labels

_PAIR_HEADINGS = {
    "before": "before first predecessor from earlier dependson requires",
    "after": "after second then successor to later",
}
_MAX_UNKNOWN_HEADING_ROWS = 2
"""A title and a header may be skipped. Any further row that names no cluster is an error."""


def read(table: Table, clusters: Labels) -> Iterator[tuple[Label, Label]]:
    """Yield each row's clusters as (before, after)."""
    layout = _find_pair_layout(table, clusters)
    min_width = max(layout.columns.values()) + 1
    for line, cells in table.records(layout.after_line, layout.width, min_width):
        before = clusters.position(cells[layout.columns["before"]], f"line {line}")
        after = clusters.position(cells[layout.columns["after"]], f"line {line}")
        yield clusters[before], clusters[after]


def _find_pair_layout(table: Table, clusters: Labels) -> Layout:
    header = table.find_header(_PAIR_HEADINGS, {"before"}, {"after"})
    # A row that names a cluster is data, even if that cluster is called "first" or "second".
    if header is None or _names_a_cluster(header.row, clusters):
        after_line = _skip_unknown_headings(table, clusters)
        return Layout(after_line, width=2, columns={"before": 0, "after": 1})
    if len(header.columns) < 2:  # A header such as "task, after" could mean either order.
        raise error_at_line(header.row.line, "name the two columns before and after")
    return Layout(header.row.line, filled_width(header.row.cells), header.columns)


def _skip_unknown_headings(table: Table, clusters: Labels) -> int:
    """Return the last of the leading lines that hold neither a cluster nor a number, or else 0."""
    after_line = 0
    all_but_last_row = table.sample[:-1]
    for row in all_but_last_row[:_MAX_UNKNOWN_HEADING_ROWS]:
        has_number = any(looks_numeric(cell) for cell in row.cells if cell)
        if has_number or _names_a_cluster(row, clusters):
            break
        after_line = row.line
        table.notes.append(f"line {row.line} of the precedence is taken for a heading")
    return after_line


def _names_a_cluster(row: Row, clusters: Labels) -> bool:
    return any(clusters.find(cell) is not None for cell in row.cells)
