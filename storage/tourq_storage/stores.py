"""What the database knows of blob stores: which there are, and what to delete from them.

A database has a folder of its own in each store, with a folder in it for each job and each large
instance. A file counts only while a row refers to it. When that row goes, the file's path goes to
the table `trash`, since the process that deletes the row may not have the store.
"""

import uuid
from collections.abc import Iterable

import sqlalchemy as sa

from tourq_storage.database import Database, Transaction, insert_if_absent
from tourq_storage.errors import ServiceError
from tourq_storage.schema import instances, jobs, stores, trash
from tourq_storage.statuses import JobStatus

_PATHS_AT_A_TIME = 1000
_MAX_ERRORS = 10
"""Emptying the trash stops after this many errors, which suggest that the store is down."""


def register(database: Database) -> str | None:
    """Make the database's store known to it, and return the store's id. Without one, do nothing."""
    if database.store is None:
        return None
    store_id = database.store.id
    with database.write() as tx:
        insert_if_absent(tx, stores, id=store_id, url=database.store.url, folder=uuid.uuid4().hex)
    return store_id


def own_id(database: Database) -> str | None:
    return None if database.store is None else database.store.id


def described(tx: Transaction, store_id: str | None) -> str:
    """Name a store for a message. The id tells apart stores that have the same URL."""
    if store_id is None:
        return "no blob store"
    url = tx.scalar(sa.select(stores.c.url).filter_by(id=store_id))
    return f"the blob store {url} ({store_id[:8]})"


def root(tx: Transaction, store_id: str) -> str:
    """Return the database's folder in a registered store."""
    return f"{tx.scalar(sa.select(stores.c.folder).filter_by(id=store_id))}/"


def job_folder(root: str, job_id: int) -> str:
    return f"{root}jobs/{job_id}/"


def new_instance_folder(root: str) -> str:
    """No name is used twice, so an instance that is sent again cannot be in the trash."""
    return f"{root}instances/{uuid.uuid4().hex}/"


def discard(tx: Transaction, store_id: str, paths: Iterable[str]) -> None:
    if rows := [{"store": store_id, "path": path} for path in paths]:
        tx.execute(trash.insert(), rows)


def recover(tx: Transaction, store_id: str, path: str) -> None:
    tx.execute(trash.delete().filter_by(store=store_id, path=path))


def empty_trash(database: Database) -> None:
    """Delete the discarded files that are in this process's store.

    A path that cannot be deleted stays in the trash. The others are still tried, and then the first
    error is raised.
    """
    if database.store is None:
        return
    query = (
        sa.select(*trash.c["id", "path"]).filter_by(store=database.store.id).order_by(trash.c.id)
    )
    errors: list[ServiceError] = []
    last_id = 0
    while len(errors) < _MAX_ERRORS:
        with database.read() as tx:
            rows = tx.execute(query.where(trash.c.id > last_id).limit(_PATHS_AT_A_TIME)).all()
        if not rows:
            break
        deleted = []
        last_id = rows[-1].id
        for row in rows:
            try:
                database.store.delete(row.path)
                deleted.append(row.id)
            except ServiceError as error:
                errors.append(error)
                if len(errors) == _MAX_ERRORS:
                    break
        with database.write() as tx:
            tx.execute(trash.delete().where(trash.c.id.in_(deleted)))
    if errors:
        raise errors[0]


def delete_orphans(database: Database) -> None:
    """Delete the folders that no job or instance needs. A worker that is killed can leave them."""
    if database.store is None:
        return
    store_id = register(database)
    assert store_id is not None
    with database.read() as tx:
        own_root = root(tx, store_id)
    # List first: a row is made before its files, so the queries below see every owner.
    listed = {
        folder
        for kind in ("jobs/", "instances/")
        for folder in database.store.folders(own_root + kind)
    }
    with database.read() as tx:
        unfinished = tx.scalars(sa.select(jobs.c.id).where(jobs.c.status != JobStatus.DONE))
        needed = {job_folder(own_root, job_id) for job_id in unfinished}
        needed.update(tx.scalars(sa.select(instances.c.folder).filter_by(store=store_id)))
    for folder in listed - needed:
        database.store.delete(folder)
