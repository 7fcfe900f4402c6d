"""What the formats of drawings have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from tourq_solvers.arrays import MAX_MAGNITUDE, Array
from tourq_solvers.errors import InputError

Point: TypeAlias = tuple[float, float]

MAX_PIECES = 500_000
"""This also limits the elements that blocks and `use` expand to."""
MAX_DEPTH = 64
CIRCLE_ENTRIES = 16


class Piece(NamedTuple):
    """A machine draws this without lifting: one element of the file, or one part of a path."""

    points: Sequence[Point]
    """An open piece has its start and its end. A closed one has all places where it can begin."""
    is_closed: bool
    layer: int
    """Layers count from 0 in the order in which they are drawn."""

    @property
    def start(self) -> Point:
        return self.points[0]

    @property
    def end(self) -> Point:
        return self.points[0 if self.is_closed else 1]


class Placement(NamedTuple):
    """This says how a piece is to be drawn."""

    piece: int
    is_backward: bool = False
    entry: int = 0
    """A closed piece begins at this one of its points."""


class Document(ABC):
    """This is an opened drawing. All its coordinates are in its own unit."""

    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self.unit = "units"
        self.kept: Counter[str] = Counter()
        """This counts what cannot be ordered, by its kind."""
        self.warnings: list[str] = []

    @abstractmethod
    def outline(self, piece: int) -> Array:
        """Return points along the piece that are close enough to draw it, or to see into it."""

    @abstractmethod
    def rewritten(self, order: list[Placement]) -> bytes:
        """Return the file with its pieces in this order. The document is of no use afterwards."""


def check_count(num_elements: int) -> None:
    if num_elements > MAX_PIECES:
        raise InputError(f"the drawing is past the limit of {MAX_PIECES:,} shapes")


def check_depth(depth: int, what: str) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{what} are nested over {MAX_DEPTH} deep, or one of them contains itself")


def piece_through(corners: Sequence[Point], is_closed: bool, layer: int) -> Piece:
    """Return the piece that can begin at these corners. One that ends where it began is closed."""
    if not all(abs(x) <= MAX_MAGNITUDE and abs(y) <= MAX_MAGNITUDE for x, y in corners):
        raise ValueError("a coordinate is not a number within ±1e15")
    if len(corners) > 1 and corners[0] == corners[-1]:
        return Piece(corners[:-1], True, layer)
    if is_closed or len(corners) == 1:
        return Piece(corners, True, layer)
    return Piece((corners[0], corners[-1]), False, layer)
