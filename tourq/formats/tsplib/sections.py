"""Scanning the syntax of the TSPLIB family: `KEY: value` lines and sections of numbers."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tourq.formats.text.notation import NumberParser
from tourq.formats.text.source import Source, error_at_line
from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array
from tourq_solvers.base.errors import InputError

_SECTION = re.compile(r"([a-z_]+_SECTION|GTSP_SET_ORDERING|EOF)\b\s*:?\s*(.*)", re.IGNORECASE)
_ENTRY = re.compile(r"([a-z][a-z_0-9]*)\s*:\s*(.*)", re.IGNORECASE)
_BATCH_CHARACTERS = 1 << 20


class Entry(NamedTuple):
    """A `KEY: value` line, or the line that names a section, whose value is None."""

    line: int
    key: str
    value: str | None


class Numbers:
    """The numbers on some lines as a 1-D array, and their text, so that errors can name a line."""

    def __init__(self, lines: list[tuple[int, str]], values: Array) -> None:
        self.lines = lines
        self.values = values

    @property
    def last_line(self) -> int:
        line, _ = self.lines[-1]
        return line

    def without_first(self) -> "Numbers":
        line, text = self.lines[0]
        rest_of_text = " ".join(text.split()[1:])
        return Numbers([(line, rest_of_text), *self.lines[1:]], self.values[1:])

    def error_at(self, index: int, cause: str) -> InputError:
        """Return an error on the line of the value at `index`, or on the last if there is none."""
        num_values_seen = 0
        for line, text in self.lines:
            num_values_seen += len(text.split())
            if index < num_values_seen:
                return error_at_line(line, cause)
        return error_at_line(self.last_line, cause)

    def require(self, is_valid: Array, cause: str) -> None:
        """Raise an error for the first value that is not valid, which fills the {} in `cause`."""
        if not is_valid.all():
            index = int(np.flatnonzero(~is_valid)[0])
            raise self.error_at(index, cause.format(f"{self.values[index]:.15g}"))

    def as_finite(self) -> Array:
        self.require(np.abs(self.values) <= MAX_MAGNITUDE, "{} is not a number within ±1e15")
        return self.values

    def as_integers(self) -> Array:
        values = self.as_finite()
        self.require(values == np.rint(values), "{} is not a whole number")
        return values.astype(np.int64)

    def as_nodes(self, labels: range, cause: str) -> Array:
        """Return a list of node numbers, without the -1 that may end it."""
        numbers = self.as_integers()
        is_label = (numbers >= labels.start) & (numbers < labels.stop)
        is_end_mark = (numbers == -1) & (np.arange(len(numbers)) == len(numbers) - 1)
        self.require(is_label | is_end_mark, cause)
        nodes: Array = numbers[is_label]
        return nodes


class Scanner:
    """An iterator over a file's entries. After a section's name, the caller reads its numbers."""

    def __init__(self, source: Source) -> None:
        self.line = 1
        """The number of the last line that was consumed."""
        self._lines = _clean_lines(source)
        self._pushed_back: tuple[int, str] | None = None
        self._current_batch: list[tuple[int, str]] = []
        self._parser = NumberParser(
            lambda: ((line, text.split()) for line, text in self._current_batch),
            decimal_mark=source.hints.decimal,
            implies_decimal_point=True,
            notes=source.notes,
        )

    def __iter__(self) -> Iterator[Entry]:
        in_title = True  # Any text may stand above the first entry.
        while numbered_line := self._next_line():
            self.line, text = numbered_line
            if section := _SECTION.fullmatch(text):
                name, rest_of_line = section.groups()
                if name.upper() == "EOF":
                    return
                if rest_of_line:
                    self._pushed_back = (self.line, rest_of_line)
                in_title = False
                yield Entry(self.line, name.upper(), None)
            elif entry := _ENTRY.fullmatch(text):
                key, value = entry.groups()
                in_title = False
                yield Entry(self.line, key.upper(), value)
            elif not in_title and not text.startswith("#"):
                raise error_at_line(
                    self.line, f"expected a keyword or a section, not {text[:40]!r}"
                )

    def read_batches(self) -> Iterator[Numbers]:
        """Yield the numbers up to the next keyword, about a megabyte of text at a time."""
        batch = []
        num_characters = 0
        while numbered_line := self._next_line():
            line, text = numbered_line
            # For speed, the regular expressions are tried only on lines that begin with a letter.
            if text[0].isalpha() and (_SECTION.match(text) or _ENTRY.match(text)):
                self._pushed_back = numbered_line
                break
            self.line = line
            batch.append(numbered_line)
            num_characters += len(text)
            if num_characters >= _BATCH_CHARACTERS:
                yield self.parse(batch)
                batch = []
                num_characters = 0
        if batch:
            yield self.parse(batch)

    def read_section(self) -> Numbers:
        """Return all the numbers up to the next keyword at once."""
        # This gives even an empty section a line for its errors to name.
        heading = self.parse([(self.line, "")])
        batches = [heading, *self.read_batches()]
        lines = [line for batch in batches for line in batch.lines]
        return Numbers(lines, np.concatenate([batch.values for batch in batches]))

    def read_lines(self, count: int) -> list[tuple[int, str]]:
        """Return the next lines without parsing them."""
        return list(itertools.islice(self._lines, count))

    def parse(self, lines: list[tuple[int, str]]) -> Numbers:
        self._current_batch = lines
        values = self._parser.parse_if_plain(" ".join(text for _, text in lines), delimiter=None)
        if values is None:
            words = ((line, word) for line, text in lines for word in text.split())
            values = np.array([self._parser.parse_cell(line, word) for line, word in words], float)
        return Numbers(lines, values)

    def _next_line(self) -> tuple[int, str] | None:
        if self._pushed_back is None:
            return next(self._lines, None)
        numbered_line = self._pushed_back
        self._pushed_back = None
        return numbered_line


def _clean_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Yield the lines without what a spreadsheet adds: semicolons, and empty cells at the end."""
    for line, raw_text in source.lines():
        text = raw_text.replace(";", " ").rstrip(", ").strip()
        if text:
            yield line, text
