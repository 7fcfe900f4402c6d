"""Building the problem of a table with an arc on each row."""

from collections.abc import Iterator

import numpy as np

from tourq.formats import headings
from tourq.formats.cells import roles, units
from tourq.formats.cells.roles import Layout
from tourq.formats.cells.table import Row, Table
from tourq.formats.cells.totals import without_total_record
from tourq.formats.checks import doubts
from tourq.formats.tables import one_way
from tourq.formats.text.notation import NumberParser
from tourq.formats.text.source import error_at_line
from tourq.formats.times.spellings import Content, content_of
from tourq_solvers.base.arrays import (
    MAX_MAGNITUDE,
    MAX_MATRIX_NODES,
    MAX_NODES,
    MatrixBuilder,
    check_size,
    row_blocks,
)
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.costs.roads import Roads
from tourq_solvers.problem import Problem

_MAX_SPELLING_NOTES = 3

_Arcs = dict[tuple[int, int], float]
"""Each arc's cost, by its tail and head."""


def read(table: Table, layout: Layout) -> Problem:
    layout = _with_reverse_costs_settled(table, _with_cost_column(table, layout))
    layout = one_way.settled(table, layout)
    columns = layout.columns
    table = without_total_record(table, layout.after_line, [columns["from"], columns["to"]])
    for position in _cost_columns(layout):
        table = units.in_plain_numbers(table, layout.after_line, position)
    labels, arcs = _collect_arcs(table, layout)
    if not labels:
        raise error_at_line(layout.after_line, "there is no row below this header")

    table.notes.insert(0, "a list of arcs")
    if layout.header is not None and not layout.has_usual_headings:
        ends = [layout.heading(columns[end]) for end in ("from", "to")]
        table.notes[0] += f" from {ends[0]!r} to {ends[1]!r}"
    cost_heading = layout.heading(columns["cost"])
    if layout.header is not None and layout.width > 3:
        table.notes.append(f"costs from {cost_heading!r}; {option('weight')} picks another")
    if not any(tail != head and (head, tail) in arcs for tail, head in arcs):
        table.notes.append(f"each runs one way only; {option('both_ways', True)} adds the way back")
    _warn_of_times(table, layout)
    if table.hints.road_stops is not None:
        return _on_roads(table, labels, arcs)
    problem = Problem(_build_matrix(len(labels), arcs), labels=labels)
    if table.hints.missing is None:
        problem.doubts += doubts.about_costs(problem, headings.measures_roads(cost_heading))
    return problem


def _warn_of_times(table: Table, layout: Layout) -> None:
    if layout.header is None or table.hints.window_columns == "ignore":
        return
    for at in sorted(set(range(layout.width)) - set(layout.columns.values())):
        if content_of(table.sample_column(layout.after_line, at)) is Content.RANGES:
            table.add_doubt(
                f"the hours in {layout.heading(at)!r} are ignored, since an arc is open at all "
                f"times; {option('window_columns', 'ignore')} confirms this"
            )


def _on_roads(table: Table, labels: list[str], arcs: _Arcs) -> Problem:
    ends = np.array(list(arcs))
    if table.hints.rows == "to":
        ends = ends[:, ::-1]
    lengths = np.array(list(arcs.values()))
    roads, stops = Roads.of_arcs(labels, ends, lengths, table.hints.road_stops)
    return Problem(roads=roads, labels=stops)


def _with_cost_column(table: Table, layout: Layout) -> Layout:
    """Take costs from the column that the user names, one with a usual name, or the third one."""
    ends = [layout.columns["from"], layout.columns["to"]]
    header = layout.header or Row(0, [""] * layout.width)
    position = layout.columns.get("cost")
    if weight := table.hints.weight:
        position = roles.position_of(weight, header)
        if position is None:
            raise InputError(f"{option('weight')}: no column is named {weight!r}")
    elif position is None and layout.width == 3 and "oneway" not in layout.columns:
        position = max({0, 1, 2} - set(ends))
    elif position is None:
        others = set(range(layout.width)) - set(layout.columns.values())
        position = headings.likely_cost(header.cells, ends)
        position = min(others) if position is None and len(others) == 1 else position
    if position is None:
        raise error_at_line(
            layout.after_line, f"no column is named cost; give {option('weight')} with its name"
        )
    return layout._replace(columns={**layout.columns, "cost": position})


def _with_reverse_costs_settled(table: Table, layout: Layout) -> Layout:
    """Drop the column of reverse costs, unless the user has asked for the reverse arcs."""
    columns = dict(layout.columns)
    if "reverse_cost" not in columns or "reverse_cost" in table.hints.named_columns:
        return layout
    is_beside_cost = headings.normalised(layout.heading(columns["cost"])) == "cost"
    if table.hints.both_ways and is_beside_cost:
        table.notes.append("costs of the way back from 'reverse_cost'")
        return layout
    heading = layout.heading(columns.pop("reverse_cost"))
    if is_beside_cost:
        table.add_doubt(
            f"the column {heading!r} is not used, so each arc runs one way; "
            f"{option('both_ways', True)} adds the way back at that cost, and "
            f"{option('columns', 'reverse_cost=')} confirms this"
        )
    return layout._replace(columns=columns)


def _cost_columns(layout: Layout) -> list[int]:
    return [layout.columns[role] for role in ("cost", "reverse_cost") if role in layout.columns]


def _arc_rows(table: Table, layout: Layout) -> Iterator[tuple[int, str, str, list[str]]]:
    """Yield each row's line, its tail and its head, and all of its cells."""
    tail_column = layout.columns["from"]
    head_column = layout.columns["to"]
    min_width = max(tail_column, head_column, layout.columns["cost"]) + 1
    for line, cells in table.records(layout.after_line, layout.width, min_width):
        yield line, cells[tail_column], cells[head_column], cells


def _collect_arcs(table: Table, layout: Layout) -> tuple[list[str], _Arcs]:
    """Return the labels in order of first appearance, and the cheapest arcs between them."""
    cost_columns = _cost_columns(layout)
    parser = table.parser_for_columns(layout.after_line, cost_columns)
    respellings = _find_respellings(table, layout)
    node_of_label: dict[str, int] = {}
    arcs: _Arcs = {}
    lines_of_parallel_arcs = []
    marks = one_way.Marks(table, layout) if "oneway" in layout.columns else None
    max_junctions = MAX_MATRIX_NODES if table.hints.road_stops is None else MAX_NODES
    for line, tail_name, head_name, cells in _arc_rows(table, layout):
        if not tail_name or not head_name:
            raise error_at_line(line, "an arc needs both of its ends")
        tail = node_of_label.setdefault(respellings.get(tail_name, tail_name), len(node_of_label))
        head = node_of_label.setdefault(respellings.get(head_name, head_name), len(node_of_label))
        if len(node_of_label) > max_junctions:
            _refuse_size(table, len(node_of_label))

        costs = [_parse_cost(table, parser, line, cells[position]) for position in cost_columns]
        if len(costs) == 2:  # As in pgRouting, a negative cost then means that there is no arc.
            costs = [np.inf if cost < 0 else cost for cost in costs]
        elif table.hints.both_ways or marks is not None:
            costs *= 2
        if marks is not None:
            ways = marks.ways(line, cells)
            costs = [cost if runs else np.inf for cost, runs in zip(costs, ways, strict=True)]
        for arc, cost in zip(((tail, head), (head, tail)), costs, strict=False):
            earlier = arcs.setdefault(arc, cost)
            if earlier != cost and tail != head:
                arcs[arc] = min(earlier, cost)
                lines_of_parallel_arcs += [line] if max(earlier, cost) < np.inf else []
    if lines_of_parallel_arcs:
        table.notes.append(
            f"of parallel arcs the cheapest counts, as on line {lines_of_parallel_arcs[0]}"
        )
    return list(node_of_label), arcs


def _refuse_size(table: Table, num_junctions: int) -> None:
    try:
        check_size(num_junctions, matrix=table.hints.road_stops is None)
    except InputError as error:
        advice = f"; with {option('stops')}, a road network may have {MAX_NODES:,} junctions"
        raise InputError(f"{error}{advice}") from None


def _parse_cost(table: Table, parser: NumberParser, line: int, cell: str) -> float:
    cost = parser.parse_cell(line, cell)
    if table.hints.marks_as_missing(cost):  # A mark such as -1 must not beat a parallel arc.
        return np.inf
    if abs(cost) <= MAX_MAGNITUDE or cost == np.inf:
        return cost
    raise error_at_line(line, f"{cell!r} is not a cost within ±1e15")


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
    costs = np.array(list(arcs.values()))
    matrix.put((tails, heads), costs)
    return matrix
