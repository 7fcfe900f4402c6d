"""Building the problem of a table with a point on each row."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tourq.formats import headings
from tourq.formats.cells import series, units
from tourq.formats.cells.roles import PAIR_IN_ONE_CELL, Layout
from tourq.formats.cells.table import Row, Table
from tourq.formats.cells.totals import without_total_record
from tourq.formats.tables.point_labels import choose_labels
from tourq.formats.text.notation import NumberParser, could_be_cost
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array, check_size
from tourq_solvers.base.option_names import option
from tourq_solvers.costs import metrics
from tourq_solvers.model.reading import Doubt, InputRows
from tourq_solvers.problem import Problem

_PLANAR_AXES = ["x", "y"]
_GEOGRAPHIC_AXES = ["latitude", "longitude"]
_PAIRS = ("latlon", "lonlat")
_MAX_DEGREES = {"latitude": 90, "longitude": 180}
_MAX_SPAN_OF_DEGREES = 15
"""Coordinates look like degrees if they span less than this, and under half their magnitude."""


def read(table: Table, layout: Layout) -> Problem:
    metric = _choose_metric((table.hints.metric or "").lower(), layout)
    layout = _without_unwanted_roles(table, layout, metric)
    axes = _choose_axes(metric, layout)
    roles = [role for role in (*axes, "visit_cost", "name", "cluster") if role in layout.columns]
    layout = layout._replace(columns={role: layout.columns[role] for role in roles})
    table = without_total_record(table, layout.after_line, [layout.columns[axis] for axis in axes])
    rows, lines = _collect_rows(table, layout, axes)
    numbers = _parse_numbers(table, layout, axes)
    labels, layout = choose_labels(table, layout, rows, lines)
    has_visits = "visit_cost" in layout.columns

    problem = Problem(
        points=numbers[:, :-1] if has_visits else numbers,
        metric=metric,
        labels=labels,
        **_clusters_or_groups(table, layout, rows, lines),
        visit_costs=numbers[:, -1] if has_visits else None,
    )
    problem.input_rows = rows._replace(roles=layout.columns, has_header=layout.header is not None)
    _note_columns(table, layout, metric)
    table.doubts += _doubts(table, layout, problem)
    return problem


def _without_unwanted_roles(table: Table, layout: Layout, metric: str) -> Layout:
    columns = dict(layout.columns)
    if table.hints.groups == "ignore":
        columns.pop("cluster", None)
    if table.hints.groups == "together" and layout.header and "cluster" not in columns:
        columns |= headings.usual_columns(layout.header.cells, headings.GROUP_HEADINGS)
    if "visit_cost" in columns and "visit_cost" not in table.hints.named_columns:
        cells = table.sample_column(layout.after_line, columns["visit_cost"])
        heading = layout.heading(columns["visit_cost"])
        is_a_time = bool(headings.usual_columns([heading], headings.WINDOW_HEADINGS))
        # Minutes must not be added to metres, and a column "service" may well hold words.
        if (is_a_time and (metric in metrics.KILOMETRES or table.hints.uses_window_columns)) or (
            cells and not any(could_be_cost(cell) or units.unit_of(cell) for cell in cells)
        ):
            del columns["visit_cost"]
    return layout._replace(columns=columns)


def _has_columns(layout: Layout, names: list[str]) -> bool:
    return all(name in layout.columns for name in names)


def _choose_metric(given_metric: str, layout: Layout) -> str:
    has_pairs = any(role in layout.columns for role in _PAIRS)
    is_geographic = has_pairs or _has_columns(layout, _GEOGRAPHIC_AXES)
    if given_metric in ("great-circle", "geom") and not is_geographic:
        raise error_at_line(
            layout.after_line,
            f"{option('metric', given_metric)} needs columns named latitude and longitude; "
            f"{option('columns', 'latitude=…,longitude=…')} says which they are",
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
    """Return the roles of the coordinates. Where both kinds are present, the metric decides."""
    if axes := [role for role in layout.columns if role.startswith(series.AXIS)]:
        return axes
    geographic = [role for role in _PAIRS if role in layout.columns][:1] or _GEOGRAPHIC_AXES
    if not _has_columns(layout, _PLANAR_AXES):
        return geographic
    if metric in ("great-circle", "geo", "geom") and _has_columns(layout, geographic):
        return geographic
    return [axis for axis in ("x", "y", "z") if axis in layout.columns]


def _records(table: Table, layout: Layout, axes: list[str]) -> Iterator[Row]:
    min_width = max(layout.columns[axis] for axis in axes) + 1
    return table.records(layout.after_line, layout.width, min_width)


def _collect_rows(table: Table, layout: Layout, axes: list[str]) -> tuple[InputRows, list[int]]:
    """Return the records as they are written, and their lines."""
    role_at = {position: role for role, position in layout.columns.items()}
    header = [role_at.get(position, f"column {position + 1}") for position in range(layout.width)]
    if layout.header is not None:
        header = [own or other for own, other in zip(layout.header.cells, header, strict=False)]
    rows = table.empty_input_rows(header)
    lines = []
    for line, cells in _records(table, layout, axes):
        rows.append(cells)
        lines.append(line)
        check_size(len(lines), matrix=False)
    if not lines:
        raise error_at_line(layout.after_line, "there is no row below this header")
    return rows, lines


def _parse_numbers(table: Table, layout: Layout, axes: list[str]) -> Array:
    """Return each point's coordinates, followed by its visit cost if the table has those."""
    columns = {
        role: layout.columns[role] for role in (*axes, "visit_cost") if role in layout.columns
    }
    plain = [position for role, position in columns.items() if role not in _PAIRS]
    for position in plain:
        table = units.in_plain_numbers(table, layout.after_line, position)
    parser = table.parser_for_columns(layout.after_line, plain)
    numbers = []
    for line, cells in _records(table, layout, axes):
        row = []
        for role, position in columns.items():
            if role in _PAIRS:
                row += _parse_pair(line, role, cells[position])
            else:
                row.append(parse_number(parser, line, role, cells[position]))
        numbers.append(row)
    return np.array(numbers)


def parse_number(parser: NumberParser, line: int, role: str, cell: str) -> float:
    if role == "visit_cost" and not cell:
        return 0.0
    if not cell:
        raise error_at_line(line, f"the {role} is empty")
    return _within_range(line, role, parser.parse_cell(line, cell), cell)


def _parse_pair(line: int, role: str, cell: str) -> list[float]:
    match = PAIR_IN_ONE_CELL.fullmatch(cell)
    if match is None:
        raise error_at_line(line, f"{cell[:40]!r} is not a pair of latitude and longitude")
    texts = (match[2], match[3]) if role == "latlon" else (match[3], match[2])
    pairs = zip(_GEOGRAPHIC_AXES, texts, strict=True)
    return [_within_range(line, axis, float(text), text) for axis, text in pairs]


def _within_range(line: int, role: str, value: float, cell: str) -> float:
    limit = _MAX_DEGREES.get(role, MAX_MAGNITUDE)
    if abs(value) <= limit:
        return value
    raise error_at_line(line, f"the {role} {cell!r} is not a number within ±{limit:g}")


def _clusters_or_groups(
    table: Table, layout: Layout, rows: InputRows, lines: list[int]
) -> dict[str, Any]:
    if "cluster" not in layout.columns:
        return {}
    clusters = rows.column(layout.columns["cluster"])
    if table.hints.groups == "together":
        return {"groups": [cell or None for cell in clusters]}
    if "" in clusters:
        raise error_at_line(
            lines[clusters.index("")],
            f"the cluster is empty; {option('groups', 'ignore')} visits every row",
        )
    return {"clusters": clusters}


def _note_columns(table: Table, layout: Layout, metric: str) -> None:
    """Tell the user which columns were used, so that a wrong guess shows."""
    used = []
    for role, position in layout.columns.items():
        if role.startswith(series.AXIS):
            used.append(layout.heading(position))
            continue
        heading = layout.heading(position)
        is_usual = headings.normalised(heading) in headings.POINT_HEADINGS.get(role, "").split()
        used.append(role if layout.header is None or is_usual else f"{role} from {heading!r}")
    summary = f"points with {', '.join(used)} and {metric} distances"
    if metric in ("great-circle", "geom"):
        summary += " in metres"
    table.notes.insert(0, summary)


def _doubts(table: Table, layout: Layout, problem: Problem) -> Iterator[Doubt]:
    hints = table.hints
    is_settled = hints.groups is not None or "cluster" in hints.named_columns
    if problem.stops < problem.size and not is_settled:
        yield Doubt(
            f"the column {layout.heading(layout.columns['cluster'])!r} makes the route visit one "
            f"row of each group, which leaves out {problem.size - problem.stops:,} of "
            f"{problem.size:,} rows; {option('groups', 'ignore')} visits them all, "
            f"{option('groups', 'together')} does so group by group, and "
            f"{option('groups', 'one')} confirms this"
        )
    is_settled = hints.metric is not None or not hints.named_columns.keys().isdisjoint(_PLANAR_AXES)
    if not is_settled and not problem.geographic and _look_like_degrees(problem):
        remedy = option("metric", "great-circle")
        if layout.header is not None and _has_columns(layout, _PLANAR_AXES):
            x, y = (layout.heading(layout.columns[axis]) for axis in _PLANAR_AXES)
            remedy = option("columns", f"longitude={x},latitude={y}")
        yield Doubt(
            "the coordinates look like degrees, but count as x and y in a plane; "
            f"{remedy} takes them for latitude and longitude, and "
            f"{option('metric', 'euclidean')} confirms this"
        )
    if "latlon" in layout.columns and "latlon" not in hints.named_columns:
        heading = layout.heading(layout.columns["latlon"])
        is_list = table.sample_column(layout.after_line, layout.columns["latlon"])[0][0] == "["
        if is_list and headings.names_longitude_first(heading) is None:
            yield Doubt(
                f"the pairs under {heading!r} are taken for latitude and longitude, but such lists "
                f"often have the longitude first; give {option('columns', f'lonlat={heading}')} "
                f"or {option('columns', f'latlon={heading}')}"
            )


def _look_like_degrees(problem: Problem) -> bool:
    points = problem.points
    if points is None or points.shape[1] != 2 or (points == np.rint(points)).all():
        return False
    sizes = np.abs(points)
    is_in_range = sizes.max() <= 180 and sizes.max(axis=0).min() <= 90
    span = np.ptp(points, axis=0).max()
    return bool(is_in_range and span < min(_MAX_SPAN_OF_DEGREES, sizes.min(axis=0).max() / 2))
