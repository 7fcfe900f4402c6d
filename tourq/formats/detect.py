"""Choosing the reader for a file or a Python object, by its content."""

import re
from typing import Any, Literal

import numpy as np

from tourq.formats import drawing_files, graphs, objects
from tourq.formats.cells import binary, gpx, roles, table, units
from tourq.formats.cells.table_files import is_binary_table, table_of
from tourq.formats.checks import conventions, doubts
from tourq.formats.hints import Hints
from tourq.formats.json import json_tables, native, replies
from tourq.formats.matrices import matrix_layout, matrix_table, triangle_table
from tourq.formats.tables import arc_table, point_table, stroke_table
from tourq.formats.text.source import Source, is_file, opened
from tourq.formats.tsplib import clustered, lkh_parameters, solomon, tsplib_file, tsptw
from tourq_solvers.base.arrays import is_frame, numeric
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import as_label
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_TSPLIB = re.compile(
    r"(DIMENSION|EDGE_WEIGHT_TYPE|EDGE_WEIGHT_FORMAT|NAME|TYPE)\s*:|\w+_SECTION\b", re.IGNORECASE
)
_SAMPLE_LINES = 30


def problem_of(data: Any, hints: Hints) -> Problem:
    if is_file(file := objects.as_file(data, "problem")):
        with opened(file, hints) as source:
            problem = _from_source(source)
        problem.notes += source.notes
        problem = objects.with_original_labels(problem, file)
    elif graphs.is_graph(data):
        problem = graphs.problem_of(data, hints)
    elif isinstance(data, Problem):
        problem = conventions.applied(data, hints)
    else:
        problem = _from_memory(data, hints, may_be_a_triangle=hints.both_ways)
    if problem is not data:
        problem.doubts += doubts.about_rounding(problem)
    return problem if hints.rounding is None else conventions.rounded(problem, hints.rounding)


def container_of(source: Source) -> Literal["cells", "records"] | None:
    """Say whether a file has cells as a sheet does, may have records as JSON does, or neither."""
    if drawing_files.suffix_of(source) is not None or source.begins_with(binary.NPY):
        return None
    if is_binary_table(source):
        return "cells"
    opening = source.opening_lines(_SAMPLE_LINES)
    if native.is_json(opening) or gpx.is_xml(opening):
        return "records"
    return None if _is_tsplib(opening) else "cells"


def _from_source(source: Source) -> Problem:
    if (suffix := drawing_files.suffix_of(source)) is not None:
        problem = drawing_files.read(source, suffix)
    elif source.begins_with(binary.NPY):
        problem = _from_memory(binary.array_of(source), source.hints, may_be_a_triangle=True)
    elif is_binary_table(source):
        problem = _from_table(table_of(source))
    else:
        opening = source.opening_lines(_SAMPLE_LINES)
        if native.is_json(opening):
            return _from_json(source)
        lkh_parameters.refuse(source, opening)
        if gpx.is_xml(opening):
            problem = _from_records(gpx.table_of(source), "point")
        elif clustered.is_glns_short_form(opening):
            return conventions.applied(clustered.read_glns_short_form(source), source.hints)
        elif not source.hints.format and _is_tsplib(opening):
            return tsplib_file.read(source)
        elif not source.hints.format and solomon.is_solomon(opening):
            return conventions.applied(solomon.read_solomon(source), source.hints)
        elif not source.hints.format and solomon.is_li_lim(opening):
            return conventions.applied(solomon.read_li_lim(source), source.hints)
        elif not source.hints.format and tsptw.is_tsptw(source, opening):
            return conventions.applied(tsptw.read(source), source.hints)
        else:
            problem = _from_table(table_of(source))
    problem.name = str(as_label(source.name))
    return problem


def _from_json(source: Source) -> Problem:
    content = native.parse_json(source)
    hints = source.hints
    if not native.is_own(content):
        if not native.has_own_key(content):
            reply = replies.translated(native.in_lower_case(content), source)
            if reply is not None:
                problem = native.read(reply.document, source)
                problem.reading = problem.reading._replace(unit=reply.unit)
                problem.doubts += map(Doubt, reply.doubts)
                return _with_costs_examined(problem, hints, measures_roads=True)
        if (rows := json_tables.table_of(content, source)) is not None:
            problem = _from_records(rows, "record")
            if rows.ends:
                problem = _with_ends(problem, rows.ends)
            problem.name = str(as_label(source.name))
            return problem
    source.notes.insert(0, "tourq's JSON")
    is_bare = isinstance(content, list)
    if is_bare:
        content = {"points" if hints.format == "points" else "costs": content}
    problem = native.read(native.in_lower_case(content), source)
    return _with_costs_examined(problem, hints, may_be_a_triangle=is_bare)


def _with_ends(problem: Problem, ends: dict[str, Any]) -> Problem:
    labels = {end: problem.labels[at] if isinstance(at, int) else at for end, at in ends.items()}
    known: dict[str, Any] = {
        e: label for e, label in labels.items() if problem.labels.find(label) is not None
    }
    problem = problem.constrained(**known)
    for end in labels.keys() - known.keys():
        problem.doubts.append(Doubt(f"the {end} {labels[end]!r} is no stop, and is ignored"))
    return problem


def _with_costs_examined(
    problem: Problem, hints: Hints, may_be_a_triangle: bool = False, measures_roads: bool = False
) -> Problem:
    problem = conventions.applied(problem, hints, may_be_a_triangle)
    if hints.missing is None and not problem.ordered:
        problem.doubts += doubts.about_costs(problem, measures_roads)
    return problem


def _is_tsplib(opening: list[str]) -> bool:
    """Require two keywords, since one could be a table's title, unless the file is very short."""
    keywords = [line for line in opening if _TSPLIB.match(line)]
    if opening and opening[0].upper().startswith("NODE_COORD_SECTION"):
        return True
    return len(keywords) >= (2 if len(opening) > 2 else 1)


def _from_table(rows: table.Table) -> Problem:
    if (header := stroke_table.find_header(rows)) is not None:
        return stroke_table.read(rows, header)
    layout = roles.find_layout(rows)
    if layout is None:
        try:
            problem = _from_matrix(rows)
        except InputError:
            layout = roles.bare_points(rows)
            if layout is None:
                raise
    if layout is not None and layout.kind == "points":
        problem = conventions.applied(point_table.read(rows, layout), rows.hints)
    elif layout is not None and rows.hints.road_stops is not None:
        problem = arc_table.read(rows, layout)
    elif layout is not None:
        # The arc reader applies both_ways itself, since a reverse arc may have its own cost.
        hints = rows.hints.model_copy(update={"both_ways": False})
        problem = conventions.applied(arc_table.read(rows, layout), hints)
    problem.doubts = rows.doubts + problem.doubts
    return problem


def _from_matrix(rows: table.Table) -> Problem:
    rows = matrix_layout.with_labels_first(rows)
    rows = units.in_plain_numbers(rows, after_line=0, position=None)
    problem = triangle_table.read(rows) or matrix_table.read(rows)
    return _with_costs_examined(problem, rows.hints, may_be_a_triangle=True)


def _from_records(rows: table.Table, noun: str) -> Problem:
    """Read a table made from JSON or GPX. Errors name a record or a point in place of a line."""
    try:
        if roles.find_layout(rows) is None:
            keys = ", ".join(map(repr, rows.sample[0].cells[:12]))
            raise InputError(
                f"no key names coordinates or the ends of arcs among {keys}; "
                + roles.advice_on_columns()
            )
        return _from_table(rows)
    except InputError as error:
        text = re.sub(r"\bline (\d+)", lambda line: f"{noun} {int(line[1]) - 1}", str(error))
        raise InputError(text.removeprefix(f"{noun} 0: ")) from None


def _from_memory(data: Any, hints: Hints, may_be_a_triangle: bool) -> Problem:
    if is_frame(data) and _holds_records(data, hints):
        return _from_frame(data, hints)
    if hints.format == "points":
        return Problem(points=data, metric=hints.metric or "euclidean")
    if hints.missing == "nan":
        data = (
            data.fillna(np.inf)
            if is_frame(data)
            else np.nan_to_num(numeric(data, "costs"), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        )
    if is_frame(data) and hints.labels == "by-position":
        data = data.set_axis(data.index, axis="columns")
    return _with_costs_examined(Problem(data), hints, may_be_a_triangle)


def _holds_records(frame: Any, hints: Hints) -> bool:
    if hints.format:
        return hints.format != "matrix"
    if set(map(str, frame.index)) == set(map(str, frame.columns)) and not hints.columns:
        return False
    return roles.find_layout(table.of_frame(frame.head(), hints)) is not None


def _from_frame(data: Any, hints: Hints) -> Problem:
    layout = roles.find_layout(table.of_frame(data.head(), hints))
    has_own_index = list(data.index) != list(range(len(data)))
    if layout is not None and layout.kind == "points" and "id" not in data and has_own_index:
        data = data.reset_index(names="id")
    rows = table.of_frame(data, hints)
    problem = _from_table(rows)
    problem.notes += rows.notes
    # The table holds only text. Restore integer labels, so that the tour can index the frame.
    integers = {
        str(value): value for _, column in data.select_dtypes("integer").items() for value in column
    }
    if all(label in integers for label in problem.labels):
        problem = objects.with_integer_labels(problem)
    return problem
