"""This module reads a table with a point on each row."""

from typing import NamedTuple

import numpy as np

from tourq.formats.notation import NumberParser
from tourq.formats.records import Layout, find_layout, find_point_header, parser_for_columns
from tourq.formats.source import error_at_line
from tourq.formats.table import Header, Table
from tourq_solvers.arrays import MAX_MAGNITUDE, check_size
from tourq_solvers.option_names import option
from tourq_solvers.problem import Problem

_PLANAR_AXES = ["x", "y"]
_GEOGRAPHIC_AXES = ["latitude", "longitude"]
_MAX_DEGREES = {"latitude": 90, "longitude": 180}


class _Points(NamedTuple):
    numbers: list[list[float]]
    """Each point has its coordinates here, followed by its visit cost if the table has those."""
    labels: list[str]
    clusters: list[str]


def read(table: Table) -> Problem:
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
