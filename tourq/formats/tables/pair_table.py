"""Reading a table with two stops or clusters on each row: precedence, or fixed legs."""

from collections.abc import Iterator

from tourq.formats.cells.roles import Layout, position_of, unknown_heading_error
from tourq.formats.cells.table import Row, Table, filled_width
from tourq.formats.text.notation import looks_numeric
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, Labels
from tourq_solvers.base.option_names import option

_PAIR_HEADINGS = {
    "before": "before first predecessor from earlier dependson requires",
    "after": "after second then successor to later",
}
_MAX_UNKNOWN_HEADING_ROWS = 2
"""A title and a header may be skipped. Any further row that names no cluster is an error."""


def read(table: Table, clusters: Labels, what: str) -> Iterator[tuple[Label, Label]]:
    """Yield each row's clusters as (before, after). `what` is the table's name in the notes."""
    layout = _find_pair_layout(table, clusters, what)
    min_width = max(layout.columns.values()) + 1
    for line, cells in table.records(layout.after_line, layout.width, min_width):
        before = clusters.position(cells[layout.columns["before"]], f"line {line}")
        after = clusters.position(cells[layout.columns["after"]], f"line {line}")
        yield clusters[before], clusters[after]


def _find_pair_layout(table: Table, clusters: Labels, what: str) -> Layout:
    names = table.hints.named_columns
    if "before" in names or "after" in names:
        return _named_layout(table, clusters)
    header = table.find_header(_PAIR_HEADINGS, {"before"}, {"after"})
    # A row that names a cluster is data, even if that cluster is called "first" or "second".
    if header is None or _names_a_cluster(header.row, clusters):
        after_line = _skip_unknown_headings(table, clusters, what)
        return Layout("pairs", None, after_line, width=2, columns={"before": 0, "after": 1})
    if len(header.columns) < 2:  # A header such as "task, after" could mean either order.
        advice = option("columns", "before=…,after=…")
        raise error_at_line(
            header.row.line, f"name the two columns before and after, or give {advice}"
        )
    width = filled_width(header.row.cells)
    return Layout("pairs", header.row, header.row.line, width, header.columns)


def _named_layout(table: Table, clusters: Labels) -> Layout:
    names = table.hints.named_columns
    if not (names.get("before") and names.get("after")):
        raise InputError(f"{option('columns')} must name both before and after")
    for row in table.sample:
        before, after = (position_of(names[role], row) for role in ("before", "after"))
        if before is not None and after is not None:
            is_data = clusters.find(row.cells[before]) is not None
            columns = {"before": before, "after": after}
            return Layout("pairs", None, row.line - is_data, len(row.cells), columns)
    raise unknown_heading_error(table)


def _skip_unknown_headings(table: Table, clusters: Labels, what: str) -> int:
    """Return the last of the leading lines that hold neither a cluster nor a number, or else 0."""
    after_line = 0
    all_but_last_row = table.sample[:-1]
    for row in all_but_last_row[:_MAX_UNKNOWN_HEADING_ROWS]:
        has_number = any(looks_numeric(cell) for cell in row.cells if cell)
        if has_number or _names_a_cluster(row, clusters):
            break
        after_line = row.line
        table.notes.append(f"line {row.line} of the {what} is taken for a heading")
    return after_line


def _names_a_cluster(row: Row, clusters: Labels) -> bool:
    return any(clusters.find(cell) is not None for cell in row.cells)
