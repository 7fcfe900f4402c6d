"""TSPLIB's .tour files."""

from collections.abc import Sequence

import numpy as np

from tourq.formats.sections import Scanner
from tourq.formats.source import Source, at_line
from tourq_solvers.errors import InputError
from tourq_solvers.labels import Label
from tourq_solvers.problem import Problem


def read(source: Source, problem: Problem) -> list[Label]:
    """The labels of the file's first tour. Its numbers count the problem's nodes from 1."""
    scanner, dimension = Scanner(source.lines()), None
    for entry in scanner:
        if entry.key == "DIMENSION":
            dimension = entry
        elif entry.key == "TOUR_SECTION":
            section = scanner.numbers()
            numbers = section.integers()
            length = int(np.append(numbers == -1, True).argmax())
            first = 0 if 0 in numbers[:length] and problem.labels[0] == 0 else 1
            known = (numbers >= first) & (numbers < first + problem.size)
            section.require(known[:length], f"there is no node {{}} among {problem.size}")
            if length == len(numbers) and dimension and dimension.value != str(length):
                raise section.error(
                    length, f"the tour ends after {length} of {dimension.value} stops"
                )
            return problem.labels.at(numbers[:length] - first)
        elif entry.value is None:
            raise at_line(entry.line, f"a tour file has no {entry.key}")
    raise InputError("there is no TOUR_SECTION")


def text(problem: Problem, route: Sequence[int], cost: float | None) -> str:
    name = " ".join(problem.name.split())
    lines = [
        f"NAME: {name}.tour",
        f"COMMENT: cost {cost}",
        "TYPE: TOUR",
        f"DIMENSION: {len(route)}",
    ]
    return "\n".join([*lines, "TOUR_SECTION", *(str(node + 1) for node in route), "-1", "EOF", ""])
