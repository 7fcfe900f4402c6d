"""Priorities, and the weights that make one stop count for more than all of lower priority."""

from typing import Any

import numpy as np

from tourq_solvers.base.amounts import amounts_by_node, is_blank
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import Labels, by_node

WORDS = {"low": 1, "normal": 2, "medium": 2, "standard": 2, "high": 3, "urgent": 4, "critical": 4}
_MAX_TOTAL_WEIGHT = 2**36
"""Sums of weights must be exact in a float, with room left for counting vehicles."""


def checked(given: Any, labels: Labels, top: str) -> Array:
    """Return a number for each node, which is larger for the more important.

    A blank is "normal" among words, and comes last among numbers.
    """
    entries = by_node(given, labels, "priorities", None)
    entries = [None if is_blank(entry) else entry for entry in entries]
    words = [entry.strip().casefold() if isinstance(entry, str) else entry for entry in entries]
    if all(word is None or (isinstance(word, str) and word in (*WORDS, "")) for word in words):
        return np.array([WORDS[word or "normal"] for word in words], float)
    levels = amounts_by_node(entries, labels, "priorities")
    if top == "smallest":
        levels = np.nan_to_num(levels).max() + 1 - levels
    return np.nan_to_num(levels)


def weights(levels: Array) -> Array:
    """Return whole numbers. A level of NaN has the weight 0, and the lowest level has 1."""
    has_level = ~np.isnan(levels)
    _, level_of_stop, counts = np.unique(levels[has_level], return_inverse=True, return_counts=True)
    by_level = _strict_weights(counts)
    if by_level is None:
        steps = np.geomspace(1, _MAX_TOTAL_WEIGHT / counts.sum(), len(counts))
        by_level = (np.floor(steps) + np.arange(len(counts))).tolist()
    result = np.zeros(len(levels))
    result[has_level] = np.array(by_level, float)[level_of_stop]
    return result


def are_strict(levels: Array) -> bool:
    return _strict_weights(np.unique(levels[~np.isnan(levels)], return_counts=True)[1]) is not None


def _strict_weights(counts: Array) -> list[int] | None:
    """Each is one more than all stops of lower levels weigh together."""
    by_level = []
    total = 0
    for count in counts.tolist():
        by_level.append(total + 1)
        total += count * by_level[-1]
        if total > _MAX_TOTAL_WEIGHT:
            return None
    return by_level
