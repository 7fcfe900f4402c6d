"""Reading problems and tours. A file is recognised by its content, never by its name.

`detect` chooses the reader. A table is read in three steps: `cells` turns bytes into cells and
decides their roles, `tables` or `matrices` builds the problem, and `checks` examines its costs.
"""

from functools import partial
from typing import Any

import numpy as np

from tourq.formats import (
    changeovers,
    constraints,
    detect,
    fleets,
    objects,
    plans,
    tours,
    unused_columns,
)
from tourq.formats.cells import series
from tourq.formats.hints import DRAWING_HINTS, Hints, RoadHints, SideFileHints
from tourq.formats.text.source import for_two_readers
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.problem import Problem


def read(data: Any, *, precedence: Any = None, **hints: Any) -> Problem:
    """Read a problem from a file or a Python object, and return it without solving it.

    The format is recognised by the content, never by a file's name. It may be a table (CSV, xlsx
    or Parquet) of points, arcs or costs, JSON, GeoJSON, GPX, a routing service's reply, a research
    format such as TSPLIB or VRPLIB, or a drawing (SVG, DXF or Excellon). A file may be gzipped.

    The problem's `notes` say how the input was read. Its `warnings` say where that is doubtful,
    and which keyword settles it. Look at them whenever data comes from a new source: columns of
    time windows or of loads, for one, are ignored with a warning until a keyword asks for them.

    Args:
        data: a path, "-" for standard input, or an open file. A string is always a path, so wrap
            text in `io.StringIO`. It may also be a cost matrix as an array or nested lists, a
            table of pandas, polars or Arrow, a list of records, a dict of columns, a dict of dicts
            of costs, a SciPy sparse matrix, a NetworkX graph, or a Problem to add rules to.
        precedence: which stops must come before which, besides any order that the data states.
            Give pairs of labels (before, after), or a file with those two columns. In a problem
            with clusters, the labels are those of clusters.
        hints: further keywords, named as the command line's flags are but with underscores. None
            stands for the default. Some say how to read the data: `columns` gives columns their
            roles, as in `{"name": "shop", "latitude": "N", "longitude": "E"}`; `missing` is the
            cell that means "no road"; `metric` is the distance between points; `sheet` picks a
            workbook's sheet; and `window_columns="use"` keeps to a table's time windows. Others
            add rules, with the values that `Problem` takes: `start`, `end`, `closed`, `windows`,
            `vehicles`, `capacity`, `demands`, `prizes`, `changeovers` and so on. Where such a
            value is a table, as `windows` and `vehicles` are, it may be a file. `stops` lists the
            places to visit, and makes the data a road network between them.

    Returns:
        The Problem, which `solve` and `check` take. If `data` is a Problem, it is not changed.

    Raises:
        InputError: a file cannot be opened, the data is invalid or too ambiguous to read, or a
            keyword is unknown or has a wrong value. The message names the cause, with the file
            and the line where there is one.
    """
    hints["precedence"] = precedence
    added = {
        name: objects.table_as_file(hints.pop(name, None), name) for name in constraints.names()
    }
    if isinstance(added["groups"], str):
        hints["groups"] = added.pop("groups")
    ends = {name: hints.pop(name, None) for name in ("start", "end", "closed")}
    given = Hints.checked(hints, "read")
    stops, stop_rows = constraints.stops_of(added.pop("stops"), given)
    if (table_of_changeovers := added.pop("changeovers")) is not None:
        changeovers.refuse_options_of_costs(given, has_stops=stops is not None)
        # The machines are read twice: now for their set-ups, which become nodes, and then in full.
        machines, added["vehicles"] = for_two_readers(added["vehicles"])
        setups = [ends["start"], ends["end"], *fleets.depots_of(machines, given)]
        orders = objects.as_file(data, "orders")
        problem = changeovers.problem_of(orders, table_of_changeovers, given, setups)
    elif stops is None:
        problem = detect.problem_of(data, given)
    else:
        problem = detect.problem_of(data, RoadHints(**dict(given), stops=stops))
        problem = constraints.with_only_stops(problem, stops)
        problem.input_rows = stop_rows
    _refuse_unused_hints(problem, given, was_read=not isinstance(data, Problem))
    added = {name: value for name, value in added.items() if value is not None}
    ends = {name: value for name, value in ends.items() if value is not None}
    read_matrix = partial(detect.problem_of, hints=SideFileHints(given_decimal=given.decimal))
    # A fleet's depot must be known before its loads are checked, so the ends go with the rest.
    problem = constraints.applied(problem, added | ends, given, read_matrix)
    if problem is not data:
        unused_columns.remark_on(problem, given)
        problem.doubts = list(dict.fromkeys(problem.doubts + fleets.doubts_on_the_depot(problem)))
    return problem


def own_route(problem: Problem) -> Array | None:
    """Return the order in which a drawing was written as a route, or None if it is infeasible.

    It is the default initial tour, so that no result is worse than the input. Shape (stops,).
    """
    if problem.drawing is None:
        return None
    if problem.start != 0:
        raise InputError(f"a drawing starts from {option('home')}, and takes no {option('start')}")
    route = np.array(problem.drawing.own_route, np.int32)
    return None if routes.violation(problem, route) else route


def as_solution(problem: Problem, tour: Any) -> Solution:
    """Return the solution that is given as labels or as a file. It is not checked."""
    if problem.fleet is not None:
        return plans.as_plan(problem, tour).solution(problem)
    route = routes.positions(problem, tours.as_labels(problem, tour))
    return Solution((routes.rotated(problem, route),))


def _refuse_unused_hints(problem: Problem, hints: Hints, was_read: bool) -> None:
    has_strokes = was_read and problem.legs is not None and problem.legs.are_free
    for name in sorted(hints.model_fields_set):
        if problem.drawing is not None and was_read:
            if name not in DRAWING_HINTS and getattr(hints, name):
                raise InputError(f"{option(name)} does not apply to a drawing")
        elif name in DRAWING_HINTS and not (has_strokes and name == "keep_direction"):
            raise InputError(f"{option(name)} applies only when a drawing is read")
    # Points with more than three coordinates are kept as a matrix, so only their columns tell.
    roles = () if problem.input_rows is None else problem.input_rows.roles
    is_of_wide_points = any(role.startswith(series.AXIS) for role in roles)
    is_of_points = problem.matrix is None or is_of_wide_points or hints.format == "points"
    if hints.metric and not (is_of_points and problem.metric == hints.metric.lower()):
        raise InputError(f"{option('metric')} applies only to points, and not to a matrix of costs")
    if hints.groups == "ignore" and problem.stops < problem.size:
        raise InputError(f"{option('groups', 'ignore')} applies only to a table of points")
