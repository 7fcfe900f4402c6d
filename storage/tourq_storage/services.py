"""The schedulers and workers that are alive, known by their heartbeats."""

from collections.abc import Sequence

import sqlalchemy as sa

from tourq_storage.database import NOW, Row, Transaction, insert_if_absent
from tourq_storage.schema import attempts, services, tasks
from tourq_storage.statuses import Role, TaskStatus

HEARTBEAT_SECONDS = 1.0
_SILENT_SECONDS = 5.0
_FORGOTTEN_SECONDS = 3600.0

_BEAT = (
    services.update()
    .where(services.c.name == sa.bindparam("own_name"), services.c.role == sa.bindparam("own_role"))
    .values(seen_at=NOW)
)
_load = (
    sa.select(attempts.c.worker, sa.func.count().label("busy"))
    .join_from(tasks, attempts)
    .where(tasks.c.status == TaskStatus.RUNNING, attempts.c.attempt == tasks.c.attempt)
    .group_by(attempts.c.worker)
    .subquery()
)
_KNOWN = (
    sa.select(
        *services.c["name", "role", "slots", "protocol"],
        sa.func.coalesce(_load.c.busy, 0).label("busy"),
        (NOW - services.c.started_at).label("uptime"),
        services.c.trouble.is_(None).label("healthy"),
        *services.c["trouble", "store"],
    )
    .outerjoin_from(services, _load, _load.c.worker == services.c.name)
    .where(services.c.seen_at > NOW - _FORGOTTEN_SECONDS)
    .order_by(services.c.role, services.c.name)
)
_ALIVE = _KNOWN.where(services.c.seen_at > NOW - _SILENT_SECONDS)


def beat(tx: Transaction, name: str, role: Role, **state: object) -> None:
    """Note that a service is alive, with its `slots`, `protocol`, `store` and `trouble`."""
    if tx.execute(_BEAT, {"own_name": name, "own_role": role, **state}).rowcount == 0:
        tx.execute(services.delete().where(services.c.seen_at < NOW - _FORGOTTEN_SECONDS))
        insert_if_absent(tx, services, name=name, role=role, **state, started_at=NOW, seen_at=NOW)


def leave(tx: Transaction, name: str, role: Role) -> None:
    tx.execute(services.delete().filter_by(name=name, role=role))


def alive(tx: Transaction) -> Sequence[Row]:
    """Return each live service, with the number of tasks that it is running."""
    return tx.execute(_ALIVE).all()


def known(tx: Transaction) -> Sequence[Row]:
    """Do as `alive` does, with those that fell silent within the hour. Each has its `silence`."""
    return tx.execute(_KNOWN.add_columns((NOW - services.c.seen_at).label("silence"))).all()


def usable_slots(alive: Sequence[Row], protocol: int, store: str | None) -> int:
    """Count the healthy workers' slots. With none healthy, count all, so that they keep trying."""
    suitable = [each for each in alive if each.protocol == protocol and store in (None, each.store)]
    healthy_slots = sum(each.slots for each in suitable if each.healthy)
    return int(healthy_slots or sum(each.slots for each in suitable))
