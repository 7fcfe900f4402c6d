"""Instances on a worker's machine: fetched once, then mapped into all of its processes."""

import errno
import fcntl
import mmap
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tourq_storage import instances
from tourq_storage.database import Database
from tourq_workers import settings
from tourq_workers.context import Instance
from tourq_workers.folders import CacheFullError, cache_folder

_SUFFIX = ".instance"
_SMALL_INSTANCE_BYTES = 10_000


def fetch(database: Database, key: str) -> Instance:
    folder = cache_folder("instances")
    try:
        with _named_if_full(folder):
            return _fetch(database, key, folder)
    except CacheFullError:
        _evict(folder, max_bytes=0, newest=None)
    with _named_if_full(folder):
        return _fetch(database, key, folder)


def check_room() -> None:
    """Raise a CacheFullError if the folder has no room even for a small instance."""
    folder = cache_folder("instances")
    with _named_if_full(folder), tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(_SMALL_INSTANCE_BYTES))


@contextmanager
def _named_if_full(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise CacheFullError(
            f"its cache folder {folder} is full: make room, or set TOURQ_CACHE_DIR"
        ) from None


def _fetch(database: Database, key: str, folder: Path) -> Instance:
    path = folder / f"{key}{_SUFFIX}"
    # Keys with the same first digit share a lock. That needs few lock files, and a long download
    # still seldom blocks another instance.
    with (folder / f"{key[0]}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            file = path.open("rb")
        except FileNotFoundError:
            _download(database, key, path)
            _evict(folder, settings.cache_bytes(), newest=path)
            file = path.open("rb")
        with file:
            os.utime(file.fileno())
            buffer = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    return Instance(instances.unpacked(buffer))


def _download(database: Database, key: str, path: Path) -> None:
    for abandoned in path.parent.glob(f"{key[0]}*.part"):
        abandoned.unlink()
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=key, suffix=".part") as file:
        file.writelines(instances.parts(database, key))
        file.flush()
        os.fsync(file.fileno())
        os.link(file.name, path)


def _evict(folder: Path, max_bytes: float, newest: Path | None) -> None:
    """Delete the least recently loaded instances past the limit. Mappings of them stay valid."""
    files = []
    for path in folder.glob(f"*{_SUFFIX}"):
        try:
            files.append((path.stat(), path))
        except FileNotFoundError:
            continue
    total = 0
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        total += status.st_size
        if total > max_bytes and path != newest:
            path.unlink(missing_ok=True)
