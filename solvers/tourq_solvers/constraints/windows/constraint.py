"""When each stop may start, how long it takes, and how long the moves take."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import MAX_MATRIX_NODES, Array, as_floats, json_numbers, row_blocks
from tourq_solvers.base.clock import SECONDS_IN, shown_time
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.windows import inputs, narrowing, shifts
from tourq_solvers.constraints.windows.schedule import Schedule, schedule_of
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
from tourq_solvers.model.fleet import Kind
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec

_DEFAULT_UNIT = "minutes"
_RELATIVE_TOLERANCE = 1e-12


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
            list[list[float | str | None] | None],
            FileKind.TIMES_BY_STOP,
            "Keep to this table: stop, earliest, latest, service time.",
        ),
        Argument("service_times", float | list[float], float, "Spend this long at every stop."),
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
        Column("wait"),
        Column("start", is_moment=True, headline="starts"),
        Column("earliest", is_moment=True, in_tables=False),
        Column("latest", is_moment=True, in_tables=False),
    )
    route_columns = (
        Column("departure", is_moment=True),
        Column("finish", is_moment=True),
        Column("duration"),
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

    @classmethod
    def is_implied(cls, problem: Spec) -> bool:
        return problem.fleet is not None and problem.fleet.is_timed

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        fleet = problem.fleet
        if (known := cls.find(problem)) is not None:
            given = known.to_arguments(problem) | given
        elif given == {"objective": "cost"} and not cls.is_implied(problem):
            return None
        if fleet is not None:
            given = {"windows": {}} | given
        if "windows" not in given:
            raise InputError(f"{option(next(iter(given)))} needs time windows")
        labels = problem.labels
        if len(labels) > MAX_MATRIX_NODES and fleet is None:
            raise InputError(
                f"{len(labels):,} nodes is past the limit of {MAX_MATRIX_NODES:,} for time windows"
            )
        unit = given.get("time_unit") or _DEFAULT_UNIT
        earliest, latest, shows_clock = inputs.checked_windows(given["windows"], labels, unit)
        travel, speed = given.get("travel_times"), given.get("speed")
        if travel is None:
            kilometres = metrics.KILOMETRES.get(problem.metric) if problem.matrix is None else None
            pace = inputs.pace(speed, kilometres, unit)
        elif speed is None:
            travel, pace = inputs.checked_travel(travel, len(labels)), 1.0
        else:
            raise InputError(f"give {option('travel_times')} or {option('speed')}, not both")
        service = inputs.checked_service(given.get("service_times"), labels, unit)
        if fleet is not None:
            shows_clock |= fleet.has_clock_times
            if np.isscalar(
                given.get("service_times")
            ):  # It is for every stop, and so for no depot.
                service[fleet.is_depot] = 0
        minimises_finish = given.get("objective") == "finish"
        return cls(
            earliest, latest, service, pace, minimises_finish, unit, shows_clock, speed, travel
        )

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        return {
            "windows": [
                [self._as_given(time) for time in window]
                for window in zip(self.earliest.tolist(), self.latest.tolist(), strict=True)
            ],
            "service_times": self.service if self.service.any() else None,
            "speed": self.speed,
            "objective": "finish" if self.minimises_finish else None,
            "time_unit": None if self.unit == _DEFAULT_UNIT else self.unit,
            "travel_times": self.travel,
        }

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        if problem.fleet is not None:
            for trip in problem.fleet.trips(solution):
                yield from shifts.violations(problem, self, trip)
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
        route = solution.visited
        if problem.fleet is None:
            arrivals, starts, _ = schedule_of(problem, self, route)
        else:
            schedules = self._schedules(problem, solution)
            arrivals = np.concatenate([schedule.arrivals[1:] for schedule in schedules])
            starts = np.concatenate([schedule.starts[1:] for schedule in schedules])
        return {
            "arrival": json_numbers(arrivals),
            "wait": json_numbers(starts - arrivals),
            "start": json_numbers(starts),
            "earliest": json_numbers(self.earliest[route]),
            "latest": json_numbers(self.latest[route]),
        }

    def route_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        schedules = self._schedules(problem, solution)
        departures = np.array([schedule.starts[0] for schedule in schedules])
        finishes = np.array([schedule.finish for schedule in schedules])
        times = {"departure": departures, "finish": finishes, "duration": finishes - departures}
        return {name: json_numbers(values) for name, values in times.items()}

    def bars(self, problem: Spec, kind: Kind, allows_detours: bool) -> Iterable[Bar]:
        return shifts.bars(problem, self, kind, allows_detours)

    def check(self, problem: Spec) -> None:
        if problem.fleet is not None:
            if self.minimises_finish:
                raise InputError(f"a fleet cannot go with {option('objective', 'finish')}")
            for kind in problem.fleet.kinds:
                shifts.Shift.of(self, kind)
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
            not {"windows", "vehicles", "shift", "max_duration"}.isdisjoint(given)
            and "time_unit" not in given
        )
        has_speed_in_kmh = problem.geographic and problem.matrix is None and self.travel is None
        is_clocked = self.shows_clock or (problem.fleet and problem.fleet.has_clock_durations)
        if is_unit_assumed and is_clocked and not has_speed_in_kmh:
            times = "windows" if problem.fleet is None else "limits"
            yield (
                f"the {times} are clock times, and travel and service times are taken for minutes; "
                f"{option('time_unit', 'minutes')} confirms this, and "
                f"{option('time_unit', 'seconds')} suits a routing service's durations"
            )

    def conflict(self, problem: Spec) -> str | None:
        if problem.size > narrowing.MAX_NODES or problem.fleet is not None:
            return None
        return narrowing.narrowed(problem, self).conflict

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
        return has_whole_moves and bool((times == np.rint(times)).all())

    @property
    def clock_unit(self) -> str | None:
        return self.unit if self.shows_clock else None

    @cached_property
    def tolerance(self) -> float:
        """How late a start may be, to allow for rounding errors in a sum of times."""
        return self.tolerance_at(float(self.latest[self.latest < np.inf].max(initial=0)))

    def tolerance_at(self, deadline: float) -> float:
        return _RELATIVE_TOLERANCE * deadline if deadline < np.inf else 0.0

    def show(self, time: float) -> str:
        """Format a time as the user wrote the windows: as a clock time, or as a number."""
        return shown_time(time, self.clock_unit)

    def _schedules(self, problem: Spec, solution: Solution) -> list[Schedule]:
        trips = problem.the_fleet.trips(solution)
        return [shifts.schedule_of(problem, self, trip) for trip in trips]

    def _as_given(self, time: float) -> float | str | None:
        if time == np.inf:
            return None
        if self.shows_clock and inputs.in_unit(self.show(time), self.unit) == time:
            return self.show(time)
        return int(time) if time == int(time) else time
