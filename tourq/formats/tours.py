"""Reading a tour: TSPLIB's .tour, Concorde's, a JSON or CSV result, or a list of labels."""

from typing import Any

import numpy as np

from tourq.formats.cells.table import Header, Table, normalise_label, of_text
from tourq.formats.cells.table_files import is_binary_table
from tourq.formats.json import native
from tourq.formats.text.source import Source, error_at_line, is_file, opened
from tourq.formats.tsplib.sections import Entry, Numbers, Scanner
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, listed
from tourq_solvers.problem import Problem

_MAX_SAMPLE_LINES = 50
_END_OF_TOUR = -1


def as_labels(problem: Problem, tour: Any, may_differ: bool = False) -> list[Any]:
    """Return the labels of a tour that is given as labels or as a file.

    `may_differ` says that the tour is for a problem with some other stops.
    """
    if not is_file(tour):
        return list(listed(tour, "a tour"))
    with opened(tour) as source:
        return read(source, problem, may_differ)


def read(source: Source, problem: Problem, may_differ: bool = False) -> list[Any]:
    """Return the labels of the file's tour. If it `may_differ`, it can name unknown stops."""
    refuse_workbook(source)
    opening = source.opening_lines(_MAX_SAMPLE_LINES)
    if any(text.upper().startswith(("TOUR_SECTION", "DIMENSION")) for text in opening):
        return _read_tsplib(source, problem, may_differ)
    if native.is_json(opening):
        return _read_json(source)

    # Whole lines are tried first, because a label may hold spaces or commas.
    lines = [text for _, text in source.lines()]
    if (nodes := _concorde_nodes(lines, problem.size)) is not None:
        return problem.labels.at(np.array(nodes))
    if lines and all(problem.labels.find(text) is not None for text in lines):
        return lines
    table = of_text(source)
    header = table.find_header({"label": "label name"}, {"label"})
    if header:
        return _read_label_column(table, header, problem)
    return [normalise_label(cell) for row in table.rows() for cell in row.cells if cell.strip()]


def refuse_workbook(source: Source) -> None:
    """The drivers' sheets are the likeliest file to have kept, but they are made for people."""
    if is_binary_table(source):
        raise InputError(
            "a tour cannot be read from a workbook; `tourq result ID -o FILE` writes a job's tour "
            "as CSV or JSON"
        )


def _concorde_nodes(lines: list[str], size: int) -> list[int] | None:
    """Return the nodes, counted from 0, of a tour in one of Concorde's formats, or else None.

    Concorde writes the number of nodes and then the nodes. Its linkern program writes that number
    twice, and then each edge's two ends and its cost.
    """
    words = " ".join(lines).split()
    if not all(word.isascii() and word.isdigit() for word in words) or words[:1] != [str(size)]:
        return None
    has_edges = len(words) == 2 + 3 * size and words[1] == words[0]
    nodes = list(map(int, words[2::3] if has_edges else words[1:]))
    return nodes if sorted(nodes) == list(range(size)) else None


def _read_json(source: Source) -> list[Any]:
    value = native.in_lower_case(native.parse_json(source), depth=1)
    tour = value.get("tour") if isinstance(value, dict) else value
    if not isinstance(tour, list):
        raise InputError("the JSON holds no tour")
    return tour


def _read_label_column(table: Table, header: Header, problem: Problem) -> list[str]:
    column = header.columns["label"]
    labels = []
    for row in table.records(header.row.line, width=len(header.row.cells), min_width=column + 1):
        label = row.cells[column]
        if problem.labels.find(label) is None:
            # tourq's CSV has an apostrophe before a label that looks like a formula.
            label = label.removeprefix("'")
        labels.append(label)
    return labels


def _read_tsplib(source: Source, problem: Problem, may_differ: bool) -> list[Label]:
    scanner = Scanner(source)
    dimension = None
    for entry in scanner:
        if entry.key == "DIMENSION":
            dimension = entry
        elif entry.key in ("TOUR_SECTION", "NODE_SEQUENCE_SECTION"):  # The second is OPLib's.
            return _read_tour_section(scanner.read_section(), dimension, problem, may_differ)
        elif entry.value is None:
            raise error_at_line(entry.line, f"a tour file has no {entry.key}")
    raise InputError("there is no TOUR_SECTION")


def _read_tour_section(
    section: Numbers, dimension: Entry | None, problem: Problem, may_differ: bool
) -> list[Label]:
    """Return the labels of the section's first tour, which ends at the first -1.

    The numbers count the problem's nodes from 1, or from 0 if both the tour and the problem do.
    """
    numbers = section.as_integers()
    end_marks = np.flatnonzero(numbers == _END_OF_TOUR)
    has_end_mark = len(end_marks) > 0
    if has_end_mark:
        numbers = numbers[: end_marks[0]]

    counts_from_zero = 0 in numbers and problem.labels[0] == 0
    nodes = numbers if counts_from_zero else numbers - 1
    is_known = (nodes >= 0) & (nodes < problem.size)
    section.require(is_known | may_differ, f"there is no node {{}} among {problem.size}")

    # Without its end mark, the file may have been cut short.
    if not has_end_mark and dimension is not None and dimension.value != str(len(nodes)):
        raise section.error_at(
            len(nodes), f"the tour ends after {len(nodes)} of {dimension.value} stops"
        )
    return problem.labels.at(nodes[is_known]) + [f"node {number}" for number in numbers[~is_known]]
