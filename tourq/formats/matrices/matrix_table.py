"""Building the problem of a cost matrix, with labels on any of its sides."""

import itertools

from tourq.formats import headings
from tourq.formats.cells import roles
from tourq.formats.cells.table import Row, Table, filled_width, non_empty, normalise_label
from tourq.formats.cells.totals import without_matrix_totals
from tourq.formats.matrices import bare_matrices, matrix_layout
from tourq.formats.matrices.matrix_labels import Labelling, labelling_of
from tourq.formats.matrices.matrix_layout import FirstCell
from tourq.formats.text.notation import NotANumberError, NumberParser, could_be_cost
from tourq.formats.text.source import error_at_line
from tourq.formats.tsplib.weights import find_invalid_cost
from tourq_solvers.base.arrays import MAX_MATRIX_NODES, Array, MatrixBuilder
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.problem import Problem

_LABEL_DESCRIPTIONS = {
    "none": "no labels, so stops count from 0",
    "rows": "labels on its rows",
    "columns": "labels on its columns",
    "both": "row and column labels",
    "by-position": "row and column labels",
}


def read(table: Table) -> Problem:
    table = without_matrix_totals(table, matrix_layout.skip_titles(_guessable(table))[0])
    top_rows = matrix_layout.skip_titles(_guessable(table))
    first_cells = _read_first_cells(table, top_rows[0].line)
    sides = table.hints.labels or matrix_layout.guess_labelled_sides(top_rows, first_cells)

    header = None
    after_line = top_rows[0].line - 1
    if sides not in ("none", "rows"):
        header = next(row for row in table.sample if row.line == top_rows[0].line)
        after_line = header.line
        first_cells = first_cells[1:]
    if not first_cells:
        raise _no_costs_error(table)
    matrix = MatrixBuilder(len(first_cells))
    labelling = labelling_of(table, sides, header, first_cells)
    _read_costs(table, after_line, labelling, matrix)

    is_bare = sides == "none" and table.hints.labels is None
    if is_bare and (problem := bare_matrices.reinterpreted(table, matrix)):
        return problem
    table.notes.insert(0, f"a cost matrix with {_LABEL_DESCRIPTIONS[sides]}")
    problem = Problem(matrix, labels=labelling.labels)
    if header is not None and labelling.first_cost_column > 0:
        _doubt_direction(table, header.cells[0], problem)
    return problem


def _guessable(table: Table) -> list[Row]:
    """Return the sample with "-" for the user's mark of a missing arc, which looks like a label."""
    mark = table.hints.missing
    if mark is None or table.hints.missing_number is not None:
        return table.sample
    return [
        Row(line, ["-" if cell.lower() == mark else cell for cell in cells])
        for line, cells in table.sample
    ]


def _read_first_cells(table: Table, first_line: int) -> list[FirstCell]:
    rows = table.rows(after_line=first_line - 1, cells_wanted=1)
    # A header and one row too many are enough to show that a matrix is past the limit.
    rows = itertools.islice(rows, MAX_MATRIX_NODES + 2)
    return [FirstCell(line, normalise_label(cells[0])) for line, cells in rows]


def _no_costs_error(table: Table) -> InputError:
    """Explain what was looked for, when every row was taken for a title or a header."""
    if len(table.sample) == 1:
        return error_at_line(table.sample[0].line, "there is no row of numbers below this line")
    line, cells = table.sample[1]
    words = [cell for cell in non_empty(cells[1:]) or cells if not could_be_cost(cell)]
    cause = f"{words[0][:40]!r} is not a number" if words else "the row is too short for a matrix"
    return error_at_line(
        line,
        f"{cause}, and no heading names coordinates or the ends of arcs; "
        f"{roles.advice_on_columns()}, or a mark for no road with {option('missing')}",
    )


def _read_costs(table: Table, after_line: int, labelling: Labelling, matrix: MatrixBuilder) -> None:
    """Fill the matrix row by row, with its columns put in the order of its rows."""
    _, first_cost_column, column_of_node = labelling
    size = len(column_of_node)
    parser = table.number_parser(after_line, lambda cells: cells[first_cost_column:])
    for node, (line, cells) in enumerate(table.rows(after_line)):
        cells = cells[first_cost_column:]
        if len(cells) < size or filled_width(cells) > size:
            raise error_at_line(line, f"the row has {len(cells)} costs, but there are {size} rows")
        cells[column_of_node[node]] = "0"  # The diagonal may hold anything.
        costs = parsed_costs(parser, line, cells[:size], first_cost_column)
        matrix.put(node, costs[column_of_node])


def parsed_costs(parser: NumberParser, line: int, cells: list[str], first_column: int) -> Array:
    """Return the costs, shape (cells,). Errors count the cells' columns from `first_column`."""
    try:
        costs = parser.parse_row(line, cells)
    except NotANumberError as error:
        advice = f'if it means "no road", give {option("missing", error.cell[:40])}'
        raise InputError(f"{error}; {advice}") from None
    invalid = find_invalid_cost(costs)
    if invalid is not None:
        cell = cells[invalid].strip()
        raise error_at_line(
            line,
            f"{cell!r} in column {first_column + invalid + 1} is not a cost within ±1e15; leave a "
            f"missing arc empty, or give {option('missing', cell)}",
        )
    return costs


def _doubt_direction(table: Table, corner: str, problem: Problem) -> None:
    is_settled = table.hints.rows is not None or table.hints.both_ways or problem.arcs.symmetric
    if headings.puts_destinations_in_rows(corner) and not is_settled:
        table.add_doubt(
            f'the corner says "{corner}", but each row counts as the stop that a move comes '
            f"from; {option('rows', 'to')} turns the matrix round, and "
            f"{option('rows', 'from')} confirms this"
        )
