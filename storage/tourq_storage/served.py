"""The embedded jobs that are a web server's to run, as opposed to a command's or a program's."""

from collections.abc import Sequence

import sqlalchemy as sa

from tourq_storage.database import Row, Transaction
from tourq_storage.jobs import IS_ACTIVE, IS_QUEUED, SUITS_OWN_STORE
from tourq_storage.schema import jobs

_IS_DUE = IS_ACTIVE & jobs.c.embedded & jobs.c.served


def next_job(tx: Transaction, slots: int, protocol: int, store: str | None) -> Row | None:
    """Return the first in line that a server with these can run. One that has begun goes first."""
    fits = sa.func.coalesce(jobs.c.slots, 1) <= slots
    query = sa.select(*jobs.c["id", "instance", "experiment", "slots"])
    query = query.where(_IS_DUE, fits, jobs.c.protocol <= protocol, SUITS_OWN_STORE)
    query = query.order_by(IS_QUEUED, jobs.c.priority.desc(), jobs.c.id).limit(1)
    return tx.execute(query, {"own_store": store}).first()


def running_with(tx: Transaction, job: Row) -> Sequence[int]:
    """Return the ids of those that have begun, among this job and the rest of its experiment."""
    own = jobs.c.id == job.id if job.experiment is None else jobs.c.experiment == job.experiment
    return tx.scalars(sa.select(jobs.c.id).where(_IS_DUE, ~IS_QUEUED, own)).all()
