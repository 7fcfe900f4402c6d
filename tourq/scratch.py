"""Databases for jobs that nobody keeps. They are reused, since making one can outlast a job."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tourq_storage import jobs
from tourq_storage.database import Database

_MAX_BYTES_TO_KEEP = 32 * 10**6

_idle: list[Database] = []
_inherited: list[Database] = []


def _disown_after_fork() -> None:
    """A child must neither use nor close nor remove its parent's databases."""
    _inherited.extend(_idle)
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_after_fork)


@contextmanager
def database() -> Iterator[Database]:
    """Lend an empty database to one caller."""
    lent = _take()
    is_kept = False
    try:
        yield lent
        if _size(lent) <= _MAX_BYTES_TO_KEEP:
            with lent.write() as tx:
                jobs.delete_all(tx)
            is_kept = True
    finally:
        if is_kept:
            _idle.append(lent)
        else:
            _remove(lent)


def _take() -> Database:
    while True:
        try:
            idle = _idle.pop()
        except IndexError:
            return Database(str(Path(tempfile.mkdtemp(prefix="tourq-"), "job.db")))
        if _file(idle).exists():  # The system may have cleaned its temporary folder.
            return idle
        _remove(idle)


def _file(database: Database) -> Path:
    return Path(str(database.url.database))


def _size(database: Database) -> int:
    return sum(entry.stat().st_size for entry in os.scandir(_file(database).parent))


def _remove(database: Database) -> None:
    database.close()
    shutil.rmtree(_file(database).parent, ignore_errors=True)


@atexit.register
def _remove_idle() -> None:
    while _idle:
        _remove(_idle.pop())
