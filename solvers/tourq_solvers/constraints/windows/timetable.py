"""The times of a fleet's routes, and where those fail."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.windows.choices import Choice, after_break, best_choice
from tourq_solvers.constraints.windows.shifts import Shift, Terms
from tourq_solvers.model.fleet import Kind, Trip
from tourq_solvers.model.spec import Spec

if TYPE_CHECKING:
    from tourq_solvers.constraints.windows.constraint import TimeWindows


class Rest(NamedTuple):
    """A break as it is taken."""

    before: int
    """The position of the place to which the vehicle is on its way."""
    start: float
    end: float


class Timetable(NamedTuple):
    """The arrays have an entry for the start, each stop and the end, even without depots."""

    arrivals: Array
    starts: Array
    departures: Array
    earliest: Array
    latest: Array
    """The window that is used."""
    late: Array
    leave_by: Array
    """A later departure would break a rule, or make some stop later than it is."""
    rests: list[Rest]

    @property
    def finish(self) -> float:
        return float(self.departures[-1])


class Timing:
    """All that a problem says about times."""

    def __init__(
        self,
        problem: Spec,
        windows: "TimeWindows",
        late_costs: Array | None = None,
        is_ranked: Array | None = None,
    ) -> None:
        """The two arrays are as in `Terms`, for each node. Without them, nothing may be late."""
        self.problem = problem
        self.windows = windows
        self.is_lone = problem.vehicles is None
        self.may_work_overtime = is_ranked is not None
        self.late_costs = np.full(problem.size, np.inf) if late_costs is None else late_costs
        self.is_ranked = np.zeros(problem.size, bool) if is_ranked is None else is_ranked
        self._shifts: dict[int, tuple[Kind, Shift]] = {}

    @property
    def deadlines(self) -> Array:
        """When service must start at each node. It is infinite where a stop may be late."""
        return np.where(self.late_costs < np.inf, np.inf, self.windows.latest)

    @property
    def has_choices(self) -> bool:
        """Whether a stop has several windows, or a vehicle has breaks."""
        kinds = () if self.problem.fleet is None else self.problem.fleet.kinds
        return self.windows.several is not None or any(kind.breaks for kind in kinds)

    def terms(self, node: int) -> Terms:
        service, late_cost = float(self.windows.service[node]), float(self.late_costs[node])
        return Terms(self.windows.of_node(node), service, late_cost, bool(self.is_ranked[node]))

    def shift(self, kind: Kind) -> Shift:
        if id(kind) not in self._shifts:  # The kind is kept, so that its id stays its own.
            self._shifts[id(kind)] = kind, Shift.of(self, kind)
        return self._shifts[id(kind)][1]

    def timetable(self, trip: Trip) -> Timetable:
        """The vehicle finishes as early as it can. One of a fleet leaves as late as that allows."""
        shift = self.shift(trip.kind)
        places, moves = self._places(trip), self._moves(trip)
        choice = self._choice(places, moves, shift)
        table = _timed(choice, places, moves, shift)
        if self.is_lone and shift.max_duration == math.inf:
            return table
        leaves = _leave_by(choice, table.starts.tolist(), places, moves, shift, keeps_finish=True)
        later = leaves[0] - shift.start.service
        if later <= choice.departure:
            return table
        return _timed(choice._replace(departure=later), places, moves, shift)

    def violations(self, trip: Trip) -> Iterator[str]:
        shift, table = self.shift(trip.kind), self.timetable(trip)
        driver, show = self.problem.the_fleet.driver(trip), self.windows.show
        if len(trip.stops) == 0 and trip.kind.end in (None, trip.kind.start):
            return
        nodes = [trip.kind.start, *trip.stops.tolist()]
        is_hard = np.r_[True, self.late_costs[trip.stops] == np.inf]
        for step in np.flatnonzero((table.late[:-1] > 0) & is_hard):
            node = nodes[step]
            assert node is not None
            yield (
                f"{driver} {'reaches' if step else 'leaves'} {self.problem.labels[node]} at "
                f"{show(table.starts[step])}, after its latest time {show(table.latest[step])}"
            )
        deadline = shift.end.limit
        if shift.end.late_cost == math.inf:
            deadline = min(deadline, table.latest[-1])
        if table.starts[-1] > deadline + shift.tolerance:
            latest = show(deadline + shift.end.service)
            yield f"{driver} finishes at {show(table.finish)}, after its latest time {latest}"
        if (duration := table.finish - table.starts[0]) > shift.max_duration + shift.tolerance:
            yield (
                f"{driver} takes {duration:.10g}, past its longest duration of "
                f"{shift.max_duration:.10g}"
            )

    def _places(self, trip: Trip) -> list[Terms]:
        shift = self.shift(trip.kind)
        return [shift.start, *map(self.terms, trip.stops.tolist()), shift.end]

    def _moves(self, trip: Trip) -> list[float]:
        path = trip.path
        times = self.windows.travel_times(self.problem, path[:-1], path[1:])
        times = np.where(times < np.inf, times, 0.0)  # A missing arc is a violation of its own.
        moves = times.tolist()
        # Without a depot, the move from the start or to the end takes no time.
        if trip.kind.start is None:
            moves.insert(0, 0.0)
        return [*moves, 0.0][: len(trip.stops) + 1]

    def _choice(self, places: list[Terms], moves: list[float], shift: Shift) -> Choice:
        is_plain = not shift.breaks and all(len(place.windows) == 1 for place in places)
        if is_plain and (shift.max_duration == math.inf or self.late_costs.min() == math.inf):
            windows = [place.windows[0] for place in places]
            return Choice(shift.earliest_start, windows, [0] * len(places))
        choice = best_choice(places, moves, shift, self.windows.minimises_finish)
        if choice is not None:
            return choice
        # To say what is wrong, take the choice that breaks the windows least.
        lenient = [Terms(p.windows, p.service, 0.0, p.late_cost == math.inf) for p in places]
        lenient[0] = Terms(((shift.earliest_start, math.inf),), shift.start.service)
        choice = best_choice(lenient, moves, shift._replace(max_duration=math.inf), False)
        assert choice is not None
        choice.windows[0] = next(
            (each for each in shift.start.windows if each[1] >= choice.departure),
            shift.start.windows[-1],
        )
        return choice


def _timed(choice: Choice, places: list[Terms], moves: list[float], shift: Shift) -> Timetable:
    arrivals, starts, rests = [choice.departure], [choice.departure], []
    for position, move in enumerate(moves, 1):
        time = starts[-1] + places[position - 1].service
        arrival = time + move
        for rest in shift.breaks[choice.breaks_taken[position - 1] : choice.breaks_taken[position]]:
            time, move = after_break(time, move, rest)
            arrival = time + move if move > 0 else arrival
            rests.append(Rest(position, time - rest.length, time))
        arrivals.append(arrival)
        starts.append(max(time + move, choice.windows[position][0]))
    earliest, latest = np.array(choice.windows).T
    late = np.array(starts) - latest
    return Timetable(
        arrivals=np.array(arrivals),
        starts=np.array(starts),
        departures=np.add(starts, [place.service for place in places]),
        earliest=earliest,
        latest=latest,
        late=np.where(late > shift.tolerance, late, 0.0),
        leave_by=np.array(_leave_by(choice, starts, places, moves, shift, keeps_finish=False)),
        rests=rests,
    )


def _leave_by(
    choice: Choice,
    starts: list[float],
    places: list[Terms],
    moves: list[float],
    shift: Shift,
    keeps_finish: bool,
) -> list[float]:
    """Return how late the vehicle may leave each place, with the same windows and breaks."""
    leave = starts[-1] + places[-1].service if keeps_finish else math.inf
    leaves = []
    for position in reversed(range(len(places))):
        place, taken = places[position], choice.breaks_taken[position]
        if position < len(moves):
            on_the_way = shift.breaks[taken : choice.breaks_taken[position + 1]]
            leave -= moves[position] + sum(rest.length for rest in on_the_way)
        if taken < len(shift.breaks):
            leave = min(leave, shift.breaks[taken].latest)
        if position == len(moves) and not keeps_finish:
            leave = min(leave, starts[0] + shift.max_duration)
        leaves.append(leave)
        latest_start = min(leave - place.service, choice.windows[position][1], place.limit)
        leave = max(latest_start, starts[position])
    leaves[-1] = leave + places[0].service
    return leaves[::-1]
