"""Reading a symmetric matrix of which only a triangle is written."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from tourq.formats.cells.table import Row, Table, filled_width, non_empty, normalise_label
from tourq.formats.matrices.matrix_layout import are_names, counts_rows
from tourq.formats.matrices.matrix_table import parsed_costs
from tourq.formats.text.notation import could_be_cost
from tourq_solvers.base.arrays import MatrixBuilder
from tourq_solvers.problem import Problem

_MIN_NODES = 3
_MAX_ROWS_ABOVE = 5


class _Outline(NamedTuple):
    """A row's number of costs and its outer cells, which suffice to recognise a triangle."""

    line: int
    label: str
    length: int
    first: str
    last: str


def read(table: Table) -> Problem | None:
    """Return the problem, or None unless the rows grow, or shrink, by one cost each."""
    if table.hints.missing == "none":
        return None
    for number, top in enumerate(table.sample[:_MAX_ROWS_ABOVE]):
        body = table.sample[number:]
        above = table.sample[number - 1] if number > 0 else None
        header = above if above is not None and len(non_empty(above.cells)) > 1 else None
        if len(body) < 2 or _is_header(top):
            continue
        margin = int(_has_row_labels(body, header))
        if _step(_outlines(body, margin)) == 0:
            if len(non_empty(top.cells)) > 1:
                return None
            continue
        rows = (
            Row(line, list(map(normalise_label, cells))) for line, cells in table.rows(top.line - 1)
        )
        return _from_outlines(table, _outlines(rows, margin), header, margin)
    return None


def _is_header(row: Row) -> bool:
    cells = non_empty(row.cells)
    is_numbered = not row.cells[0] and counts_rows(cells) and len(cells) > 1
    return len(cells) > 1 and (are_names(cells[1:]) or is_numbered)


def _has_row_labels(body: list[Row], header: Row | None) -> bool:
    firsts = [row.cells[0] for row in body]
    if header is not None and set(firsts[1:-1]) <= set(non_empty(header.cells)) and all(firsts):
        return True
    return all(firsts) and (are_names(firsts) or (len(body) > 3 and counts_rows(firsts)))


def _outlines(rows: Iterable[Row], margin: int) -> list[_Outline]:
    outlines = []
    for line, cells in rows:
        costs = _costs(cells, margin) or [""]
        length = len(non_empty(costs))
        if length < len(costs) and length > 0:  # A triangle has no empty cell between costs.
            return []
        outlines.append(_Outline(line, cells[0], length, costs[0], costs[-1]))
    return outlines


def _costs(cells: list[str], margin: int) -> list[str]:
    filled = cells[margin : filled_width(cells)]
    return list(itertools.dropwhile(lambda cell: not cell.strip(), filled))


def _step(outlines: list[_Outline]) -> int:
    """Return 1 for a lower triangle, -1 for an upper one, and otherwise 0."""
    steps = {below.length - above.length for above, below in itertools.pairwise(outlines)}
    if steps == {1} and outlines[0].length <= 1:
        return 1
    return -1 if steps == {-1} else 0


def _from_outlines(
    table: Table, outlines: list[_Outline], header: Row | None, margin: int
) -> Problem | None:
    step = _step(outlines)
    shortest = min((outline.length for outline in outlines), default=2)
    if step == 0 or shortest > 1:
        return None
    hypotenuse = [outline.last if step == 1 else outline.first for outline in outlines]
    has_diagonal = shortest == 1 and _is_diagonal(hypotenuse)
    lacks_a_row = shortest == 1 and not has_diagonal
    size = len(outlines) + lacks_a_row
    row_labels = [outline.label for outline in outlines] if margin else []
    if has_diagonal and are_names(hypotenuse) and len(set(hypotenuse)) == size:
        row_labels = hypotenuse  # Road atlases write the names along the diagonal.
    labels = _labels(row_labels, non_empty(header.cells) if header else [], size, step)
    if size < _MIN_NODES or labels is None:
        return None

    matrix = MatrixBuilder(size)
    after_line = outlines[0].line - 1
    parser = table.number_parser(after_line, lambda cells: cells[margin:])
    for node, (line, cells) in enumerate(table.rows(after_line), int(lacks_a_row and step == 1)):
        costs = _costs(cells, margin)
        if has_diagonal:
            costs = costs[:-1] if step == 1 else costs[1:]
        others = slice(node) if step == 1 else slice(node + 1, size)
        if costs:
            first_column = filled_width(cells) - len(costs) - (has_diagonal and step == 1)
            values = parsed_costs(parser, line, costs, first_column)
            matrix.put((node, others), values)
            matrix.put((others, node), values)
    half = "lower" if step == 1 else "upper"
    table.notes.insert(0, f"the {half} triangle of a symmetric cost matrix")
    if not labels:
        table.notes.append("no labels, so stops count from 0")
    return Problem(matrix, labels=labels or None)


def _is_diagonal(cells: list[str]) -> bool:
    """Tell whether the cells are zeros, marks or names, or one large number throughout."""
    if not any(could_be_cost(cell) and set(cell) & set("123456789") for cell in cells):
        return True
    return len(set(cells)) == 1 and len(cells[0]) > 3


def _labels(rows: list[str], header: list[str], size: int, step: int) -> list[str] | None:
    """Return the labels, [] if there are none, or None if the rows and the header disagree."""
    if not rows:
        return header[-size:] if len(header) in (0, size, size + 1) else None
    if len(rows) == size:
        shared = [label for label in header if label in rows]
        is_in_order = shared == [label for label in rows if label in header]
        return rows if is_in_order and len(header) <= size + 1 else None
    others = [label for label in header[-size:] if label not in rows]
    if not others:
        return None
    return [others[-1], *rows] if step == 1 else [*rows, others[-1]]
