"""The syntax of the TSPLIB family: `KEY: value` lines, and sections of numbers."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tourq.formats.notation import Notation
from tourq.formats.source import Source, at_line
from tourq_solvers.arrays import MAX_MAGNITUDE, Array
from tourq_solvers.errors import InputError

_SECTION = re.compile(r"([a-z_]+_SECTION|GTSP_SET_ORDERING|EOF)\b\s*:?\s*(.*)", re.IGNORECASE)
_ENTRY = re.compile(r"([a-z][a-z_0-9]*)\s*:\s*(.*)", re.IGNORECASE)
_BATCH_CHARACTERS = 1 << 20


class Entry(NamedTuple):
    line: int
    key: str
    value: str | None
    """None for the name of a section."""


class Numbers:
    """The numbers on some lines, which can say where each of them stood."""

    def __init__(self, lines: list[tuple[int, str]], values: Array) -> None:
        self.lines, self.values = lines, values

    def after_first(self) -> "Numbers":
        (line, text), *others = self.lines
        return Numbers([(line, "".join(text.split(None, 1)[1:])), *others], self.values[1:])

    def error(self, index: int, cause: str) -> InputError:
        for line, text in self.lines:
            index -= len(text.split())
            if index < 0:
                return at_line(line, cause)
        return at_line(self.lines[-1][0], cause)

    def require(self, valid: Array, cause: str) -> None:
        """Report the first value that is not valid; `cause` has a {} for it."""
        for index in np.flatnonzero(~valid)[:1]:
            raise self.error(index, cause.format(f"{self.values[index]:.15g}"))

    def finite(self) -> Array:
        self.require(np.abs(self.values) <= MAX_MAGNITUDE, "{} is not a number within ±1e15")
        return self.values

    def integers(self) -> Array:
        self.require(self.finite() == np.rint(self.values), "{} is not a whole number")
        return self.values.astype(np.int64)


class Scanner:
    """Yields a file's entries. After a section's name, its numbers must be taken."""

    def __init__(self, source: Source) -> None:
        self._lines = ((line, text) for line, raw in source.lines() if (text := _cleaned(raw)))
        self._batch: list[tuple[int, str]] = []
        self._notation = Notation(
            lambda: ((line, text.split()) for line, text in self._batch),
            source.hints.decimal,
            True,
            source.notes,
        )
        self._ahead: tuple[int, str] | None = None
        self.line = 1
        """The last line that was consumed."""

    def __iter__(self) -> Iterator[Entry]:
        begun = False
        while line := self._next():
            self.line, text = line
            if match := _SECTION.fullmatch(text):
                if match[1].upper() == "EOF":
                    return
                self._ahead = (self.line, match[2]) if match[2] else None
                yield Entry(self.line, match[1].upper(), None)
            elif match := _ENTRY.fullmatch(text):
                yield Entry(self.line, match[1].upper(), match[2])
            elif begun and not text.startswith("#"):  # before the first entry, it is a title
                raise at_line(self.line, f"expected a keyword or a section, not {text[:40]!r}")
            begun = begun or match is not None

    def batches(self) -> Iterator[Numbers]:
        """The numbers up to the next keyword, about a megabyte of text at a time."""
        lines, size = [], 0
        while line := self._next():
            text = line[1]
            if text[0].isalpha() and (_SECTION.match(text) or _ENTRY.match(text)):
                self._ahead = line
                break
            self.line = line[0]
            lines.append(line)
            size += len(text)
            if size >= _BATCH_CHARACTERS:
                yield self.parsed(lines)
                lines, size = [], 0
        if lines:
            yield self.parsed(lines)

    def numbers(self) -> Numbers:
        """All of them at once."""
        batches = [self.parsed([(self.line, "")]), *self.batches()]
        lines = [line for batch in batches for line in batch.lines]
        return Numbers(lines, np.concatenate([batch.values for batch in batches]))

    def take(self, count: int) -> list[tuple[int, str]]:
        """The next lines as they are."""
        return list(itertools.islice(self._lines, count))

    def parsed(self, lines: list[tuple[int, str]]) -> Numbers:
        self._batch = lines
        values = self._notation.quick(" ".join(text for _, text in lines), None)
        if values is None:
            values = np.array(
                [
                    self._notation.number(line, word)
                    for line, text in lines
                    for word in text.split()
                ],
                float,
            )
        return Numbers(lines, values)

    def _next(self) -> tuple[int, str] | None:
        line, self._ahead = self._ahead, None
        return line or next(self._lines, None)


def _cleaned(text: str) -> str:
    """A line without what a spreadsheet adds: semicolons for spaces, and empty cells at its end."""
    return text.replace(";", " ").rstrip(", ").strip()
