"""What a job reports."""

import json
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from tourq_solvers import metrics, routes
from tourq_solvers.arrays import Array
from tourq_solvers.errors import JobError, NoRouteError
from tourq_solvers.labels import Label
from tourq_solvers.problem import Problem
from tourq_storage.database import Row
from tourq_storage.jobs import ACTIVE
from tourq_storage.reports import History
from tourq_storage.results import Stop

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Status:
    """A job at one moment, without its tour. Progress callbacks receive these."""

    job: int
    name: str
    status: str
    """"queued", "running", "done", "failed" or "cancelled"."""
    method: str
    cost: float | None
    """An int if all of the problem's costs are; None until a route is found."""
    lower_bound: float | None
    gap: float | None
    """(cost − lower_bound) / |cost|."""
    optimal: bool
    """True only with a proof."""
    seconds: float
    progress: float
    """From 0 to 1: the work done or the time limit used, whichever is further."""
    ended: str | None
    """Why the job ended: "optimal", "converged", "time limit", …"""
    error: str | None
    notice: str | None
    """What the job is waiting for, if it is not being worked on."""
    problem: str = field(repr=False)
    """A description of the problem."""
    stats: dict[str, Any] = field(repr=False)

    @property
    def active(self) -> bool:
        return self.status in ACTIVE

    @property
    def seconds_left(self) -> float | None:
        """An estimate from the pace so far."""
        return self.seconds * (1 / self.progress - 1) if self.active and self.progress else None

    @classmethod
    def of(cls, row: Row, notice: str | None = None, **more: Any) -> Self:
        cost, bound = (
            int(value) if row.integral and value is not None else value
            for value in (row.cost, row.lower_bound)
        )
        gap = (cost - bound) / abs(cost) if cost and bound is not None else None
        used = row.elapsed / row.time_limit if row.time_limit else 0.0
        return cls(
            job=row.id,
            name=row.name,
            status=row.status,
            method=row.method,
            cost=cost,
            lower_bound=bound,
            gap=0.0 if row.optimal else gap,
            optimal=row.optimal,
            seconds=round(row.elapsed, 3),
            progress=1.0 if row.status == "done" else min(1.0, max(used, row.progress or 0.0)),
            ended=row.ended,
            error=row.error,
            notice=notice,
            problem=row.description,
            stats=json.loads(row.stats),
            **more,
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {name: getattr(self, name) for name in Status.__dataclass_fields__}

    def raise_if_failed(self) -> None:
        if self.status == "failed":
            message = f"job {self.job}: {self.error}"
            if self.ended == "error":
                raise JobError(message)
            raise NoRouteError(message, proved=self.ended == "infeasible")


class Layout(NamedTuple):
    """Where a route runs."""

    points: Array
    """Every node as (x, y), or as (longitude, latitude)."""
    cluster: Array
    route: Array
    closed: bool
    geographic: bool

    @classmethod
    def of(cls, problem: Problem, tour: list[Label]) -> Self:
        assert problem.points is not None
        points = metrics.degrees(problem.metric, problem.points)
        flat = points[:, ::-1] if problem.geographic else points[:, :2]
        return cls(
            flat,
            problem.cluster,
            routes.positions(problem, tour),
            problem.closed,
            problem.geographic,
        )


@dataclass(frozen=True)
class Result(Status):
    """A job with its best tour so far."""

    stops: list[Stop] = field(repr=False)
    """The tour's stops with their costs."""
    layout: Layout | None = field(repr=False, compare=False)
    """None unless the problem has coordinates."""
    history: History = field(repr=False, compare=False)
    """Each better cost and each better bound, as (seconds, value)."""

    @property
    def tour(self) -> list[Label] | None:
        """Each stop once, named as the input names it."""
        return [stop.label for stop in self.stops] or None

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"tour": self.tour}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """A Matplotlib figure of the route and its history, also written to a .png or .svg path."""
        from tourq.pictures.route import overview

        picture = overview(self)
        if path is not None:
            picture.write(path)
        return picture
