"""Writing CSV that a spreadsheet opens as data, never as formulas."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

_FORMULA = re.compile(r"(?!-?\d+([.,]\d+)?([eE][-+]?\d+)?\Z)(\s*[=+\-@]|[\t\r])")
"""Text that begins like a formula, unless it is just a negative number."""


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write the rows, with an apostrophe before any text that would be taken for a formula."""
    writer = csv.writer(file, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow([_escape_formula(cell) for cell in row])


def _escape_formula(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return cell
