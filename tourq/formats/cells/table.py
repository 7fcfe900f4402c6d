"""Delimited text, a workbook or a data frame as rows of cells."""

import copy
import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from tourq.formats import headings
from tourq.formats.hints import Hints
from tourq.formats.text import delimited
from tourq.formats.text.notation import NumberParser
from tourq.formats.text.source import Source, error_at_line
from tourq_solvers.base.errors import InputError
from tourq_solvers.model.reading import Doubt, InputRows

_MAX_SAMPLE_ROWS = 40
_NUMBER_WITH_A_COMMA = re.compile(r"[-+]?\d+,\d+")
ALL_CELLS = -1

RowReader: TypeAlias = Callable[[int], Iterable[tuple[int, list[str]]]]
"""A function that yields (line, cells) anew on each call, given how many cells are wanted."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Header(NamedTuple):
    row: Row
    columns: dict[str, int]
    """The position of each column that was recognised, by its role."""


class RowsWithDecimalPoint(InputRows):
    """Rows from a format in which 1.125 has a decimal point, such as comma-separated text.

    Their other columns are parsed later, when the table is gone. This is a type and not a field,
    because the fields are stored with a job.
    """


def normalise_label(cell: str) -> str:
    """Trim a cell and put its accents in one form, so that labels that look alike are equal."""
    return unicodedata.normalize("NFC", cell.strip())


def filled_width(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is not empty."""
    for index in reversed(range(len(cells))):
        if cells[index].strip():
            return index + 1
    return 0


def non_empty(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell]


class Table:
    """Rows of cells that can be read many times, without empty rows or an empty left margin."""

    def __init__(
        self,
        read_rows: RowReader,
        hints: Hints,
        notes: list[str],
        implies_decimal_point: bool = True,
    ) -> None:
        self.hints = hints
        self.notes = notes
        self.doubts: list[Doubt] = []
        self.may_lack_names = False
        """Whether names are optional in this format, so missing or repeated ones are no error."""
        self.ends: dict[str, Any] = {}
        """Any "start" and "end" that the file names: a node's position, or its label as text."""
        self._read_rows = read_rows
        self._implies_decimal_point = implies_decimal_point

        self._margin = 0  # `rows` must trim nothing until the margin is measured.
        first_rows = self._first_rows()
        if not first_rows:
            raise InputError("it is empty")
        self._margin = self._measure_margin(first_rows)

        trimmed_rows = (Row(line, cells[self._margin :]) for line, cells in first_rows)
        self.sample = [row for row in trimmed_rows if any(row.cells)]
        """The first rows, with normalised cells. The layout is guessed from them."""

    def with_rows(self, read_rows: RowReader) -> "Table":
        """Return a copy with other rows, which have no margin. Notes and doubts stay shared."""
        other = copy.copy(self)
        other._read_rows = read_rows
        other._margin = 0
        other.sample = other._first_rows()
        return other

    def empty_input_rows(self, header: Sequence[str]) -> InputRows:
        """Return rows in which a problem can keep this table's records."""
        cells = (cell for row in self.sample for cell in row.cells)
        if self._implies_decimal_point and not any(map(_NUMBER_WITH_A_COMMA.fullmatch, cells)):
            return RowsWithDecimalPoint.empty(header)
        return InputRows.empty(header)

    def add_doubt(self, message: str) -> None:
        self.doubts.append(Doubt(message))

    def sample_column(self, after_line: int, position: int) -> list[str]:
        """Return the first few cells of a column below a line, without the empty ones."""
        rows = [row.cells for row in self.sample if row.line > after_line]
        return non_empty([cells[position] for cells in rows if position < len(cells)])

    def _first_rows(self) -> list[Row]:
        rows = itertools.islice(self.rows(), _MAX_SAMPLE_ROWS)
        return [Row(line, [normalise_label(cell) for cell in cells]) for line, cells in rows]

    def _measure_margin(self, first_rows: list[Row]) -> int:
        """Count the columns on the left that are empty in every row below the titles."""
        # A row with a single cell is taken for a title, which may well stand in the margin.
        body = [row for row in first_rows if len(non_empty(row.cells)) > 1] or first_rows
        margin = min(_count_leading_empty_cells(row.cells) for row in body)
        if margin == 0:
            return 0
        for line, cells in self._read_rows(margin):
            if line >= body[0].line and "".join(cells[:margin]).strip():
                return 0
        return margin

    def rows(self, after_line: int = 0, cells_wanted: int = ALL_CELLS) -> Iterator[Row]:
        """Yield the rows below a line. What follows the wanted cells may be left in one piece."""
        if cells_wanted != ALL_CELLS:
            cells_wanted += self._margin
        for line, cells in self._read_rows(cells_wanted):
            if self._margin:
                cells = cells[self._margin :]
            if line > after_line and any(map(normalise_label, cells)):
                yield Row(line, cells)

    def records(self, after_line: int, width: int, min_width: int) -> Iterator[Row]:
        """Yield the rows below a line, normalised and padded from `min_width` to `width` cells."""
        for line, raw_cells in self.rows(after_line):
            cells = list(map(normalise_label, raw_cells))
            if len(cells) < min_width or any(cells[width:]):
                raise error_at_line(line, f"the row has {len(cells)} cells, not {width}")
            padding = [""] * (width - len(cells))
            yield Row(line, cells[:width] + padding)

    def number_parser(
        self, after_line: int, pick_numbers: Callable[[list[str]], Sequence[str]]
    ) -> NumberParser:
        """Return a parser for the cells that `pick_numbers` takes from the rows below a line."""
        return NumberParser(
            lambda: ((line, pick_numbers(cells)) for line, cells in self.rows(after_line)),
            decimal_mark=self.hints.decimal,
            implies_decimal_point=self._implies_decimal_point,
            notes=self.notes,
            missing_cell=self.hints.missing if self.hints.missing_number is None else None,
            mark_if_ambiguous=self.hints.decimal_if_ambiguous,
        )

    def parser_for_columns(self, after_line: int, positions: Sequence[int]) -> NumberParser:
        """Return a parser that infers its decimal mark from these columns alone."""

        def pick_numbers(cells: list[str]) -> list[str]:
            return [cells[position] for position in positions if position < len(cells)]

        return self.number_parser(after_line, pick_numbers)

    def find_header(self, synonyms: Mapping[str, str], *alternatives: set[str]) -> Header | None:
        """Return the first row that names all the columns of one of the `alternatives`.

        `synonyms` gives each column's usual headings, separated by spaces, the likeliest first.
        """
        for row in self.sample:
            columns = headings.usual_columns(row.cells, synonyms)
            if not any(required <= columns.keys() for required in alternatives):
                continue
            known = list(map(headings.normalised, row.cells))
            for position in columns.values():
                if known.count(known[position]) > 1:
                    raise error_at_line(row.line, f"there are two columns {row.cells[position]!r}")
            return Header(row, columns)
        return None


def _count_leading_empty_cells(cells: list[str]) -> int:
    return next((index for index, cell in enumerate(cells) if cell), 0)


def of_text(source: Source) -> Table:
    delimiter = delimited.choose_delimiter(source)
    delimiter_name = delimited.DELIMITER_NAMES.get(delimiter, repr(delimiter))
    source.notes.append(f"{delimiter_name}-separated")
    read_rows = functools.partial(delimited.split_rows, source, delimiter)
    return Table(read_rows, source.hints, source.notes, implies_decimal_point=delimiter == ",")


def of_records(records: Sequence[Mapping[str, str]], hints: Hints, notes: list[str]) -> Table:
    """Return the table with a column for each key. Its header is line 1, and record 1 is line 2."""
    header = list(dict.fromkeys(key for record in records for key in record))
    rows = [header, *([record.get(key, "") for key in header] for record in records)]
    return Table(lambda _: enumerate(rows, 1), hints, notes)


def of_columns(columns: Mapping[str, Sequence[Any]], hints: Hints, notes: list[str]) -> Table:
    """Return the table of typed columns, as Arrow and polars have them."""
    rows = rows_of_columns(columns)
    return Table(lambda _: enumerate(rows, 1), hints.model_copy(update={"decimal": "."}), notes)


def rows_of_columns(columns: Mapping[str, Sequence[Any]]) -> list[list[str]]:
    def text(value: Any) -> str:
        return "" if value is None or value != value else str(value)

    return [list(columns), *(list(map(text, row)) for row in zip(*columns.values(), strict=True))]


def of_places(
    records: Sequence[Mapping[str, str]], axes: Sequence[str], source: Source, description: str
) -> Table:
    """Return the table of GPX or GeoJSON points, whose coordinates have the keys `axes`."""
    source.notes.append(description)
    columns = {axis: axis for axis in axes} | source.hints.named_columns
    hints = source.hints.model_validate(dict(source.hints) | {"columns": columns, "decimal": "."})
    table = of_records(records, hints, source.notes)
    table.may_lack_names = True
    return table


def of_frame(frame: Any, hints: Hints) -> Table:
    """Return the table in a data frame. Its header counts as line 1, as in a CSV file of it."""
    header = [str(column) for column in frame.columns]
    cells = frame.astype(object).where(frame.notna(), "").map(str)
    rows = [header, *cells.to_numpy().tolist()]
    return Table(lambda _: enumerate(rows, 1), hints, notes=[])
