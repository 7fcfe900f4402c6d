"""Reading numbers as people write them, with any decimal mark or thousands separator."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from tourq.formats.text.source import error_at_line
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option

MISSING_ARC_CELLS = frozenset(("", "-", "--", "–", "—", "−", "inf", "+inf", "infinity", "∞"))

NOT_AVAILABLE_CELLS = frozenset(("na", "n/a", "#n/a", "#na", "<na>", "null", "none"))
"""Cells that mark a missing arc too, but can also be labels."""

_NUMBER = re.compile(
    r"[-+−]?([\d.,]*\d[.,]?|\d{1,3}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d*)?)([eE][-+]?\d+)?",
    re.ASCII,
)
"""A number in any notation, such as 1,234.5 or 1.234,5 or 1 234,5 or 1'234.5."""

_TO_ASCII_NUMBER = str.maketrans("−", "-", " \xa0\u202f\u2009'’")
"""A table that replaces the typographic minus, and drops spaces and apostrophes in a number."""

_THOUSANDS_SEPARATED_BY = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"
}
"""For each separator, whole numbers such as 1,234,567, and Indian ones such as 12,34,567."""

_OTHER_MARK = {".": ",", ",": "."}
_MAX_SAMPLE_CELLS = 200_000


class NotANumberError(InputError):
    def __init__(self, line: int, cell: str) -> None:
        super().__init__(str(error_at_line(line, f"{cell[:40]!r} is not a number")))
        self.cell = cell


def looks_numeric(cell: str) -> bool:
    """Tell whether the cell is a number in some notation, NaN, or a mark for a missing arc."""
    return (
        cell.lower() in MISSING_ARC_CELLS
        or cell.lower() in ("nan", "-inf")
        or _NUMBER.fullmatch(cell) is not None
    )


def could_be_cost(cell: str) -> bool:
    return looks_numeric(cell) or cell.lower() in NOT_AVAILABLE_CELLS


class NumberParser:
    """A parser for one file's numbers. It infers the decimal mark when it first meets a mark.

    Args:
        scan_cells: yields all of the file's numeric cells as (line, cells), anew on each call.
        decimal_mark: the mark that the user named, if any.
        implies_decimal_point: whether the format itself implies a decimal point. Otherwise a file
            is ambiguous if it has whole numbers beside ones like 1.234, or only ones like 1,234.
        notes: the list that receives remarks on how the numbers were read.
        missing_cell: the user's own mark for a missing arc, in lower case.
        mark_if_ambiguous: the decimal mark to take if neither the file nor its format tells.
    """

    def __init__(
        self,
        scan_cells: Callable[[], Iterable[tuple[int, Sequence[str]]]],
        *,
        decimal_mark: str | None,
        implies_decimal_point: bool,
        notes: list[str],
        missing_cell: str | None = None,
        mark_if_ambiguous: str | None = None,
    ) -> None:
        self._missing_cells = MISSING_ARC_CELLS | NOT_AVAILABLE_CELLS | {missing_cell}
        self._scan_cells = scan_cells
        self._known_decimal_mark = decimal_mark
        self._implies_decimal_point = implies_decimal_point
        self._mark_if_ambiguous = mark_if_ambiguous
        self._notes = notes

    def parse_if_plain(self, text: str, delimiter: str | None) -> Array | None:
        """Parse a text into a 1-D array, or return None if it needs the slow `parse_cell`."""
        if "," in text:
            return None
        if "." in text and self._decimal_mark() != ".":
            return None
        return _parse_with_numpy(text, delimiter)

    def parse_row(self, line: int, cells: Sequence[str]) -> Array:
        """Return a row's numbers, shape (cells,). A mark for a missing arc becomes infinity."""
        text = "|".join(cells)
        if "," in text and "." not in text and self._decimal_mark() == ",":
            values = _parse_with_numpy(text.replace(",", "."), "|")
        else:
            values = self.parse_if_plain(text, "|")
        if values is None or len(values) != len(cells) or np.isnan(values).any():
            values = np.array([self.parse_cell(line, cell) for cell in cells], float)
        return values

    def parse_cell(self, line: int, cell: str) -> float:
        """Return the number in a cell, or infinity if the cell marks a missing arc."""
        if cell.isascii() and cell.isdigit():
            return float(cell)
        cell = cell.strip()
        if cell.lower() in self._missing_cells:
            return np.inf
        if not looks_numeric(cell):
            raise NotANumberError(line, cell)
        text = cell.translate(_TO_ASCII_NUMBER)
        if "," in text or "." in text:
            decimal_mark = self._decimal_mark()
            thousands_mark = _OTHER_MARK[decimal_mark]
            whole, _, fraction = text.partition(decimal_mark)
            if _THOUSANDS_SEPARATED_BY[thousands_mark].fullmatch(whole):
                whole = whole.replace(thousands_mark, "")
            text = f"{whole}.{fraction}"
        try:
            return float(text)
        except ValueError:
            raise error_at_line(
                line,
                f"{cell[:40]!r} is not a number with the decimal mark "
                f"{self._known_decimal_mark!r}; see {option('decimal')}",
            ) from None

    def _decimal_mark(self) -> str:
        if self._known_decimal_mark is None:
            self._known_decimal_mark = self._infer_decimal_mark()
            if self._known_decimal_mark == ",":
                self._notes.append("decimal commas")
        return self._known_decimal_mark

    def _infer_decimal_mark(self) -> str:
        """Find the first number that can be read in only one way, and return its decimal mark."""
        first_ambiguous = None
        max_integer_digits = 0
        for line, cell in itertools.islice(self._numeric_cells(), _MAX_SAMPLE_CELLS):
            text = cell.translate(_TO_ASCII_NUMBER)
            marks = [character for character in text if character in ".,"]
            if not marks:
                max_integer_digits = max(max_integer_digits, len(text.lstrip("+-0")))
            elif marks[0] != marks[-1]:
                return marks[-1]  # In 1,234.5 the last mark is the decimal one.
            elif len(marks) > 1:
                return _OTHER_MARK[marks[0]]  # In 1,234,567 the repeated mark is a separator.
            elif not _THOUSANDS_SEPARATED_BY[marks[0]].fullmatch(text):
                return marks[0]  # In 1,5 the mark cannot separate thousands.
            elif first_ambiguous is None:
                first_ambiguous = (line, cell, marks[0])
        if first_ambiguous is None:
            return "."
        return self._settle_ambiguity(*first_ambiguous, max_integer_digits)

    def _settle_ambiguity(self, line: int, cell: str, mark: str, max_integer_digits: int) -> str:
        """Return the decimal mark of a file whose only marks are in cells like 1.234 or 1,234."""
        if max_integer_digits > 3:
            return mark  # A file that holds 1234 does not separate its thousands.
        if mark == "." and self._implies_decimal_point:
            return "."
        if self._mark_if_ambiguous is not None:
            return self._mark_if_ambiguous
        advice = f"otherwise give {option('decimal', ',')}"
        if mark == "." and max_integer_digits == 0:
            self._notes.append(f"{cell!r} read with a decimal point; {advice}")
            return "."
        if self._implies_decimal_point:
            self._notes.append(f"{cell!r} read with a thousands separator; {advice}")
            return "."
        raise error_at_line(
            line,
            f"{cell!r} could have a decimal mark or a thousands separator; "
            f"give {option('decimal', '.')} or {option('decimal', ',')}",
        )

    def _numeric_cells(self) -> Iterator[tuple[int, str]]:
        """Yield the numeric cells. Of a row without . or , only the longest can be evidence."""
        for line, cells in self._scan_cells():
            if not re.search("[.,]", "".join(cells)):
                cells = [max(cells, key=len, default="")]
            for cell in map(str.strip, cells):
                if _NUMBER.fullmatch(cell):
                    yield line, cell


def _parse_with_numpy(text: str, delimiter: str | None) -> Array | None:
    """Return the numbers, or None if NumPy cannot read them all."""
    if not text.strip():
        return None
    # Integers parse several times faster. The text is checked first, because NumPy before 2.3
    # truncates a fraction when it is asked for integers.
    has_only_integers = not any(mark in text for mark in ".eEnN")
    for dtype in (np.int64, np.float64) if has_only_integers else (np.float64,):
        try:
            values = np.loadtxt([text], dtype, comments=None, delimiter=delimiter, ndmin=1)
        except ValueError:
            continue
        return values.astype(float)
    return None
