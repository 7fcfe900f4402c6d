"""Tours that the side track has found, which wait until the main track takes them in.

If they counted at once, what the main track sees would depend on which task finished first.
"""

import sqlalchemy as sa

from tourq_storage import jobs, results, uploads
from tourq_storage.database import Transaction
from tourq_storage.results import CheckedSolution
from tourq_storage.schema import side_tours

_ROW_COLUMNS = ("route", "stops", "column_places", "unvisited", "routes", "summary")


def offer(tx: Transaction, job_id: int, tour: CheckedSolution, task: int, worker: str) -> None:
    """Keep the tour if it is the best one waiting for the locked job. Earlier tasks win ties."""
    waiting = tx.execute(sa.select(*side_tours.c["cost", "task"]).filter_by(job_id=job_id)).first()
    if waiting is not None and (waiting.cost, -waiting.task) < (tour.cost, -task):
        return
    tx.execute(side_tours.delete().filter_by(job_id=job_id))
    found = {"job_id": job_id, "task": task, "worker": worker, "labels": tour.labels_json}
    costs = {"cost": tour.cost, "cheapest_move": tour.cheapest_move}
    uploads.store(tx, side_tours.insert(), found | costs | tour.row)


def take_in(tx: Transaction, job_id: int) -> None:
    """Make the waiting tour the incumbent if it is cheaper. The main track must be at rest."""
    waiting = tx.execute(sa.select(side_tours).filter_by(job_id=job_id)).first()
    if waiting is None:
        return
    tx.execute(side_tours.delete().filter_by(job_id=job_id))
    row = {name: getattr(waiting, name) for name in _ROW_COLUMNS}
    tour = CheckedSolution(waiting.cost, waiting.cheapest_move, 0, row, waiting.labels)
    job = jobs.lock(tx, job_id)
    # Numbered like the next task, it loses a tie to all earlier ones and wins against later ones.
    results.record(tx, job, jobs.get(tx, job_id).integral, tour, None, job.issued, waiting.worker)
