"""This module reads a table with an arc on each row."""

from collections.abc import Iterator

import numpy as np

from tourq.formats.records import (
    ARC_HEADINGS,
    Layout,
    find_arc_header,
    find_layout,
    parser_for_columns,
)
from tourq.formats.source import error_at_line
from tourq.formats.table import Table, normalise_heading
from tourq_solvers.arrays import MAX_MAGNITUDE, MatrixBuilder, check_size, row_blocks
from tourq_solvers.errors import InputError
from tourq_solvers.option_names import option
from tourq_solvers.problem import Problem

_MAX_SPELLING_NOTES = 3

_Arcs = dict[tuple[int, int], tuple[float, int]]
"""This maps an arc's tail and head to its cost and the line that first gave it."""


def read(table: Table) -> Problem:
    header = find_arc_header(table)
    layout = find_layout(table, header, default_columns=[["from", "to", "cost"]])
    layout = _choose_cost_column(table, layout)
    labels, arcs = _collect_arcs(table, layout)
    matrix = _build_matrix(len(labels), arcs)

    table.notes.insert(0, "a list of arcs")
    if header and layout.width > 3:
        cost_heading = header.row.cells[layout.columns["cost"]]
        table.notes.append(f"costs from {cost_heading!r}; {option('weight')} picks another")
    if not any(tail != head and (head, tail) in arcs for tail, head in arcs):
        table.notes.append(f"each runs one way only; {option('both_ways', True)} adds the way back")
    return Problem(matrix, labels=labels)


def _choose_cost_column(table: Table, layout: Layout) -> Layout:
    """Take costs from the column that the user names, one with a usual name, or the third one."""
    weight = table.hints.weight
    if weight:
        synonyms = {**ARC_HEADINGS, "cost": normalise_heading(weight)}
        header = table.find_header(synonyms, {"from", "to", "cost"})
        if header is None:
            raise InputError(f"{option('weight')}: no column is named {weight!r}")
        return layout._replace(columns=header.columns)
    if "cost" in layout.columns:
        return layout
    if layout.width != 3:
        raise error_at_line(
            layout.after_line, f"no column is named cost; give {option('weight')} with its name"
        )
    [remaining] = {0, 1, 2} - {layout.columns["from"], layout.columns["to"]}
    return layout._replace(columns={**layout.columns, "cost": remaining})


def _arc_rows(table: Table, layout: Layout) -> Iterator[tuple[int, str, str, str]]:
    """Yield each row's line, and its cells for the tail, the head and the cost."""
    tail_column = layout.columns["from"]
    head_column = layout.columns["to"]
    cost_column = layout.columns["cost"]
    min_width = max(layout.columns.values()) + 1
    for line, cells in table.records(layout.after_line, layout.width, min_width):
        yield line, cells[tail_column], cells[head_column], cells[cost_column]


def _collect_arcs(table: Table, layout: Layout) -> tuple[list[str], _Arcs]:
    """Return the labels in order of first appearance, and the arcs between their positions."""
    parser = parser_for_columns(table, layout, ["cost"])
    respellings = _find_respellings(table, layout)
    node_of_label: dict[str, int] = {}
    arcs: _Arcs = {}
    for line, tail_name, head_name, cost_cell in _arc_rows(table, layout):
        if not tail_name or not head_name:
            raise error_at_line(line, "an arc needs both of its ends")
        tail = node_of_label.setdefault(respellings.get(tail_name, tail_name), len(node_of_label))
        head = node_of_label.setdefault(respellings.get(head_name, head_name), len(node_of_label))
        check_size(len(node_of_label), matrix=True)

        cost = parser.parse_cell(line, cost_cell)
        is_valid = abs(cost) <= MAX_MAGNITUDE or cost == np.inf
        if not is_valid:
            raise error_at_line(line, f"{cost_cell!r} is not a cost within ±1e15")

        directions = [(tail, head)]
        if table.hints.both_ways:
            directions.append((head, tail))
        for arc in directions:
            first_cost, first_line = arcs.setdefault(arc, (cost, line))
            if first_cost != cost and tail != head:
                raise error_at_line(
                    line,
                    f"the arc from {tail_name!r} to {head_name!r} "
                    f"has another cost on line {first_line}",
                )
    return list(node_of_label), arcs


def _find_respellings(table: Table, layout: Layout) -> dict[str, str]:
    """Map each name that differs only in case from an earlier one to that earlier spelling.

    If an arc joins two such names, then case tells stops apart in this file, and none is mapped.
    """
    first_spellings: dict[str, str] = {}
    respellings = {}
    for _, tail_name, head_name, _ in _arc_rows(table, layout):
        if tail_name != head_name and tail_name.casefold() == head_name.casefold():
            return {}
        for name in (tail_name, head_name):
            first_spelling = first_spellings.setdefault(name.casefold(), name)
            if name != first_spelling:
                respellings[name] = first_spelling
    for name, first_spelling in list(respellings.items())[:_MAX_SPELLING_NOTES]:
        table.notes.append(f"{name!r} is taken for {first_spelling!r}")
    return respellings


def _build_matrix(size: int, arcs: _Arcs) -> MatrixBuilder:
    """Return a matrix in which every arc that is not listed is missing."""
    matrix = MatrixBuilder(size)
    for rows in row_blocks(size):
        matrix.put(rows, np.array([np.inf]))
    tails, heads = np.array(list(arcs)).T
    costs = np.array([cost for cost, _ in arcs.values()])
    matrix.put((tails, heads), costs)
    return matrix
