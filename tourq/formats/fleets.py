"""Turning the files and the columns that describe a fleet into arguments of Problem."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tourq.formats import headings
from tourq.formats.cells.table import Table
from tourq.formats.cells.table_files import table_of
from tourq.formats.hints import Hints
from tourq.formats.tables import load_table, shipment_table, vehicle_table, window_table
from tourq.formats.tables.load_dimensions import Dimensions
from tourq.formats.tables.point_table import IGNORED_COLUMNS
from tourq.formats.text.notation import looks_numeric
from tourq.formats.text.source import is_file, opened
from tourq_solvers.base.amounts import as_amounts
from tourq_solvers.base.labels import listed
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.vehicles.inputs import UNLIMITED, as_list
from tourq_solvers.model.features import Feature
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem


def with_files_read(
    problem: Problem, given: dict[str, Any], hints: Hints
) -> tuple[Problem, dict[str, Any]]:
    """Return the problem and the given arguments, with values in place of a fleet's files.

    Once a fleet is asked for, the stops' own columns count too.
    """
    values = dict(given)
    for name in values.keys() & {"vehicles", "demands"}:
        values[name] = _number_or_file(values[name])
    if problem.fleet is None and not values.keys() & {"vehicles", "capacity"}:
        return problem, values

    capacities: list[str] = []
    if _is_table(values.get("vehicles")):
        with _table(values["vehicles"], "vehicles", hints) as table:
            values["vehicles"], capacities = vehicle_table.read(table, problem)
    dimensions = Dimensions(capacities or [""] * _count_capacities(problem, values), problem.doubts)

    from_files: dict[str, Any] = {}
    own_hints = hints
    if _is_table(values.get("demands")):
        with _table(values.pop("demands"), "demands", hints, hints.columns) as table:
            from_files = load_table.read(table, problem, dimensions)
        own_hints = Hints(columns="demand=")  # The named columns are that file's.
    own = load_table.of_own_columns(problem, own_hints, dimensions) if problem.fleet is None else {}
    if _is_table(values.get("shipments")):
        with _table(values["shipments"], "shipments", hints) as table:
            values["shipments"] = shipment_table.read(table, problem, dimensions)
    if "demands" not in values:
        dimensions.warn_of_idle_capacities()
    sources = (own, from_files, values)
    lists = [each["shipments"] for each in sources if "shipments" in each]
    values = own | from_files | values
    if len(lists) > 1:
        values["shipments"] = [row for rows in lists for row in listed(rows, "shipments")]
    return _with_service_as_time(problem, values)


def remark_on(problem: Problem, hints: Hints) -> None:
    """Add the warnings about a fleet that was not asked for, or whose depot is a guess."""
    problem.doubts = [doubt for doubt in problem.doubts if "only a fleet" not in doubt.message]
    if problem.fleet is None:
        if names := load_table.ignored_demands(problem.input_rows, hints):
            problem.doubts.append(
                Doubt(
                    f"the column {names[0]!r} is ignored, since only a fleet has loads; give "
                    f"{option('capacity')} or {option('vehicles')}, or confirm this with "
                    f"{option('columns', 'demand=')}"
                )
            )
        return
    used = " ".join(note for note in problem.notes if not note.startswith(IGNORED_COLUMNS))
    for place, note in reversed(list(enumerate(problem.notes))):
        if note.startswith(IGNORED_COLUMNS):
            names = note.removeprefix(IGNORED_COLUMNS).split(", ")
            left = [name for name in names if f"from {name!r}" not in used]
            problem.notes[place : place + 1] = [IGNORED_COLUMNS + ", ".join(left)] if left else []
    named_depot = problem.labels.find("depot")
    if (
        named_depot is not None
        and not problem.fleet.is_depot[named_depot]
        and problem.start is None
    ):
        label = problem.labels[named_depot]
        problem.doubts.append(
            Doubt(f"{label} is taken for a stop; {option('start', label)} makes it the depot")
        )


def _number_or_file(value: Any) -> Any:
    """On the command line both come as paths."""
    if not isinstance(value, str | os.PathLike):
        return value
    text = os.fspath(value)
    is_number = text == UNLIMITED or all(map(looks_numeric, text.split(",")))
    return _Number(text) if is_number and not Path(text).is_file() else value


class _Number(str):
    """A text that does not name a file."""


def _is_table(value: Any) -> bool:
    return is_file(value) and not isinstance(value, _Number)


@contextmanager
def _table(file: Any, sheet: str, hints: Hints, columns: str | None = None) -> Iterator[Table]:
    with opened(file, Hints(encoding=hints.encoding, sheet=sheet, columns=columns)) as source:
        yield table_of(source)


def _kinds(values: dict[str, Any]) -> list[Mapping[str, Any]]:
    """Return the vehicles that are given as values. Problem will refuse those that are wrong."""
    vehicles = as_list(values.get("vehicles"))
    return [kind for kind in vehicles or () if isinstance(kind, Mapping)]


def _count_capacities(problem: Problem, values: dict[str, Any]) -> int:
    given = [each.get("capacity") for each in (values, *_kinds(values))]
    counts = [len(as_amounts(c, option("capacity"), True)) for c in given if c is not None]
    if not counts and problem.fleet is not None:
        counts = [len(kind.capacity) for kind in problem.fleet.kinds]
    return max(counts, default=0)


def _with_service_as_time(
    problem: Problem, values: dict[str, Any]
) -> tuple[Problem, dict[str, Any]]:
    """A tour counts a column "service" as a cost. To a fleet it is a time."""
    rows = problem.input_rows
    if rows is None or "service_times" in values or Feature.TIME_WINDOWS in problem.features:
        return problem, values
    column = headings.usual_columns(rows.header, headings.WINDOW_HEADINGS).get("service_time")
    if column is None:
        return problem, values
    is_a_cost = (
        headings.usual_columns(rows.header, headings.POINT_HEADINGS).get("visit_cost") == column
    )
    if is_a_cost and problem.visit_costs is not None:
        problem = problem.replace(visit_costs=None)
        problem.notes = [note.replace(", visit_cost", "") for note in problem.notes]
    keys = {*values, *(key for kind in _kinds(values) for key in kind)}
    if keys & {"shift", "max_duration", "windows", "speed", "travel_times"}:
        return problem, window_table.of_own_service_times(problem, column) | values
    return problem, values
