"""What a job reports."""

import dataclasses
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from tourq.drawings.opening import rewritten
from tourq.errors import JobError, NoRouteError
from tourq.layout import Layout
from tourq.route import Route, routes_of, rows_by_key, schedule_in
from tourq.wording import moment, percent, printable, quantity
from tourq_solvers.base.clock import Clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints import registry
from tourq_solvers.constraints.windows.schedule import Visit
from tourq_solvers.model.constraint import Column
from tourq_storage.database import Row
from tourq_storage.itinerary import Itinerary, Stop
from tourq_storage.reports import History
from tourq_storage.results import gap_of
from tourq_storage.statuses import ACTIVE_JOB, EndReason, JobStatus

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Status:
    """The state of a job at one moment, without its tour.

    `Job.status` and `Client.jobs` return these, and progress callbacks receive them.
    """

    job: int
    """The job's id in its database."""
    name: str
    """The name that the job was given, or else that of its problem."""
    status: JobStatus
    """The job's state, which equals "queued", "running", "done", "failed" or "cancelled"."""
    method: str
    """The name of the method that solves it, such as "auto"."""
    cost: float | None
    """The cost of the best route so far, or None without one. Integer costs give an int."""
    lower_bound: float | None
    """It is proved that no route costs less than this. None until a bound is known."""
    gap: float | None
    """How far from optimal the cost can be: (cost − lower_bound) / |cost|, or None if unknown.

    The number of vehicles, or what is left undone, may count before the cost. Then the gap in that
    is given if it is the larger one.
    """
    optimal: bool
    """Whether the route is proved to be the best."""
    seconds: float
    """The time in which at least one of the job's tasks ran, without waiting and compiling."""
    progress: float
    """The share of the work done or of the time limit used, whichever is larger, from 0 to 1."""
    ended: EndReason | None
    """Why the job ended, which equals a text such as "optimal". None while it is active."""
    error: str | None
    """Why the job failed, or None if it did not."""
    notice: str | None
    """What the job is waiting for, if it is active and not being worked on."""
    problem: str = field(repr=False)
    """A description of the problem in one line."""
    stats: dict[str, Any] = field(repr=False)
    """The method's own figures. Their keys depend on the method and on the problem."""
    usable_slots: int = field(default=0, kw_only=True, repr=False, compare=False)
    """How many worker slots the job has tasks for now. It is 0 once the job has ended."""
    advice: str | None = field(default=None, kw_only=True, repr=False, compare=False)
    """A hint that more time could improve or prove the route, or another option save much."""
    warnings: list[str] = field(default_factory=list, kw_only=True, repr=False, compare=False)
    """Ways in which the input may have been misread, each with the option that settles it."""
    travel_before: float | None = field(default=None, kw_only=True, repr=False, compare=False)
    """For a drawing, the idle travel in the file's own order. `cost` is that in the new order."""
    unit: str | None = field(default=None, kw_only=True, repr=False, compare=False)
    """The unit of the cost, if it is known: a drawing's, "m", "km", or one of time."""
    core_seconds: float = field(default=0.0, kw_only=True, repr=False, compare=False)
    """The sum of the times of the job's tasks, over all workers."""
    tags: list[str] = field(default_factory=list, kw_only=True, repr=False, compare=False)
    """The tags that the job was given."""
    experiment: str | None = field(default=None, kw_only=True, repr=False, compare=False)
    """The name of the experiment that the job belongs to, if any."""

    @property
    def active(self) -> bool:
        """Whether the job is queued or running."""
        return self.status in ACTIVE_JOB

    def shown_cost(self, cost: float | None) -> str:
        """Format the job's cost or a bound on it for people, rounded and with its unit."""
        return quantity(cost, self.unit if self.travel_before is None else None)

    @property
    def seconds_left(self) -> float | None:
        """The seconds left at the pace so far. None before any progress, and after the end."""
        if not self.active or not self.progress:
            return None
        return self.seconds * (1 / self.progress - 1)

    @classmethod
    def of(cls, row: Row, notice: str | None = None, **more: Any) -> Self:
        """Build one from the job's row in the database. Programs call `Job.status` instead."""
        cost = _as_cost(row.cost, row.integral)
        bound = _as_cost(row.lower_bound, row.integral)
        return cls(
            job=row.id,
            name=row.name,
            status=JobStatus(row.status),
            method=row.method,
            cost=cost,
            lower_bound=bound,
            gap=gap_of(row),
            optimal=row.optimal,
            seconds=round(row.elapsed, 3),
            progress=_progress(row),
            ended=None if row.ended is None else EndReason(row.ended),
            error=row.error,
            notice=notice,
            problem=row.description,
            stats=json.loads(row.stats),
            usable_slots=_usable_slots(row),
            warnings=json.loads(row.warnings),
            advice=_advice(row),
            travel_before=row.travel_before,
            unit=row.unit,
            core_seconds=round(row.core_seconds, 3),
            tags=json.loads(row.tags),
            experiment=row.experiment,
            **more,
        )

    @classmethod
    def from_dict(cls, values: dict[str, Any], **more: Any) -> Self:
        """Build a status from the dict that `to_dict` returns, or that `--json` prints."""
        own = {name: values[name] for name in Status.__dataclass_fields__}
        own["status"] = JobStatus(own["status"])
        if own["ended"] is not None:
            own["ended"] = EndReason(own["ended"])
        return cls(**own, **more)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as a dict of built-in types, which is what `--json` prints."""
        values = {name: getattr(self, name) for name in Status.__dataclass_fields__}
        values["status"] = str(self.status)
        if self.ended is not None:
            values["ended"] = str(self.ended)
        return values

    def raise_if_failed(self) -> None:
        """If the job has failed, raise JobError for a fault, or else NoRouteError."""
        if self.status == JobStatus.FAILED:
            message = f"job {self.job}: {self.error}"
            if self.ended == EndReason.ERROR:
                raise JobError(message)
            raise NoRouteError(message, proved=self.ended == EndReason.INFEASIBLE)


@dataclass(frozen=True)
class Result(Status):
    """A job with its best tour so far. It also has everything that a `Status` has.

    `solve`, `Job.result`, `Job.wait` and `Job.run` return one.
    """

    stops: list[Stop] = field(repr=False)
    """The tour's stops in order, each with its costs. It is empty until a route is found."""
    layout: Layout | None = field(repr=False, compare=False)
    """Where the route runs, for drawing it. None without coordinates or without a route."""
    history: History = field(repr=False, compare=False)
    """Each better cost in `history.costs` and each better bound in `history.bounds`.

    Both are lists of (seconds, value).
    """
    schedule: list[Visit] | None = field(default=None, kw_only=True, repr=False)
    """Each stop's arrival, wait, start and window. None unless the problem has times."""
    clock_unit: str | None = field(default=None, kw_only=True, repr=False)
    """If the windows were clock times, the unit in which times count from midnight."""
    via: list[list[Label]] | None = field(default=None, kw_only=True, repr=False)
    """On roads or with revisits, the places that the route passes through after each stop."""
    columns: dict[str, list[Any]] = field(default_factory=dict, kw_only=True, repr=False)
    """Lists with a value for each stop of the tour, by names such as "arrival" and "load"."""
    reasons: list[dict[str, Any]] = field(default_factory=list, kw_only=True, repr=False)
    """For each stop that is left out: its `label`, a `cause` in one word, and the `reason`."""
    stored_routes: list[dict[str, Any]] = field(default_factory=list, kw_only=True, repr=False)
    """The routes' values as the database holds them. Programs read `routes` instead."""
    summary: dict[str, Any] = field(default_factory=dict, kw_only=True, repr=False)
    """Stored facts about the whole result. Programs read `has_fleet`, `totals` and `clock`."""
    labelled: "Result | None" = field(default=None, kw_only=True, repr=False, compare=False)
    """The same result with its stops' stored labels, if this one has your objects for them.

    A graph's nodes, for example, come back as the objects that they were.
    """

    def with_objects(self, objects: Mapping[Label, Any] | None) -> Self:
        """Return the result with each label replaced by its object in this mapping, if any."""
        if not objects:
            return self
        itinerary = itinerary_of(self).renamed(lambda label: objects.get(label, label))
        return dataclasses.replace(self, **fields_of(itinerary), labelled=self)

    @property
    def has_fleet(self) -> bool:
        """Whether the stops are shared among vehicles, which `routes` then names."""
        return bool(self.summary.get("has_fleet"))

    @property
    def unvisited(self) -> list[Label]:
        """The labels of the stops that are left out. `reasons` says why."""
        return [each["label"] for each in self.reasons]

    @property
    def totals(self) -> dict[str, float]:
        """The parts of the cost, with a fleet or where stops may be left out or late.

        The keys are "travel" and, where they apply, "prize", "prize_lost", "lateness" and
        "late_cost". For any other problem it is empty.
        """
        return dict(self.summary.get("totals", {}))

    @property
    def travel(self) -> float | None:
        """The cost of the moves and of the vehicles, without lost prizes and lateness.

        It is None without a route, and for a plain route whose objective is not its travel.
        """
        return self.totals.get("travel", None if "travel_unit" in self.summary else self.cost)

    @property
    def prize(self) -> float:
        """The sum of the prizes that are collected."""
        return self.totals.get("prize", 0)

    @property
    def clock(self) -> Clock:
        """What the schedule's times mean: their `unit`, and with dates their `midnight`."""
        return Clock(*self.summary.get("clock", (self.clock_unit, self.clock_unit is not None)))

    @cached_property
    def routes(self) -> list[Route]:
        """A route for each vehicle that is used, or the one route of a problem without a fleet.

        Each has its `tour` and `cost`, and in a fleet its `vehicle`, `start`, `end` and `load`.
        """
        return list(routes_of(itinerary_of(self)))

    @property
    def described_route_values(self) -> list[Column]:
        """A description of each value that the routes have in their `values`, for `shown`."""
        declared = [column for kind in registry.CONSTRAINTS for column in kind.route_columns]
        return [each for each in declared if any(each.name in r for r in self.stored_routes[:1])]

    @property
    def described_columns(self) -> list[Column]:
        """A description of the constraints' lists among `columns`, for `shown`."""
        declared = [column for kind in registry.CONSTRAINTS for column in kind.columns]
        return [column for column in declared if column.name in self.columns]

    @property
    def tour(self) -> list[Label] | None:
        """Each stop once, in order and named as the input names it. None without a route.

        A fleet's stops come route after route, without the depots.
        """
        return [stop.label for stop in self.stops] if self.stops or self.reasons else None

    @property
    def path(self) -> list[Label] | None:
        """The stops and all places that the route passes between them, on roads or with revisits.

        It ends before any return to the first stop. For other problems it equals `tour`.
        """
        if self.via is None:
            return self.tour
        if self.has_fleet:
            return [label for route in self.routes for label in route.path or ()]
        pairs = zip(self.stops, self.via, strict=True)
        return [label for stop, passed in pairs for label in (stop.label, *passed)]

    def shown_time(self, time: float) -> str:
        """Format one of the schedule's times as the windows were written."""
        return self.clock.exact(time)

    def shown_cost(self, cost: float | None) -> str:
        """Format the job's cost or a bound on it for people, rounded and with its unit."""
        return quantity(cost, self.unit if self.travel_before is None else None, self.clock)

    def shown_travel(self, cost: float | None) -> str:
        """Format the cost of some moves for people."""
        if "travel_unit" in self.summary:
            return quantity(cost, self.summary["travel_unit"])
        return self.shown_cost(cost)

    def shown(self, column: Column, value: Any) -> str:
        """Format a value of one of `described_columns` or `described_route_values` for people."""
        if isinstance(value, list):
            return " / ".join(self.shown(column, each) for each in value)
        if isinstance(value, dict):
            return f"{moment(value['start'], self.clock)}–{moment(value['end'], self.clock)}"
        if column.is_moment:
            return moment(value, self.clock)
        if isinstance(value, int | float):
            return quantity(value, self.clock.unit if column.is_duration else None)
        return str(value)

    def shown_totals(self) -> list[tuple[str, str]]:
        """Return (name, text) for those `totals` that say more than the cost does."""
        totals = self.totals
        shown = []
        if totals and totals["travel"] != self.cost:
            shown.append(("travel", self.shown_travel(totals["travel"])))
        if totals.get("prize") or totals.get("prize_lost"):
            collected, lost = quantity(totals["prize"]), quantity(totals["prize_lost"])
            shown.append(("prize", f"{collected} collected, {lost} lost"))
        if "lateness" in totals:
            text = quantity(totals["lateness"], self.clock.unit)
            cost = f", which costs {quantity(totals['late_cost'])}" if totals["late_cost"] else ""
            shown.append(("lateness", text + cost))
        return shown

    def to_dict(self) -> dict[str, Any]:
        """Return the status and the tour as a dict, which is what `tourq solve --json` prints."""
        if self.labelled is not None:
            return self.labelled.to_dict()
        values = super().to_dict() | {"tour": self.tour}
        if self.via is not None:
            values["path"] = self.path
        if self.totals:
            values |= self.totals | {"routes": [route.to_dict() for route in self.routes]}
            values |= {"unvisited": self.unvisited, "reasons": self.reasons}
        if not self.has_fleet:
            values |= rows_by_key(self.tour or [], self.columns)
        if any(column.is_moment for column in self.described_columns):
            values["clock_unit"] = self.clock_unit
        if self.clock.midnight is not None:
            values["midnight"] = self.clock.midnight
        return values

    def ordered_drawing(self) -> bytes:
        """Return the job's SVG, DXF or Excellon file, with its shapes in the route's order.

        The file is read back first. If it differs from the input, a TourqError says how.
        """
        if self.layout is None or self.layout.drawing is None:
            raise InputError(f"job {self.job} has no ordered drawing")
        return rewritten(self.layout.drawing, self.layout.points, self.layout.route)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the route and its history, or a drawing before and after, with Matplotlib.

        Given a .png or .svg path, also write the picture there.
        """
        from tourq.pictures.drawing import DrawingPlot
        from tourq.pictures.route import overview

        name = printable(self.name)[:60]
        if self.layout is not None and self.layout.drawing is not None:
            picture = DrawingPlot(self.layout).before_and_after(name, self.cost or 0)
        else:
            proof = "optimal" if self.optimal else f"gap {percent(self.gap)}"
            title = f"{name}: cost {self.shown_cost(self.cost)}, {proof}"
            times = (self.history, self.seconds, self.schedule or None, self.clock)
            picture = overview(
                title, self.stops, self.layout, *times, self.routes if self.has_fleet else ()
            )
        if path is not None:
            picture.write(path)
        return picture


def fields_of(itinerary: Itinerary) -> dict[str, Any]:
    """Return the fields of a Result that an itinerary fills."""
    columns = dict(itinerary.columns)
    stops = list(map(Stop, *(columns.pop(name, ()) for name in Stop._fields)))
    fields = {"stops": stops, "via": columns.pop("via", None), "reasons": itinerary.unvisited}
    fields |= {"schedule": schedule_in(columns), "stored_routes": itinerary.routes}
    return fields | {"columns": columns, "summary": itinerary.summary}


def itinerary_of(result: Result) -> Itinerary:
    """Undo `fields_of`."""
    columns = {name: [getattr(stop, name) for stop in result.stops] for name in Stop._fields}
    columns |= result.columns | ({} if result.via is None else {"via": result.via})
    return Itinerary(columns, result.reasons, result.stored_routes, result.summary)


def _as_cost(stored: float | None, integral: bool) -> float | None:
    return int(stored) if stored is not None and integral else stored


def _advice(job: Row) -> str | None:
    return "; ".join(filter(None, (job.advice_on_input, _advice_on_time(job)))) or None


def _advice_on_time(job: Row) -> str | None:
    could_go_on = job.ended in (EndReason.CONVERGED, EndReason.TIME_LIMIT)
    if job.status != JobStatus.DONE or job.optimal or not could_go_on:
        return None
    limit = option("time_limit")
    if job.ended == EndReason.CONVERGED:
        return f"not proved optimal: with a long {limit}, the search and the proof go further"
    return f"not proved optimal: a longer {limit} may improve the route or prove it"


def _usable_slots(job: Row) -> int:
    if job.status not in ACTIVE_JOB:
        return 0
    return int(job.usable_slots + job.side_stage_end - job.side_absorbed)


def _progress(job: Row) -> float:
    if job.status == JobStatus.DONE:
        return 1.0
    share_of_limit = job.elapsed / job.time_limit if job.time_limit else 0.0
    return min(1.0, max(share_of_limit, job.progress or 0.0))
