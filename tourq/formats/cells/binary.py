"""Reading NumPy's .npy files, Excel's .xlsx workbooks and Parquet files."""

import datetime
import math
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tourq.formats.cells.table import Row, Table, filled_width, of_columns
from tourq.formats.text.source import MAX_PARSED_BYTES, Source, check_bytes, error_at_line
from tourq_solvers.base.arrays import Array, check_size
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option

# Files of each kind begin with these bytes. An xlsx workbook is a zip file.
NPY = b"\x93NUMPY"
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"

MAX_ROWS = 1_048_576
_MAX_CELLS = 30_000_000
_EXCELS_DAY_ZERO = datetime.datetime(1899, 12, 31)
_PANDAS_INDEX = "__index_level_0__"
_MAX_DAYS = 59
"""Excel stores a duration of over a day as a date. Dates this near day zero are read as such."""


def array_of(source: Source) -> Array:
    """Return the 2-D array of a .npy file. The size is checked before anything is allocated."""
    shape, is_column_major, dtype = _read_npy_header(source)
    if dtype.kind not in "iuf" or len(shape) != 2 or min(shape) < 1:
        raise InputError(f"the array must be a table of numbers, not {dtype.name} of shape {shape}")
    could_be_points = min(shape) <= 3
    check_size(max(shape), matrix=not could_be_points)
    num_bytes = math.prod(shape) * dtype.itemsize
    if source.file.tell() + num_bytes > source.size:
        raise InputError(
            f"the file is cut short: an array of shape {shape} needs {num_bytes:,} bytes"
        )
    source.notes.append("NumPy array")
    values = np.frombuffer(source.file.read(num_bytes), dtype)
    return values.reshape(shape, order="F" if is_column_major else "C")


def _read_npy_header(source: Source) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        version = np.lib.format.read_magic(source.file)
        with warnings.catch_warnings(action="ignore"):
            if version == (1, 0):
                return np.lib.format.read_array_header_1_0(source.file)
            return np.lib.format.read_array_header_2_0(source.file)
    except Exception as error:  # The header is a Python literal, which can be wrong in many ways.
        raise InputError(f"the .npy header is damaged: {error}") from None


def table_of_parquet(source: Source) -> Table:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "reading Parquet needs the package pyarrow, from tourq's extra `parquet`"
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(source.file)
        facts = file.metadata
        _check_num_cells(facts.num_rows * facts.num_columns)
        groups = map(facts.row_group, range(facts.num_row_groups))
        check_bytes(sum(g.total_byte_size for g in groups), MAX_PARSED_BYTES, "its unpacked size")
        columns = file.read().to_pydict()
    except InputError:
        raise
    except (OSError, ValueError, pyarrow.ArrowException) as error:
        raise InputError(f"it is not a readable Parquet file: {error}") from None
    source.notes.append("Parquet")
    if _PANDAS_INDEX in columns:
        columns = {"id": columns.pop(_PANDAS_INDEX)} | columns
    return of_columns(columns, source.hints, source.notes)


def table_of(source: Source) -> Table:
    """Return the workbook's only sheet with anything on it, or the one that the user named."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "reading xlsx needs the package openpyxl, from tourq's extra `xlsx`"
        ) from None
    try:
        unpacked_bytes = sum(member.file_size for member in zipfile.ZipFile(source.file).infolist())
        check_bytes(unpacked_bytes, MAX_PARSED_BYTES, "its unpacked size")
        with warnings.catch_warnings(action="ignore"):
            # Only both views together tell an empty cell from a formula that has no saved value.
            with_values = openpyxl.load_workbook(source.file, read_only=True, data_only=True)
            with_formulas = openpyxl.load_workbook(source.file, read_only=True, data_only=False)
            name = _choose_sheet(with_values, source.hints.sheet)
            rows = _read_sheet(with_values[name], with_formulas[name])
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"it is a zip file, but not a readable xlsx workbook: {error!r}") from None
    source.notes.append(f"sheet {name!r}")
    return Table(lambda _: rows, source.hints, source.notes)


def _choose_sheet(workbook: Any, wanted_name: str | None) -> str:
    names: list[str] = []
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # The size that a sheet claims is often wrong.
        if any(any(row) for _, row in _numbered(sheet.values)):
            names.append(sheet.title)
    if not names:
        raise InputError("it is empty")
    if len(names) == 1:
        return names[0]
    if wanted_name is not None:
        matches = [name for name in names if name.casefold() == wanted_name.casefold()]
        if len(matches) == 1:
            return matches[0]
    raise InputError(
        f"its sheets are {names}; pick the problem's with {option('sheet')}; "
        f"{option('precedence')} and other files read the one with their option's name"
    )


def _read_sheet(with_values: Any, with_formulas: Any) -> list[Row]:
    """Return the rows that are not empty as text, padded to one width."""
    with_formulas.reset_dimensions()
    rows = []
    num_cells = 0
    both_views = zip(with_values.rows, with_formulas.values, strict=True)
    for line, (saved, formulas) in _numbered(both_views):
        if not saved:
            continue
        for cell, formula in zip(saved, formulas, strict=True):
            # A formula that gave the empty text is saved with the type "str" and no value.
            if cell.value is None and formula is not None and cell.data_type != "str":
                raise error_at_line(
                    line, "a formula has no saved value; open and save the workbook"
                )
        cells = [_as_text(cell.value) for cell in saved]
        rows.append(Row(line, cells[: filled_width(cells)]))
        num_cells += len(cells)
        _check_num_cells(num_cells)
    width = max(len(row.cells) for row in rows)
    _check_num_cells(width * len(rows))
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows if cells]


def _numbered(rows: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    """openpyxl makes up an empty row for each that is left out, however far the next one lies."""
    for line, row in enumerate(rows, 1):
        if line > MAX_ROWS:
            raise InputError(f"a cell lies below row {MAX_ROWS:,}, which is a sheet's last")
        yield line, row


def _as_text(value: Any) -> str:
    """Return a cell's value as text, with a time or a duration as h:mm:ss."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_EXCELS_DAY_ZERO, value)
    if isinstance(value, datetime.datetime) and (value - _EXCELS_DAY_ZERO).days < _MAX_DAYS:
        value -= _EXCELS_DAY_ZERO
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def _check_num_cells(num_cells: int) -> None:
    if num_cells > _MAX_CELLS:
        raise InputError(f"the sheet is past the limit of {_MAX_CELLS:,} cells")
