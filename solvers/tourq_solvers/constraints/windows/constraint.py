"""When each stop may start, how long it takes, and how long the moves take."""

import itertools
from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import MAX_MATRIX_NODES, Array, as_floats, row_blocks
from tourq_solvers.base.clock import AFTER_MIDNIGHT, Clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.windows import arguments, impossible, narrowing, reporting
from tourq_solvers.constraints.windows.arguments import ARGUMENTS, DEFAULT_UNIT
from tourq_solvers.constraints.windows.inputs import Window
from tourq_solvers.constraints.windows.schedule import schedule_of
from tourq_solvers.constraints.windows.timetable import Timetable, Timing
from tourq_solvers.model.constraint import Bar, Column, Constraint
from tourq_solvers.model.features import Feature
from tourq_solvers.model.fleet import Kind
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec

_RELATIVE_TOLERANCE = 1e-12
_STORED_ONLY_IF_USED = ("several", "dates", "bounds_end", "written")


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
    not_stored = ("service_for_all",)
    arguments = ARGUMENTS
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
    service_for_all: float | None = None
    """The service time, if one was given for all stops."""

    @classmethod
    def is_implied(cls, problem: Spec) -> bool:
        return problem.fleet is not None and bool(problem.fleet.moments or problem.fleet.durations)

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        if (known := cls.find(problem)) is not None:
            before = known.to_arguments(problem)
            if known.travel is not None:  # As input, a missing arc must be infinite.
                before["travel_times"] = as_floats(known.travel)
            if known.service_for_all is not None:
                before["service_times"] = known.service_for_all
            given = before | given
        return cls(**arguments.fields_from(problem, given))

    def may_be_outdated(self, problem: Spec) -> bool:
        if self.bounds_end:  # `latest` has the service time taken off everywhere but at depots.
            return True
        if self.service_for_all is None:
            return False
        service = arguments.service_at_all_stops(problem, self.service_for_all)
        return not np.array_equal(service, self.service)

    def stored(self) -> dict[str, Any]:
        """Leave out unused fields that release 0.2.0 lacked, so that its hashes stay the same."""
        stored = super().stored()
        for name in _STORED_ONLY_IF_USED:
            value = getattr(self, name)
            if value is None or value is False:
                del stored[f"{self.key}.{name}"]
        return stored

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        return arguments.of_windows(self)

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
        is_shifted = self.bounds_end and not arguments.is_returned_to(problem)[node]
        service = float(self.service[node]) if is_shifted else 0.0
        return [(earliest, latest + service) for earliest, latest in self.of_node(node)]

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
        return reporting.of_stops(self, problem, solution)

    def route_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        return reporting.of_routes(self, problem, solution)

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
        return arguments.doubts(self, problem, given)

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

    def has_speed_in_kmh(self, problem: Spec) -> bool:
        return problem.moves.kilometres_per_cost is not None and self.travel is None

    def shown_clock(self, problem: Spec) -> Clock:
        is_known = self.shows_clock or self.unit != DEFAULT_UNIT or self.has_speed_in_kmh(problem)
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
