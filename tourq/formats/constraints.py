"""This module adds to a problem what its user gives beside it, as values or in further files."""

import copy
from collections.abc import Callable
from typing import Any

from tourq.formats.cells.table_files import table_of
from tourq.formats.hints import Hints
from tourq.formats.tables import pair_table, stop_table, window_table
from tourq.formats.text.source import is_file, opened
from tourq_solvers.base.arrays import Array, as_floats, is_frame
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.frames import labelled_costs
from tourq_solvers.base.labels import Labels, listed
from tourq_solvers.base.option_names import option
from tourq_solvers.costs.roads import Roads
from tourq_solvers.model.features import Feature
from tourq_solvers.model.reading import Doubt, InputRows
from tourq_solvers.problem import Problem

_PAIRS = {
    "precedence": "pairs of precedence",
    "fixed_legs": "fixed legs",
    "fixed_arcs": "fixed legs that run one way",
}
_TIMING = ("windows", "service_times", "travel_times", "speed", "objective", "time_unit")
NAMES = (*_PAIRS, *_TIMING, "revisit", "stops")
"""These are the arguments of `read` that are no hints."""


def stops_of(given: Any, hints: Hints) -> tuple[Any, InputRows | None]:
    """Return the labels of the stops in a road network, and any table that they came from."""
    if not is_file(given):
        return None if given is None else list(listed(given, "stops")), None
    with opened(given, Hints(encoding=hints.encoding, sheet="stops")) as source:
        return stop_table.read(table_of(source))


def with_only_stops(problem: Problem, stops: Any) -> Problem:
    """Take a matrix for a road network. A list of arcs becomes one in its own reader."""
    if problem.roads is not None and [*map(problem.labels.find, stops)] == [*range(problem.size)]:
        return copy.copy(problem)
    if problem.matrix is None or problem.features - {Feature.MISSING_ARCS} or problem.roads:
        raise InputError(
            f"{option('stops')} needs a list of arcs or a matrix, and nothing else in that file"
        )
    roads, labels = Roads.of_matrix(problem.matrix, problem.labels, stops)
    smaller = Problem(roads=roads, labels=labels, name=problem.name)
    smaller.notes, smaller.doubts = list(problem.notes), list(problem.doubts)
    return smaller


def applied(
    problem: Problem, given: dict[str, Any], hints: Hints, read_matrix: Callable[[Any], Problem]
) -> Problem:
    """Return the problem with these constraints, of which none is None, and with its groups."""
    if not given and hints.groups != "together" and not hints.uses_window_columns:
        return problem
    problem = copy.copy(problem)
    problem.notes, problem.doubts = list(problem.notes), list(problem.doubts)
    if hints.groups == "together" and problem.groups is None:
        problem = _with_groups(problem)
    arguments = dict(given)
    for name in _PAIRS:
        if is_file(given.get(name)):
            arguments[name] = _pairs(problem, name, given[name], hints)
    if is_file(given.get("windows")):
        own = Hints(encoding=hints.encoding, sheet="windows", columns=hints.columns)
        with opened(arguments.pop("windows"), own) as source:
            arguments = window_table.read(table_of(source), problem.labels) | arguments
    elif hints.uses_window_columns and "windows" not in given:
        arguments = window_table.of_own_columns(problem, hints) | arguments
    if is_file(times := given.get("travel_times")) or is_frame(times):
        arguments["travel_times"] = _in_order_of(problem, times, read_matrix)
    problem = problem.constrained(**arguments)
    if "windows" in arguments and "time_unit" not in arguments:
        problem.doubts += _doubts_about_the_unit(problem)
    if problem.roads is not None:  # Any move may lead over a doubtful arc.
        problem.doubts = [Doubt(doubt.message) for doubt in problem.doubts]
    return problem


def _with_groups(problem: Problem) -> Problem:
    if problem.cluster_labels is not problem.labels:
        return problem.with_clusters_as_groups()
    return problem.constrained(groups=stop_table.groups_of(problem.input_rows))


def _pairs(problem: Problem, name: str, file: Any, hints: Hints) -> list[Any]:
    is_precedence = name == "precedence"
    own = Hints(
        encoding=hints.encoding, sheet=name, columns=hints.columns if is_precedence else None
    )
    with opened(file, own) as source:
        labels = problem.cluster_labels if is_precedence else problem.labels
        pairs = list(pair_table.read(table_of(source), labels, name.replace("_", " ")))
    problem.notes.append(f"{len(pairs)} {_PAIRS[name]}")
    problem.notes += [note for note in source.notes if "separated" not in note]
    return pairs


def _in_order_of(problem: Problem, times: Any, read_matrix: Callable[[Any], Problem]) -> Array:
    """Match the rows of a second matrix to the nodes by their labels, if it has any of its own."""
    if is_frame(times):
        matrix, names = labelled_costs(times)
        labels = Labels(names, "row")
    else:
        other = read_matrix(times)
        if other.matrix is None:
            raise InputError(f"{option('travel_times')} must be a matrix or a list of arcs")
        matrix, labels = as_floats(other.matrix), other.labels
        problem.doubts += other.doubts
    is_numbered = list(labels) in (list(range(len(labels))), list(range(1, len(labels) + 1)))
    if is_numbered and set(map(str, labels)) != set(map(str, problem.labels)):
        return matrix
    order = [labels.position(label, option("travel_times")) for label in problem.labels]
    return matrix[order][:, order]


def _doubts_about_the_unit(problem: Problem) -> list[Doubt]:
    timing = problem.timing
    assert timing is not None
    has_speed_in_kmh = problem.geographic and problem.matrix is None and timing.travel is None
    if not timing.shows_clock or has_speed_in_kmh:
        return []
    message = (
        "the windows are clock times, and travel and service times are taken for minutes; "
        f"{option('time_unit', 'minutes')} confirms this, and {option('time_unit', 'seconds')} "
        "suits a routing service's durations"
    )
    return [Doubt(message)]
