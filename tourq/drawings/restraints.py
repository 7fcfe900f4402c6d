"""What must not be done to a drawing's pieces, because it would change the picture."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tourq_solvers.base.arrays import Array


@dataclass
class Restraints:
    """How far each piece may be changed or moved. Each array has shape (pieces,).

    Items that must stay in place divide a file into stretches, which are numbered in the file's
    order. A piece may move to another stretch if it passes nothing that it overlaps.
    """

    is_rigid: Array
    """The piece keeps its direction and its starting point."""
    is_attached: Array
    """The piece directly follows the piece before it in the file. Both are rigid."""
    is_pinned: Array
    """The piece is rigid and keeps its place in the file. No movable piece shares its stretch."""
    stretch: Array
    first_stretch: Array
    last_stretch: Array
    """The piece may move to any stretch from `first_stretch` to `last_stretch`, inclusive."""
    enclosure: Array
    """The number of the part of the file, such as a translucent group, that it may not leave."""
    reasons: Counter[str] = field(default_factory=Counter, kw_only=True)
    """The number of restrained shapes for each cause, for a warning."""

    @classmethod
    def none(cls, num_pieces: int) -> Self:
        flags = np.zeros((3, num_pieces), bool)
        numbers = np.zeros((4, num_pieces), int)
        return cls(*flags, *numbers)
