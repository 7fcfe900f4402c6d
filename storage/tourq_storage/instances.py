"""Problems, each stored once under the hash of its content."""

import hashlib
import math
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from tourq_solvers.problem import Problem
from tourq_storage.database import Database, Transaction, insert_if_absent
from tourq_storage.errors import UnknownJobError
from tourq_storage.packing import PART_BYTES, pack, unpack
from tourq_storage.schema import instance_parts, instances, jobs

_DELETED = "the job's instance has been deleted"


def digest(problem: Problem) -> str:
    hashed = hashlib.sha256()
    for part in pack(*problem.to_parts()):
        hashed.update(part)
    return hashed.hexdigest()


def put(tx: Transaction, problem: Problem, key: str) -> None:
    """Store the problem under its digest unless it is there, and hold it until the commit."""
    this = instances.c.hash == key
    held = sa.select(instances.c.hash).where(this).with_for_update(read=True, key_share=True)
    if tx.scalar(held) or not insert_if_absent(
        tx,
        instances,
        hash=key,
        nodes=problem.size,
        stops=problem.stops,
        description=problem.describe(),
        integral=problem.integral,
        has_points=problem.points is not None,
        bytes=0,
    ):
        return
    size = 0
    for number, part in enumerate(pack(*problem.to_parts())):
        tx.execute(instance_parts.insert(), {"hash": key, "part": number, "data": part})
        size += len(part)
    tx.execute(instances.update().where(this).values(bytes=size))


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
    unused = ~sa.exists().where(jobs.c.instance == instances.c.hash)
    locked = tx.scalars(sa.select(instances.c.hash).where(unused).with_for_update(skip_locked=True))
    for key in locked.all():
        tx.execute(instances.delete().where(instances.c.hash == key, unused))
