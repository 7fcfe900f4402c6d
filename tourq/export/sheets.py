"""A result as tables for people: a summary, a sheet for each driver, and the stops left out.

A route's positions are its start at 0, then its stops, and then its end. They count so even if it
has no start or no end, as those of a `Timetable` do.
"""

import datetime
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tourq import wording
from tourq.formats import as_solution
from tourq.result import Result, itinerary_of
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.clock import SECONDS_IN
from tourq_solvers.base.labels import Label
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.constraints.windows.timetable import Rest, Timetable
from tourq_solvers.model.fleet import Kind, Trip
from tourq_solvers.problem import Problem

_MAX_WINDOWS_SHOWN = 3
_MAX_JUNCTIONS_SHOWN = 24
_COLUMNS = (
    "#",
    "Stop",
    "Window",
    "Arrival",
    "Wait",
    "Departure",
    "Leave by",
    "Late",
    "Leg",
    "Load",
    "Then through",
)
_ALL = slice(None)


class Cell(NamedTuple):
    text: str
    value: Any = None
    """What a spreadsheet can compute with. Without one, the cell is text."""
    number_format: str = "General"


class Line(NamedTuple):
    cells: list[Cell]
    node: int | None = None
    """None for a break."""


class Sheet(NamedTuple):
    title: str
    facts: list[tuple[str, str]]
    header: list[str]
    lines: list[Line]
    path: Array | None = None
    """The nodes to draw."""


class Sheets:
    def __init__(self, result: Result, problem: Problem) -> None:
        self.result = result
        self._problem = problem
        self._clock = result.clock
        self._windows = TimeWindows.find(problem)
        self._timing = None if self._windows is None else self._windows.timing(problem)
        self._input_header = [] if problem.input_rows is None else problem.input_rows.header
        solution = as_solution(problem, itinerary_of(result).tour())
        if problem.fleet is not None:
            self.trips = problem.fleet.trips(solution)
        else:
            start = int(solution.route[0])
            kind = Kind(None, 1, start, start if problem.closed else None)
            self.trips = [Trip(1, kind, solution.route[1:])]

    def summary(self) -> Sheet:
        result = self.result
        facts = [("Problem", result.problem), ("Cost", result.shown_cost(result.cost))]
        fixed_costs = sum(trip.kind.fixed_cost for trip in self.trips)
        if fixed_costs > 0 and result.travel == result.cost:
            facts.append(("Of that, fixed costs", result.shown_cost(fixed_costs)))
        facts += [(name.capitalize(), text) for name, text in result.shown_totals()]
        if result.optimal:
            facts.append(("Quality", "proved to be the best"))
        elif result.gap is not None and result.gap < 1:
            facts.append(("Quality", f"no plan is over {wording.percent(result.gap)} cheaper"))
        facts.append(("Stops served", f"{sum(len(trip.stops) for trip in self.trips):,}"))
        facts.append(("Stops left out", f"{len(result.reasons):,}"))
        facts += [("Warning", warning) for warning in result.warnings]
        by_route = [dict(self._facts(number)) for number in range(len(self.trips))]
        names = list(dict.fromkeys(name for own in by_route for name in own))
        lines = [
            Line([Cell(self.title(trip)), *(Cell(own.get(name, "")) for name in names)])
            for trip, own in zip(self.trips, by_route, strict=True)
        ]
        return Sheet("Summary", facts, ["Vehicle", *names], lines)

    def of_route(self, number: int, part: slice = _ALL) -> Sheet:
        """Return a driver's sheet, with rows for only this `part` of the route's positions."""
        trip = self.trips[number]
        rows = list(self._rows(number, part))
        used = [name for name in _COLUMNS if any(name in row for row, _ in rows)]
        lines = [
            Line([*(row.get(name, Cell("")) for name in used), *self._input_cells(node)], node)
            for row, node in rows
        ]
        layout, path = self.result.layout, None
        if layout is not None:
            path = layout.vehicle_paths[number] if self.result.has_fleet else trip.path
        return Sheet(self.title(trip), self._facts(number), used + self._input_header, lines, path)

    def left_out(self, part: slice = _ALL) -> Sheet:
        lines = []
        for each in self.result.reasons[part]:
            node = self._problem.labels.position(each["label"], "unvisited")
            cells = [Cell(str(each["label"])), Cell(each["reason"])]
            cells += [] if self._windows is None else [self._window(node, None)]
            lines.append(Line(cells + self._input_cells(node), node))
        header = ["Stop", "Reason", *([] if self._windows is None else ["Window"])]
        facts = [("Stops left out", f"{len(self.result.reasons):,}")]
        return Sheet("Left out", facts, header + self._input_header, lines)

    def title(self, trip: Trip) -> str:
        if not self.result.has_fleet:
            return "Route"
        return f"Vehicle {trip.vehicle}" if trip.kind.name is None else str(trip.vehicle)

    def _facts(self, number: int) -> list[tuple[str, str]]:
        trip, route = self.trips[number], self.result.routes[number]
        facts = [
            ("Stops", f"{len(trip.stops):,}"),
            ("Travel", self._leg(self._legs(trip).sum()).text),
        ]
        if route.load is not None:
            facts.append(("Most on board", _loads(route.values.get("loads", route.load)).text))
        if self._timing is not None:
            table = self._timing.timetable(trip)
            facts += [
                ("Leaves", self._moment(table.departures[0]).text),
                ("Must leave by", self._moment(table.leave_by[0]).text or "any time"),
                ("Finishes", self._moment(table.finish).text),
                ("Takes", self._duration(table.finish - table.starts[0]).text),
            ]
            if table.late.any():
                facts.append(("Late", self._duration(table.late.sum()).text))
        return facts

    def _legs(self, trip: Trip) -> Array:
        """Return the cost of the move to each position, or 0 where there is no such move."""
        moves = self._problem.arc_costs(trip.path[:-1], trip.path[1:])
        before_the_first_move = [0, 0] if trip.kind.start is None else [0]
        return np.r_[before_the_first_move, moves, 0][: len(trip.stops) + 2]

    def _rows(self, number: int, part: slice) -> Iterator[tuple[dict[str, Cell], int | None]]:
        trip, route = self.trips[number], self.result.routes[number]
        table = None if self._timing is None else self._timing.timetable(trip)
        nodes, legs = [trip.kind.start, *trip.stops.tolist(), trip.kind.end], self._legs(trip)
        loads = route.columns.get("loads") or route.columns.get("load")
        rests = [] if table is None else table.rests
        via = self._via(number)
        for position in range(len(nodes))[part]:
            node = nodes[position]
            for rest in rests:
                if rest.before == position:
                    yield self._break(rest), None
            if node is None:
                continue
            is_last = position == len(nodes) - 1
            row = {
                "#": Cell(str(position), position),
                "Stop": Cell(str(self._problem.labels[node])),
            }
            if position == 0 or is_last:
                end = "Return" if node == trip.kind.start else "End"
                row["#"] = Cell(end if is_last else "Start")
            elif loads is not None:
                row["Load"] = _loads(loads[position - 1])
            if position > 0:
                row["Leg"] = self._leg(legs[position])
            if table is not None:
                row |= self._times(table, position, node, is_last)
            if position < len(via) and via[position]:
                row["Then through"] = Cell(wording.in_a_row(via[position], _MAX_JUNCTIONS_SHOWN))
            yield row, node

    def _break(self, rest: Rest) -> dict[str, Cell]:
        return {
            "#": Cell("Break"),
            "Stop": Cell(self._duration(rest.end - rest.start).text),
            "Arrival": self._moment(rest.start),
            "Departure": self._moment(rest.end),
        }

    def _via(self, number: int) -> list[list[Label]]:
        """Return the junctions that follow each position of a route on roads."""
        via = self.result.via
        if not via:
            return []
        if not self.result.has_fleet:
            # Its result lists the start among the stops. Without a start, position 0 stays empty.
            return [[], *via] if self.trips[number].kind.start is None else via
        first = sum(len(trip.stops) for trip in self.trips[:number])
        from_the_depot = self.result.stored_routes[number].get("via") or []
        return [from_the_depot, *via[first : first + len(self.trips[number].stops)]]

    def _times(self, table: Timetable, position: int, node: int, is_last: bool) -> dict[str, Cell]:
        cells = {"Window": self._window(node, table.earliest[position])}
        if position > 0:
            cells["Arrival"] = self._moment(table.arrivals[position])
            cells["Wait"] = self._duration(table.starts[position] - table.arrivals[position])
        if not is_last or table.finish > table.starts[-1]:
            cells["Departure"] = self._moment(table.departures[position])
        if not is_last:
            cells["Leave by"] = self._moment(table.leave_by[position])
        if table.late[position] > 0:
            cells["Late"] = self._duration(table.late[position])
        return cells

    def _window(self, node: int, used_from: float | None) -> Cell:
        """Of many windows, show the one that is used."""
        assert self._windows is not None
        windows = self._windows.as_stated(self._problem, node)
        if len(windows) > _MAX_WINDOWS_SHOWN and used_from is not None:
            windows = [each for each in windows if each[0] <= used_from][-1:] or windows[:1]
        texts = []
        for earliest, latest in itertools.islice(windows, _MAX_WINDOWS_SHOWN):
            first, last = self._moment(earliest).text, self._moment(latest).text
            if earliest > 0:
                texts.append(f"{first}–{last}" if last else f"from {first}")
            elif last:
                texts.append(f"until {last}")
        return Cell(", ".join(texts) + (", …" if len(windows) > _MAX_WINDOWS_SHOWN else ""))

    def _input_cells(self, node: int | None) -> list[Cell]:
        rows = self._problem.input_rows
        if rows is None or node is None:
            return [Cell("")] * len(self._input_header)
        return list(map(Cell, rows.cells(node)))

    def _moment(self, time: float) -> Cell:
        clock = self._clock
        if not math.isfinite(time):
            return Cell("")
        if not clock.shows_clock:
            return self._duration(time)
        text, minute = clock.as_on_a_watch(time), clock.to_the_minute(time)
        if (moment := clock.moment(minute)) is not None:
            is_brief = text == f"{moment:%H:%M}"
            return Cell(
                text, moment.replace(tzinfo=None), "hh:mm" if is_brief else "ddd d mmm hh:mm"
            )
        return Cell(text, datetime.timedelta(days=minute / clock.day), "[hh]:mm")

    def _duration(self, length: float) -> Cell:
        return _quantity(float(length), self._clock.unit)

    def _leg(self, cost: float) -> Cell:
        # With an objective such as the finish, the result's unit is not that of the moves.
        has_own_unit = self._problem.objective is not None
        unit = self._problem.travel_unit if has_own_unit else self.result.unit
        return _quantity(float(cost), unit)


def _quantity(value: float, unit: str | None) -> Cell:
    text = wording.quantity(value, unit)
    if unit in SECONDS_IN:
        return Cell(text, round(value * SECONDS_IN[unit] / 60, 1), '0 "min"')
    if unit in wording.METRES_IN:
        return Cell(text, round(value * wording.METRES_IN[unit] / 1000, 2), '0.0 "km"')
    return Cell(text, float(f"{value:.6g}") if abs(value) < 1000 else round(value, 2))


def _loads(loads: float | list[float]) -> Cell:
    if isinstance(loads, list):
        return Cell(" / ".join(map(wording.quantity, loads)))
    return Cell(wording.quantity(loads), loads)
