"""Writing CSV that a spreadsheet opens as data, never as formulas."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

_FORMULA = re.compile(r"(?!-?\d+([.,]\d+)?([eE][-+]?\d+)?\Z)(\s*[=+\-@]|[\t\r])")
"""Text that begins like a formula, unless it is just a negative number."""


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write the rows, with an apostrophe before any text that would be taken for a formula."""
    # The writer quotes only the line breaks that its own terminator holds.
    writer = csv.writer(line := io.StringIO(), lineterminator="\r\n")
    for row in itertools.chain([header], rows):
        writer.writerow([_escape_formula(cell) for cell in row])
        file.write(line.getvalue()[:-2] + "\n")
        line.seek(0)
        line.truncate()


def _escape_formula(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return cell
