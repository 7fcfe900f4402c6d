"""NumPy's .npy files and Excel's .xlsx workbooks."""

import math
import warnings
import zipfile
from typing import Any

import numpy as np

from tourq.formats.source import MAX_PARSED_BYTES, Source, check_bytes
from tourq.formats.table import Row, Table, filled
from tourq_solvers.arrays import Array, check_size
from tourq_solvers.errors import InputError

NPY, ZIP, OLD_EXCEL = b"\x93NUMPY", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 30_000_000


def array_of(source: Source) -> Array:
    """The array, once its header is known to describe no more than the file holds."""
    npy = np.lib.format
    try:
        version = npy.read_magic(source.file)
        read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):
            shape, by_columns, dtype = read_header(source.file)
    except Exception as error:  # the header is a Python literal, which can be wrong in many ways
        raise InputError(f"the .npy header is damaged: {error}") from None
    if dtype.kind not in "iuf" or len(shape) != 2 or min(shape) < 1:
        raise InputError(f"the array must be a table of numbers, not {dtype.name} of shape {shape}")
    check_size(max(shape), matrix=min(shape) > 3)
    size = math.prod(shape) * dtype.itemsize
    if source.file.tell() + size > source.size:
        raise InputError(f"the file is cut short: an array of shape {shape} needs {size:,} bytes")
    source.notes.append("NumPy array")
    return np.frombuffer(source.file.read(size), dtype).reshape(
        shape, order="F" if by_columns else "C"
    )


def table_of(source: Source) -> Table:
    """The workbook's only sheet with anything on it, or the one that the user named."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "reading xlsx needs the package openpyxl, from tourq's extra `xlsx`"
        ) from None
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(source.file).infolist())
        check_bytes(unpacked, MAX_PARSED_BYTES, "its unpacked size")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(source.file, read_only=True, data_only=only)
                for only in (True, False)
            )
            name = _chosen(values, source.hints.sheet)
            rows = _rows(values[name], formulas[name])
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"it is a zip file, but not a readable xlsx workbook: {error!r}") from None
    source.notes.append(f"sheet {name!r}")
    return Table(lambda _: rows, source.hints, source.notes)


def _chosen(workbook: Any, wanted: str | None) -> str:
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # what a sheet claims for its size is often wrong
    names = [sheet.title for sheet in workbook.worksheets if any(map(any, sheet.values))]
    chosen = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    chosen = names if len(names) == 1 else chosen
    if len(chosen) != 1:
        raise InputError(
            f"its sheets are {names}; pick the problem's with --sheet; "
            "--precedence reads the one named precedence"
            if names
            else "it is empty"
        )
    return str(chosen[0])


def _rows(sheet: Any, formulas: Any) -> list[Row]:
    formulas.reset_dimensions()
    rows, total = [], 0
    for line, (values, written) in enumerate(zip(sheet.values, formulas.values, strict=True), 1):
        if any(
            value is None and cell is not None for value, cell in zip(values, written, strict=True)
        ):
            raise InputError(
                f"line {line}: a formula has no saved value; open and save the workbook"
            )
        cells = ["" if value is None else str(value) for value in values]
        rows.append(Row(line, cells[: filled(cells)]))
        if (total := total + len(cells) + 1) > _MOST_CELLS:
            raise InputError(f"the sheet is past the limit of {_MOST_CELLS:,} cells")
    width = max(len(row.cells) for row in rows)
    if width * len(rows) > _MOST_CELLS:
        raise InputError(f"the sheet is past the limit of {_MOST_CELLS:,} cells")
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows if cells]
