"""This module recognises tables with an arc or a point on each row, and finds their columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tourq.formats.notation import NumberParser, looks_numeric
from tourq.formats.source import error_at_line
from tourq.formats.table import Header, Row, Table, filled_width, normalise_heading
from tourq_solvers.arrays import MAX_MAGNITUDE, MatrixBuilder, check_size, row_blocks
from tourq_solvers.errors import InputError
from tourq_solvers.labels import Label, Labels
from tourq_solvers.option_names import option
from tourq_solvers.problem import Problem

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


# Arcs

_MAX_SPELLING_NOTES = 3

_Arcs = dict[tuple[int, int], tuple[float, int]]
"""This maps an arc's tail and head to its cost and the line that first gave it."""


def read_arcs(table: Table) -> Problem:
    header = find_arc_header(table)
    layout = find_layout(table, header, default_columns=[["from", "to", "cost"]])
    layout = _choose_cost_column(table, layout)
    labels, arcs = _collect_arcs(table, layout)
    matrix = _build_matrix(len(labels), arcs)

    table.notes.insert(0, "a list of arcs")
    if header and layout.width > 3:
        cost_heading = header.row.cells[layout.columns["cost"]]
        table.notes.append(f"costs from {cost_heading!r}; {option('weight')} picks another")
    if not any(tail != head and (head, tail) in arcs for tail, head in arcs):
        table.notes.append(f"each runs one way only; {option('both_ways', True)} adds the way back")
    return Problem(matrix, labels=labels)


def _choose_cost_column(table: Table, layout: Layout) -> Layout:
    """Take costs from the column that the user names, one with a usual name, or the third one."""
    weight = table.hints.weight
    if weight:
        synonyms = {**ARC_HEADINGS, "cost": normalise_heading(weight)}
        header = table.find_header(synonyms, {"from", "to", "cost"})
        if header is None:
            raise InputError(f"{option('weight')}: no column is named {weight!r}")
        return layout._replace(columns=header.columns)
    if "cost" in layout.columns:
        return layout
    if layout.width != 3:
        raise error_at_line(
            layout.after_line, f"no column is named cost; give {option('weight')} with its name"
        )
    [remaining] = {0, 1, 2} - {layout.columns["from"], layout.columns["to"]}
    return layout._replace(columns={**layout.columns, "cost": remaining})


def _arc_rows(table: Table, layout: Layout) -> Iterator[tuple[int, str, str, str]]:
    """Yield each row's line, and its cells for the tail, the head and the cost."""
    tail_column = layout.columns["from"]
    head_column = layout.columns["to"]
    cost_column = layout.columns["cost"]
    min_width = max(layout.columns.values()) + 1
    for line, cells in table.records(layout.after_line, layout.width, min_width):
        yield line, cells[tail_column], cells[head_column], cells[cost_column]


def _collect_arcs(table: Table, layout: Layout) -> tuple[list[str], _Arcs]:
    """Return the labels in order of first appearance, and the arcs between their positions."""
    parser = parser_for_columns(table, layout, ["cost"])
    respellings = _find_respellings(table, layout)
    node_of_label: dict[str, int] = {}
    arcs: _Arcs = {}
    for line, tail_name, head_name, cost_cell in _arc_rows(table, layout):
        if not tail_name or not head_name:
            raise error_at_line(line, "an arc needs both of its ends")
        tail = node_of_label.setdefault(respellings.get(tail_name, tail_name), len(node_of_label))
        head = node_of_label.setdefault(respellings.get(head_name, head_name), len(node_of_label))
        check_size(len(node_of_label), matrix=True)

        cost = parser.parse_cell(line, cost_cell)
        is_valid = abs(cost) <= MAX_MAGNITUDE or cost == np.inf
        if not is_valid:
            raise error_at_line(line, f"{cost_cell!r} is not a cost within ±1e15")

        directions = [(tail, head)]
        if table.hints.both_ways:
            directions.append((head, tail))
        for arc in directions:
            first_cost, first_line = arcs.setdefault(arc, (cost, line))
            if first_cost != cost and tail != head:
                raise error_at_line(
                    line,
                    f"the arc from {tail_name!r} to {head_name!r} "
                    f"has another cost on line {first_line}",
                )
    return list(node_of_label), arcs


def _find_respellings(table: Table, layout: Layout) -> dict[str, str]:
    """Map each name that differs only in case from an earlier one to that earlier spelling.

    If an arc joins two such names, then case tells stops apart in this file, and none is mapped.
    """
    first_spellings: dict[str, str] = {}
    respellings = {}
    for _, tail_name, head_name, _ in _arc_rows(table, layout):
        if tail_name != head_name and tail_name.casefold() == head_name.casefold():
            return {}
        for name in (tail_name, head_name):
            first_spelling = first_spellings.setdefault(name.casefold(), name)
            if name != first_spelling:
                respellings[name] = first_spelling
    for name, first_spelling in list(respellings.items())[:_MAX_SPELLING_NOTES]:
        table.notes.append(f"{name!r} is taken for {first_spelling!r}")
    return respellings


def _build_matrix(size: int, arcs: _Arcs) -> MatrixBuilder:
    """Return a matrix in which every arc that is not listed is missing."""
    matrix = MatrixBuilder(size)
    for rows in row_blocks(size):
        matrix.put(rows, np.array([np.inf]))
    tails, heads = np.array(list(arcs)).T
    costs = np.array([cost for cost, _ in arcs.values()])
    matrix.put((tails, heads), costs)
    return matrix


# Points

_PLANAR_AXES = ["x", "y"]
_GEOGRAPHIC_AXES = ["latitude", "longitude"]
_MAX_DEGREES = {"latitude": 90, "longitude": 180}


class _Points(NamedTuple):
    numbers: list[list[float]]
    """Each point has its coordinates here, followed by its visit cost if the table has those."""
    labels: list[str]
    clusters: list[str]


def read_points(table: Table) -> Problem:
    given_metric = (table.hints.metric or "").lower()
    default_axes = _GEOGRAPHIC_AXES if given_metric == "great-circle" else _PLANAR_AXES
    header = find_point_header(table)
    layout = find_layout(table, header, default_columns=[default_axes, ["name", *default_axes]])
    metric = _choose_metric(given_metric, layout)
    axes = _choose_axes(metric, layout)
    points = _collect_points(table, layout, axes)
    _note_columns(table, header, layout, axes, metric)

    numbers = np.array(points.numbers)
    return Problem(
        points=numbers[:, : len(axes)],
        metric=metric,
        labels=points.labels or None,
        clusters=points.clusters or None,
        visit_costs=numbers[:, -1] if "visit" in layout.columns else None,
    )


def _has_columns(layout: Layout, names: list[str]) -> bool:
    return all(name in layout.columns for name in names)


def _choose_metric(given_metric: str, layout: Layout) -> str:
    is_geographic = _has_columns(layout, _GEOGRAPHIC_AXES)
    if given_metric == "great-circle" and not is_geographic:
        raise error_at_line(
            layout.after_line,
            f"{option('metric', 'great-circle')} needs columns named latitude and longitude",
        )
    if given_metric:
        return given_metric
    if is_geographic and _has_columns(layout, _PLANAR_AXES):
        raise error_at_line(
            layout.after_line,
            "there are x, y and also latitude, longitude; "
            f"give {option('metric')} euclidean or great-circle",
        )
    return "great-circle" if is_geographic else "euclidean"


def _choose_axes(metric: str, layout: Layout) -> list[str]:
    """Return the columns of the coordinates. Where both kinds are present, the metric decides."""
    if not _has_columns(layout, _PLANAR_AXES):
        return _GEOGRAPHIC_AXES
    if metric in ("great-circle", "geo") and _has_columns(layout, _GEOGRAPHIC_AXES):
        return _GEOGRAPHIC_AXES
    return [axis for axis in ("x", "y", "z") if axis in layout.columns]


def _collect_points(table: Table, layout: Layout, axes: list[str]) -> _Points:
    columns = layout.columns
    numeric_columns = [name for name in (*axes, "visit") if name in columns]
    text_columns = [name for name in ("name", "cluster") if name in columns]
    parser = parser_for_columns(table, layout, numeric_columns)
    min_width = max(columns[axis] for axis in axes) + 1

    numbers = []
    line_of_label: dict[str, int] = {}
    clusters = []
    for line, cells in table.records(layout.after_line, layout.width, min_width):
        numbers.append(
            [_parse_number(parser, line, name, cells[columns[name]]) for name in numeric_columns]
        )
        check_size(len(numbers), matrix=False)
        for name in text_columns:
            if not cells[columns[name]]:
                raise error_at_line(line, f"the {name} is empty")
        if "name" in columns:
            label = cells[columns["name"]]
            first_line = line_of_label.setdefault(label, line)
            if first_line != line:
                raise error_at_line(line, f"the label {label!r} is also on line {first_line}")
        if "cluster" in columns:
            clusters.append(cells[columns["cluster"]])
    check_size(len(numbers), matrix=False)  # This refuses a table without any points.
    return _Points(numbers, list(line_of_label), clusters)


def _parse_number(parser: NumberParser, line: int, column: str, cell: str) -> float:
    if column == "visit" and not cell:
        return 0.0
    value = parser.parse_cell(line, cell)
    limit = _MAX_DEGREES.get(column, MAX_MAGNITUDE)
    if abs(value) <= limit:
        return value
    raise error_at_line(line, f"the {column} {cell!r} is not a number within ±{limit:g}")


def _note_columns(
    table: Table, header: Header | None, layout: Layout, axes: list[str], metric: str
) -> None:
    """Tell the user which columns were used and which were not, so that a wrong guess shows."""
    used = [name for name in (*axes, "visit", "name", "cluster") if name in layout.columns]
    summary = f"points with {', '.join(used)} and {metric} distances"
    if metric == "great-circle":
        summary += " in metres"
    table.notes.insert(0, summary)
    if header is None:
        return
    used_positions = {layout.columns[name] for name in used}
    ignored = [
        heading
        for position, heading in enumerate(header.row.cells)
        if heading and position not in used_positions
    ]
    if ignored:
        table.notes.append(f"ignored columns: {', '.join(ignored)}")


# Precedence

_PAIR_HEADINGS = {
    "before": "before first predecessor from earlier dependson requires",
    "after": "after second then successor to later",
}
_MAX_UNKNOWN_HEADING_ROWS = 2
"""A title and a header may be skipped. Any further row that names no cluster is an error."""


def read_pairs(table: Table, clusters: Labels) -> Iterator[tuple[Label, Label]]:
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
