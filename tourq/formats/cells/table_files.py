"""Opening the table in a file of delimited text, in a workbook or in a Parquet file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tourq.formats.cells import binary, table
from tourq.formats.hints import Hints, SideFileHints
from tourq.formats.text.notation import looks_numeric
from tourq.formats.text.source import Source, is_file, opened
from tourq_solvers.base.errors import InputError
from tourq_solvers.constraints.vehicles.inputs import UNLIMITED

_HINTS_FOR_ALL_TABLES = ("encoding", "times", "dates", "window_columns")


def is_binary_table(source: Source) -> bool:
    return any(map(source.begins_with, (binary.ZIP, binary.OLD_EXCEL, binary.PARQUET)))


def table_of(source: Source) -> table.Table:
    if source.begins_with(binary.OLD_EXCEL):
        raise InputError("it is an old or encrypted Excel file: save it as xlsx or CSV")
    if source.begins_with(binary.PARQUET):
        return binary.table_of_parquet(source)
    return binary.table_of(source) if source.begins_with(binary.ZIP) else table.of_text(source)


@contextmanager
def opened_table(
    file: Any, sheet: str, hints: Hints, notes: list[str], columns: str | None = None
) -> Iterator[table.Table]:
    """Open a table that an option names. A workbook with several sheets must have this one.

    `notes` receives the remarks on how it was read.
    """
    shared = {name: getattr(hints, name) for name in _HINTS_FOR_ALL_TABLES}
    own = SideFileHints(**shared, sheet=sheet, columns=columns, given_decimal=hints.decimal)
    with opened(file, own) as source:
        yield table_of(source)
    notes += notes_on_side_file(sheet, source.notes)


def notes_on_side_file(name: str, notes: list[str]) -> list[str]:
    """Say which option's file the notes are about, and leave out that on its delimiter."""
    return [f"{name}: {note}" for note in notes if not note.endswith("-separated")]


def number_or_file(value: Any) -> Any:
    """Mark a text that is a number and names no file, so that `is_table` can tell them apart.

    An option such as `--vehicles` takes either, and the command line passes both as paths.
    """
    if not isinstance(value, str | os.PathLike):
        return value
    text = os.fspath(value)
    is_number = text == UNLIMITED or all(map(looks_numeric, text.split(",")))
    return _Number(text) if is_number and not Path(text).is_file() else value


class _Number(str):
    """A text that does not name a file."""


def is_table(value: Any) -> bool:
    return is_file(value) and not isinstance(value, _Number)
