"""A job's best route as its page lists it: a few hundred stops at a time, by vehicle."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from tourq.export.sheets import Cell, Line, Sheet, Sheets
from tourq.job import Job
from tourq.pictures.fleet import colour_of
from tourq.result import Result
from tourq.web.pages import map_data
from tourq_solvers.base.labels import Label
from tourq_solvers.model.fleet import Trip
from tourq_storage.database import Row

ROWS_PER_PAGE = 250
_MAX_BYTES_OF_A_MATRIX = 200 * 10**6
"""A larger one is not loaded for a page, which then lists only the stops' names."""
_STYLES = {
    "#": "position",
    "Stop": "name",
    "Arrival": "arrival",
    "Late": "late",
    "Reason": "text",
    "Window": "text",
    "Then through": "text",
}
"""The class in `style.css` of each column of the sheets that has one, by its heading."""


class Column(NamedTuple):
    heading: str
    style: str


class Stop(NamedTuple):
    """A row of the list. The user's own unused columns, such as an address, are its `remarks`."""

    node: int | None
    cells: list[str]
    remarks: list[str]


class Section(NamedTuple):
    """A vehicle's stops on one page, or those that are left out."""

    number: int
    title: str
    colour: str | None
    facts: list[tuple[str, str]]
    columns: list[Column]
    stops: list[Stop]


class Listing(NamedTuple):
    sections: list[Section]
    page: int
    pages: int


class RouteView:
    def __init__(self, job: Job, row: Row) -> None:
        self.job = job
        self.version = self.version_of(row)
        self.result = result = job.result()
        self._sheets: Sheets | _Names
        self._labels: Sequence[Label]
        self._nodes: list[list[int | None]]
        self._remarks: list[int] = []
        self._input_width = 0
        if not row.has_points and row.bytes > _MAX_BYTES_OF_A_MATRIX:
            self._sheets = names = _Names(result)
            self._labels, self._nodes, self.titles = names.labels, names.nodes, names.titles
        else:
            problem = job.problem()
            self._sheets = sheets = Sheets(result, problem)
            self._labels = problem.labels
            self._nodes = list(map(_nodes_of, sheets.trips))
            self.titles = list(map(sheets.title, sheets.trips))
            if result.reasons:
                self._nodes.append(list(map(problem.labels.find, result.unvisited)))
            if (rows := problem.input_rows) is not None:
                self._input_width = len(rows.header)
                self._remarks = sorted(set(range(len(rows.header))) - set(rows.roles.values()))
        self._routes = len(self.titles)
        self.titles += ["Left out"] if result.reasons else []

    @staticmethod
    def version_of(row: Row) -> str:
        return f"{row.submitted_at}-{row.best_task}-{row.cost}"

    @cached_property
    def maps(self) -> dict[str, bytes]:
        """The JSON of each map, by its name."""
        return map_data.maps_of(self.result, self._labels)

    def node_named(self, text: str) -> int | None:
        """Find the stop with this name, or else the first whose name holds it."""
        wanted = text.strip().casefold()
        nodes = [node for own in self._nodes for node in own if node is not None]
        names = [str(self._labels[node]).casefold() for node in nodes]
        if wanted in names:
            return nodes[names.index(wanted)]
        return next((node for node, name in zip(nodes, names, strict=True) if wanted in name), None)

    def listing(self, section: int | None, page: int, node: int | None) -> Listing:
        """List one section or all. With a node, the page is the one that has it."""
        numbers = list(range(len(self._nodes)))
        if section in numbers and (node is None or node in self._nodes[section]):
            numbers = [section]
        ends = list(itertools.accumulate(len(self._nodes[number]) for number in numbers))
        firsts = dict(zip(numbers, [0, *ends], strict=False))
        for number in reversed(numbers) if node is not None else ():
            if node in self._nodes[number]:
                page = 1 + (firsts[number] + self._nodes[number].index(node)) // ROWS_PER_PAGE
        pages = max(1, -(-max(ends, default=0) // ROWS_PER_PAGE))
        page = min(max(page, 1), pages)
        return Listing(list(self._sections(firsts, (page - 1) * ROWS_PER_PAGE)), page, pages)

    def _sections(self, firsts: dict[int, int], first_row: int) -> Iterator[Section]:
        for number, first in firsts.items():
            part = slice(max(first_row - first, 0), first_row + ROWS_PER_PAGE - first)
            if part.stop <= 0 or part.start >= len(self._nodes[number]):
                continue
            if number < self._routes:
                sheet, colour = self._sheets.of_route(number, part), colour_of(number)
            else:
                sheet, colour = self._sheets.left_out(part), None
            width = len(sheet.header) - self._input_width
            stops = [self._stop(line, sheet.header, width) for line in sheet.lines]
            columns = [Column(name, _STYLES.get(name, "")) for name in sheet.header[:width]]
            yield Section(number, sheet.title, colour, sheet.facts, columns, stops)

    def _stop(self, line: Line, header: list[str], width: int) -> Stop:
        texts = [cell.text for cell in line.cells]
        own = [(header[width + at], texts[width + at]) for at in self._remarks]
        return Stop(line.node, texts[:width], [f"{name}: {text}" for name, text in own if text])


def _nodes_of(trip: Trip) -> list[int | None]:
    """List a node for each of a sheet's positions. The first is None without a start."""
    end = [] if trip.kind.end is None else [trip.kind.end]
    return [trip.kind.start, *trip.stops.tolist(), *end]


class _Names:
    """Stands in for `Sheets` without the problem. Its nodes count the stops as they are listed."""

    def __init__(self, result: Result) -> None:
        self._reasons = result.reasons
        self.titles = [str(route.vehicle or "Route") for route in result.routes]
        sections = [route.places for route in result.routes]
        sections += [result.unvisited] if result.reasons else []
        self.labels = list(itertools.chain.from_iterable(sections))
        counter = itertools.count()
        self.nodes: list[list[int | None]] = [[next(counter) for _ in own] for own in sections]

    def of_route(self, number: int, part: slice) -> Sheet:
        lines = [
            Line([Cell(str(position)), Cell(str(self.labels[node or 0]))], node)
            for position, node in list(enumerate(self.nodes[number]))[part]
        ]
        return Sheet(self.titles[number], [], ["#", "Stop"], lines)

    def left_out(self, part: slice) -> Sheet:
        lines = [
            Line([Cell(str(each["label"])), Cell(each["reason"])], node)
            for each, node in zip(self._reasons[part], self.nodes[-1][part], strict=True)
        ]
        return Sheet("Left out", [], ["Stop", "Reason"], lines)
