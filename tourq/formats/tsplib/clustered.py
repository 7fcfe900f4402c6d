"""Reading the clusters and precedence of SOP, GTSPLIB, PCGTSP, PCGLNS and GLNS files.

These formats call a cluster a set or a group, and number them from 1.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tourq.formats.text.source import Source, error_at_line
from tourq.formats.tsplib.document import Document
from tourq.formats.tsplib.sections import Numbers, Scanner
from tourq.formats.tsplib.weights import read_matrix
from tourq_solvers.base.arrays import Array, MatrixBuilder, row_blocks
from tourq_solvers.problem import Problem

_TYPES_WITH_SETS = ("GTSP", "AGTSP", "PCGTSP", "PCGLNS")
_TYPES_WITH_PRECEDENCE = ("SOP", "PCGTSP", "PCGLNS")
_END_OF_LIST = -1
_PRECEDENCE_MARK = -1
_NO_SET = 0


class _SetList(NamedTuple):
    """A set's number, followed by either its nodes or the sets that must come after it."""

    start: int
    """The index of the list's first number among the numbers of its section."""
    set_number: int
    members: list[int]


def read_constraints(document: Document, labels: range) -> dict[str, Any]:
    """Return the arguments of Problem that the file states beyond costs."""
    arguments: dict[str, Any] = {}
    if _has_sets(document):
        num_sets = document.count("GROUPS" if "GROUPS" in document.entries else "GTSP_SETS")
        key = "NODE_GROUP_SECTION" if _calls_sets_groups(document) else "GTSP_SET_SECTION"
        section = document.section(key)
        set_of_node = _assign_sets(section, _split_terminated_lists(section), labels, num_sets)
        arguments["clusters"] = set_of_node.tolist()
    else:  # Each node is a set of its own.
        num_sets = len(labels)
        set_of_node = np.array(labels)
    if "NODE_WEIGHT_SECTION" in document.sections:
        section = document.section("NODE_WEIGHT_SECTION")
        arguments["visit_costs"] = _read_visit_costs(section, len(labels))
    arguments["precedence"] = _read_precedence(document, set_of_node, num_sets)
    return arguments | _read_start_and_end(document, labels, num_sets)


def _calls_sets_groups(document: Document) -> bool:
    return "NODE_GROUP_SECTION" in document.sections or "GROUPS" in document.entries


def _has_sets(document: Document) -> bool:
    return (
        _calls_sets_groups(document)
        or document.problem_type() in _TYPES_WITH_SETS
        or any(key.startswith("GTSP") for key in document.entries)
    )


def _read_visit_costs(section: Numbers, num_nodes: int) -> Array:
    weights = section.as_finite()
    if len(weights) != num_nodes:
        raise section.error_at(
            num_nodes, f"there are {len(weights)} node weights for {num_nodes} nodes"
        )
    return weights


def _read_precedence(
    document: Document, set_of_node: Array, num_sets: int
) -> list[tuple[int, int]]:
    """Return the pairs of sets (before, after) from the matrix and from GTSP_SET_ORDERING."""
    pairs = []
    if document.problem_type() in _TYPES_WITH_PRECEDENCE and document.matrix is not None:
        pairs += _extract_marked_pairs(document.matrix, set_of_node)
    if "GTSP_SET_ORDERING" in document.sections:
        section = document.section("GTSP_SET_ORDERING")
        _require_known_sets(section, num_sets, allow_end_of_list=True)
        for _, before, later_sets in _split_terminated_lists(section):
            pairs += [(before, after) for after in later_sets]
    return pairs


def _extract_marked_pairs(matrix: MatrixBuilder, set_of_node: Array) -> list[tuple[int, int]]:
    """Return the pairs that the matrix marks, and turn the marks into missing arcs.

    A −1 at (i, j) puts the set of j before the set of i.
    """
    pairs: set[tuple[int, int]] = set()
    for rows in row_blocks(len(set_of_node)):
        tails_in_block, heads = np.nonzero(matrix.cells[rows] == _PRECEDENCE_MARK)
        tails = rows.start + tails_in_block
        matrix.put((tails, heads), np.full(len(heads), np.inf))
        pairs.update(zip(set_of_node[heads].tolist(), set_of_node[tails].tolist(), strict=True))
    return [(before, after) for before, after in pairs if before != after]


def _read_start_and_end(document: Document, labels: range, num_sets: int) -> dict[str, int]:
    if "START_GROUP_SECTION" in document.sections:
        section = document.section("START_GROUP_SECTION")
        _require_known_sets(section, num_sets)
        if len(section.values) != 1:
            raise section.error_at(1, "START_GROUP_SECTION must name one set")
        return {"start_cluster": int(section.values[0])}
    if document.problem_type() == "SOP":
        if len(labels) == 1:
            return {"start": labels[0]}
        return {"start": labels[0], "end": labels[-1]}
    if document.problem_type() in _TYPES_WITH_PRECEDENCE:
        return {"start_cluster": 1}
    return {}


def bare_sop(matrix: MatrixBuilder) -> Problem:
    labels = range(1, len(matrix.cells) + 1)
    pairs = _extract_marked_pairs(matrix, np.array(labels))
    return Problem(matrix, labels=labels, precedence=pairs, start=labels[0], end=labels[-1])


def is_glns_short_form(opening: list[str]) -> bool:
    return re.match(r"N\s*:.*\nM\s*:", "\n".join(opening), re.IGNORECASE) is not None


def read_glns_short_form(source: Source) -> Problem:
    """Read `N:` nodes, `M:` sets, a line for each set, and the full matrix."""
    scanner = Scanner(source)
    sizes = scanner.parse([(line, text.rpartition(":")[2]) for line, text in scanner.read_lines(2)])
    if len(sizes.values) != 2:
        raise sizes.error_at(0, "expected `N: nodes` and `M: sets`")
    sizes.require(sizes.as_integers() > 0, "{} is not a size")
    num_nodes, num_sets = sizes.as_integers().tolist()

    # The empty line gives errors a line to name even if the file ends before its first set.
    section = scanner.parse([(sizes.last_line, ""), *scanner.read_lines(num_sets)])
    matrix = read_matrix(
        scanner.read_batches(), num_nodes, "FULL_MATRIX", section.last_line, source.size
    )
    labels = range(1, num_nodes + 1)
    set_of_node = _assign_sets(section, _split_lists_by_line(section), labels, num_sets)
    problem = Problem(matrix, labels=labels, clusters=set_of_node.tolist(), name=source.name)
    problem.notes.append("GLNS's short form")
    return problem


def _split_terminated_lists(section: Numbers) -> Iterator[_SetList]:
    """Yield the lists of a section in which each ends in -1."""
    numbers = section.as_integers()
    if len(numbers) > 0 and numbers[-1] != _END_OF_LIST:
        raise section.error_at(len(numbers), "the last list does not end in -1")
    start = 0
    for end in np.flatnonzero(numbers == _END_OF_LIST).tolist():
        if end > start:
            set_number, *members = numbers[start:end].tolist()
            yield _SetList(start, set_number, members)
        start = end + 1


def _split_lists_by_line(section: Numbers) -> Iterator[_SetList]:
    """Yield a list for each line of a section but its first, which is empty."""
    numbers = section.as_integers()
    line_ends = itertools.accumulate(len(text.split()) for _, text in section.lines)
    for start, end in itertools.pairwise(line_ends):
        set_number, *members = numbers[start:end].tolist()
        yield _SetList(start, set_number, members)


def _require_known_sets(section: Numbers, num_sets: int, allow_end_of_list: bool = False) -> None:
    numbers = section.as_integers()
    is_valid = (numbers >= 1) & (numbers <= num_sets)
    if allow_end_of_list:
        is_valid |= numbers == _END_OF_LIST
    section.require(is_valid, f"there is no set {{}} among {num_sets}")


def _assign_sets(
    section: Numbers, lists: Iterable[_SetList], labels: range, num_sets: int
) -> Array:
    """Return the set of each node, after checking that every node is in exactly one."""
    set_of_node = np.full(len(labels), _NO_SET, np.int64)
    seen_sets = set()
    for start, set_number, nodes in lists:
        if not nodes:
            raise section.error_at(start, f"set {set_number} has no nodes")
        if set_number in seen_sets:
            raise section.error_at(start, f"set {set_number} is given twice")
        if not 1 <= set_number <= num_sets:
            raise section.error_at(start, f"set {set_number} is not among the {num_sets} declared")
        seen_sets.add(set_number)
        for index, node in enumerate(nodes, start + 1):
            if node not in labels:
                raise section.error_at(index, f"there is no node {node} among {len(labels)}")
            position = labels.index(node)
            earlier_set = set_of_node[position]
            if earlier_set != _NO_SET:
                raise section.error_at(index, f"node {node} is already in set {earlier_set}")
            set_of_node[position] = set_number
    if len(seen_sets) < num_sets:
        raise error_at_line(section.last_line, f"the sets end after {len(seen_sets)} of {num_sets}")
    unassigned = np.flatnonzero(set_of_node == _NO_SET)
    if len(unassigned) > 0:
        raise error_at_line(section.last_line, f"node {labels[unassigned[0]]} is in no set")
    return set_of_node
