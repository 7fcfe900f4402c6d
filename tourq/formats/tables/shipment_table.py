"""Pairing pickups with deliveries, from the stops' own columns or from a table of shipments."""

from collections.abc import Container, Iterator
from typing import Any

import numpy as np

from tourq.formats import headings, load_headings
from tourq.formats.cells.table import Row, Table, filled_width
from tourq.formats.load_headings import LoadColumns
from tourq.formats.tables.load_dimensions import Dimensions
from tourq.formats.text.notation import looks_numeric
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_NO_PARTNER = ("", "-", "-1")


def with_partner_columns(
    columns: LoadColumns, header: Row, rows: list[Row], stops: list[Label]
) -> LoadColumns:
    """Columns called just pickup and delivery hold amounts, unless their cells name stops."""
    pickup, delivery = (
        load_headings.column_headed(header.cells, word) for word in ("pickup", "delivery")
    )
    found = {"pickup_from": pickup, "deliver_to": delivery}
    is_amount = [*columns.demands.values(), *columns.collections.values()]
    doubtful = {role: at for role, at in found.items() if at is not None and at in is_amount}
    names = set(map(str, stops))
    cells = [row.cells[at] for row in rows for at in doubtful.values() if row.cells[at]]
    are_partners = any(not looks_numeric(cell) and cell in names for cell in cells)
    if len(doubtful) == 2 and not are_partners:
        # Numbers are taken for stops if most pickups and deliveries then name each other.
        def with_partners(role: str) -> set[tuple[str, str]]:
            partners = (_partner(row.cells[doubtful[role]], names) for row in rows)
            pairs = zip(map(str, stops), partners, strict=True)
            return {(stop, other) for stop, other in pairs if other not in (*_NO_PARTNER, "0")}

        forward = with_partners("deliver_to")
        backward = {(other, stop) for stop, other in with_partners("pickup_from")}
        are_partners = len(forward & backward) > len(forward ^ backward)
    if not are_partners:
        return columns
    return LoadColumns(
        {name: at for name, at in columns.demands.items() if at not in doubtful.values()},
        {name: at for name, at in columns.collections.items() if at not in doubtful.values()},
        doubtful | columns.others,
    )


def _partner(cell: str, names: Container[str]) -> str:
    """pandas writes the stop 2 as 2.0 in a column that has an empty cell."""
    return cell if cell in names else cell.removesuffix(".0")


def paired_rows(
    rows: list[Row], stops: list[Label], columns: LoadColumns, demands: Array
) -> list[tuple[int, int]]:
    """Return the rows of each pickup and its delivery."""
    row_of = {str(stop): place for place, stop in enumerate(stops)}
    # A 0 means no partner, unless it names a stop other than the first, which is the depot.
    none = (*_NO_PARTNER, "0") if row_of.get("0", 0) == 0 else _NO_PARTNER
    pairs: dict[tuple[int, int], None] = {}
    for role, own, other in (
        ("deliver_to", "pickup", "delivery"),
        ("pickup_from", "delivery", "pickup"),
    ):
        for place, row in enumerate(rows if role in columns.others else ()):
            if (cell := _partner(row.cells[columns.others[role]], row_of)) in none:
                continue
            if cell not in row_of:
                raise InputError(
                    f"the {own} {stops[place]} has no {other}: there is no stop {cell!r}"
                )
            pairs[(place, row_of[cell]) if own == "pickup" else (row_of[cell], place)] = None
    if "shipment" in columns.others:
        pairs |= dict.fromkeys(_pairs_by_name(rows, stops, columns, demands))
    paired = {place for pair in pairs for place in pair}
    for place in np.flatnonzero((demands < 0).any(axis=1)).tolist():
        if place not in paired:
            raise InputError(f"{stops[place]} has a negative demand, but no pickup names it")
    return list(pairs)


def _pairs_by_name(
    rows: list[Row], stops: list[Label], columns: LoadColumns, demands: Array
) -> list[tuple[int, int]]:
    """Rows with the same shipment are a pair. A word or the sign of the load marks the delivery."""
    ends: dict[str, tuple[list[int], list[int]]] = {}
    for place, row in enumerate(rows):
        if name := row.cells[columns.others["shipment"]]:
            is_delivery = (demands[place] < 0).any() or any(map(load_headings.is_drop, row.cells))
            ends.setdefault(name, ([], []))[int(is_delivery)].append(place)
    is_mixed = any(pickups for pickups, _ in ends.values()) and any(d for _, d in ends.values())
    if not is_mixed:
        if all(len(pickups + deliveries) == 1 for pickups, deliveries in ends.values()):
            return []  # The column only numbers ordinary deliveries.
        raise InputError(
            "a shipment's delivery needs a negative demand, or a cell that says delivery; "
            f"{option('columns', 'shipment=')} ignores the shipments"
        )
    for name, (pickups, deliveries) in ends.items():
        if not deliveries:
            raise InputError(f"the pickup {stops[pickups[0]]} of shipment {name} has no delivery")
        if len(pickups) != 1 or len(deliveries) != 1:
            raise InputError(f"shipment {name} must have one pickup and one delivery")
    return [(pickups[0], deliveries[0]) for pickups, deliveries in ends.values()]


def shipment(pair: tuple[int, int], stops: list[Label], demands: Array) -> list[Any]:
    pickup, delivery = (stops[place] for place in pair)
    first, second = np.abs(demands[list(pair)])
    if first.any() and second.any() and (first != second).any():
        raise InputError(f"the pickup {pickup} and its delivery {delivery} differ in their loads")
    return (
        [pickup, delivery, np.maximum(first, second).tolist()] if len(first) else [pickup, delivery]
    )


def read(table: Table, problem: Problem, dimensions: Dimensions) -> list[list[Any]]:
    """Return the rows of a table of pickup, delivery, and any amounts."""
    found = table.find_header(load_headings.SHIPMENT_ENDS, {"pickup", "delivery"})
    if found is None:
        width = max(filled_width(row.cells) for row in table.sample)
        header, ends, positions = Row(0, [""] * width), [0, 1], [*range(2, width)]
        amount_columns: list[int | None] = [*positions]
    else:
        header, ends = found.row, [found.columns["pickup"], found.columns["delivery"]]
        others = ["" if at in ends else cell for at, cell in enumerate(header.cells)]
        loads = load_headings.of_stops(others, {}).demands
        amount_columns = dimensions.columns(loads, others)
        if not amount_columns or None in amount_columns:
            unknown = ["" if at in loads.values() else cell for at, cell in enumerate(others)]
            problem.doubts += _doubts_on_amounts(table, Row(header.line, unknown))
    parser = table.parser_for_columns(header.line, [at for at in amount_columns if at is not None])
    shipments = []
    for line, cells in table.records(header.line, max(len(header.cells), 2), min_width=1):
        if not cells[ends[1]]:
            raise error_at_line(line, f"the pickup {cells[ends[0]]} has no delivery")
        row: list[Any] = [
            problem.labels[problem.labels.position(cells[at], f"line {line}")] for at in ends
        ]
        texts = ["" if at is None else cells[at] for at in amount_columns]
        amount = [parser.parse_cell(line, text) if text else 0 for text in texts]
        shipments.append([*row, amount] if amount else row)
    return shipments


def _doubts_on_amounts(table: Table, unknown: Row) -> Iterator[Doubt]:
    """Warn of numbers under these headings, since they may be the amounts that are lacking."""
    ids = headings.likely_names(unknown.cells)
    for at, heading in enumerate(unknown.cells):
        has_numbers = any(cell[0].isdigit() for cell in table.sample_column(unknown.line, at))
        if heading and has_numbers and at not in ids:
            yield Doubt(
                f"the column {heading!r} of the shipments is ignored, and counts against no "
                "capacity; a heading such as amount, weight or volume makes it their load"
            )
