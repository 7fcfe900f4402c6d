"""The one place where input files are opened and decoded."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from tourq_solvers.errors import InputError

_PIECE = 1 << 20


def at_line(line: int, cause: str) -> InputError:
    return InputError(f"line {line}: {cause}")


class Source:
    def __init__(self, name: str, file: IO[bytes]) -> None:
        self.name, self._file = name, file

    def text(self) -> str:
        self._file.seek(0)
        return self._file.read().decode("utf-8-sig", errors="replace")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines, stripped, if not blank. A huge line comes in pieces, cut at spaces."""
        self._file.seek(0)
        text = io.TextIOWrapper(self._file, "utf-8-sig", errors="replace")
        try:
            yield from _numbered(text)
        finally:
            if not self._file.closed:
                text.detach()  # or it would close the file


def _numbered(text: IO[str]) -> Iterator[tuple[int, str]]:
    number, carried = 1, ""
    while piece := text.readline(_PIECE):
        line, carried = carried + piece, ""
        if len(piece) == _PIECE and not piece[-1].isspace():
            *whole, carried = line.rsplit(None, 1)
            if not whole:
                raise at_line(number, "a value is over a million characters long")
            line = whole[0]
        if line := line.strip():
            yield number, line
        number += piece[-1] == "\n"
    if carried:
        yield number, carried


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Source]:
    """Open a file, and put its name in front of any input error raised while it is read."""
    try:
        with open(path, "rb") as file:
            yield Source(Path(path).stem, file)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
