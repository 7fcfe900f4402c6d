"""Finds the pieces that only retrace other pieces."""

import numpy as np
from scipy.spatial import KDTree

from tourq.drawings.document import Document
from tourq.drawings.geometry import diagonal_of, joined
from tourq_solvers.base.arrays import Array

_ROUNDING_IN_DIAGONALS = 1e-5
_MAX_ROUNDING_IN_SEGMENTS = 0.01
"""Caps the rounding, since an outlier inflates the diagonal and could merge neighbouring lines."""
_MAX_ROUNDED_COPIES = 4
"""The most differently rounded copies of one vertex that are looked up."""


def duplicates(document: Document, must_stay: Array) -> Array:
    """Flag each piece whose segments are all drawn by unflagged pieces of its layer and style.

    `must_stay` and the result have shape (pieces,). Lines on different layers or in different
    colours are doubled on purpose, as when a shape is engraved and then cut.
    """
    if len(document.pieces) < 2:
        return np.zeros(len(document.pieces), bool)
    points, owners = joined(document.outlines)
    vertices = _vertex_numbers(points, owners)
    is_segment = (owners[1:] == owners[:-1]) & (vertices[1:] != vertices[:-1])
    tails = np.flatnonzero(is_segment)
    num_segments = np.bincount(owners[tails], minlength=len(document.pieces))
    dots = np.searchsorted(owners, np.flatnonzero(num_segments == 0))
    ends = np.sort([vertices[np.r_[tails, dots]], vertices[np.r_[tails + 1, dots]]], axis=0)
    owners = owners[np.r_[tails, dots]]

    numbers: dict[object, int] = {}
    looks = np.array([numbers.setdefault(piece.look, len(numbers)) for piece in document.pieces])
    # A shared segment belongs to a piece that must stay, or else to the one with most segments.
    rank = np.argsort(np.lexsort((-num_segments, ~must_stay)))
    keys = np.vstack((ends[0] * len(points) + ends[1], looks[owners]))
    order = np.lexsort((rank[owners], *keys))
    is_first = np.r_[True, np.diff(keys[:, order]).any(axis=0)]
    is_duplicate: Array = ~must_stay
    is_duplicate[owners[order[is_first]]] = False
    return is_duplicate


def _vertex_numbers(points: Array, owners: Array) -> Array:
    """Give points the same number if they differ only by rounding."""
    lengths = np.hypot(*np.diff(points, axis=0).T)[owners[1:] == owners[:-1]]
    distinct, numbers = np.unique(points @ (1, 1j), return_inverse=True)
    if not lengths.any():
        return numbers
    rounding = min(
        _ROUNDING_IN_DIAGONALS * diagonal_of(points),
        _MAX_ROUNDING_IN_SEGMENTS * float(np.median(lengths[lengths > 0])),
    )
    places = np.column_stack((distinct.real, distinct.imag))
    tree = KDTree(places, balanced_tree=False)
    _, near = tree.query(places, _MAX_ROUNDED_COPIES, distance_upper_bound=rounding)
    return np.asarray(near.min(axis=1)[numbers])
