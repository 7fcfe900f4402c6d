"""The one place where input is opened, unpacked and decoded."""

import gzip
import io
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from tourq.formats import encoding
from tourq.formats.hints import Hints
from tourq_solvers.errors import InputError

MAX_FILE_BYTES = 8 * 10**9
MAX_UNPACKED_BYTES = 2 * 10**9
MAX_PARSED_BYTES = 500 * 10**6
"""For JSON and xlsx, which take many times their size in memory or in time."""

_PIECE = 1 << 20
_INVISIBLE = "\ufeff\u200b\x1a"


def at_line(line: int, cause: str) -> InputError:
    return InputError(f"line {line}: {cause}")


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{what} is past the limit of {limit / 1e9:g} GB")


class Source:
    """A seekable input, which may be read any number of times."""

    def __init__(self, name: str, file: IO[bytes], hints: Hints | None = None) -> None:
        self.name, self.file, self.hints = name, file, hints or Hints()
        self.notes: list[str] = []
        self.size = file.seek(0, os.SEEK_END)

    def begins_with(self, magic: bytes) -> bool:
        self.file.seek(0)
        found = self.file.read(len(magic)) == magic
        self.file.seek(0)
        return found

    @cached_property
    def encoding(self) -> str:
        name, guessed = (
            (self.hints.encoding, False) if self.hints.encoding else encoding.detected(self.file)
        )
        if guessed:
            self.notes.append(
                f"not UTF-8, so read as {name}; if labels look wrong, give --encoding"
            )
        return name

    def pieces(self, longest: int) -> Iterator[str]:
        """The lines with their ends. One longer than `longest` comes in several pieces."""
        text = io.TextIOWrapper(io.BufferedReader(_Cursor(self.file), 1 << 16), self.encoding)
        try:
            while piece := text.readline(longest):
                yield (
                    piece
                    if piece.isascii() and "\x1a" not in piece
                    else piece.translate(dict.fromkeys(map(ord, _INVISIBLE)))
                )
        except UnicodeError:
            raise InputError(f"it is not valid {self.encoding} text; give --encoding") from None

    def text(self) -> str:
        check_bytes(self.size, MAX_PARSED_BYTES, "the file")
        return "".join(self.pieces(_PIECE))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines, stripped, if not blank. A huge line comes in pieces, cut at spaces."""
        number, carried = 1, ""
        for piece in self.pieces(_PIECE):
            line, carried = carried + piece, ""
            if piece and not piece[-1].isspace() and len(line) >= _PIECE - len(_INVISIBLE):
                line, _, carried = line.replace("\t", " ").rpartition(" ")
                if not line:
                    line, carried = carried, ""
            if line := line.strip():
                yield number, line
            number += piece.endswith("\n")
        if carried:
            yield number, carried


class _Cursor(io.RawIOBase):
    """Reads a file from its start without disturbing any other reader of it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) or hasattr(data, "read")


@contextmanager
def opened(given: Any, hints: Hints | None = None) -> Iterator[Source]:
    """Open a path, "-" for standard input, or a file object; and name it in any input error."""
    shown = (
        "standard input"
        if str(given) == "-"
        else str(getattr(given, "name", "input") if hasattr(given, "read") else given)
    )
    try:
        with ExitStack() as stack:
            if hasattr(given, "read") or str(given) == "-":
                file = _copied(
                    given if hasattr(given, "read") else sys.stdin.buffer, MAX_FILE_BYTES, stack
                )
            else:
                file = stack.enter_context(open(given, "rb"))
                file = file if Path(given).is_file() else _copied(file, MAX_FILE_BYTES, stack)
            source = Source(Path(shown.removesuffix(".gz")).stem, file, hints)
            check_bytes(source.size, MAX_FILE_BYTES, "the file")
            if source.begins_with(b"\x1f\x8b"):
                source = Source(source.name, _gunzipped(source, stack), hints)
                source.notes.append("gzipped")
            yield source
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    except OSError as error:
        raise InputError(f"{shown}: cannot read it: {error.strerror or error}") from None


def _gunzipped(source: Source, stack: ExitStack) -> IO[bytes]:
    try:
        return _copied(gzip.GzipFile(fileobj=source.file, mode="rb"), MAX_UNPACKED_BYTES, stack)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None


def _copied(stream: Any, limit: int, stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(16 * _PIECE))  # noqa: SIM115
    while block := stream.read(_PIECE):
        if len(block) == _PIECE and not block.strip(block[:1]):
            raise InputError("it holds a megabyte of one repeated character, and is no instance")
        copy.write(block.encode() if isinstance(block, str) else block)
        check_bytes(copy.tell(), limit, "its unpacked size")
    return copy
