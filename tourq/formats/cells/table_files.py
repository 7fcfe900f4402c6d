"""Opening the table in a file of delimited text or in a workbook."""

from tourq.formats.cells import binary, table
from tourq.formats.text.source import Source
from tourq_solvers.base.errors import InputError


def table_of(source: Source) -> table.Table:
    if source.begins_with(binary.OLD_EXCEL):
        raise InputError("it is an old or encrypted Excel file: save it as xlsx or CSV")
    return binary.table_of(source) if source.begins_with(binary.ZIP) else table.of_text(source)
