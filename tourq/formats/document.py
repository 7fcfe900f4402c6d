"""A file of the TSPLIB family, as entries and sections."""

import itertools
from collections.abc import Collection, Iterator

from tourq.formats.sections import Entry, Numbers, Scanner
from tourq.formats.source import Source, at_line
from tourq.formats.weights import LAYOUTS, read_matrix
from tourq_solvers.arrays import MatrixBuilder, check_size
from tourq_solvers.errors import InputError

_TYPES = ("TSP", "ATSP", "SOP", "GTSP", "AGTSP", "PCGTSP", "PCGLNS")
_SECTIONS = (
    "NODE_COORD_SECTION",
    "DISPLAY_DATA_SECTION",
    "NODE_WEIGHT_SECTION",
    "NODE_GROUP_SECTION",
    "GTSP_SET_SECTION",
    "GTSP_SET_ORDERING",
    "START_GROUP_SECTION",
)


class Document:
    """A file's entries and sections."""

    def __init__(self, source: Source) -> None:
        self.entries: dict[str, Entry] = {}
        self.sections: dict[str, Numbers] = {}
        self.matrix: MatrixBuilder | None = None
        self._scanner, self._bytes = Scanner(source), source.size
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

    def _weights(self, n: int) -> Iterator[Numbers]:
        batches = self._scanner.batches()
        for first in itertools.islice(batches, 1):
            repeats_dimension = self.kind == "SOP" and first.values[0] == n
            yield first.after_first() if repeats_dimension else first
        yield from batches

    def _read_section(self, entry: Entry) -> None:
        n, _ = self.count("DIMENSION"), self.kind
        if entry.key == "EDGE_WEIGHT_SECTION":
            self.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT"], "EXPLICIT")
            layout = self.choice("EDGE_WEIGHT_FORMAT", LAYOUTS, "FULL_MATRIX")
            try:
                check_size(n, matrix=True)
            except InputError as error:
                raise at_line(self.entries["DIMENSION"].line, str(error)) from None
            self.matrix = read_matrix(self._weights(n), n, layout, entry.line, self._bytes)
        elif entry.key in _SECTIONS:
            self.sections[entry.key] = self._scanner.numbers()
        else:
            raise at_line(entry.line, f"{entry.key} is not supported")
