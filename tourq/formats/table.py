"""Rows of cells, from delimited text, a workbook or a data frame."""

import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from tourq.formats.hints import Hints
from tourq.formats.notation import Notation, looks_numeric
from tourq.formats.source import Source, at_line
from tourq_solvers.errors import InputError

_SAMPLE_ROWS = 40
_LONGEST_LINE = 4_000_000
_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_WORDS = re.compile(r'"[^"]*"|[^ \t]+')


class Row(NamedTuple):
    line: int
    cells: list[str]


Rows: TypeAlias = Callable[[int], Iterable[Row]]
"""Gives the rows anew. Its argument says how many cells are wanted, or is -1 for all."""


def tidy(cell: str) -> str:
    """A cell as a label: trimmed, and with its accents in one form."""
    return unicodedata.normalize("NFC", cell.strip())


def heading(cell: str) -> str:
    """A cell as a column's name: without case, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell.casefold())


class Table:
    """Rows that can be read again and again, without the empty rows and any empty margin."""

    def __init__(
        self, rows: Rows, hints: Hints, notes: list[str], trusts_points: bool = True
    ) -> None:
        self._rows, self._trusts_points, self._margin = rows, trusts_points, 0
        self.hints, self.notes = hints, notes
        sample = [
            Row(line, [*map(tidy, cells)])
            for line, cells in itertools.islice(self.rows(), _SAMPLE_ROWS)
        ]
        if not sample:
            raise InputError("it is empty")
        body = [row for row in sample if sum(map(bool, row.cells)) > 1] or sample  # not the titles
        margin = min(next((i for i, cell in enumerate(row.cells) if cell), 0) for row in body)
        below = (row for row in rows(margin) if row.line >= body[0].line)
        self._margin = (
            0 if margin and any("".join(row.cells[:margin]).strip() for row in below) else margin
        )
        self.sample = [
            Row(line, cells[self._margin :]) for line, cells in sample if any(cells[self._margin :])
        ]
        """The first rows, with their cells tidied."""

    def rows(self, after: int = 0, cells: int = -1) -> Iterator[Row]:
        """The rows below a line. With `cells`, what follows that many may be left in one piece."""
        for line, found in self._rows(cells if cells < 0 else cells + self._margin):
            found = found[self._margin :] if self._margin else found
            if line > after and any(map(tidy, found)):
                yield Row(line, found)

    def notation(self, after: int, columns: Callable[[list[str]], Sequence[str]]) -> Notation:
        """A reader for the numbers that `columns` picks from the rows below a line."""
        return Notation(
            lambda: ((line, columns(cells)) for line, cells in self.rows(after)),
            self.hints.decimal,
            self._trusts_points,
            self.notes,
        )

    def header(
        self, names: Mapping[str, str], *needed: set[str]
    ) -> tuple[Row, dict[str, int]] | None:
        """The first row to name one of the `needed` sets of columns, and where the known ones are.

        `names` lists each column's usual headings, the likeliest first.
        """
        for row in self.sample:
            headings = [heading(cell) for cell in row.cells]
            found = {
                key: [headings.index(h) for h in usual.split() if h in headings]
                for key, usual in names.items()
            }
            columns = {key: places[0] for key, places in found.items() if places}
            if any(keys <= columns.keys() for keys in needed):
                for place in columns.values():
                    if headings.count(headings[place]) > 1:
                        raise at_line(row.line, f"there are two columns {row.cells[place]!r}")
                return row, columns
        return None

    def records(self, after: int, width: int, used: int) -> Iterator[Row]:
        """Tidied rows of `width` cells. Of those, a row may leave out only what is past `used`."""
        for line, cells in self.rows(after):
            cells = [*map(tidy, cells)]
            if len(cells) < used or any(cells[width:]):
                raise at_line(line, f"the row has {len(cells)} cells, not {width}")
            yield Row(line, cells[:width] + [""] * (width - len(cells)))


def filled(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i].strip()), 0)


def of_text(source: Source) -> Table:
    first = next(source.lines(), (0, ""))[1]
    stated = first[4] if re.fullmatch("sep=.", first, re.IGNORECASE) else None
    delimiter = source.hints.delimiter or stated or _sniffed(source)
    source.notes.append(f"{_NAMES.get(delimiter, repr(delimiter))}-separated")
    return Table(
        lambda cells: _split(source, delimiter, cells), source.hints, source.notes, delimiter == ","
    )


def of_frame(frame: Any, hints: Hints) -> Table:
    """Its line numbers count the header as line 1, as in a CSV file of it."""
    text = frame.astype(object).where(frame.notna(), "").map(str)
    rows = [[*map(str, frame.columns)], *text.to_numpy().tolist()]
    return Table(lambda _: itertools.starmap(Row, enumerate(rows, 1)), hints, [])


def _split(source: Source, delimiter: str, wanted: int) -> Iterator[Row]:
    lines, begun = enumerate(source.pieces(_LONGEST_LINE), 1), False
    for line, text in lines:
        if len(text) == _LONGEST_LINE:
            raise at_line(line, f"the line is longer than {_LONGEST_LINE:,} characters")
        is_comment = not begun and re.match(r"#( |$)|sep=.$", text, re.IGNORECASE)
        if is_comment or not text.replace(delimiter, "").strip():
            continue
        begun = True
        if '"' not in text:
            yield Row(
                line,
                text.rstrip("\n").split(delimiter, wanted)
                if delimiter != " "
                else _words(text, wanted),
            )
        elif delimiter == " ":
            yield Row(line, [word.strip('"') for word in _WORDS.findall(text.strip())])
        else:
            following = itertools.chain([text], (more for _, more in lines))
            try:
                yield Row(
                    line, next(csv.reader(following, delimiter=delimiter, skipinitialspace=True))
                )
            except csv.Error as error:
                raise at_line(line, f"a quoted cell does not end ({error})") from None


def _words(text: str, wanted: int) -> list[str]:
    return text.split(None, wanted) if text.isascii() else _WORDS.findall(text.strip())


def _sniffed(source: Source) -> str:
    """The first delimiter that most rows have, unless plain spaces make clearly more numbers."""

    def judged(delimiter: str) -> tuple[bool, float]:
        try:
            rows = [
                row.cells for row in itertools.islice(_split(source, delimiter, 200), _SAMPLE_ROWS)
            ]
        except InputError:
            return False, 0.0
        cells = [cell.strip() for row in rows[len(rows) // 2 :] for cell in row if cell.strip()]
        several = Counter(len(row) > 1 for row in rows[len(rows) // 3 :])
        return several[True] > several[False], sum(
            looks_numeric(cell) and cell[-1] != "," for cell in cells
        ) / max(len(cells), 1)

    for delimiter in "\t;|,":
        usual, numeric = judged(delimiter)
        if usual:
            spaced, more_numeric = judged(" ") if delimiter == "," else (False, 0.0)
            return " " if spaced and more_numeric > max(numeric, 0.6) else delimiter
    return " "
