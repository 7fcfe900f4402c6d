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
"""Everything about a piece except its geometry, as (name, value) pairs: layer, colour, …"""

MAX_PIECES = 500_000
"""The limit applies after DXF blocks and SVG `use` elements are expanded."""
MAX_VERTICES = 5_000_000
MAX_DEPTH = 64
CIRCLE_ENTRIES = 16

_OUT_OF_RANGE = "a coordinate is not a number within ±1e15"


class Piece(NamedTuple):
    """A line that is drawn without lifting the tool: one element of the file, or one subpath."""

    points: Sequence[Point]
    """The start and end of an open piece, or every point where a closed one can begin."""
    is_closed: bool
    layer: int
    """Layers count from 0 in the order in which they are drawn."""
    pen: Hashable
    """The colour or drill tool, or None if the piece needs no particular one."""
    look: Look

    @property
    def start(self) -> Point:
        return self.points[0]

    @property
    def end(self) -> Point:
        return self.points[0 if self.is_closed else 1]


class Placement(NamedTuple):
    piece: int
    is_backward: bool = False
    entry: int = 0
    """For a closed piece, the index of the point at which it begins."""


class Passage(NamedTuple):
    """Pieces to write consecutively, at the position that piece number `at` has in the input."""

    at: int
    placements: list[Placement]


class Unordered(NamedTuple):
    """A part of the file that is not a piece, such as a text. It must be written unchanged."""

    name: str
    content: Hashable
    position: int | None = None
    """The number of pieces before it, or None if its position does not matter."""


class Size(NamedTuple):
    """The size of a part of a file after expansion. `plus` raises an error past the limits."""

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
    """A parsed drawing. All coordinates are in its `unit`."""

    format: ClassVar[str]

    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self.unordered: list[Unordered] = []
        self.unit = "units"
        self.kept: Counter[str] = Counter()
        """The number of unordered items of each kind, for a warning."""
        self.warnings: list[str] = []

    @cached_property
    def outlines(self) -> list[Array]:
        """A polyline that approximates each piece. Each has shape (points, 2)."""
        with np.errstate(all="ignore"):
            outlines = [self._outline(piece) for piece in range(len(self.pieces))]
        if outlines and not np.abs(np.concatenate(outlines)).max() <= MAX_MAGNITUDE:
            raise InputError(_OUT_OF_RANGE)
        return outlines

    def restraints(self) -> Restraints:
        return Restraints.none(len(self.pieces))

    @abstractmethod
    def rewritten(self, passages: list[Passage]) -> bytes:
        """Return the file in this order, leaving out pieces that are in no passage.

        This modifies the document, so it can be called only once.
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
    """Return the piece with these corners. It counts as closed if it ends where it begins."""
    for x, y in corners:
        if not (abs(x) <= MAX_MAGNITUDE and abs(y) <= MAX_MAGNITUDE):
            raise ValueError(_OUT_OF_RANGE)
    if len(corners) > 1 and corners[0] == corners[-1]:
        return Piece(corners[:-1], True, layer, pen, look)
    if is_closed or len(corners) == 1:
        return Piece(corners, True, layer, pen, look)
    return Piece((corners[0], corners[-1]), False, layer, pen, look)
