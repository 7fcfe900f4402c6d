"""What a job has found: its best tour, its best lower bound, and measurements."""

import json
import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import sqlalchemy as sa

from tourq_solvers import routes
from tourq_solvers.arrays import Array
from tourq_solvers.labels import Label
from tourq_solvers.problem import Problem
from tourq_storage import jobs
from tourq_storage.database import NOW, Row, Transaction, insert_if_absent
from tourq_storage.schema import best_bounds, best_tours, measurements, tours

RELATIVE_TOLERANCE = 1e-9
"""A bound this close to a real-valued cost proves it. Integer costs must be met exactly."""


class Stop(NamedTuple):
    """`leg_cost` is the visit and the move to the next stop, so legs sum to the cost."""

    label: Label
    cluster: Label
    leg_cost: float
    running_cost: float


class Measurement(NamedTuple):
    series: str
    position: int
    value: float
    label: str | None = None


class CheckedTour(NamedTuple):
    """Only these are stored: routes found feasible on the original instance, and costed there."""

    problem: Problem
    route: Array
    cost: float

    @classmethod
    def of(cls, problem: Problem, route: Array) -> Self:
        route = routes.rotated(problem, route)
        if reason := routes.violation(problem, route):
            raise ValueError(f"the route is infeasible: {reason}")
        return cls(problem, route, routes.cost(problem, route))

    def stops(self) -> list[tuple[Label, Label, float, float]]:
        problem, legs = self.problem, routes.legs(self.problem, self.route)
        legs = legs.astype(np.int64) if problem.integral else legs
        labels = problem.labels.at(self.route)
        clusters = problem.cluster_labels.at(problem.cluster[self.route])
        return list(zip(labels, clusters, legs.tolist(), legs.cumsum().tolist(), strict=True))


def record(
    tx: Transaction,
    job: Row,
    problem: Problem,
    tour: CheckedTour | None,
    bound: float | None,
    task: int,
    worker: str,
) -> None:
    """Keep whichever of the tour and the bound improves on the locked job's.

    Of two tours of one cost the earlier task's wins, whichever is committed first.
    """
    found = {"job_id": job.id, "worker": worker, "seconds": job.elapsed, "found_at": NOW}
    cost, best_task, lower_bound = job.cost, job.best_task, job.lower_bound
    if tour is not None and (cost is None or (tour.cost, task) < (cost, best_task)):
        stops = tour.stops()
        row = {"route": tour.route.astype("<i4").tobytes(), "stops": json.dumps(stops)}
        if not insert_if_absent(tx, tours, job_id=job.id, **row):
            tx.execute(tours.update().filter_by(job_id=job.id).values(row))
        if tour.cost != cost:
            labels = json.dumps([stop[0] for stop in stops], ensure_ascii=False)
            tx.execute(best_tours.insert().values(cost=tour.cost, tour=labels, **found))
        cost, best_task = tour.cost, task
    if bound is not None:
        bound = math.ceil(bound) if problem.integral else bound
        bound = float(bound if cost is None else min(bound, cost))
        if lower_bound is None or bound > lower_bound:
            tx.execute(best_bounds.insert().values(lower_bound=bound, **found))
            lower_bound = bound
    if (cost, best_task, lower_bound) == (job.cost, job.best_task, job.lower_bound):
        return
    optimal = False
    if cost is not None and lower_bound is not None:
        optimal = cost - lower_bound <= (0 if problem.integral else RELATIVE_TOLERANCE * abs(cost))
        lower_bound = cost if optimal else lower_bound
    jobs.update(
        tx, job.id, cost=cost, best_task=best_task, lower_bound=lower_bound, optimal=optimal
    )


def prove(tx: Transaction, job: Row) -> None:
    """Note that an exhaustive search has found nothing better than the locked job's tour."""
    found = {"job_id": job.id, "worker": "scheduler", "seconds": job.elapsed, "found_at": NOW}
    tx.execute(best_bounds.insert().values(lower_bound=job.cost, **found))
    jobs.update(tx, job.id, lower_bound=job.cost, optimal=True)


def measure(tx: Transaction, job_id: int, values: Iterable[Measurement]) -> None:
    if rows := [{"job_id": job_id, **value._asdict()} for value in values]:
        tx.execute(measurements.insert(), rows)


def forget_measurements(tx: Transaction, job_id: int) -> None:
    tx.execute(measurements.delete().filter_by(job_id=job_id))


def stops(tx: Transaction, job_id: int) -> list[Stop]:
    text = tx.scalar(sa.select(tours.c.stops).filter_by(job_id=job_id))
    return [Stop(*stop) for stop in json.loads(text or "[]")]


def begin_stage(tx: Transaction, job_id: int) -> None:
    """Set the best route aside, so that all tasks of the stage see the same one."""
    tx.execute(tours.update().filter_by(job_id=job_id).values(stage_route=tours.c.route))


def stage_route(tx: Transaction, job_id: int) -> Array | None:
    data = tx.scalar(sa.select(tours.c.stage_route).filter_by(job_id=job_id))
    return None if data is None else np.frombuffer(data, "<i4").astype(np.int32)
