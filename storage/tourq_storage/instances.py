"""Problems, each stored once under the hash of its content."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from tourq_solvers.base.errors import InputError
from tourq_solvers.problem import Problem
from tourq_storage import stores
from tourq_storage.database import (
    NOW,
    Database,
    Row,
    Transaction,
    insert_if_absent,
    insert_that_skips_duplicates,
)
from tourq_storage.errors import LostDataError, ServiceError, UnknownJobError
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

    One with several parts goes to the client's blob store. If it is in a store that this client
    does not have, it moves to the database, where everyone can read it.
    """
    parts = pack(*problem.to_parts())
    first_parts = list(itertools.islice(parts, 2))
    store_id = stores.register(database) if len(first_parts) > 1 else None
    this = instances.c.hash == key
    touch = instances.update().where(this).values(sent_at=NOW)
    with database.write() as tx:
        if tx.execute(touch).rowcount == 0:
            _create(tx, problem, key, store_id)
        stored = tx.execute(sa.select(instances).where(this)).one()
    is_in_reach = stored.store in (None, store_id)
    if stored.bytes > 0 and is_in_reach:
        return
    size = 0
    for number, part in enumerate(itertools.chain(first_parts, parts)):
        size += len(part)
        if stored.store is not None and is_in_reach:
            assert database.store is not None
            database.store.put(f"{stored.folder}{number}", part)
        else:
            with database.statements() as connection:
                insert = insert_that_skips_duplicates(connection, instance_parts)
                connection.execute(insert, {"hash": key, "part": number, "data": part})
        with database.statements() as connection:
            connection.execute(touch)
    with database.write() as tx:
        tx.execute(touch.values(bytes=size))
        if not is_in_reach:  # A worker may be reading the files, so they are left for `prune`.
            tx.execute(touch.values(store=None, folder=None))


def _create(tx: Transaction, problem: Problem, key: str, store_id: str | None) -> None:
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
        store=store_id,
        folder=store_id and stores.new_instance_folder(stores.root(tx, store_id)),
    )


def claim(tx: Transaction, key: str) -> Row | None:
    """Lock a sent instance for a new job. Return its row, or None if it has been deleted."""
    is_whole = (instances.c.hash == key) & (instances.c.bytes > 0)
    tx.execute(instances.update().where(is_whole).values(sent_at=None))
    return tx.execute(sa.select(instances).where(is_whole)).first()


def parts(database: Database, key: str) -> Iterator[bytes]:
    """Fetch the packed problem, a part at a time. After the last, check them against the hash."""
    with database.read() as tx:
        stored = tx.execute(sa.select(instances).filter_by(hash=key)).first()
        if stored is None:
            raise UnknownJobError(_DELETED)
        place = "the database" if stored.store is None else stores.described(tx, stored.store)
    if stored.store is not None and stored.store != stores.own_id(database):
        raise InputError(f"the job's instance is in {place}: set TOURQ_BLOB_URL to that")
    hashed = hashlib.sha256()
    with suppress(FileNotFoundError):
        for number in range(math.ceil(stored.bytes / PART_BYTES)):
            part = _part(database, stored, number)
            hashed.update(part)
            yield part
    if hashed.hexdigest() != key:
        _mark_as_lost(database, stored)
        raise LostDataError(
            f"the instance {key[:12]} in {place} is missing or damaged: submit the problem again"
        )


def _part(database: Database, stored: Row, number: int) -> bytes:
    if stored.store is not None:
        assert database.store is not None
        return database.store.get(f"{stored.folder}{number}")
    with database.read() as tx:
        query = sa.select(instance_parts.c.data).filter_by(hash=stored.hash, part=number)
        part: bytes | None = tx.scalar(query.execution_options(binary=True))
    if part is None:
        raise UnknownJobError(_DELETED)
    return part


def _mark_as_lost(database: Database, stored: Row) -> None:
    """Have the next submission send the instance again, unless this client may only read."""
    if stored.bytes == 0:
        return
    this = instances.update().filter_by(hash=stored.hash, folder=stored.folder)
    with suppress(ServiceError):
        if database.store is not None and stored.store is not None:
            database.store.check(stored.store)  # The folder may only be unmounted on this host.
        with database.write() as tx:
            if tx.execute(this.values(bytes=0)).rowcount == 1:
                tx.execute(instance_parts.delete().filter_by(hash=stored.hash))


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
    query = sa.select(*instances.c["hash", "store", "folder"]).where(unused)
    for stored in tx.execute(query.with_for_update(skip_locked=True)).all():
        deleted = tx.execute(instances.delete().where(instances.c.hash == stored.hash, unused))
        if deleted.rowcount == 1 and stored.store is not None:
            stores.discard(tx, stored.store, [stored.folder])
