"""Reading what a fleet needs to know of the stops: their loads, their skills and their partners."""

from typing import Any

import numpy as np

from tourq.formats import load_headings, unused_columns
from tourq.formats.cells.lists import as_plain_list
from tourq.formats.cells.roles import position_of
from tourq.formats.cells.table import Row, Table, filled_width
from tourq.formats.hints import Hints
from tourq.formats.load_headings import LoadColumns
from tourq.formats.tables import shipment_table
from tourq.formats.tables.load_dimensions import Dimensions
from tourq.formats.tables.stop_table import own_table, stops_of_rows
from tourq.formats.text.notation import looks_numeric
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option
from tourq_solvers.problem import Problem


def read(table: Table, problem: Problem, dimensions: Dimensions) -> dict[str, Any]:
    """Return the arguments of Problem that a table of stops gives."""
    for header in table.sample:
        if (columns := columns_of(header.cells, table.hints)).positions():
            break
    else:
        width = max(filled_width(row.cells) for row in table.sample)
        if width != 2 or not looks_numeric(table.sample[0].cells[-1]):
            raise InputError(f"no column is named demand; {option('columns', 'demand=…')} names it")
        header = Row(0, ["stop", "demand"])
        columns = columns_of(header.cells, Hints())
    width = filled_width(header.cells)
    rows = list(table.records(header.line, width, min_width=1))
    unused = [position for position in range(width) if position not in columns.positions()]
    stops = list(stops_of_rows(rows, unused, problem.labels))
    arguments, sources = _arguments(table, header, rows, stops, columns, dimensions)
    problem.notes += [f"{role} from {header.cells[at]!r}" for role, at in sources]
    return arguments


def of_own_columns(problem: Problem, hints: Hints, dimensions: Dimensions) -> dict[str, Any]:
    """Do as `read` does, for the table that gave the problem its stops."""
    if (own := problem.input_rows) is None:
        return {}
    table, rows = own_table(problem, hints)
    columns = columns_of(own.header, hints)
    stops = list(problem.labels)
    arguments, sources = _arguments(table, Row(0, own.header), rows, stops, columns, dimensions)
    unused_columns.use(problem, sources)
    return arguments


def columns_of(header: list[str], hints: Hints) -> LoadColumns:
    named = {}
    for role, names in hints.named_load_columns.items():
        parts = [names] if names in header else [name.strip() for name in names.split("+") if name]
        positions = [position_of(name, Row(0, header)) for name in parts]
        named[role] = [position for position in positions if position is not None]
        if len(named[role]) < len(parts):
            raise InputError(f"{option('columns')}: no column is named {names!r}")
    return load_headings.of_stops(header, named)


def _arguments(
    table: Table,
    header: Row,
    rows: list[Row],
    stops: list[Label],
    columns: LoadColumns,
    dimensions: Dimensions,
) -> tuple[dict[str, Any], list[tuple[str, int]]]:
    """Also return each role with the column that it was read from."""
    columns = shipment_table.with_partner_columns(columns, header, rows, stops)
    demand_columns = dimensions.columns(columns.demands, header.cells)
    collect_columns = dimensions.columns(columns.collections, header.cells)
    used = [at for at in (*demand_columns, *collect_columns) if at is not None]
    parser = table.parser_for_columns(header.line, used)

    def amounts(positions: list[int | None]) -> Array:
        def amount(row: Row, stop: Label, at: int | None) -> float:
            cell = "" if at is None else row.cells[at]
            if cell and not looks_numeric(cell):
                raise InputError(f"{stop} has {cell[:40]!r} for its load, which is not a number")
            return parser.parse_cell(row.line, cell) if cell else 0.0

        pairs = zip(rows, stops, strict=True)
        return np.array([[amount(row, stop, at) for at in positions] for row, stop in pairs])

    demands = amounts(demand_columns)
    arguments: dict[str, Any] = {}
    if pairs := shipment_table.paired_rows(rows, stops, columns, demands):
        arguments["shipments"] = [shipment_table.shipment(pair, stops, demands) for pair in pairs]
        demands[np.ravel(pairs)] = 0
    if demand_columns:
        arguments["demands"] = dict(zip(stops, demands.tolist(), strict=True))
    if collect_columns:
        arguments["collections"] = dict(zip(stops, amounts(collect_columns).tolist(), strict=True))
    if "skills" in columns.others:
        cells = (as_plain_list(row.cells[columns.others["skills"]]) for row in rows)
        arguments["skills"] = dict(zip(stops, cells, strict=True))
    roles = [("demand", at) for at in demand_columns] + [("collect", at) for at in collect_columns]
    sources = [(role, at) for role, at in (*roles, *columns.others.items()) if at is not None]
    return arguments, sources
