"""Where this machine keeps compiled kernels and fetched instances."""

import atexit
import functools
import os
import shutil
import tempfile
from pathlib import Path

import platformdirs

from tourq_solvers.base.errors import TourqError


class CacheFullError(TourqError):
    """This machine has no room for an instance. Another worker may have."""


def preferred_cache_folder(name: str) -> Path:
    return Path(os.environ.get("TOURQ_CACHE_DIR") or platformdirs.user_cache_dir("tourq"), name)


@functools.cache
def cache_folder(name: str) -> Path:
    """Return a writable folder in TOURQ_CACHE_DIR or the user's cache, or else a temporary one."""
    folder = preferred_cache_folder(name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix=f"tourq-{name}-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
