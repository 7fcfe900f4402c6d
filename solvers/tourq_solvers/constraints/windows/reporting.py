"""The times that a result lists: for each stop, and for each route of a fleet."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from tourq_solvers.base.arrays import Array, json_numbers
from tourq_solvers.constraints.windows.schedule import schedule_of
from tourq_solvers.constraints.windows.timetable import Timetable
from tourq_solvers.model.fleet import Trip
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec

if TYPE_CHECKING:
    from tourq_solvers.constraints.windows.constraint import TimeWindows

_COLUMNS_OF_A_TIMETABLE: dict[str, Callable[[Timetable], Array]] = {
    "arrival": lambda table: table.arrivals,
    "wait": lambda table: table.starts - table.arrivals,
    "start": lambda table: table.starts,
    "earliest": lambda table: table.earliest,
    "latest": lambda table: table.latest,
}


def of_stops(windows: "TimeWindows", problem: Spec, solution: Solution) -> dict[str, list[Any]]:
    if problem.fleet is not None:
        return listed(windows, problem, solution, _COLUMNS_OF_A_TIMETABLE)
    route = solution.route
    arrivals, starts, _ = schedule_of(problem, windows, route)
    return {
        "arrival": json_numbers(arrivals),
        "wait": json_numbers(starts - arrivals),
        "start": json_numbers(starts),
        "earliest": json_numbers(windows.earliest[route]),
        "latest": json_numbers(windows.latest[route]),
    }


def listed(
    windows: "TimeWindows",
    problem: Spec,
    solution: Solution,
    columns: dict[str, Callable[[Timetable], Array]],
) -> dict[str, list[Any]]:
    """Return these columns of a fleet's timetables, for the nodes that a result lists."""
    fleet = problem.the_fleet
    values: dict[str, list[Any]] = {name: [] for name in columns}
    tables = windows.timetables(problem, solution)
    for trip, table in zip(fleet.trips(solution), tables, strict=True):
        for name, column in columns.items():
            values[name] += json_numbers(column(table)[fleet.listed(trip)])
    return values


def of_routes(windows: "TimeWindows", problem: Spec, solution: Solution) -> dict[str, list[Any]]:
    fleet = problem.the_fleet
    tables = windows.timetables(problem, solution)
    departures = np.array([table.starts[0] for table in tables])
    finishes = np.array([table.finish for table in tables])
    times = {"departure": departures, "finish": finishes, "duration": finishes - departures}
    values: dict[str, list[Any]] = {name: json_numbers(each) for name, each in times.items()}
    if any(kind.breaks for kind in fleet.kinds):
        pairs = zip(fleet.trips(solution), tables, strict=True)
        values["breaks"] = [_breaks_as_json(problem, *pair) for pair in pairs]
    return values


def _breaks_as_json(problem: Spec, trip: Trip, table: Timetable) -> list[dict[str, Any]]:
    """Give each break's times, and the place that the vehicle has left last."""
    nodes = [trip.kind.start, *trip.stops.tolist()]
    breaks = []
    for rest in table.rests:
        start, end = json_numbers(np.array([rest.start, rest.end]))
        node = nodes[rest.before - 1]
        after = None if node is None else problem.labels[node]
        breaks.append({"start": start, "end": end, "after": after})
    return breaks
