"""What must not be done to a drawing's pieces, because it would change the picture."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tourq_solvers.base.arrays import Array


@dataclass
class Restraints:
    """Each array has an entry for each piece.

    The things that stay in their place divide a file into stretches, which are numbered in the
    file's order. A piece may go to another stretch if it passes nothing that it overlaps.
    """

    is_rigid: Array
    """It is not reversed, and does not begin elsewhere."""
    is_attached: Array
    """It stays right after the piece before it. Both are rigid."""
    is_pinned: Array
    """It is rigid and stays in its place. No piece that can move has the same stretch."""
    stretch: Array
    first_stretch: Array
    last_stretch: Array
    """It may go to any stretch between these two, both included."""
    enclosure: Array
    """This numbers the parts of the file that no piece may enter or leave."""
    reasons: Counter[str] = field(default_factory=Counter, kw_only=True)
    """This counts the restrained shapes by the cause, for a warning."""

    @classmethod
    def none(cls, num_pieces: int) -> Self:
        flags = np.zeros((3, num_pieces), bool)
        numbers = np.zeros((4, num_pieces), int)
        return cls(*flags, *numbers)
