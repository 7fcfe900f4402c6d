"""Writing a plan's sheets as an Excel workbook."""

import io
import re
from collections.abc import Iterable
from typing import Any

from tourq.export.sheets import Cell, Sheet, Sheets
from tourq.formats.cells.binary import MAX_ROWS
from tourq.wording import xml_safe
from tourq_solvers.base.errors import InputError

_MAX_TITLE_LENGTH = 31
_WIDTHS = (6, 45)
_ROWS_MEASURED = 200


def check_library() -> None:
    try:
        import openpyxl  # noqa: F401
    except ImportError:
        raise InputError(
            "writing .xlsx needs the package openpyxl, from tourq's extra `xlsx`"
        ) from None


def content(sheets: Sheets) -> bytes:
    check_library()
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    routes = map(sheets.of_route, range(len(sheets.trips)))
    taken = {"summary", "left out", "history"}  # Excel keeps the last for itself.
    _fill(workbook.create_sheet("Summary"), sheets.summary(), sheets.result.name)
    for sheet in routes:
        _fill(workbook.create_sheet(_free_title(sheet.title, taken)), sheet, sheet.title)
    _fill(workbook.create_sheet("Left out"), sheets.left_out(), "Left out")
    workbook.save(file := io.BytesIO())
    return file.getvalue()


def _free_title(wanted: str, taken: set[str]) -> str:
    stem = re.sub(r"[][:*?/\\\t\r\n]", " ", xml_safe(wanted)).strip(" '") or "Vehicle"
    title, number = stem[:_MAX_TITLE_LENGTH].rstrip("'"), 1
    while title.casefold() in taken:
        number += 1
        title = f"{stem[: _MAX_TITLE_LENGTH - 7]} ({number})"
    taken.add(title.casefold())
    return title


def _fill(page: Any, sheet: Sheet, heading: str) -> None:
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    header_row = len(sheet.facts) + 3
    if header_row + len(sheet.lines) > MAX_ROWS:
        raise InputError(f"a sheet holds {MAX_ROWS:,} rows; write this route as .csv")
    _put(page, 1, [Cell(heading)], Font(bold=True, size=14))
    for row, (name, text) in enumerate(sheet.facts, 2):
        _put(page, row, [Cell(name), Cell(text)])
    _put(page, header_row, map(Cell, sheet.header), Font(bold=True))
    left = Alignment(horizontal="left")
    for row, line in enumerate(sheet.lines, header_row + 1):
        _put(page, row, line.cells)
        page.cell(row, 1).alignment = left

    measured = [
        sheet.header,
        *([c.text for c in line.cells] for line in sheet.lines[:_ROWS_MEASURED]),
    ]
    for column, texts in enumerate(zip(*measured, strict=True), 1):
        names = [name for name, _ in sheet.facts] if column == 1 else []
        width = min(max(_WIDTHS[0], *map(len, (*texts, *names))) + 2, _WIDTHS[1])
        page.column_dimensions[get_column_letter(column)].width = width
    page.print_title_rows = f"{header_row}:{header_row}"
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToHeight = 0
    page.sheet_properties.pageSetUpPr.fitToPage = True


def _put(page: Any, row: int, cells: Iterable[Cell], font: Any = None) -> None:
    for column, (text, value, number_format) in enumerate(cells, 1):
        if value is None and not text:
            continue
        cell = page.cell(row, column)
        if value is None:
            # Excel would decode _x0041_ as a letter, and openpyxl take =1+1 for a formula.
            cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", xml_safe(text))
            cell.data_type, number_format = "s", "@"
        else:
            cell.value = value
        cell.number_format = number_format
        if font is not None:
            cell.font = font
