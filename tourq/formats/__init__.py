"""Reading problems and tours. A file is recognised by its content, never by its name."""

import itertools
import re
from typing import Any

from tourq.formats import (
    arc_table,
    binary,
    clustered,
    matrix_table,
    native,
    point_table,
    precedence_table,
    records,
    table,
    tours,
    tsplib,
)
from tourq.formats.hints import Hints
from tourq.formats.source import Source, is_file, opened
from tourq_solvers import routes
from tourq_solvers.arrays import Array
from tourq_solvers.errors import InputError
from tourq_solvers.frames import is_frame
from tourq_solvers.labels import Labels, as_label
from tourq_solvers.option_names import option
from tourq_solvers.problem import Problem

_TSPLIB = re.compile(
    r"(DIMENSION|EDGE_WEIGHT_TYPE|EDGE_WEIGHT_FORMAT|NAME|TYPE)\s*:|\w+_SECTION\b", re.IGNORECASE
)
_PRECEDENCE_SHEET = "precedence"
_LINES_JUDGED = 30
_TABLES = {"matrix": matrix_table.read, "arcs": arc_table.read, "points": point_table.read}


def read(data: Any, *, precedence: Any = None, **hints: Any) -> Problem:
    """Make a Problem from a path, "-", an open file, an array, nested lists or a pandas frame.

    Its `notes` say how the input was read.

    Args:
        data: the problem, in any format that tourq reads.
        precedence: more precedence: a file of two columns, or pairs of labels (before, after).
        hints: `format`, `labels`, `delimiter`, `decimal`, `encoding`, `sheet`, `metric`, `weight`
            and `both_ways`, as on the command line, for what the data leaves open.
    """
    given = Hints.checked(hints, "read")
    if is_file(data):
        with opened(data, given) as source:
            problem = _from_source(source)
        problem.notes += source.notes
    else:
        problem = data if isinstance(data, Problem) else _from_memory(data, given)
    if given.metric and (problem.matrix is not None or problem.metric != given.metric.lower()):
        raise InputError(f"{option('metric')} applies only to a table of points")
    if given.both_ways and not problem.arcs.symmetric:
        raise InputError(f"{option('both_ways')} applies only to a list of arcs")
    if is_file(precedence):
        with opened(precedence, Hints(encoding=given.encoding, sheet=_PRECEDENCE_SHEET)) as source:
            pairs = list(precedence_table.read(_table(source), problem.cluster_labels))
            problem = problem.constrained(precedence=pairs)
        problem.notes = [
            *problem.notes,
            f"{len(pairs)} pairs of precedence",
            *(note for note in source.notes if "separated" not in note),
        ]
    elif precedence is not None:
        problem = problem.constrained(precedence=precedence)
    return problem


def as_route(problem: Problem, tour: Any) -> Array:
    """Return the node positions of a tour that is given as labels or as a file."""
    if is_file(tour):
        with opened(tour) as source:
            return routes.positions(problem, tours.read(source, problem))
    return routes.positions(problem, tour)


def _from_source(source: Source) -> Problem:
    if source.begins_with(binary.NPY):
        problem = _from_memory(binary.array_of(source), source.hints)
    elif source.begins_with(binary.ZIP) or source.begins_with(binary.OLD_EXCEL):
        problem = _from_table(_table(source))
    else:
        opening = [text[:100] for _, text in itertools.islice(source.lines(), _LINES_JUDGED)]
        if native.is_json(opening):
            return native.read(source)
        if clustered.is_short(opening):
            return clustered.read_short(source)
        if not source.hints.format and _is_tsplib(opening):
            return tsplib.read(source)
        problem = _from_table(_table(source))
    problem.name = str(as_label(source.name))
    return problem


def _is_tsplib(opening: list[str]) -> bool:
    """One keyword could be a table's title, so a file of more than two lines must have two."""
    keywords = [line for line in opening if _TSPLIB.match(line)]
    return len(keywords) >= (2 if len(opening) > 2 else 1)


def _table(source: Source) -> table.Table:
    if source.begins_with(binary.OLD_EXCEL):
        raise InputError("it is an old or encrypted Excel file: save it as xlsx or CSV")
    return binary.table_of(source) if source.begins_with(binary.ZIP) else table.of_text(source)


def _from_table(rows: table.Table) -> Problem:
    return _TABLES[rows.hints.format or records.kind_of(rows)](rows)


def _from_memory(data: Any, hints: Hints) -> Problem:
    if is_frame(data):
        return _from_frame(data, hints)
    if hints.format == "points":
        return Problem(points=data, metric=hints.metric or "euclidean")
    return Problem(data)


def _from_frame(data: Any, hints: Hints) -> Problem:
    kind: str
    if hints.format:
        kind = hints.format
    elif set(map(str, data.index)) == set(map(str, data.columns)):
        kind = "matrix"
    else:
        kind = records.kind_of(table.of_frame(data.head(), hints))
    if kind == "matrix":
        return Problem(data)
    if kind == "points" and "id" not in data and list(data.index) != list(range(len(data))):
        data = data.reset_index(names="id")
    rows = table.of_frame(data, hints)
    problem = _TABLES[kind](rows)
    problem.notes += rows.notes
    # Labels that were integers in the frame are integers again, so that they can index it.
    integers = {
        str(value): value for _, column in data.select_dtypes("integer").items() for value in column
    }
    if all(label in integers for label in problem.labels):
        labels = Labels((integers[str(label)] for label in problem.labels), "node")
        if problem.cluster_labels is problem.labels:
            problem.cluster_labels = labels
        problem.labels = labels
    return problem
