"""Adding the constraints that a user gives beside a problem, as values or in further files."""

from collections.abc import Callable
from typing import Any

from tourq.formats import fleets, optional_stops
from tourq.formats.cells.table_files import notes_on_side_file, opened_table, table_of
from tourq.formats.hints import Hints
from tourq.formats.tables import pair_table, stop_table, window_table
from tourq.formats.text.source import is_file, opened
from tourq_solvers.base.arrays import Array, as_floats, is_frame
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.frames import labelled_costs
from tourq_solvers.base.labels import Labels, listed
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints import registry
from tourq_solvers.costs.roads import Roads
from tourq_solvers.model.constraint import Argument, FileKind
from tourq_solvers.model.features import Feature
from tourq_solvers.model.reading import Doubt, InputRows
from tourq_solvers.problem import Problem


def names() -> list[str]:
    """List the arguments of `read` that add to the problem, as opposed to hints on its format."""
    return [
        *(each.name for each in registry.arguments() if each.name != "k"),
        "revisit",
        "stops",
        "changeovers",
    ]


def stops_of(given: Any, hints: Hints) -> tuple[Any, InputRows | None]:
    """Return the labels of the stops in a road network, and any table that they came from."""
    if not is_file(given):
        return None if given is None else list(listed(given, "stops")), None
    with opened(given, Hints(encoding=hints.encoding, sheet="stops")) as source:
        return stop_table.read(table_of(source))


def with_only_stops(problem: Problem, stops: Any) -> Problem:
    """Treat a cost matrix as a road network, and return the problem of visiting these stops.

    A list of arcs is only copied, since its reader has already reduced it to the stops.
    """
    if problem.roads is not None and [*map(problem.labels.find, stops)] == [*range(problem.size)]:
        return problem.replace()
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
    """Add the given constraints, none of which is None, and those in the problem's own columns."""
    has_own_columns = hints.uses_window_columns or any(hints.named_value_columns.values())
    if not given and hints.groups != "together" and not has_own_columns:
        return problem
    problem = problem.replace()  # The caller's problem keeps its own notes.
    if hints.groups == "together" and Feature.GROUPS not in problem.features:
        problem = _with_groups(problem)
    values = fleets.with_files_read(problem, given, hints)
    for argument in registry.arguments():
        value = given.get(argument.name)
        if argument.flag is FileKind.TIMES_BY_STOP and is_file(value):
            file = values.pop(argument.name)
            with opened_table(file, argument.name, hints, problem.notes, hints.columns) as table:
                values = window_table.read(table, problem, values) | values
            hints = hints.without_window_columns()  # The named columns are that file's.
        elif argument.flag is FileKind.MATRIX and (is_file(value) or is_frame(value)):
            values[argument.name] = _matrix(problem, argument, value, read_matrix)
        elif argument.flag in (FileKind.NODE_PAIRS, FileKind.CLUSTER_PAIRS) and is_file(value):
            values[argument.name] = _pairs(problem, argument, value, hints)
    is_timed = fleets.has_timed_vehicles(values)
    problem, values = window_table.with_own_times(problem, values, hints, is_timed)
    values = optional_stops.with_files_read(problem, values, hints)
    problem = problem.constrained(**values)
    problem.doubts += fleets.doubts_on_loads(problem, given, values)
    problem.doubts += optional_stops.doubts_on_values(problem, given, values)
    for constraint in problem.constraints:
        problem.doubts += map(Doubt, constraint.doubts(problem, values.keys()))
    if problem.roads is not None:
        # The cost of a shortest path does not show if it uses a suspect arc, so always warn.
        problem.doubts = [Doubt(doubt.message) for doubt in problem.doubts]
    return problem


def _pairs(problem: Problem, argument: Argument, file: Any, hints: Hints) -> list[Any]:
    labels, columns = problem.labels, None
    if argument.flag is FileKind.CLUSTER_PAIRS:
        labels, columns = problem.cluster_labels, hints.columns
    file_hints = Hints(encoding=hints.encoding, sheet=argument.name, columns=columns)
    with opened(file, file_hints) as source:
        pairs = list(pair_table.read(table_of(source), labels, argument.name.replace("_", " ")))
    problem.notes.append(f"{len(pairs)} {argument.noun}")
    problem.notes += [note for note in source.notes if "separated" not in note]
    return pairs


def _with_groups(problem: Problem) -> Problem:
    if problem.cluster_labels is not problem.labels:
        return problem.with_clusters_as_groups()
    return problem.constrained(groups=stop_table.groups_of(problem.input_rows))


def _matrix(
    problem: Problem, argument: Argument, given: Any, read_matrix: Callable[[Any], Problem]
) -> Array:
    """Return a second square matrix, in the order of the nodes if it has labels to match by."""
    if is_frame(given):
        matrix, names = labelled_costs(given)
        labels = Labels(names, "row")
    else:
        other = read_matrix(given)
        if other.matrix is None:
            raise InputError(f"{option(argument.name)} must be a matrix or a list of arcs")
        matrix, labels = as_floats(other.matrix), other.labels
        problem.notes += notes_on_side_file(argument.name, other.notes)
        problem.doubts += other.doubts
    is_numbered = list(labels) in (list(range(len(labels))), list(range(1, len(labels) + 1)))
    if is_numbered and set(map(str, labels)) != set(map(str, problem.labels)):
        return matrix
    order = [labels.position(label, option(argument.name)) for label in problem.labels]
    return matrix[order][:, order]
