"""Numbers as people write them: with a decimal point or comma, and thousands set apart."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from tourq.formats.source import at_line
from tourq_solvers.arrays import Array

MISSING = frozenset(("", "-", "--", "–", "—", "−", "inf", "+inf", "infinity", "∞"))

_NUMBER = re.compile(
    r"[-+−]?([\d.,]*\d[.,]?|\d{1,3}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d*)?)([eE][-+]?\d+)?",
    re.ASCII,
)
_SPACERS = {**dict.fromkeys(map(ord, " \xa0\u202f\u2009'’")), ord("−"): "-"}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"
}
_OTHER = {".": ",", ",": "."}
_CELLS_JUDGED = 200_000


def looks_numeric(cell: str) -> bool:
    """Whether the cell is a number in some notation, or stands in for one."""
    return (
        cell.lower() in MISSING
        or cell.lower() in ("nan", "-inf")
        or _NUMBER.fullmatch(cell) is not None
    )


class Notation:
    """Reads the numbers of one file. Its decimal mark is settled when a mark first appears.

    Args:
        scan: gives all of the file's numeric cells again, as (line, cells).
        decimal: the mark, if the user has named it.
        trusts_points: whether the format itself implies a decimal point. Otherwise a file is
            ambiguous if it has whole numbers beside ones like 1.234, or only ones like 1,234.
    """

    def __init__(
        self,
        scan: Callable[[], Iterable[tuple[int, Sequence[str]]]],
        decimal: str | None,
        trusts_points: bool,
        notes: list[str],
    ) -> None:
        self._scan, self._decimal, self._notes = scan, decimal, notes
        self._trusts_points = trusts_points

    def quick(self, text: str, delimiter: str | None) -> Array | None:
        """The numbers of a text, if all are plain. Integers parse several times faster."""
        if "," in text or ("." in text and self._mark() != ".") or not text.strip():
            return None
        for dtype in (np.int64, np.float64):
            try:
                return np.loadtxt(
                    [text], dtype, comments=None, delimiter=delimiter, ndmin=1
                ).astype(float)
            except ValueError:
                continue
        return None

    def row(self, line: int, cells: Sequence[str]) -> Array:
        """A cell that marks a missing arc becomes infinity."""
        text = "|".join(cells)
        if "," in text and "." not in text and self._mark() == ",":
            values = _DOTTED.quick(text.replace(",", "."), "|")
        else:
            values = self.quick(text, "|")
        if values is None or len(values) != len(cells):
            values = np.array([self.number(line, cell) for cell in cells], float)
        return values

    def number(self, line: int, cell: str) -> float:
        if cell.isascii() and cell.isdigit():
            return float(cell)
        cell = cell.strip()
        if not looks_numeric(cell):
            raise at_line(line, f"{cell[:40]!r} is not a number")
        if cell.lower() in MISSING:
            return np.inf
        text = cell.translate(_SPACERS)
        if "," in text or "." in text:
            whole, _, fraction = text.partition(mark := self._mark())
            if _GROUPED[_OTHER[mark]].fullmatch(whole):
                whole = whole.replace(_OTHER[mark], "")
            text = f"{whole}.{fraction}"
        try:
            return float(text)
        except ValueError:
            raise at_line(
                line,
                f"{cell[:40]!r} is not a number with the decimal mark {self._decimal!r}; "
                "see --decimal",
            ) from None

    def _mark(self) -> str:
        if self._decimal is None:
            self._decimal = self._inferred()
            if self._decimal == ",":
                self._notes.append("decimal commas")
        return self._decimal

    def _inferred(self) -> str:
        doubt, digits = None, 0
        for line, cell in itertools.islice(self._cells(), _CELLS_JUDGED):
            text = cell.translate(_SPACERS)
            marks = [character for character in text if character in ".,"]
            if not marks:
                digits = max(digits, len(text.lstrip("+-0")))
            elif len(marks) > 1:
                return marks[-1] if marks[0] != marks[-1] else _OTHER[marks[0]]
            elif not _GROUPED[marks[0]].fullmatch(text):
                return marks[0]
            else:
                doubt = doubt or (line, cell, marks[0])
        if doubt is None:
            return "."
        line, cell, mark = doubt
        if digits > 3 or (mark == "." and self._trusts_points):
            return mark
        if mark == "." and not digits:
            self._notes.append(f"{cell!r} read with a decimal point; otherwise give --decimal ,")
            return mark
        if not self._trusts_points:
            raise at_line(
                line,
                f"{cell!r} could have a decimal mark or a thousands separator; "
                "give --decimal . or --decimal ,",
            )
        self._notes.append(f"{cell!r} read with a thousands separator; otherwise give --decimal ,")
        return "."

    def _cells(self) -> Iterator[tuple[int, str]]:
        """The numeric cells. Of a row without marks, only the longest matters."""
        for line, cells in self._scan():
            marked = re.search("[.,]", "".join(cells))
            for cell in map(str.strip, cells if marked else [max(cells, key=len, default="")]):
                if _NUMBER.fullmatch(cell):
                    yield line, cell


_DOTTED = Notation(list, ".", True, [])
