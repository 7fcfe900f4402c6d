"""Collecting the entries and sections of a file of the TSPLIB family."""

from collections.abc import Collection, Iterator

from tourq.formats.text.source import Source, error_at_line
from tourq.formats.tsplib.sections import Entry, Numbers, Scanner
from tourq.formats.tsplib.weights import LAYOUTS, read_matrix
from tourq_solvers.base.arrays import MatrixBuilder, check_size
from tourq_solvers.base.errors import InputError

_FLEET_TYPES = (
    *("CVRP", "VRP", "ACVRP", "DCVRP", "OVRP", "HFVRP", "MDVRP", "VRPSPD"),
    *("VRPTW", "CVRPTW", "MDVRPTW", "PCVRP", "PCVRPTW", "OP"),
)
_PROBLEM_TYPES = ("TSP", "ATSP", "SOP", "GTSP", "AGTSP", "PCGTSP", "PCGLNS", *_FLEET_TYPES)
_FLEET_SECTIONS = (
    *("DEPOT_SECTION", "DEMAND_SECTION", "LINEHAUL_SECTION", "BACKHAUL_SECTION"),
    *("TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "CAPACITY_SECTION", "VEHICLES_DEPOT_SECTION"),
    *("VEHICLES_MAX_DISTANCE_SECTION", "VEHICLES_MAX_DURATION_SECTION"),
    *("VEHICLES_FIXED_COST_SECTION", "PRIZE_SECTION", "NODE_SCORE_SECTION"),
)
_SMALL_SECTIONS = (
    "NODE_COORD_SECTION",
    "DISPLAY_DATA_SECTION",
    "NODE_WEIGHT_SECTION",
    "NODE_GROUP_SECTION",
    "GTSP_SET_SECTION",
    "GTSP_SET_ORDERING",
    "START_GROUP_SECTION",
    "FIXED_EDGES_SECTION",
)
"""The sections that are kept with their text. EDGE_WEIGHT_SECTION is too large, so is streamed."""


class Document:
    """A file's entries, its matrix if it has one, and its other sections."""

    def __init__(self, source: Source) -> None:
        self.entries: dict[str, Entry] = {}
        self.sections: dict[str, Numbers] = {}
        self.matrix: MatrixBuilder | None = None
        self.has_header = True
        self._scanner = Scanner(source)
        self._file_bytes = source.size
        for entry in self._scanner:
            if entry.key not in self.entries:
                self.entries[entry.key] = entry
            elif entry.key != "COMMENT":
                first_line = self.entries[entry.key].line
                raise error_at_line(
                    entry.line, f"{entry.key} was already given on line {first_line}"
                )
            if entry.value is None:
                self._read_section(entry)

    def missing_error(self, key: str) -> InputError:
        return error_at_line(self._scanner.line, f"{key} is missing up to here")

    def count(self, key: str) -> int:
        """Return the value of an entry that counts nodes or sets."""
        if key not in self.entries:
            raise self.missing_error(key)
        line, _, value = self.entries[key]
        try:
            count = int(value or "")
        except ValueError:
            raise error_at_line(line, f"{key} must be a whole number, not {value!r}") from None
        try:
            check_size(count, matrix=False)
        except InputError as error:
            raise error_at_line(line, f"{key} {value}: {error}") from None
        return count

    def choice(self, key: str, supported: Collection[str], default: str | None = None) -> str:
        """Return the first word of an entry, which must be supported. A remark may follow it."""
        if key not in self.entries:
            if default is None:
                raise self.missing_error(key)
            return default
        line, _, value = self.entries[key]
        words = (value or "").upper().split()
        word = words[0] if words else ""
        if word not in supported:
            raise error_at_line(
                line, f"{key} {word!r} is not supported; tourq reads {', '.join(supported)}"
            )
        return word

    def section(self, key: str) -> Numbers:
        if key not in self.sections:
            raise self.missing_error(key)
        return self.sections[key]

    def problem_type(self) -> str:
        has_loads = not self.entries.keys().isdisjoint(("CAPACITY", "VEHICLES", *_FLEET_SECTIONS))
        return self.choice("TYPE", _PROBLEM_TYPES, default="CVRP" if has_loads else "TSP")

    @property
    def has_fleet(self) -> bool:
        return self.problem_type() in _FLEET_TYPES

    def _read_section(self, entry: Entry) -> None:
        if entry.key == "NODE_COORD_SECTION" and len(self.entries) == 1:
            self._read_bare_coordinates(entry)
            return
        size = self.count("DIMENSION")
        self.problem_type()  # An unsupported type is a better error than one about its sections.
        if entry.key == "EDGE_WEIGHT_SECTION":
            self.matrix = self._read_matrix(size, entry.line)
        elif entry.key in _SMALL_SECTIONS or (entry.key in _FLEET_SECTIONS and self.has_fleet):
            self.sections[entry.key] = self._scanner.read_section()
        else:
            raise error_at_line(entry.line, f"{entry.key} is not supported")

    def _read_bare_coordinates(self, entry: Entry) -> None:
        """Read a file without a header: one node on each line, and unrounded distances."""
        section = self.sections[entry.key] = self._scanner.read_section()
        size = sum(1 for _, text in section.lines if text)
        self.has_header = False
        for key, value in (("DIMENSION", str(size)), ("EDGE_WEIGHT_TYPE", "EUCLIDEAN")):
            self.entries[key] = Entry(entry.line, key, value)

    def _read_matrix(self, size: int, first_line: int) -> MatrixBuilder:
        # This refuses a matrix in a file that says its weights are computed.
        self.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT"], default="EXPLICIT")
        layout = self.choice("EDGE_WEIGHT_FORMAT", LAYOUTS, default="FULL_MATRIX")
        try:
            check_size(size, matrix=True)
        except InputError as error:
            raise error_at_line(self.entries["DIMENSION"].line, str(error)) from None
        return read_matrix(self._weight_batches(size), size, layout, first_line, self._file_bytes)

    def _weight_batches(self, size: int) -> Iterator[Numbers]:
        """Yield the weights, without the dimension that SOP files repeat in front of them."""
        batches = self._scanner.read_batches()
        first_batch = next(batches, None)
        if first_batch is None:
            return
        if self.problem_type() == "SOP" and first_batch.values[0] == size:
            first_batch = first_batch.without_first()
        yield first_batch
        yield from batches
