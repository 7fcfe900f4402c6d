"""Estimates the idle travel of a division into sections, quickly enough to compare several."""

import math

import numpy as np
from scipy.spatial import KDTree

from tourq.drawings.document import Piece
from tourq.drawings.restraints import Restraints
from tourq.drawings.sections import Section
from tourq_solvers.base.arrays import Array
from tourq_solvers.model.reading import DrawingRules

_LISTED_NEIGHBOURS = 8


def nearest_neighbour_travel(
    pieces: list[Piece], restraints: Restraints, sections: list[Section], rules: DrawingRules
) -> float:
    """Return the idle travel of a nearest-neighbour route, which the search will improve on."""
    ends = np.array([(piece.start, piece.end) for piece in pieces])
    can_reverse = ~restraints.is_rigid & (not rules.keeps_direction)
    here = np.array(rules.home)
    travel = 0.0
    for section in sections:
        own = np.array(section.pieces)
        is_attached = restraints.is_attached[own] | section.is_pinned
        is_attached[0] = False
        later = np.flatnonzero(is_attached)
        travel += np.hypot(*(ends[own[later], 0] - ends[own[later - 1], 1]).T).sum()
        firsts, lasts = own[~is_attached], own[~np.roll(is_attached, -1)]
        tips = np.stack((ends[firsts, 0], ends[lasts, 1]), axis=1).reshape(-1, 2)
        is_entry = np.column_stack((np.ones(len(firsts), bool), can_reverse[firsts])).ravel()
        entries = _nearest_entries(here, tips, is_entry)
        exits = np.vstack((here, tips[entries ^ 1]))
        travel += np.hypot(*(tips[entries] - exits[:-1]).T).sum()
        here = exits[-1]
    return float(travel + math.dist(here, rules.home))


def _nearest_entries(start: Array, tips: Array, is_entry: Array) -> Array:
    """Return the tips by which strokes are entered, in order. Stroke s has tips 2s and 2s + 1."""
    is_available = is_entry.copy()
    entries: list[int] = []
    here = start
    # The k-d tree cannot delete points, so it is rebuilt whenever half of its strokes are done.
    while (remaining := len(tips) // 2 - len(entries)) > 0:
        listed = np.flatnonzero(is_available)
        tree = KDTree(tips[listed])
        ranks = range(1, min(_LISTED_NEIGHBOURS, len(listed)) + 1)
        neighbours = listed[tree.query(tips[listed ^ 1], list(ranks))[1]]
        candidates: list[int] = []
        for _ in range((remaining + 1) // 2):
            entry = next((tip for tip in candidates if is_available[tip]), None)
            count = _LISTED_NEIGHBOURS
            while entry is None:
                count = min(4 * count, len(listed))
                found = listed[np.atleast_1d(tree.query(here, count)[1])]
                entry = next(iter(found[is_available[found]].tolist()), None)
            entries.append(entry)
            is_available[entry] = is_available[entry ^ 1] = False
            here = tips[entry ^ 1]
            candidates = neighbours[listed.searchsorted(entry)].tolist()
    return np.array(entries)
