"""The schedulers and workers that are alive, known by their heartbeats."""

from collections.abc import Sequence

import sqlalchemy as sa

from tourq_storage.database import NOW, Row, Transaction, insert_if_absent
from tourq_storage.schema import attempts, services, tasks
from tourq_storage.statuses import Role, TaskStatus

HEARTBEAT_SECONDS = 1.0
_SILENT_SECONDS = 5.0
_FORGOTTEN_SECONDS = 3600.0


def beat(tx: Transaction, name: str, role: Role, **state: object) -> None:
    """Note that a service is alive, with its `slots`, `protocol`, `store` and `trouble`."""
    key = {"name": name, "role": role}
    state["seen_at"] = NOW
    if tx.execute(services.update().filter_by(**key).values(state)).rowcount == 0:
        tx.execute(services.delete().where(services.c.seen_at < NOW - _FORGOTTEN_SECONDS))
        insert_if_absent(tx, services, **key, **state, started_at=NOW)


def leave(tx: Transaction, name: str, role: Role) -> None:
    tx.execute(services.delete().filter_by(name=name, role=role))


def alive(tx: Transaction) -> Sequence[Row]:
    """Return each live service, with the number of tasks that it is running."""
    running = sa.select(attempts.c.worker, sa.func.count().label("busy")).join_from(tasks, attempts)
    running = running.where(
        tasks.c.status == TaskStatus.RUNNING, attempts.c.attempt == tasks.c.attempt
    )
    load = running.group_by(attempts.c.worker).subquery()
    query = sa.select(
        *services.c["name", "role", "slots", "protocol"],
        sa.func.coalesce(load.c.busy, 0).label("busy"),
        (NOW - services.c.started_at).label("uptime"),
        services.c.trouble.is_(None).label("healthy"),
        *services.c["trouble", "store"],
    ).outerjoin_from(services, load, load.c.worker == services.c.name)
    query = query.where(services.c.seen_at > NOW - _SILENT_SECONDS)
    return tx.execute(query.order_by(services.c.role, services.c.name)).all()
