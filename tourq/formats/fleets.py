"""Turning the files and the columns that describe a fleet into arguments of Problem."""

from collections.abc import Mapping
from typing import Any

from tourq.formats.cells.table_files import is_table, number_or_file, opened_table
from tourq.formats.hints import Hints
from tourq.formats.tables import load_table, shipment_table, vehicle_table
from tourq.formats.tables.load_dimensions import Dimensions
from tourq.formats.tsplib.vrplib import NO_FLEET
from tourq_solvers.base.amounts import as_amounts
from tourq_solvers.base.labels import listed
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.vehicles.inputs import as_list
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_KEYS_OF_TIMES = ("shift", "breaks", "date", "max_duration")


def with_files_read(problem: Problem, given: dict[str, Any], hints: Hints) -> dict[str, Any]:
    """Return the given arguments, with values in place of a fleet's files.

    Once a fleet is asked for, the stops' own columns count too.
    """
    values = dict(given)
    for name in values.keys() & {"vehicles", "demands"}:
        values[name] = number_or_file(values[name])
    if problem.vehicles is None and not values.keys() & {"vehicles", "capacity"}:
        return values
    problem.doubts = [doubt for doubt in problem.doubts if not doubt.message.startswith(NO_FLEET)]

    capacities: list[str] = []
    if is_table(values.get("vehicles")):
        with opened_table(values["vehicles"], "vehicles", hints, problem.notes) as table:
            values["vehicles"], capacities = vehicle_table.read(table, problem)
    dimensions = Dimensions(capacities or [""] * _count_capacities(problem, values), problem.doubts)

    from_files: dict[str, Any] = {}
    own_hints = hints
    if is_table(values.get("demands")):
        with opened_table(
            values.pop("demands"), "demands", hints, problem.notes, hints.columns
        ) as table:
            from_files = load_table.read(table, problem, dimensions)
        # The named columns are that file's.
        own_hints = Hints(columns="demand=", decimal=hints.decimal)
    own: dict[str, Any] = {}
    if problem.vehicles is None:
        own = load_table.of_own_columns(problem, own_hints, dimensions)
    if is_table(values.get("shipments")):
        with opened_table(values["shipments"], "shipments", hints, problem.notes) as table:
            values["shipments"] = shipment_table.read(table, problem, dimensions)
    if "demands" not in values:
        dimensions.warn_of_idle_capacities()
    sources = (own, from_files, values)
    lists = [each["shipments"] for each in sources if "shipments" in each]
    values = own | from_files | values
    if len(lists) > 1:
        values["shipments"] = [row for rows in lists for row in listed(rows, "shipments")]
    return values


def depots_of(vehicles: Any, hints: Hints) -> list[Any]:
    """List the starts and the ends that the vehicles name, before there is a problem."""
    if is_table(number_or_file(vehicles)):
        with opened_table(vehicles, "vehicles", hints, notes=[]) as table:
            return vehicle_table.depots(table)
    return [kind.get(end) for kind in _kinds(vehicles) for end in ("start", "end")]


def has_timed_vehicles(values: dict[str, Any]) -> bool:
    return any(key in kind for kind in _kinds(values.get("vehicles")) for key in _KEYS_OF_TIMES)


def doubts_on_the_depot(problem: Problem) -> list[Doubt]:
    node, fleet = problem.labels.find("depot"), problem.vehicles
    if fleet is None or node is None or fleet.is_depot[node] or problem.start is not None:
        return []
    label = str(problem.labels[node])
    return [Doubt(f"{label} is taken for a stop; {option('start', label)} makes it the depot")]


def doubts_on_loads(problem: Problem, given: dict[str, Any], values: dict[str, Any]) -> list[Doubt]:
    """Warn of stops that a file of loads leaves out. Only the finished problem knows its depots.

    `given` has the user's arguments, and `values` the same with their files read.
    """
    if not is_table(number_or_file(given.get("demands"))):
        return []
    loads = values.get("demands", values.get("collections"))
    if not isinstance(loads, dict):
        return []
    stops = problem.labels.at(problem.the_fleet.stops)
    absent = [stop for stop in stops if stop not in loads]
    if not absent:
        return []
    subject = f"{absent[0]} has"
    if len(absent) > 1:
        subject = f"{len(absent):,} stops, such as {absent[0]}, have"
    return [Doubt(f"{subject} no row of loads, which counts as 0; a row with 0 confirms this")]


def _kinds(vehicles: Any) -> list[Mapping[str, Any]]:
    """Return the vehicles that are given as values. Problem will refuse those that are wrong."""
    return [kind for kind in as_list(vehicles) or () if isinstance(kind, Mapping)]


def _count_capacities(problem: Problem, values: dict[str, Any]) -> int:
    given = [each.get("capacity") for each in (values, *_kinds(values.get("vehicles")))]
    counts = [len(as_amounts(c, option("capacity"), True)) for c in given if c is not None]
    if not counts and problem.fleet is not None:
        counts = [len(kind.capacity) for kind in problem.fleet.kinds]
    return max(counts, default=0)
