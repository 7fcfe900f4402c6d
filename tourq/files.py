"""Writes a file whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from tourq_solvers.base.errors import InputError


def check_output(path: Path, suffixes: Collection[str]) -> None:
    """Find out now, and not after an hour's solve, that the path cannot be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes)}")
    with _temporary_sibling(path) as temporary:
        if path.is_dir():  # This too can raise an OSError, as in a folder that may not be entered.
            raise InputError(f"{path}: cannot write it: it is a folder")
        temporary.touch()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary file that takes the place of `path` only once it is complete."""
    with _temporary_sibling(path) as temporary:
        if path.is_char_device() or path.is_fifo():  # Replacing /dev/null would destroy it.
            yield path
            return
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(os.path.realpath(path))


@contextmanager
def _temporary_sibling(path: Path) -> Iterator[Path]:
    """Give a free name beside the path. Any OSError in the block becomes an InputError."""
    temporary = Path(os.path.realpath(path)).with_name(f".tourq-{secrets.token_hex(6)}")
    try:
        try:
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
