"""Storing what a task has found. It counts only if the task still holds its lease."""

import functools
import math
import uuid
from contextlib import suppress
from typing import Any

from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.repair import repaired
from tourq_storage import blobs, jobs, leases, results, side_tours, stores
from tourq_storage.blobs import Blobs, NewRows
from tourq_storage.database import Database, Transaction
from tourq_storage.errors import ServiceError
from tourq_storage.leases import Lease
from tourq_storage.results import CheckedSolution, Step
from tourq_storage.tracks import Track
from tourq_storage.uploads import MAX_BYTES_IN_TRANSACTION, uploading
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.base import stored_name

_MIN_BYTES_FOR_STORE = 16_000
"""Fewer go to the database with the commit, which is quicker than a request to the store."""
_MAX_BYTES_FOR_STEPS = 200_000
"""The history of a longer tour has one row a task, which keeps the commit brief."""
_CLOCK_ROUNDING_SECONDS = 1e-6


def checked(problem: Spec, solution: Solution | None, max_cost: float) -> CheckedSolution | None:
    # A search sees fixed legs and groups only as penalties, so its route may need repair.
    if solution is not None and problem.stated is not problem:
        solution = Solution.of_route(repaired(problem.stated, solution.route))
    return None if solution is None else CheckedSolution.of(problem.stated, solution, max_cost)


def _steps_towards(tour: CheckedSolution, lease: Lease, context: Context) -> list[Step]:
    """Return the task's earlier routes that were improvements, as far as it can know."""
    steps: list[Step] = []
    if Track.of(lease.number) is Track.SIDE or tour.size > _MAX_BYTES_FOR_STEPS:
        return steps
    max_cost = lease.max_cost
    for found_at, route in context.earlier_routes:
        step = checked(context.problem, Solution.of_route(route), max_cost)
        if step is not None and step.cost > tour.cost:
            steps.append(Step(step.cost, step.labels_json, found_at))
            max_cost = math.nextafter(step.cost, -math.inf)
    return steps


class Committer:
    def __init__(self, database: Database) -> None:
        self._database = database

    def commit(
        self, lease: Lease, context: Context, outcome: Outcome[Any], tour: CheckedSolution | None
    ) -> None:
        """Send the large values first, and then do all the rest in one brief transaction."""
        if not (outcome.blobs or outcome.measurements or _changes_job(context, outcome, tour)):
            with self._database.statements() as connection:
                _record(connection, lease, context, outcome, tour, [], bytes_written=0)
            return
        named = {} if context.cut_short else outcome.blobs
        named = {stored_name(lease.member, name): arrays for name, arrays in named.items()}
        size = sum(array.nbytes for arrays in named.values() for array in arrays.values())
        path = None
        if lease.store is not None and size >= _MIN_BYTES_FOR_STORE:
            path, rows = self._send_to_store(lease, named)
        else:
            rows = self._send_to_database(lease, named)
        with uploading(self._database) as uploads:
            steps = []
            if tour is not None:
                steps = _steps_towards(tour, lease, context)
                size += tour.size
                tour = tour.sent(uploads)
            with self._database.write() as tx:
                blobs.put(tx, rows)
                is_refused = not _record(tx, lease, context, outcome, tour, steps, size)
                if is_refused:
                    tx.rollback()
        if is_refused and path is not None:
            assert self._database.store is not None
            with suppress(ServiceError):  # The file is deleted with its job at the latest.
                self._database.store.delete(path)

    def _send_to_store(self, lease: Lease, named: Blobs) -> tuple[str, NewRows]:
        """Write one file, and return its path and the rows that refer to it.

        The path is new each time, so an attempt that comes late cannot replace a file that counts.
        """
        assert self._database.store is not None
        path = f"{stores.job_folder(self._root, lease.job_id)}{lease.number}-{uuid.uuid4().hex}"
        contents, rows = blobs.as_file(lease.job_id, named, path)
        store = self._database.store
        store.put(path, contents)
        if not store.is_remote:  # If the folder is not mounted, no other host would see the file.
            store.check(store.id)
        return path, rows

    def _send_to_database(self, lease: Lease, named: Blobs) -> NewRows:
        """Store large blobs before the commit, and return the rows that can go with it.

        This is safe, as every attempt writes the same bytes, and none are read until one commits.
        """
        for rows in blobs.as_rows(lease.job_id, named):
            if blobs.size_of(rows) <= MAX_BYTES_IN_TRANSACTION:  # Only the last batch is small.
                return rows
            with self._database.statements() as connection:
                if not leases.is_held(connection, lease):
                    break
                blobs.put(connection, rows)
        return []

    @functools.cached_property
    def _root(self) -> str:
        assert self._database.store is not None
        with self._database.read() as tx:
            return stores.root(tx, self._database.store.id)


def _changes_job(context: Context, outcome: Outcome[Any], tour: CheckedSolution | None) -> bool:
    return tour is not None or outcome.bound is not None or context.cut_short


def _record(
    tx: Transaction,
    lease: Lease,
    context: Context,
    outcome: Outcome[Any],
    tour: CheckedSolution | None,
    steps: list[Step],
    bytes_written: int,
) -> bool:
    """Complete the task with all that it has found. Return False if its lease is gone."""
    bound = outcome.bound
    if bound is not None and not math.isfinite(bound):
        bound = None
    results.measure(tx, lease.job_id, outcome.measurements)
    # Most tasks leave the job's row alone, so that any number of them can commit at once.
    job = jobs.lock(tx, lease.job_id) if _changes_job(context, outcome, tour) else None
    report = outcome.report.model_dump_json()
    if not leases.complete(tx, lease, report, context.bytes_read, bytes_written):
        return False
    if job is None:
        return True
    job = jobs.ticked(tx, job)
    if tour is not None and Track.of(lease.number) is Track.SIDE:
        side_tours.offer(tx, job.id, tour, lease.number, lease.worker)
        tour = None
    results.record_steps(tx, job, steps, lease.worker)
    integral = context.problem.stated.integral
    results.record(tx, job, integral, tour, bound, lease.number, lease.worker, outcome.least_rank)
    if context.cut_short:
        # No stage may build on a partial result, so move the job's clock past the time limit.
        seconds = job.seconds + max(job.seconds_left, 0) + _CLOCK_ROUNDING_SECONDS
        jobs.update(tx, job.id, seconds=seconds)
    return True
