"""Clusters and precedence in the TSPLIB family: SOP, GTSPLIB, PCGTSP, PCGLNS and GLNS's own."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tourq.formats.document import Document
from tourq.formats.sections import Numbers, Scanner
from tourq.formats.source import Source, at_line
from tourq.formats.weights import read_matrix
from tourq_solvers.arrays import Array, MatrixBuilder, row_blocks
from tourq_solvers.problem import Problem

_ORDERED = ("SOP", "PCGTSP", "PCGLNS")


def constraints(document: Document, labels: range) -> dict[str, Any]:
    """The arguments of Problem that the file states beyond costs."""
    n, sections = len(labels), document.sections
    arguments: dict[str, Any] = {}
    clusters, count = np.array(labels), n
    in_groups = "NODE_GROUP_SECTION" in sections or "GROUPS" in document.entries
    if in_groups or "G" in document.kind or any(key.startswith("GTSP") for key in document.entries):
        count = document.count("GROUPS" if "GROUPS" in document.entries else "GTSP_SETS")
        section = document.section("NODE_GROUP_SECTION" if in_groups else "GTSP_SET_SECTION")
        clusters = _clusters(section, _lists(section), labels, count)
        arguments["clusters"] = clusters.tolist()
    if section_of_weights := sections.get("NODE_WEIGHT_SECTION"):
        arguments["visit_costs"] = weights = section_of_weights.finite()
        if len(weights) != n:
            raise section_of_weights.error(
                n, f"there are {len(weights)} node weights for {n} nodes"
            )
    pairs = []
    if document.kind in _ORDERED and document.matrix is not None:
        pairs += _marked_pairs(document.matrix, clusters)
    if ordering := sections.get("GTSP_SET_ORDERING"):
        _require_sets(ordering, count, also=-1)
        pairs += [(first, later) for _, (first, *others) in _lists(ordering) for later in others]
    if start := sections.get("START_GROUP_SECTION"):
        _require_sets(start, count)
        if len(start.values) != 1:
            raise start.error(1, "START_GROUP_SECTION must name one set")
        arguments["start_cluster"] = int(start.values[0])
    elif document.kind == "SOP":
        arguments |= {"start": labels[0], "end": labels[-1] if n > 1 else None}
    elif document.kind in _ORDERED:
        arguments["start_cluster"] = 1
    return {**arguments, "precedence": pairs}


def is_short(opening: list[str]) -> bool:
    return re.match(r"N\s*:.*\nM\s*:", "\n".join(opening), re.IGNORECASE) is not None


def read_short(source: Source) -> Problem:
    """GLNS's short form: `N:` nodes, `M:` sets, a line for each set, and the full matrix."""
    scanner = Scanner(source)
    sizes = scanner.parsed([(line, text.rpartition(":")[2]) for line, text in scanner.take(2)])
    if len(sizes.values) != 2:
        raise sizes.error(0, "expected `N: nodes` and `M: sets`")
    sizes.require(sizes.integers() > 0, "{} is not a size")
    n, count = sizes.integers().tolist()
    section = scanner.parsed([(sizes.lines[-1][0], ""), *scanner.take(count)])
    matrix = read_matrix(scanner.batches(), n, "FULL_MATRIX", section.lines[-1][0], source.size)
    ends = np.cumsum([len(text.split()) for _, text in section.lines])
    lists = [(low, section.integers()[low:high].tolist()) for low, high in itertools.pairwise(ends)]
    labels = range(1, n + 1)
    clusters = _clusters(section, iter(lists), labels, count).tolist()
    problem = Problem(matrix, labels=labels, clusters=clusters, name=source.name)
    problem.notes.append("GLNS's short form")
    return problem


def _lists(section: Numbers) -> Iterator[tuple[int, list[int]]]:
    """The lists that each end in -1, with the index at which they begin."""
    numbers = section.integers()
    if len(numbers) and numbers[-1] != -1:
        raise section.error(len(numbers), "the last list does not end in -1")
    low = 0
    for high in np.flatnonzero(numbers == -1).tolist():
        if high > low:
            yield low, numbers[low:high].tolist()
        low = high + 1


def _require_sets(section: Numbers, count: int, also: int = 1) -> None:
    numbers = section.integers()
    known = (numbers >= 1) & (numbers <= count) | (numbers == also)
    section.require(known, f"there is no set {{}} among {count}")


def _clusters(
    section: Numbers, lists: Iterator[tuple[int, list[int]]], labels: range, count: int
) -> Array:
    """Each node's set, from lists of a set's number and its nodes."""
    clusters, seen = np.zeros(len(labels), np.int64), set()
    for index, (number, *nodes) in lists:
        if not 1 <= number <= count or number in seen or not nodes:
            cause = "is given twice" if number in seen else f"is not among the {count} declared"
            raise section.error(index, f"set {number} {cause if nodes else 'has no nodes'}")
        seen.add(number)
        for offset, node in enumerate(nodes, 1):
            if node not in labels:
                raise section.error(index + offset, f"there is no node {node} among {len(labels)}")
            if other := clusters[node - labels[0]]:
                raise section.error(index + offset, f"node {node} is already in set {other}")
            clusters[node - labels[0]] = number
    last = section.lines[-1][0]
    if len(seen) < count:
        raise at_line(last, f"the sets end after {len(seen)} of {count}")
    if not clusters.all():
        raise at_line(last, f"node {labels[clusters.argmin()]} is in no set")
    return clusters


def _marked_pairs(matrix: MatrixBuilder, clusters: Array) -> list[tuple[int, int]]:
    """−1 at (i, j) puts j's cluster before i's. The arc itself becomes a missing one."""
    pairs: set[tuple[int, int]] = set()
    for rows in row_blocks(len(clusters)):
        tails, heads = np.nonzero(matrix.cells[rows] == -1)
        matrix.put((tails + rows.start, heads), np.full(len(heads), np.inf))
        pairs.update(zip(clusters[heads].tolist(), clusters[rows][tails].tolist(), strict=True))
    return [(before, after) for before, after in pairs if before != after]
