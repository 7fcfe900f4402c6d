"""Finds the pieces that only draw again what others draw."""

import numpy as np
from scipy.spatial import KDTree

from tourq.drawings.document import Document
from tourq.drawings.geometry import diagonal_of, joined
from tourq_solvers.base.arrays import Array

_ROUNDING_IN_DIAGONALS = 1e-5
_MAX_ROUNDING_IN_SEGMENTS = 0.01
"""One far point makes the diagonal long, and must not make neighbouring lines count as one."""
_MAX_SPELLINGS = 4
"""One vertex may be written with this many different roundings."""


def duplicates(document: Document, must_stay: Array) -> Array:
    """Mark the pieces whose segments are all drawn by unmarked ones of the same layer and style.

    Lines on different layers or in different colours are doubled on purpose, as when a shape is
    engraved and then cut.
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
    # A segment is the work of the first piece in this ranking that has it.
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
    _, near = tree.query(places, _MAX_SPELLINGS, distance_upper_bound=rounding)
    return np.asarray(near.min(axis=1)[numbers])
