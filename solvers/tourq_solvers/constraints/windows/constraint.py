"""When each stop may start, how long it takes, and how long the moves take."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import MAX_MATRIX_NODES, Array, as_floats, json_numbers, row_blocks
from tourq_solvers.base.clock import AFTER_MIDNIGHT, SECONDS_IN, Clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.windows import impossible, inputs, narrowing
from tourq_solvers.constraints.windows.inputs import Window
from tourq_solvers.constraints.windows.schedule import schedule_of
from tourq_solvers.constraints.windows.timetable import Timetable, Timing
from tourq_solvers.costs import metrics
from tourq_solvers.model.constraint import (
    Argument,
    Bar,
    Column,
    Constraint,
    FileKind,
    objective_argument,
)
from tourq_solvers.model.features import Feature
from tourq_solvers.model.fleet import Kind, Trip
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec

_DEFAULT_UNIT = "minutes"
_RELATIVE_TOLERANCE = 1e-12
_LATER_FIELDS = ("several", "dates", "bounds_end", "written")
_COLUMNS_OF_A_TIMETABLE: dict[str, Callable[[Timetable], Array]] = {
    "arrival": lambda table: table.arrivals,
    "wait": lambda table: table.starts - table.arrivals,
    "start": lambda table: table.starts,
    "earliest": lambda table: table.earliest,
    "latest": lambda table: table.latest,
}


class SoftensWindows(Constraint):
    """A constraint that lets stops be late."""

    @abstractmethod
    def softness(self, problem: Spec) -> tuple[Array, Array | None]:
        """Return the arrays that `Timing` takes."""


@dataclass(frozen=True)
class TimeWindows(Constraint):
    """All times are in `unit`. The arrays have shape (nodes,), except for `travel`."""

    key = "timing"
    feature = Feature.TIME_WINDOWS
    heading = "Time windows"
    needs_start = True
    arguments = (
        Argument(
            "windows",
            list[str | list[float | str | list[float | str | None] | None] | None],
            FileKind.TIMES_BY_STOP,
            "Keep to this table: stop, earliest, latest, service time.",
        ),
        Argument(
            "due_by",
            str,
            str,
            "Say whether a stop's service must start or end by its latest time.",
            "start",
            ("start", "end"),
        ),
        Argument(
            "service_times",
            float | str | list[float | str],
            float,
            "Spend this long at every stop.",
        ),
        Argument(
            "travel_times",
            list[list[float | None]],
            FileKind.MATRIX,
            "Time the moves by this matrix.",
            "their costs",
        ),
        Argument("speed", float, float, "Time a move as its cost over this; on Earth, in km/h."),
        objective_argument("finish"),
        Argument(
            "time_unit",
            str,
            str,
            "Count times in this unit, beside clock times or km/h.",
            _DEFAULT_UNIT,
            tuple(SECONDS_IN),
        ),
    )
    columns_key = "schedule"
    columns = (
        Column("arrival", is_moment=True),
        Column("wait", is_duration=True),
        Column("start", is_moment=True, headline="starts"),
        Column("earliest", is_moment=True, in_tables=False),
        Column("latest", is_moment=True, in_tables=False),
    )
    route_columns = (
        Column("departure", is_moment=True),
        Column("finish", is_moment=True),
        Column("duration", is_duration=True),
        Column("breaks", in_tables=False),
    )

    earliest: Array
    latest: Array
    """Service must start between these two. `latest` is infinite if there is no deadline."""
    service: Array
    pace: float
    """A move takes this long for each unit of its cost, unless there is a travel matrix."""
    minimises_finish: bool
    unit: str
    shows_clock: bool
    """The windows were given as clock times, so results are shown that way."""
    speed: float | None = None
    travel: Array | None = None
    """Travel times, in the format of a cost matrix. Shape (nodes, nodes)."""
    several: Array | None = None
    """Rows (node, earliest, latest) for the nodes with several windows, in order.

    For those, `earliest` and `latest` span all."""
    dates: list[Any] | None = None
    """The `midnight` and the `days` of its clock, if the input has dates."""
    bounds_end: bool = False
    """The user's latest times are for the end of service. `latest` is still for its start."""
    written: list[Any] | None = None
    """The windows as they were given, where the arrays do not tell that."""

    @classmethod
    def is_implied(cls, problem: Spec) -> bool:
        return problem.fleet is not None and bool(problem.fleet.moments or problem.fleet.durations)

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        fleet = problem.fleet
        if (known := cls.find(problem)) is not None:
            given = known.to_arguments(problem) | given
        if fleet is not None:
            given = {"windows": {}} | given
        if "windows" not in given:
            raise InputError(f"{option(next(iter(given)))} needs time windows")
        labels = problem.labels
        unit = given.get("time_unit") or _DEFAULT_UNIT
        written = inputs.as_written(given["windows"], labels)
        times = [time for pairs in written for pair in pairs for time in pair]
        times += [] if fleet is None else fleet.moments
        texts = list(dict.fromkeys(time for time in times if isinstance(time, str)))
        clock = Clock.for_times(unit, texts) if texts else Clock(unit)
        by_stop = inputs.checked_windows(written, labels, clock)

        travel, speed = given.get("travel_times"), given.get("speed")
        if travel is None:
            pace = inputs.pace(speed, _kilometres_per_cost(problem), unit)
        elif speed is None:
            travel, pace = inputs.checked_travel(travel, len(labels)), 1.0
        else:
            raise InputError(f"give {option('travel_times')} or {option('speed')}, not both")
        service = inputs.checked_service(given.get("service_times"), labels, clock)
        if problem.vehicles is not None and np.isscalar(given.get("service_times")):
            service[problem.vehicles.is_depot] = 0  # It is for every stop, and so for no depot.

        rows = np.array([(node, *each) for node, own in enumerate(by_stop) for each in own])
        nodes = rows[:, 0].astype(int)
        if bounds_end := given.get("due_by") == "end":
            rows[:, 2] -= np.where(_is_returned_to(problem), 0, service)[nodes]
        counts = np.bincount(nodes)
        lasts = np.cumsum(counts) - 1
        is_plain = len(rows) == len(labels) and not bounds_end and clock.midnight is None
        return cls(
            earliest=rows[lasts - counts + 1, 1],
            latest=rows[lasts, 2],
            service=service,
            pace=pace,
            minimises_finish=given.get("objective") == "finish",
            unit=unit,
            shows_clock=clock.shows_clock,
            speed=speed,
            travel=travel,
            several=rows[counts[nodes] > 1] if len(rows) > len(labels) else None,
            dates=None if clock.midnight is None else [clock.midnight, clock.days],
            bounds_end=bounds_end,
            written=None if is_plain else [list(map(_as_json, own)) or None for own in written],
        )

    def stored(self) -> dict[str, Any]:
        """The later fields are left out while unused, so that released hashes stay the same."""
        unused = [f"{self.key}.{name}" for name in _LATER_FIELDS]
        stored = super().stored()
        return {k: v for k, v in stored.items() if k not in unused or not (v is None or v is False)}

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        pairs = zip(self.earliest.tolist(), self.latest.tolist(), strict=True)
        return {
            "windows": self.written or [list(map(self._as_given, window)) for window in pairs],
            "due_by": "end" if self.bounds_end else None,
            "service_times": self.service if self.service.any() else None,
            "speed": self.speed,
            "objective": self.objective_name,
            "time_unit": None if self.unit == _DEFAULT_UNIT else self.unit,
            "travel_times": self.travel,
        }

    def rule_for_a_vehicle(self, problem: Spec) -> str | None:
        if self.several is not None:
            return "several windows at a stop"
        is_too_short = self.bounds_end and (self.latest < self.earliest).any()
        return "a window that is shorter than its service" if is_too_short else None

    def timing(self, problem: Spec) -> Timing:
        for constraint in problem.constraints:
            if isinstance(constraint, SoftensWindows):
                return Timing(problem, self, *constraint.softness(problem))
        return Timing(problem, self)

    def timetables(self, problem: Spec, solution: Solution) -> list[Timetable]:
        return list(map(self.timing(problem).timetable, problem.the_fleet.trips(solution)))

    def of_node(self, node: int) -> tuple[Window, ...]:
        return self._several_by_node.get(node) or (self._outer_windows[node],)

    def as_stated(self, problem: Spec, node: int) -> list[Window]:
        """Return the node's windows with the user's own latest times."""
        is_shifted = self.bounds_end and not _is_returned_to(problem)[node]
        return [(a, b + is_shifted * float(self.service[node])) for a, b in self.of_node(node)]

    def first_starts(self, arrivals: Array, tolerance: float) -> Array:
        """Return when service can start at each node. That is late if it has no window left."""
        starts = np.maximum(arrivals, self.earliest)
        for node, windows in self._several_by_node.items():
            for earliest, latest in windows:
                starts[node] = max(arrivals[node], earliest)
                if starts[node] <= latest + tolerance:
                    break
        return np.asarray(starts)

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        if problem.fleet is not None:
            timing = self.timing(problem)
            for trip in problem.fleet.trips(solution):
                yield from timing.violations(trip)
            return
        route = solution.route
        schedule = schedule_of(problem, self, route)
        nodes, arrivals = route, schedule.arrivals
        if problem.closed:
            nodes, arrivals = np.append(route, route[0]), np.append(arrivals, schedule.finish)
        for place in np.flatnonzero(arrivals > self.latest[nodes] + self.tolerance):
            verb = "is back at" if place == len(route) else "reaches"
            yield (
                f"the route {verb} {problem.labels[nodes[place]]} at {self.show(arrivals[place])}, "
                f"after its latest time {self.show(self.latest[nodes[place]])}"
            )

    def describe(self) -> str:
        return "time windows, earliest finish" if self.minimises_finish else "time windows"

    def column_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        if problem.fleet is not None:
            return self.listed(problem, solution, _COLUMNS_OF_A_TIMETABLE)
        route = solution.route
        arrivals, starts, _ = schedule_of(problem, self, route)
        return {
            "arrival": json_numbers(arrivals),
            "wait": json_numbers(starts - arrivals),
            "start": json_numbers(starts),
            "earliest": json_numbers(self.earliest[route]),
            "latest": json_numbers(self.latest[route]),
        }

    def listed(
        self, problem: Spec, solution: Solution, columns: dict[str, Callable[[Timetable], Array]]
    ) -> dict[str, list[Any]]:
        """Return these columns of a fleet's timetables, for the nodes that a result lists."""
        fleet = problem.the_fleet
        values: dict[str, list[Any]] = {name: [] for name in columns}
        tables = self.timetables(problem, solution)
        for trip, table in zip(fleet.trips(solution), tables, strict=True):
            for name, column in columns.items():
                values[name] += json_numbers(column(table)[fleet.listed(trip)])
        return values

    def route_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        fleet = problem.the_fleet
        tables = self.timetables(problem, solution)
        departures = np.array([table.starts[0] for table in tables])
        finishes = np.array([table.finish for table in tables])
        times = {"departure": departures, "finish": finishes, "duration": finishes - departures}
        values: dict[str, list[Any]] = {name: json_numbers(each) for name, each in times.items()}
        if any(kind.breaks for kind in fleet.kinds):
            pairs = zip(fleet.trips(solution), tables, strict=True)
            values["breaks"] = [_breaks_as_json(problem, *pair) for pair in pairs]
        return values

    def bars(self, problem: Spec, kind: Kind, allows_detours: bool) -> Iterable[Bar]:
        return impossible.bars(self.timing(problem), kind, allows_detours)

    def check(self, problem: Spec) -> None:
        if problem.fleet is not None:
            impossible.hours(self.timing(problem))  # This resolves every shift.
        elif problem.size > MAX_MATRIX_NODES:
            raise InputError(
                f"{problem.size:,} nodes is past the limit of {MAX_MATRIX_NODES:,} for time windows"
            )
        matrix = problem.matrix
        if self.travel is not None:
            for rows in row_blocks(len(self.travel)):
                has_cost = matrix is None or as_floats(matrix[rows]) < np.inf
                untimed = np.argwhere((as_floats(self.travel[rows]) == np.inf) & has_cost)
                if len(untimed) > 0:
                    row, column = untimed[0]
                    raise InputError(
                        f"travel_times has no time in row {rows.start + row}, column {column} "
                        "(from 0), but that move has a cost"
                    )
        if self.travel is None and problem.arcs.low < 0:
            raise InputError(f"negative costs cannot be times; give {option('travel_times')}")
        if self.travel is not None and problem.roads is not None:
            raise InputError(
                f"{option('travel_times')} cannot go with {option('revisit')}, whose paths take "
                f"other moves; give times as the costs, or a {option('speed')}"
            )

    def doubts(self, problem: Spec, given: Collection[str]) -> Iterator[str]:
        is_unit_assumed = (
            not {"windows", "vehicles", "shift", "max_duration", "breaks"}.isdisjoint(given)
            and "time_unit" not in given
        )
        durations = [] if problem.fleet is None else problem.fleet.durations
        is_clocked = self.shows_clock or any(isinstance(each, str) for each in durations)
        if is_unit_assumed and is_clocked and not self._has_speed_in_kmh(problem):
            times = "windows" if problem.vehicles is None else "limits"
            yield (
                f"the {times} are clock times, and travel and service times are taken for minutes; "
                f"{option('time_unit', 'minutes')} confirms this, and "
                f"{option('time_unit', 'seconds')} suits a routing service's durations"
            )

    def conflict(self, problem: Spec) -> str | None:
        conflict = None
        if problem.size <= narrowing.MAX_NODES and problem.fleet is None:
            conflict = narrowing.narrowed(problem, self).conflict
        return conflict or impossible.overload(self.timing(problem))

    def unsupported(self, problem: Spec) -> str | None:
        for feature in (Feature.GROUPS, Feature.FIXED_LEGS):
            if self.minimises_finish and feature in problem.features:
                finish = option("objective", "finish")
                return f"no method can take {finish} together with {feature.value}"
        return None

    def leg_costs(self, problem: Spec, route: Array, costs: Array) -> Array:
        """For the earliest finish, use the times between arrivals. The first counts from time 0."""
        if not self.minimises_finish:
            return costs
        schedule = schedule_of(problem, self, route)
        return np.diff(np.r_[0.0, schedule.arrivals[1:], schedule.finish])

    def fleet_cost(self, problem: Spec, solution: Solution) -> float:
        return max((table.finish for table in self.timetables(problem, solution)), default=0.0)

    @property
    def objective_name(self) -> str | None:
        return "finish" if self.minimises_finish else None

    @property
    def is_objective(self) -> bool:
        return self.minimises_finish

    def travel_times(self, problem: Spec, tails: Any, heads: Any) -> Array:
        """Return the travel times between node positions. A missing arc's is infinite."""
        if self.travel is not None:
            return as_floats(self.travel[tails, heads])
        return self.pace * problem.stated.arc_costs(tails, heads)

    def has_whole_objective(self, problem: Spec) -> bool:
        """Say whether every stop of any route starts and ends at a whole number."""
        if self.travel is None:
            has_whole_moves = problem.arcs.whole and self.pace == int(self.pace)
        else:
            has_whole_moves = self.travel.dtype == np.int32
        times = np.concatenate((self.earliest, self.service))
        if problem.fleet is not None:
            timing = self.timing(problem)
            shifts = list(map(timing.shift, problem.fleet.kinds))
            if timing.has_choices or any(shift.max_duration < np.inf for shift in shifts):
                return False
            times = np.append(times, [shift.earliest_start for shift in shifts])
        return has_whole_moves and bool((times == np.rint(times)).all())

    @property
    def clock(self) -> Clock:
        return Clock(self.unit, self.shows_clock, *self.dates or ())

    def shown_clock(self, problem: Spec) -> Clock:
        is_known = self.shows_clock or self.unit != _DEFAULT_UNIT or self._has_speed_in_kmh(problem)
        return self.clock if is_known else Clock()

    def objective_unit(self, problem: Spec) -> str | None:
        return self.unit + AFTER_MIDNIGHT if self.shows_clock else self.shown_clock(problem).unit

    def travel_unit(self, problem: Spec) -> str | None:
        are_times = self.travel is None and self.speed is None
        return self.shown_clock(problem).unit if are_times else None

    @cached_property
    def tolerance(self) -> float:
        """How late a start may be, to allow for rounding errors in a sum of times."""
        return self.tolerance_at(float(self.latest[self.latest < np.inf].max(initial=0)))

    def tolerance_at(self, deadline: float) -> float:
        return _RELATIVE_TOLERANCE * deadline if deadline < np.inf else 0.0

    def show(self, time: float) -> str:
        """Format a time as the user wrote the windows: as a clock time, or as a number."""
        return self.clock.exact(time)

    @cached_property
    def _outer_windows(self) -> list[Window]:
        return list(zip(self.earliest.tolist(), self.latest.tolist(), strict=True))

    @cached_property
    def _several_by_node(self) -> dict[int, tuple[Window, ...]]:
        rows = [] if self.several is None else self.several.tolist()
        groups = itertools.groupby(rows, key=lambda row: int(row[0]))
        return {node: tuple((row[1], row[2]) for row in own) for node, own in groups}

    def _has_speed_in_kmh(self, problem: Spec) -> bool:
        return problem.geographic and problem.matrix is None and self.travel is None

    def _as_given(self, time: float) -> float | str | None:
        if time == np.inf:
            return None
        if self.shows_clock and self.clock.time_of(self.show(time)) == time:
            return self.show(time)
        return int(time) if time == int(time) else time


def _kilometres_per_cost(problem: Spec) -> float | None:
    return metrics.KILOMETRES.get(problem.metric) if problem.matrix is None else None


def _is_returned_to(problem: Spec) -> Array:
    """A depot's latest time is for the return, whatever its service time."""
    if problem.vehicles is not None:
        return problem.vehicles.is_depot
    return np.asarray(problem.closed & (problem.cluster == (problem.start_cluster or 0)))


def _as_json(pair: list[Any]) -> list[Any]:
    return [
        time if time is None or isinstance(time, str) else json_numbers(np.array([time], float))[0]
        for time in pair
    ]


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
