"""TSPLIB files (Reinelt, "TSPLIB 95") and their clustered relatives."""

from typing import Any, TextIO

import numpy as np

from tourq.formats import clustered
from tourq.formats.document import Document
from tourq.formats.sections import Numbers
from tourq.formats.source import Source
from tourq_solvers import metrics
from tourq_solvers.arrays import Array
from tourq_solvers.problem import Problem

_WEIGHT_TYPES = ("EXPLICIT", *(name.upper() for name in metrics.METRICS))
_DRAWN = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")


def read(source: Source) -> Problem:
    document = Document(source)
    n = document.count("DIMENSION")
    weights = document.choice(
        "EDGE_WEIGHT_TYPE", _WEIGHT_TYPES, "EXPLICIT" if document.matrix else None
    )
    arguments: dict[str, Any] = {"labels": range(1, n + 1)}
    if weights != "EXPLICIT":
        width = metrics.dimensions(weights.lower())[0]
        points, labels = _points(document.section("NODE_COORD_SECTION"), n, width)
        arguments = {"points": points, "labels": labels, "metric": weights}
    elif document.matrix is None:
        raise document.missing("EDGE_WEIGHT_SECTION")
    elif drawn := [document.sections[key] for key in _DRAWN if key in document.sections]:
        arguments["points"], _ = _points(drawn[-1], n, 3 if len(drawn[-1].values) == 4 * n else 2)
    arguments |= clustered.constraints(document, arguments["labels"])
    problem = Problem(document.matrix, name=source.name, **arguments)
    problem.notes.append(f"TSPLIB {document.kind} with {weights} weights")
    if (
        problem.plain
        and "TYPE" in document.entries
        and document.kind == "TSP"
        and not problem.arcs.symmetric
    ):
        problem.notes.append("the matrix is not symmetric, so it is read as ATSP")
    return problem


def _points(section: Numbers, n: int, width: int) -> tuple[Array, range]:
    """Coordinates in the order of their node numbers, which may also count from 0."""
    values, needed = section.finite(), n * (width + 1)
    is_number = np.arange(len(values)) % (width + 1) == 0
    first = 0 if (values[is_number] == 0).any() else 1
    valid = (values == np.rint(values)) & (values >= first) & (values < first + n)
    section.require(
        valid | ~is_number,
        f"expected a node number up to {first + n - 1} and {width} coordinates, but found {{}}",
    )
    _, firsts = np.unique(values[is_number], return_index=True)
    is_number[firsts * (width + 1)] = False
    section.require(~is_number, "node {} is given twice")
    if len(values) != needed:
        found = len(values) // (width + 1)
        raise section.error(
            needed, f"the coordinates end after {found} nodes, but DIMENSION is {n}"
        )
    return values.reshape(n, width + 1)[firsts, 1:], range(first, first + n)


def can_write(problem: Problem) -> bool:
    return problem.plain and problem.cyclic and problem.integral and not problem.arcs.missing


def write(problem: Problem, file: TextIO) -> None:
    kind = "TSP" if problem.arcs.symmetric else "ATSP"
    file.write(f"NAME: {problem.name}\nTYPE: {kind}\nDIMENSION: {problem.size}\n")
    if problem.matrix is None:
        file.write(f"EDGE_WEIGHT_TYPE: {problem.metric.upper()}\nNODE_COORD_SECTION\n")
        rows = np.c_[1 : problem.size + 1, problem.points]
        np.savetxt(file, rows, "%.15g")
    else:
        file.write(
            "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
        )
        file.writelines(" ".join(map(str, row.tolist())) + "\n" for row in problem.matrix)
    file.write("EOF\n")
