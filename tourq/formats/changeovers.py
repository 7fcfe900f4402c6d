"""Joining a table of orders, each with its product, to the changeovers between products."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from tourq.formats import headings
from tourq.formats.cells import roles, units
from tourq.formats.cells.table import Row, Table, filled_width, of_frame
from tourq.formats.cells.table_files import is_binary_table, opened_table, table_of
from tourq.formats.cells.totals import without_total_record
from tourq.formats.hints import Hints
from tourq.formats.json import json_tables, native
from tourq.formats.text.notation import looks_numeric
from tourq.formats.text.source import error_at_line, is_file, opened
from tourq_solvers.base.arrays import is_frame
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels, as_label
from tourq_solvers.base.option_names import option
from tourq_solvers.costs.changeovers import rows_of
from tourq_solvers.model.reading import InputRows
from tourq_solvers.problem import Problem

_HEADINGS = {
    "name": "order orderid orderno ordernumber job jobid batch lot name id label",
    "product": "product productid family productfamily type sku item material colour color recipe",
}
_FORBIDDEN = ("x", "-", "–", "inf", "never", "no")
_MAX_TITLE_ROWS = 4


def problem_of(orders: Any, given: Any, hints: Hints, setups: list[Any]) -> Problem:
    """Return the problem of sequencing the orders, with the `given` changeovers as its costs.

    `setups` are the starts and ends that the user names. A machine may start or end set up for a
    product, so each of them that names a product becomes a node, as a depot is.
    """
    notes: list[str] = []
    if is_file(given):
        with opened_table(given, "changeovers", hints, notes) as table:
            changeovers = _changeovers(table, hints)
    else:
        changeovers = rows_of(given)
    products = Labels(dict.fromkeys(as_label(p) for row in changeovers for p in row[:2]), "product")
    with _table_of_orders(orders, hints) as (table, name):
        header, product_column = _header(table, products)
        width = filled_width(header.cells)
        numeric = [
            at
            for at in range(width)
            if any(map(looks_numeric, table.sample_column(header.line, at)))
        ]
        table = without_total_record(table, header.line, numeric[-1:]) if numeric else table
        rows = table.empty_input_rows(header.cells[:width])
        for line, cells in table.records(header.line, width, min_width=1):
            if products.find(cells[product_column]) is None:
                cell = cells[product_column]
                raise error_at_line(line, f"the changeovers have no product {cell[:40]!r}")
            rows.append(cells)
        labels, named_by = _labels(table, rows)
    of_nodes = rows.column(product_column)
    for setup in dict.fromkeys(map(str, filter(None, setups))):
        if setup not in labels and products.find(setup) is not None:
            rows.append([setup if at == product_column else "" for at in range(width)])
            labels.append(setup)
            of_nodes.append(setup)
    problem = Problem(products=of_nodes, changeovers=changeovers, labels=labels, name=name)
    problem.input_rows = rows._replace(roles={"product": product_column} | named_by)
    problem.notes += [f"orders with product from {header.cells[product_column]!r}", *table.notes]
    problem.notes += notes
    problem.doubts += table.doubts
    return problem


def refuse_options_of_costs(hints: Hints, has_stops: bool) -> None:
    """These options are for arcs or points, and a table of orders has neither."""
    names = ["stops"] if has_stops else []
    names += [name for name in ("both_ways", "weight", "rounding") if getattr(hints, name)]
    if names:
        raise InputError(f"{option(names[0])} does not apply beside {option('changeovers')}")


@contextlib.contextmanager
def _table_of_orders(orders: Any, hints: Hints) -> Iterator[tuple[Table, str]]:
    if is_file(orders):
        with opened(orders, hints.model_copy(update={"sheet": hints.sheet or "orders"})) as source:
            table = None
            if not is_binary_table(source) and native.is_json(source.opening_lines(3)):
                table = json_tables.table_of(native.parse_json(source), source)
            yield table or table_of(source), source.name
    elif is_frame(orders):
        yield of_frame(orders, hints), "problem"
    else:
        raise InputError(f"{option('changeovers')} needs a table of orders")


def _header(table: Table, products: Labels) -> tuple[Row, int]:
    """The column of products is the one that the user names, or else that which holds the most."""
    named = table.hints.named_product_column
    for header in table.sample[:_MAX_TITLE_ROWS]:
        if filled_width(header.cells) < filled_width(table.sample[-1].cells):
            continue
        column = headings.usual_columns(header.cells, _HEADINGS).get("product")
        if named:
            column = roles.position_of(named, header)
        elif column is None or not _count_known(table, header, column, products):
            counts = [_count_known(table, header, at, products) for at in range(len(header.cells))]
            column = counts.index(max(counts)) if any(counts) else column
        if column is not None:
            if products.find(header.cells[column]) is not None:
                raise error_at_line(header.line, "the orders need a header")
            return header, column
    raise InputError(f"no column holds the products; {option('columns', 'product=…')} names it")


def _count_known(table: Table, header: Row, column: int, products: Labels) -> int:
    return sum(products.find(cell) is not None for cell in table.sample_column(header.line, column))


def _labels(table: Table, rows: InputRows) -> tuple[list[str], dict[str, int]]:
    if not rows.rows:
        raise InputError("there is no order below the header")
    column = headings.usual_columns(rows.header, _HEADINGS).get("name")
    if named := table.hints.named_columns.get("name"):
        if (column := roles.position_of(named, Row(0, rows.header))) is None:
            raise roles.unknown_heading_error(table)
    elif column is None:
        column = 0 if len(set(rows.column(0))) == len(rows.rows) else None
    if column is None:
        table.notes.append("orders counted from 1")
        return [str(number) for number in range(1, len(rows.rows) + 1)], {}
    return rows.column(column), {"name": column}


def _changeovers(table: Table, hints: Hints) -> list[list[Any]]:
    """Read a matrix with labels on both sides, or a list. A matrix's diagonal counts here."""
    layout = roles.find_layout(table)
    if layout is not None and layout.kind == "arcs":
        first, second = layout.columns["from"], layout.columns["to"]
        others = [at for at in range(layout.width) if at not in (first, second)]
        if "cost" not in layout.columns and len(others) != 1:
            raise InputError("a list of changeovers must have the columns from, to and cost")
        at = layout.columns.get("cost", others[0])
        table = units.in_plain_numbers(table, layout.after_line, at)
        rows = table.records(layout.after_line, layout.width, min_width=layout.width)
        cells = [(line, row[first], row[second], row[at]) for line, row in rows]
        parser = table.parser_for_columns(layout.after_line, [at])
    else:
        table = units.in_plain_numbers(table, 0, None)
        header = next((row for row in table.sample if len(list(filter(None, row.cells))) > 1), None)
        if header is None:
            raise InputError("it must be a matrix with the products' names above and beside it")
        width = filled_width(table.sample[-1].cells)
        names = header.cells[: filled_width(header.cells)]
        names = names if len(names) == width - 1 and names[0] else names[1:]
        rows = table.records(header.line, len(names) + 1, min_width=1)
        cells = [
            (line, row[0], name, cell)
            for line, row in rows
            for name, cell in zip(names, row[1:], strict=True)
        ]
        if hints.rows == "to" or (
            not hints.rows and headings.puts_destinations_in_rows(header.cells[0])
        ):
            cells = [(line, second, first, cell) for line, first, second, cell in cells]
        parser = table.number_parser(header.line, lambda row: list(filter(looks_numeric, row[1:])))

    def cost(line: int, first: str, second: str, cell: str) -> float | None:
        if cell.casefold() not in (*_FORBIDDEN, hints.missing):
            value = parser.parse_cell(line, cell)
            if value != math.inf:
                return value
        # On the diagonal, a mark only says that there is nothing to change.
        return 0.0 if first == second else None

    return [
        [first, second, cost(line, first, second, cell)]
        for line, first, second, cell in cells
        if cell
    ]
