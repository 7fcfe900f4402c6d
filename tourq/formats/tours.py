"""Tours in files: TSPLIB's .tour, tourq's own JSON and CSV results, or a plain list of labels."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from tourq.formats import native, table
from tourq.formats.sections import Scanner
from tourq.formats.source import Source, at_line
from tourq_solvers.errors import InputError
from tourq_solvers.labels import Label
from tourq_solvers.problem import Problem

_LINES_JUDGED = 50


def read(source: Source, problem: Problem) -> list[Any]:
    """The labels of the file's tour."""
    opening = [text[:100] for _, text in itertools.islice(source.lines(), _LINES_JUDGED)]
    if any(text.upper().startswith(("TOUR_SECTION", "DIMENSION")) for text in opening):
        return _read_tsplib(source, problem)
    if native.is_json(opening):
        value = native.parsed(source)
        tour = value.get("tour") if isinstance(value, dict) else value
        if not isinstance(tour, list):
            raise InputError("the JSON holds no tour")
        return tour
    lines = [text for _, text in source.lines()]
    if lines and all(problem.labels.find(text) is not None for text in lines):
        return lines
    rows = table.of_text(source)
    if header := rows.header({"label": "label name"}, {"label"}):
        place = header[1]["label"]
        labels = [
            cells[place]
            for _, cells in rows.records(header[0].line, len(header[0].cells), place + 1)
        ]
        return [
            label if problem.labels.find(label) is not None else label.removeprefix("'")
            for label in labels
        ]
    return [table.tidy(cell) for _, cells in rows.rows() for cell in cells if cell.strip()]


def _read_tsplib(source: Source, problem: Problem) -> list[Label]:
    """The labels of the file's first tour. Its numbers count the problem's nodes from 1."""
    scanner, dimension = Scanner(source), None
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
