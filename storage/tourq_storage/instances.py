"""Problems, each stored once under the hash of its content."""

import hashlib
import math
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from tourq_solvers.problem import Problem
from tourq_storage.database import (
    NOW,
    Database,
    Transaction,
    insert_if_absent,
    insert_that_skips_duplicates,
)
from tourq_storage.errors import UnknownJobError
from tourq_storage.packing import PART_BYTES, pack, unpack
from tourq_storage.schema import instance_parts, instances, jobs
from tourq_storage.uploads import ABANDONED_SECONDS

_DELETED = "the job's instance has been deleted"


def digest(problem: Problem) -> str:
    hashed = hashlib.sha256()
    for part in pack(*problem.to_parts()):
        hashed.update(part)
    return hashed.hexdigest()


def send(database: Database, problem: Problem, key: str) -> None:
    """Store the problem under its digest unless it is there, a part at a time.

    Several clients may send the same one at once, and one may finish what another began. It is safe
    from deletion for `ABANDONED_SECONDS`, or until `claim` hands it over to a job.
    """
    this = instances.c.hash == key
    touch = instances.update().where(this).values(sent_at=NOW)
    with database.write() as tx:
        if tx.execute(touch).rowcount and tx.scalar(sa.select(instances.c.bytes).where(this)):
            return
        insert_if_absent(
            tx,
            instances,
            hash=key,
            nodes=problem.size,
            stops=problem.stops,
            description=problem.describe(),
            integral=problem.integral,
            has_points=problem.points is not None,
            clock_unit=problem.clock_unit,
            bytes=0,
            sent_at=NOW,
        )
    size = 0
    for number, part in enumerate(pack(*problem.to_parts())):
        size += len(part)
        with database.statements() as connection:
            insert = insert_that_skips_duplicates(connection, instance_parts)
            connection.execute(insert, {"hash": key, "part": number, "data": part})
            connection.execute(touch)
    with database.statements() as connection:
        connection.execute(touch.values(bytes=size))


def claim(tx: Transaction, key: str) -> bool:
    """Lock a sent instance for a new job. Return False if it has been deleted meanwhile."""
    is_whole = (instances.c.hash == key) & (instances.c.bytes > 0)
    return tx.execute(instances.update().where(is_whole).values(sent_at=None)).rowcount == 1


def parts(database: Database, key: str) -> Iterator[bytes]:
    """Fetch the packed problem, a part at a time."""
    with database.read() as tx:
        size = tx.scalar(sa.select(instances.c.bytes).where(instances.c.hash == key))
    if size is None:
        raise UnknownJobError(_DELETED)
    for number in range(math.ceil(size / PART_BYTES)):
        with database.read() as tx:
            query = sa.select(instance_parts.c.data).filter_by(hash=key, part=number)
            part = tx.scalar(query.execution_options(binary=True))
        if part is None:
            raise UnknownJobError(_DELETED)
        yield part


def unpacked(buffer: Any) -> Problem:
    return Problem.from_parts(*unpack(buffer))


def load(database: Database, key: str) -> Problem:
    buffer = bytearray()
    for part in parts(database, key):
        buffer += part
    return unpacked(buffer)


def delete_unused(tx: Transaction) -> None:
    """Delete the instances that no job refers to, but none that a submission is holding."""
    is_arriving = sa.func.coalesce(instances.c.sent_at, 0) > NOW - ABANDONED_SECONDS
    unused = ~sa.exists().where(jobs.c.instance == instances.c.hash) & ~is_arriving
    locked = tx.scalars(sa.select(instances.c.hash).where(unused).with_for_update(skip_locked=True))
    for key in locked.all():
        tx.execute(instances.delete().where(instances.c.hash == key, unused))
