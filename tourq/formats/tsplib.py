"""TSPLIB's TSP and ATSP files (Reinelt, "TSPLIB 95")."""

from collections.abc import Collection
from typing import Any, TextIO

import numpy as np

from tourq.formats.sections import Entry, Numbers, Scanner
from tourq.formats.source import Source, at_line
from tourq.formats.weights import LAYOUTS, read_matrix
from tourq_solvers import metrics
from tourq_solvers.arrays import Array, MatrixBuilder, check_size
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem

_TYPES = ("TSP", "ATSP")
_WEIGHT_TYPES = ("EXPLICIT", *(name.upper() for name in metrics.METRICS))
_SECTIONS = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")


class Document:
    """A file's entries and sections."""

    def __init__(self, source: Source) -> None:
        self.entries: dict[str, Entry] = {}
        self.sections: dict[str, Numbers] = {}
        self.matrix: MatrixBuilder | None = None
        self._scanner = Scanner(source.lines())
        for entry in self._scanner:
            earlier = self.entries.setdefault(entry.key, entry)
            if earlier is not entry and entry.key != "COMMENT":
                raise at_line(entry.line, f"{entry.key} was already given on line {earlier.line}")
            if entry.value is None:
                self._read_section(entry)

    def missing(self, key: str) -> InputError:
        return at_line(self._scanner.line, f"{key} is missing up to here")

    def count(self, key: str) -> int:
        if key not in self.entries:
            raise self.missing(key)
        line, _, value = self.entries[key]
        try:
            check_size(count := int(value or ""), matrix=False)
        except InputError as error:
            raise at_line(line, f"{key} {value}: {error}") from None
        except ValueError:
            raise at_line(line, f"{key} must be a whole number, not {value!r}") from None
        return count

    def choice(self, key: str, known: Collection[str], default: str | None = None) -> str:
        """The first word of an entry; a remark may follow it."""
        if key not in self.entries:
            if default is None:
                raise self.missing(key)
            return default
        line, _, value = self.entries[key]
        word = "".join((value or "").upper().split()[:1])
        if word not in known:
            raise at_line(line, f"{key} {word!r} is not supported; tourq reads {', '.join(known)}")
        return word

    def section(self, key: str) -> Numbers:
        if key not in self.sections:
            raise self.missing(key)
        return self.sections[key]

    @property
    def kind(self) -> str:
        return self.choice("TYPE", _TYPES, "TSP")

    def _read_section(self, entry: Entry) -> None:
        n, _ = self.count("DIMENSION"), self.kind
        if entry.key == "EDGE_WEIGHT_SECTION":
            self.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT"], "EXPLICIT")
            layout = self.choice("EDGE_WEIGHT_FORMAT", LAYOUTS, "FULL_MATRIX")
            self.matrix = read_matrix(self._scanner.batches(), n, layout, entry.line)
        elif entry.key in _SECTIONS:
            self.sections[entry.key] = self._scanner.numbers()
        else:
            raise at_line(entry.line, f"{entry.key} is not supported")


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
    elif drawn := [document.sections[key] for key in _SECTIONS[:2] if key in document.sections]:
        arguments["points"], _ = _points(drawn[-1], n, 3 if len(drawn[-1].values) == 4 * n else 2)
    problem = Problem(document.matrix, name=source.name, **arguments)
    problem.notes.append(f"TSPLIB {document.kind} with {weights} weights")
    if document.kind == "TSP" and not problem.arcs.symmetric:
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


def write(problem: Problem, file: TextIO) -> None:
    """Write a closed plain problem with integer costs and no missing arcs."""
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
