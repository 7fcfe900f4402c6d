"""What a job has found: its incumbent, its best lower bound, and measurements."""

import json
import math
import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import pydantic_core
import sqlalchemy as sa

from tourq_solvers.model import routes
from tourq_solvers.model.reading import warnings_for
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_storage import jobs, uploads
from tourq_storage.database import NOW, Row, Transaction
from tourq_storage.itinerary import Itinerary
from tourq_storage.schema import best_bounds, best_tours, measurements, tours
from tourq_storage.tracks import Track
from tourq_storage.uploads import Uploads

SCHEDULER = "scheduler"
"""The name recorded as the worker when a plan, and not a task, has found a bound."""
INITIAL_TOUR = "initial tour"
"""The same for a tour that the user gave."""
RELATIVE_TOLERANCE = 1e-9
"""A bound this close to a real-valued cost proves it. Integer costs must be met exactly."""

_ADD_ROUTE = tours.insert()
_REPLACE_ROUTE = tours.update().where(tours.c.job_id == sa.bindparam("job"))
_STAGE_ROUTE = {Track.MAIN: tours.c.stage_route, Track.SIDE: tours.c.side_route}
_BEGIN_STAGE = {
    track: _REPLACE_ROUTE.where(column.is_distinct_from(tours.c.route)).values(
        {column: tours.c.route}
    )
    for track, column in _STAGE_ROUTE.items()
}
_NOTE_TOUR = best_tours.insert().values(found_at=NOW)
_NOTE_STEP = best_tours.insert()
_NOTE_BOUND = best_bounds.insert().values(found_at=NOW)


class Measurement(NamedTuple):
    series: str
    position: int
    value: float
    label: str | None = None


class Step(NamedTuple):
    """A tour that a task found on its way to a better one."""

    cost: float
    labels_json: str
    found_at: float
    """By `time.monotonic` of this process."""


class CheckedSolution(NamedTuple):
    """A solution that was found feasible for the stated problem, and priced there.

    Only these are stored. The texts are made beforehand, since those of a long tour would hold up
    a transaction for seconds.
    """

    cost: float
    cheapest_move: float
    size: int
    """Storing it takes about this many bytes."""
    row: dict[str, Any]
    """The values for the table `tours`. After `sent`, large ones are subqueries on `uploads`."""
    labels_json: Any
    rank: float = 0.0

    def sent(self, sender: Uploads) -> Self:
        row = {name: sender.ahead(value) for name, value in self.row.items()}
        return self._replace(row=row, labels_json=sender.ahead(self.labels_json))

    @classmethod
    def of(cls, problem: Spec, solution: Solution, max_cost: float = math.inf) -> Self | None:
        """Check the solution, and return None if it costs too much to be worth storing."""
        rotated = tuple(routes.rotated(problem, route) for route in solution.routes)
        solution = solution._replace(routes=rotated)
        if reason := next(routes.violations(problem, solution), None):
            raise ValueError(f"the route is infeasible: {reason}")
        legs = routes.solution_legs(problem, solution)
        cost = routes.solution_cost(problem, solution, legs)
        if cost > max_cost and not routes.is_ranked(problem):
            return None
        itinerary = Itinerary.of(problem, solution, legs)
        row: dict[str, Any] = {"route": solution.to_bytes(), **itinerary.to_texts()}
        labels_json = pydantic_core.to_json(itinerary.tour()).decode()
        size = len(labels_json) + sum(map(len, row.values()))
        cheapest_move = routes.cheapest_move(problem, solution)
        return cls(cost, cheapest_move, size, row, labels_json, routes.rank(problem, solution))


def record(
    tx: Transaction,
    job: Row,
    integral: bool,
    tour: CheckedSolution | None,
    bound: float | None,
    task: int,
    worker: str,
    least_rank: float = 0.0,
) -> None:
    """Keep whichever of the tour and the bound improves on the locked job's.

    Of two tours of one cost the earlier task's wins, whichever is committed first. The row
    must show the job's clock as it is now.
    """
    found = {"job_id": job.id, "worker": worker, "seconds": job.seconds}
    cost, best_task, lower_bound = job.cost, job.best_task, job.lower_bound
    rank, least_rank = job.rank, max(job.least_rank, least_rank)
    if tour is not None and (
        cost is None or (tour.rank, tour.cost, task) < (rank, cost, best_task)
    ):
        if cost is None:
            uploads.store(tx, _ADD_ROUTE, {"job_id": job.id, **tour.row})
        else:
            uploads.store(tx, _REPLACE_ROUTE, {"job": job.id, **tour.row})
        if (tour.rank, tour.cost) != (rank, cost):
            uploads.store(tx, _NOTE_TOUR, {"cost": tour.cost, "tour": tour.labels_json, **found})
        rank, cost, best_task = tour.rank, tour.cost, task
        if doubts := json.loads(job.doubts):
            jobs.update(tx, job.id, warnings=json.dumps(warnings_for(doubts, tour.cheapest_move)))
    if bound is not None:
        bound = math.ceil(bound) if integral else bound
        bound = float(bound if cost is None else min(bound, cost))
        if lower_bound is None or bound > lower_bound:
            tx.execute(_NOTE_BOUND, {"lower_bound": bound, **found})
            lower_bound = bound
    values = {"cost": cost, "best_task": best_task, "lower_bound": lower_bound}
    values |= {"rank": rank, "least_rank": least_rank}
    if all(value == getattr(job, name) for name, value in values.items()):
        return
    optimal = False
    if cost is not None and lower_bound is not None and rank <= least_rank:
        optimal = cost - lower_bound <= (0 if integral else RELATIVE_TOLERANCE * abs(cost))
        values["lower_bound"] = cost if optimal else lower_bound
    jobs.update(tx, job.id, **values, optimal=optimal)


def gap_of(job: Row) -> float | None:
    """Return how far from optimal the tour can be: in its cost, or in its rank if that is more."""
    if job.optimal:
        return 0.0
    if not job.cost or job.lower_bound is None:
        return None
    gap = float((job.cost - job.lower_bound) / abs(job.cost))
    return max(gap, (job.rank - job.least_rank) / job.rank) if job.rank else gap


def record_steps(tx: Transaction, job: Row, steps: Sequence[Step], worker: str) -> None:
    """Add the steps that beat the locked job's tour to its history, dated back by their age.

    None is dated before the last improvement, so that the history stays in order.
    """
    steps = [step for step in steps if job.cost is None or step.cost < job.cost]
    if not steps:
        return
    earliest = tx.scalar(sa.select(sa.func.max(best_tours.c.seconds)).filter_by(job_id=job.id))
    now = time.monotonic()
    found = {"job_id": job.id, "worker": worker}
    rows = []
    for step in steps:
        age = now - step.found_at
        times = {"seconds": max(job.seconds - age, earliest or 0.0), "found_at": job.now - age}
        rows.append(found | times | {"cost": step.cost, "tour": step.labels_json})
    tx.execute(_NOTE_STEP, rows)


def prove(tx: Transaction, job: Row) -> None:
    """Note that an exhaustive search has found nothing better than the locked job's tour."""
    found = {"job_id": job.id, "worker": SCHEDULER, "seconds": job.seconds}
    tx.execute(_NOTE_BOUND, {"lower_bound": job.cost, **found})
    jobs.update(tx, job.id, lower_bound=job.cost, least_rank=job.rank, optimal=True)


def measure(tx: Transaction, job_id: int, values: Iterable[Measurement]) -> None:
    if rows := [{"job_id": job_id, **value._asdict()} for value in values]:
        tx.execute(measurements.insert(), rows)


def forget_measurements(tx: Transaction, job_id: int) -> None:
    tx.execute(measurements.delete().filter_by(job_id=job_id))


def itinerary_texts(tx: Transaction, job_id: int) -> Sequence[str]:
    """Return what `Itinerary.from_texts` takes."""
    query = sa.select(*tours.c["stops", "column_places", "unvisited", "routes", "summary"])
    query = query.filter_by(job_id=job_id)
    return tuple(tx.execute(query).first() or ())


def initial_tour(tx: Transaction, job_id: int) -> list[Any] | None:
    """Return the labels of the tour that the job was given to start from, if it was given one."""
    labels = tx.scalar(sa.select(best_tours.c.tour).filter_by(job_id=job_id, worker=INITIAL_TOUR))
    return None if labels is None else list(json.loads(labels))


def begin_stage(tx: Transaction, job_id: int, track: Track = Track.MAIN) -> None:
    """Copy the incumbent, so that all tasks of the track's new stage see the same one."""
    tx.execute(_BEGIN_STAGE[track], {"job": job_id})


def incumbent(tx: Transaction, job_id: int) -> Solution | None:
    return _solution(tx, job_id, tours.c.route)


def stage_incumbent(tx: Transaction, job_id: int, track: Track) -> Solution | None:
    return _solution(tx, job_id, _STAGE_ROUTE[track])


def _solution(tx: Transaction, job_id: int, column: sa.Column[bytes]) -> Solution | None:
    data = tx.scalar(sa.select(column).filter_by(job_id=job_id).execution_options(binary=True))
    return None if data is None else Solution.from_bytes(data)
