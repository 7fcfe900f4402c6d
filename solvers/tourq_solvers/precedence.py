"""Partial orders on clusters."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.errors import InputError
from tourq_solvers.labels import Label

MAX_CLUSTERS = 100_000
"""The masks of a loose order take memory that grows with the square of this."""


def window_pairs(clusters: Array, k: Array) -> Array:
    """Pairs that generate "clusters[i] before clusters[j] whenever j ≥ i + k[i]".

    Pairs implied through a third cluster are left out, so there are O(n·k) of them.
    """
    count = len(clusters)
    index = np.arange(count)
    first = np.minimum(index + k, count)
    implied_from = np.append(np.minimum.accumulate(first[::-1])[::-1], count)[first]
    lengths = implied_from - first
    before = np.repeat(index, lengths)
    after = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - implied_from, lengths)
    return np.column_stack((clusters[before], clusters[after]))


@dataclass(frozen=True)
class PartialOrder:
    """An acyclic relation on clusters, with what the solvers ask of it."""

    sequence: list[int]
    """A topological order, as near to the input order as the relation allows."""
    pairs: Array
    """The transitive reduction, as rows (before, after)."""
    later: list[int]
    """By place i in `sequence`: bit b is set if place i + b must come after it.

    Places past the end count as later, which makes these small negative numbers for a banded order.
    """
    earliest: Array
    latest: Array
    """By cluster: the first and the last position that it can take in a route."""

    @classmethod
    def of(cls, pairs: Array, labels: Sequence[Label]) -> "PartialOrder":
        count = len(labels)
        if count > MAX_CLUSTERS:
            raise InputError(
                f"{count:,} stops is past the limit of {MAX_CLUSTERS:,} for clusters, precedence "
                "and the method dp; a plain tour that long can use --method auto"
            )
        sequence = np.array(_topological(pairs, labels))
        place = np.argsort(sequence)
        later, reduced = _closure(count, place[pairs])
        earlier, _ = _closure(count, count - 1 - reduced[:, ::-1])
        # The clear bits of a mask are the cluster itself and those that it does not constrain.
        free_after = np.array([(~mask).bit_count() - 1 for mask in later])
        free_before = np.array([(~mask).bit_count() - 1 for mask in reversed(earlier)])
        earliest, latest = place - free_before[place], place + free_after[place]
        return cls(sequence.tolist(), sequence[reduced], later, earliest, latest)


def _successors(count: int, pairs: Array) -> list[list[int]]:
    successors: list[list[int]] = [[] for _ in range(count)]
    for before, after in pairs.tolist():
        successors[before].append(after)
    return successors


def _topological(pairs: Array, labels: Sequence[Label]) -> list[int]:
    successors = _successors(len(labels), pairs)
    waiting = np.bincount(pairs[:, 1], minlength=len(labels)).tolist()
    ready = [cluster for cluster, count in enumerate(waiting) if count == 0]
    sequence = []
    while ready:
        sequence.append(heapq.heappop(ready))
        for after in successors[sequence[-1]]:
            waiting[after] -= 1
            if waiting[after] == 0:
                heapq.heappush(ready, after)
    if len(sequence) < len(labels):
        cycle = _cycle({b: a for a, b in pairs.tolist() if waiting[a] and waiting[b]})
        names = " before ".join(str(labels[cluster]) for cluster in cycle)
        raise InputError(f"the precedence constraints form a cycle: {names}")
    return sequence


def _cycle(predecessor: dict[int, int]) -> list[int]:
    """Walk back through clusters that all have a predecessor until one repeats."""
    seen: dict[int, int] = {}
    cluster = min(predecessor)
    while cluster not in seen:
        seen[cluster] = len(seen)
        cluster = predecessor[cluster]
    return [cluster, *reversed(list(seen)[seen[cluster] :])]


def _closure(count: int, pairs: Array) -> tuple[list[int], Array]:
    """The `later` masks and the transitive reduction of pairs that all point forward."""
    successors = _successors(count, pairs)
    later = [0] * count
    reduced = []
    for i in reversed(range(count)):
        mask = 0
        for j in sorted(successors[i]):
            if not mask >> (j - i) & 1:
                reduced.append((i, j))
                mask |= (later[j] | 1) << (j - i)
        later[i] = mask or -1 << (count - i)
    return later, np.array(reduced, np.int64).reshape(-1, 2)
