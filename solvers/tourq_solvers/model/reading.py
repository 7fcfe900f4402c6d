"""How a problem was read. None of this enters its hash."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

_BETWEEN_CELLS = "\x1f"


class Doubt(NamedTuple):
    """A warning that the input may have been read differently from what its author meant."""

    message: str
    """The cause, and the option that settles it."""
    suspect_cost: float | None = None
    """If this is set, the doubt only concerns a route with a move that costs no more."""
    concerns_request: bool = False
    """It is about how one job was asked for, and so does not hold for a rerun."""


def warnings_for(doubts: Iterable[Doubt], cheapest_move: float | None) -> list[str]:
    """Return the messages that apply to a route with this cheapest move. None means no route."""
    messages = []
    for message, suspect_cost, *_ in doubts:
        if suspect_cost is None:
            messages.append(message)
        elif cheapest_move is not None and cheapest_move <= suspect_cost:
            messages.append(f"the route takes a doubtful move: {message}")
    return messages


class InputRows(NamedTuple):
    """A table of points as it was written, so that a result can repeat its columns."""

    header: list[str]
    rows: list[str]
    """Each node's cells are joined into one text, which takes a third of the memory."""
    roles: Mapping[str, int] = {}
    """The columns that have been used."""
    has_header: bool = True

    @classmethod
    def empty(cls, header: Sequence[str]) -> Self:
        return cls(list(header), [])

    def append(self, cells: Sequence[str]) -> None:
        self.rows.append(_BETWEEN_CELLS.join(cell.replace(_BETWEEN_CELLS, " ") for cell in cells))

    def cells(self, node: int) -> list[str]:
        return self.rows[node].split(_BETWEEN_CELLS)

    def column(self, position: int) -> list[str]:
        return [row.split(_BETWEEN_CELLS, position + 1)[position] for row in self.rows]


class DrawingRules(NamedTuple):
    home: tuple[float, ...]
    keeps_direction: bool
    inside_first: bool
    keeps_layers: bool
    tolerance: float | None
    keeps_pens: bool = False
    drops_duplicates: bool = False
    """Both have defaults because jobs from older releases were stored without them."""


class Drawing(NamedTuple):
    """The file that a problem was made from, kept so that a result can be written into it."""

    suffix: str
    data: bytes
    rules: DrawingRules
    unit: str
    travel_out: float
    travel_home: float
    """The idle travel in the file's own order: up to its last shape, and from there back home."""
    own_route: list[int]
    """The route that is nearest to the file's own order. It may break `inside_first`."""
    advice: str | None = None
    """A message that names an option which would save much travel."""

    def travel_before(self, closed: bool) -> float:
        return self.travel_out + self.travel_home if closed else self.travel_out


class Reading(NamedTuple):
    """A problem's name, and what its readers found out. Each problem has lists of its own."""

    name: str
    notes: list[str]
    doubts: list[Doubt]
    input_rows: InputRows | None = None
    drawing: Drawing | None = None
    has_implied_start: bool = False
    """The user gave no start, and a constraint needed one."""
    unit: str | None = None
    """That of the moves' costs, where only the file tells it."""
    is_of_orders: bool = False
    """The nodes are orders with changeovers between them, so none is a depot unless it is named."""
    objects: Mapping[Any, Any] | None = None
    """The caller's own object for each label that stands for one, such as a graph's node."""

    def copy(self) -> Self:
        return self._replace(notes=list(self.notes), doubts=list(self.doubts))
