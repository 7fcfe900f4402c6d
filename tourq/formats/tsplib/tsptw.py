"""Reading the files of the TSPTW collections: a size, a matrix, and each node's time window.

Node 0 is the depot. The matrix already includes the service times.
"""

from collections.abc import Iterator

import numpy as np

from tourq.formats.text.source import Source, error_at_line
from tourq_solvers.base.arrays import MAX_MATRIX_NODES, Array
from tourq_solvers.problem import Problem


def is_tsptw(source: Source, opening: list[str]) -> bool:
    """Look for a size, a matrix, and then a line of two numbers, which a plain matrix lacks."""
    first = next(filter(None, map(_without_comment, opening)), "")
    if not (first.isascii() and first.isdigit() and len(first) < 9):
        return False
    if not 1 < int(first) <= MAX_MATRIX_NODES:
        return False
    widths = [len(text.split(None, 2)) for _, text in _lines(source)]
    size = int(first)
    return len(widths) > size + 1 and widths[size] == min(size, 3) and widths[size + 1] == 2


def read(source: Source) -> Problem:
    lines = list(_lines(source))
    size = int(lines[0][1])
    if len(lines) != 2 * size + 1:
        raise error_at_line(
            lines[-1][0],
            f"{size} nodes with time windows need {2 * size} lines below the size, not "
            f"{len(lines) - 1}",
        )
    costs = [_numbers(line, text, size) for line, text in lines[1 : size + 1]]
    windows = [_numbers(line, text, 2) for line, text in lines[size + 1 :]]
    problem = Problem(costs, windows=windows, start=0, name=source.name)
    problem.notes.append("a TSPTW file, whose costs are also its times")
    return problem


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    return ((line, text) for line, raw in source.lines() if (text := _without_comment(raw)))


def _without_comment(text: str) -> str:
    return text.partition("#")[0].strip()


def _numbers(line: int, text: str, count: int) -> Array:
    try:
        numbers = np.array(text.split(), float)
    except ValueError as error:
        raise error_at_line(line, str(error)) from None
    if len(numbers) != count:
        raise error_at_line(line, f"the row has {len(numbers)} numbers, not {count}")
    return numbers
