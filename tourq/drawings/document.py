"""What the formats of drawings have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from tourq.drawings.restraints import Restraints
from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array
from tourq_solvers.base.errors import InputError

Point: TypeAlias = tuple[float, float]
Look: TypeAlias = tuple[tuple[str, Hashable], ...]
"""These are the names and values of all that a piece has besides its line: layer, colour, …"""

MAX_PIECES = 500_000
"""This also limits the elements that blocks and `use` expand to."""
MAX_VERTICES = 5_000_000
MAX_DEPTH = 64
CIRCLE_ENTRIES = 16

_OUT_OF_RANGE = "a coordinate is not a number within ±1e15"


class Piece(NamedTuple):
    """A machine draws this without lifting: one element of the file, or one part of a path."""

    points: Sequence[Point]
    """An open piece has its start and its end. A closed one has all places where it can begin."""
    is_closed: bool
    layer: int
    """Layers count from 0 in the order in which they are drawn."""
    pen: Hashable
    """This is its colour, or None if it has none and so needs no particular pen."""
    look: Look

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


class Passage(NamedTuple):
    """These placements are written one after the other, where the file has the piece `at`."""

    at: int
    placements: list[Placement]


class Unordered(NamedTuple):
    """This is a part of the file that is no piece, and that must come out as it went in."""

    name: str
    content: Hashable
    position: int | None = None
    """If its place among the pieces matters, this is the number of those before it."""


class Size(NamedTuple):
    """This is what a part of a file expands to."""

    elements: int = 0
    vertices: int = 0

    def plus(self, other: "Size", times: int = 1) -> "Size":
        total = Size(self.elements + times * other.elements, self.vertices + times * other.vertices)
        if total.elements > MAX_PIECES:
            raise InputError(f"the drawing is past the limit of {MAX_PIECES:,} shapes")
        if total.vertices > MAX_VERTICES:
            raise InputError(f"the drawing is past the limit of {MAX_VERTICES:,} vertices")
        return total


class Document(ABC):
    """This is an opened drawing. All its coordinates are in its own unit."""

    format: ClassVar[str]

    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self.unordered: list[Unordered] = []
        self.unit = "units"
        self.kept: Counter[str] = Counter()
        """This counts the unordered things that a warning names, by their kind."""
        self.warnings: list[str] = []

    @cached_property
    def outlines(self) -> list[Array]:
        """List points along each piece that are close enough to draw it, or to see into it."""
        with np.errstate(all="ignore"):
            outlines = [self._outline(piece) for piece in range(len(self.pieces))]
        if outlines and not np.abs(np.concatenate(outlines)).max() <= MAX_MAGNITUDE:
            raise InputError(_OUT_OF_RANGE)
        return outlines

    def restraints(self) -> Restraints:
        return Restraints.none(len(self.pieces))

    @abstractmethod
    def rewritten(self, passages: list[Passage]) -> bytes:
        """Return the file in this order, without the pieces that no passage has.

        The document cannot be written a second time.
        """

    @abstractmethod
    def reader(self) -> Callable[[bytes], "Document"]:
        """Return a function that opens what `rewritten` returns."""

    @abstractmethod
    def _outline(self, piece: int) -> Array: ...


def check_depth(depth: int, what: str) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{what} are nested over {MAX_DEPTH} deep, or one of them contains itself")


def piece_through(
    corners: Sequence[Point], is_closed: bool, layer: int, pen: Hashable, look: Look
) -> Piece:
    """Return the piece that can begin at these corners. One that ends where it began is closed."""
    for x, y in corners:
        if not (abs(x) <= MAX_MAGNITUDE and abs(y) <= MAX_MAGNITUDE):
            raise ValueError(_OUT_OF_RANGE)
    if len(corners) > 1 and corners[0] == corners[-1]:
        return Piece(corners[:-1], True, layer, pen, look)
    if is_closed or len(corners) == 1:
        return Piece(corners, True, layer, pen, look)
    return Piece((corners[0], corners[-1]), False, layer, pen, look)
