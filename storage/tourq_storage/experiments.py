"""An experiment has no row: it is the jobs that bear its name, and any reference costs."""

from collections.abc import Mapping, Sequence

import sqlalchemy as sa

from tourq_storage import jobs as job_rows
from tourq_storage.database import Row, Transaction
from tourq_storage.schema import best_tours, jobs, reference_costs
from tourq_storage.statuses import JobStatus

_results = sa.table("experiment_results", sa.column("experiment"), sa.column("first_job"))
_COUNTS = (
    sa.select(
        jobs.c.experiment.label("name"),
        sa.func.count().label("jobs"),
        *(
            sa.func.count().filter(jobs.c.status == status).label(str(status))
            for status in JobStatus
        ),
        sa.func.sum(jobs.c.core_seconds).label("core_seconds"),
    )
    .where(jobs.c.experiment.is_not(None))
    .group_by(jobs.c.experiment)
    .order_by(sa.func.max(jobs.c.id).desc())
)


def counts(tx: Transaction, name: str | None = None) -> Sequence[Row]:
    """Count one experiment's jobs by status, or each experiment's, with the newest first."""
    return tx.execute(_COUNTS if name is None else _COUNTS.where(jobs.c.experiment == name)).all()


def trials(tx: Transaction, name: str) -> Sequence[Row]:
    """Return what tells the experiment's jobs apart, and their states, in order of id."""
    identity = jobs.c["id", "name", "instance", "method", "settings", "seed"]
    query = sa.select(*identity, *jobs.c["status", "ended", "seconds"]).filter_by(experiment=name)
    return tx.execute(query.order_by(jobs.c.id)).all()


def results(tx: Transaction, name: str) -> Sequence[Row]:
    query = sa.select(sa.text("*")).select_from(_results).where(_results.c.experiment == name)
    return tx.execute(query.order_by(_results.c.first_job)).all()


def improvements(tx: Transaction, name: str) -> Sequence[Row]:
    """Return (job, seconds, cost) for each better tour of the experiment's finished jobs."""
    query = sa.select(*best_tours.c["job_id", "seconds", "cost"]).join(jobs)
    query = query.where(jobs.c.experiment == name, jobs.c.status == JobStatus.DONE)
    return tx.execute(query.order_by(best_tours.c.id)).all()


def next_job(tx: Transaction, name: str) -> int | None:
    """Return the active job that was queued first."""
    query = sa.select(sa.func.min(jobs.c.id)).where(jobs.c.experiment == name, job_rows.IS_ACTIVE)
    return tx.scalar(query)


def most_embedded_slots(tx: Transaction, name: str) -> int | None:
    """Return the most slots that an active embedded job needs, or None if there is no such job."""
    return tx.scalar(_active_and_embedded(name).with_only_columns(sa.func.max(jobs.c.slots)))


def embedded_jobs_older_than(tx: Transaction, name: str, protocol: int) -> Sequence[int]:
    return tx.scalars(_active_and_embedded(name).where(jobs.c.protocol < protocol)).all()


def set_references(tx: Transaction, name: str, by_instance: Mapping[str, float]) -> None:
    for instance, cost in by_instance.items():
        key = {"experiment": name, "instance": instance}
        tx.execute(reference_costs.delete().filter_by(**key))
        tx.execute(reference_costs.insert(), key | {"cost": cost})


def forget_unused_references(tx: Transaction) -> None:
    """Forget those of every experiment that has no job left."""
    has_jobs = sa.exists().where(jobs.c.experiment == reference_costs.c.experiment)
    tx.execute(reference_costs.delete().where(~has_jobs))


def _active_and_embedded(name: str) -> sa.Select[int]:
    return sa.select(jobs.c.id).where(
        jobs.c.experiment == name, jobs.c.embedded, job_rows.IS_ACTIVE
    )
