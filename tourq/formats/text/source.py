"""Opening, unpacking and decoding all input, so that no reader has to."""

import gzip
import io
import itertools
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from tourq.formats.hints import Hints
from tourq.formats.text.encoding import detect_encoding
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option

MAX_FILE_BYTES = 8 * 10**9
MAX_UNPACKED_BYTES = 2 * 10**9
MAX_PARSED_BYTES = 500 * 10**6
"""JSON and xlsx have this lower limit, since they take many times their size in memory or time."""

_PIECE_SIZE = 1 << 20
"""The bytes or characters read at a time, so that a huge line is never held whole."""

_GZIP_MAGIC = b"\x1f\x8b"
_DOS_END_OF_FILE = "\x1a"
_INVISIBLE_CHARACTERS = "\ufeff\u200b" + _DOS_END_OF_FILE
"""Byte order marks, zero-width spaces and DOS's end-of-file marks are dropped from all text."""

_DROP_INVISIBLE = str.maketrans("", "", _INVISIBLE_CHARACTERS)


def error_at_line(line: int, cause: str) -> InputError:
    return InputError(f"line {line}: {cause}")


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{what} is past the limit of {limit / 1e9:g} GB")


class Source:
    """A seekable input, which may be read any number of times."""

    def __init__(self, name: str, file: IO[bytes], hints: Hints | None = None) -> None:
        self.name = name
        self.file = file
        self.hints = hints or Hints()
        self.size = file.seek(0, os.SEEK_END)
        self.notes: list[str] = []
        """The readers' remarks, which tell the user how the input was read."""

    def begins_with(self, magic: bytes) -> bool:
        return self.opening_bytes(len(magic)) == magic

    def opening_bytes(self, count: int) -> bytes:
        self.file.seek(0)
        opening = self.file.read(count)
        self.file.seek(0)
        return opening

    @cached_property
    def encoding(self) -> str:
        if self.hints.encoding:
            return self.hints.encoding
        name, is_guess = detect_encoding(self.file)
        if is_guess:
            self.notes.append(
                f"not UTF-8, so read as {name}; if labels look wrong, give {option('encoding')}"
            )
        return name

    def pieces(self, max_length: int) -> Iterator[str]:
        """Yield the lines with their ends. One longer than `max_length` comes in several pieces."""
        text = io.TextIOWrapper(io.BufferedReader(_Cursor(self.file), 1 << 16), self.encoding)
        try:
            while piece := text.readline(max_length):
                # Translating is slow, and most lines have nothing to drop.
                if piece.isascii() and _DOS_END_OF_FILE not in piece:
                    yield piece
                else:
                    yield piece.translate(_DROP_INVISIBLE)
        except UnicodeError:
            raise InputError(
                f"it is not valid {self.encoding} text; give {option('encoding')}"
            ) from None

    def text(self) -> str:
        check_bytes(self.size, MAX_PARSED_BYTES, "the file")
        return "".join(self.pieces(_PIECE_SIZE))

    def opening_lines(self, count: int) -> list[str]:
        """Return how the first lines that are not blank begin, which is what tells a format."""
        return [text[:100] for _, text in itertools.islice(self.lines(), count)]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the stripped text of each line that is not blank.

        A huge line comes in several parts with the same number, which are cut between words.
        """
        full_length = _PIECE_SIZE - len(_INVISIBLE_CHARACTERS)
        line = 1
        unfinished_word = ""
        for piece in self.pieces(_PIECE_SIZE):
            text = unfinished_word + piece
            unfinished_word = ""
            if len(text) >= full_length and piece and not piece[-1].isspace():
                text, unfinished_word = _split_off_last_word(text)
            text = text.strip()
            if text:
                yield line, text
            if piece.endswith("\n"):
                line += 1
        if unfinished_word:
            yield line, unfinished_word


def _split_off_last_word(text: str) -> tuple[str, str]:
    """Return the text before the last word, and that word. A single word is not split off."""
    before, _, last_word = text.replace("\t", " ").rpartition(" ")
    if not before:
        return last_word, ""
    return before, last_word


class _Cursor(io.RawIOBase):
    """A reader with its own position in a file, so that several can read the file at once."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._position = 0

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
    """Open a path, "-" for standard input, or a file object, and name it in any input error."""
    display_name = _display_name(given)
    try:
        with ExitStack() as stack:
            name = Path(display_name.removesuffix(".gz")).stem
            source = Source(name, _open_seekable(given, stack), hints)
            check_bytes(source.size, MAX_FILE_BYTES, "the file")
            if source.begins_with(_GZIP_MAGIC):
                source = Source(name, _gunzip(source.file, stack), hints)
                source.notes.append("gzipped")
            yield source
    except InputError as error:
        raise InputError(f"{display_name}: {error}") from None
    except OSError as error:
        raise InputError(f"{display_name}: cannot read it: {error.strerror or error}") from None


def for_two_readers(given: Any) -> tuple[Any, Any]:
    """Return the input twice. An open file is copied, since it may be readable only once."""
    if not hasattr(given, "read"):
        return given, given
    with opened(given) as source:
        check_bytes(source.size, MAX_PARSED_BYTES, "the file")
        content = source.opening_bytes(source.size)
    name = _display_name(given)
    return _NamedBytes(content, name), _NamedBytes(content, name)


class _NamedBytes(io.BytesIO):
    def __init__(self, content: bytes, name: str) -> None:
        super().__init__(content)
        self.name = name


def _display_name(given: Any) -> str:
    if str(given) == "-":
        return "standard input"
    if hasattr(given, "read"):
        return str(getattr(given, "name", "input"))
    return str(given)


def _open_seekable(given: Any, stack: ExitStack) -> IO[bytes]:
    """Open a regular file in place, and copy anything else, which may be readable only once."""
    if hasattr(given, "read"):
        return _copy_to_temporary_file(given, MAX_FILE_BYTES, stack)
    if str(given) == "-":
        return _copy_to_temporary_file(sys.stdin.buffer, MAX_FILE_BYTES, stack)
    file = stack.enter_context(open(given, "rb"))  # noqa: SIM115
    if Path(given).is_file():
        return file
    return _copy_to_temporary_file(file, MAX_FILE_BYTES, stack)


def _gunzip(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    try:
        unpacked = gzip.GzipFile(fileobj=file, mode="rb")
        return _copy_to_temporary_file(unpacked, MAX_UNPACKED_BYTES, stack)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None


def _copy_to_temporary_file(stream: Any, max_bytes: int, stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(16 * _PIECE_SIZE))  # noqa: SIM115
    while block := stream.read(_PIECE_SIZE):
        # This refuses /dev/zero and the usual gzip bomb long before they reach the size limit.
        is_one_repeated_character = not block.strip(block[:1])
        if len(block) == _PIECE_SIZE and is_one_repeated_character:
            raise InputError("it holds a megabyte of one repeated character, and is no instance")
        copy.write(block.encode() if isinstance(block, str) else block)
        check_bytes(copy.tell(), max_bytes, "its unpacked size")
    return copy
