"""Writes results, atomically."""

import json
import os
import secrets
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from tourq.formats import tours
from tourq.result import Result
from tourq_solvers import routes
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem


def _tour(result: Result, problem: Callable[[], Problem]) -> str:
    route = routes.positions(problem(), result.tour or ())
    return tours.text(problem(), route.tolist(), result.cost)


def _json(result: Result, problem: Callable[[], Problem]) -> str:
    return json.dumps(result.to_dict(), ensure_ascii=False) + "\n"


WRITERS = {".tour": _tour, ".json": _json}


def check_output(path: Path, suffixes: Collection[str]) -> None:
    """Find out now, and not after an hour's solve, that the path cannot be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes)}")
    if path.is_dir():
        raise InputError(f"{path}: cannot write it: it is a folder")
    with _beside(path) as temporary:
        temporary.touch()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is complete."""
    with _beside(path) as temporary:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(os.path.realpath(path))


def write_result(path: Path, result: Result, problem: Callable[[], Problem]) -> None:
    """Write the format that the suffix names. The problem is fetched only if that needs it."""
    with replacing(path) as temporary:
        temporary.write_bytes(WRITERS[path.suffix.lower()](result, problem).encode())


@contextmanager
def _beside(path: Path) -> Iterator[Path]:
    temporary = Path(os.path.realpath(path)).with_name(f".tourq-{secrets.token_hex(6)}")
    try:
        try:
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
