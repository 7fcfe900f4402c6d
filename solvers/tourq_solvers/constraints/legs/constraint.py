"""Fixed legs and groups tie stops together: next to each other, or in one stretch of the route."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, Labels, as_label, listed


class Chains(NamedTuple):
    """Fixed legs that share stops form a path. A chain with a one-way leg runs that way."""

    nodes: Array
    """These are the nodes of all chains, one chain after the other."""
    chain: Array
    """This numbers the chain of each of those nodes."""
    is_directed: Array
    is_circle: Array
    """These two are by chain. A circle also has a leg from its last node to its first."""

    def legs(self) -> tuple[Array, Array, Array]:
        """Return the tail and the head of each leg, and whether it must be taken that way."""
        places = np.arange(len(self.nodes))
        is_last = np.diff(self.chain, append=-1) != 0
        following = np.where(is_last, np.searchsorted(self.chain, self.chain), places + 1)
        is_leg = ~is_last | self.is_circle[self.chain]
        heads = self.nodes[following[is_leg]]
        return self.nodes[is_leg], heads, self.is_directed[self.chain[is_leg]]


@dataclass(frozen=True)
class FixedLegs:
    """A route must take each of these moves. That also chooses their nodes in their clusters."""

    ends: Array
    """Each row is a pair of nodes."""
    is_directed: Array
    """This says of each leg whether it must be taken from its first node to its second."""
    are_free: bool = False

    @classmethod
    def joined(cls, known: Self | None, ends: Array, is_directed: bool, labels: Labels) -> Self:
        """Return the known legs and these, each once. Refuse any that no path can hold."""
        directions = np.full(len(ends), is_directed)
        if not is_directed:
            ends = np.sort(ends, axis=1)
        if known is not None:
            ends = np.concatenate((known.ends, ends))
            directions = np.concatenate((known.is_directed, directions))
        if (is_loop := ends[:, 0] == ends[:, 1]).any():
            raise InputError(f"a fixed leg leads from {labels[ends[is_loop][0, 0]]} to itself")
        rows = np.unique(np.column_stack((ends, directions)), axis=0)
        legs = cls(
            np.ascontiguousarray(rows[:, :2]), rows[:, 2] == 1, bool(known and known.are_free)
        )
        degrees = np.bincount(legs._edges.ravel())
        if degrees.max() > 2:
            raise InputError(f"{labels[degrees.argmax()]} has more than two fixed legs")
        return legs

    @cached_property
    def chains(self) -> Chains:
        neighbours: dict[int, list[int]] = {}
        for first, second in self._edges.tolist():
            neighbours.setdefault(first, []).append(second)
            neighbours.setdefault(second, []).append(first)
        arcs = set(map(tuple, self.ends[self.is_directed].tolist()))
        path_ends = [node for node, others in neighbours.items() if len(others) == 1]
        nodes: list[int] = []
        lengths, is_directed, is_circle = [], [], []
        for first in [*path_ends, *neighbours]:  # What the paths leave lies on circles.
            if first not in neighbours:
                continue
            is_circle.append(len(neighbours[first]) == 2)
            path = _walk(neighbours, first)
            steps = list(zip(path, path[1:] + path[: is_circle[-1]], strict=False))
            runs_backward = any((head, tail) in arcs for tail, head in steps)
            is_directed.append(runs_backward or not arcs.isdisjoint(steps))
            nodes += path[::-1] if runs_backward else path
            lengths.append(len(path))
        chain = np.repeat(np.arange(len(lengths)), lengths)
        return Chains(np.array(nodes), chain, np.array(is_directed), np.array(is_circle))

    def first_not_taken(self, tails: Array, heads: Array, num_nodes: int) -> int | None:
        """Return the index of a leg that is not among these moves, if there is one."""
        following = np.full(num_nodes, -1)
        following[tails] = heads
        first, second = self.ends.T
        is_taken = (following[first] == second) | (~self.is_directed & (following[second] == first))
        return None if is_taken.all() else int(is_taken.argmin())

    def cover(self, tails: Array, heads: Array, num_nodes: int) -> Array:
        """Say which moves of a feasible route are these legs."""
        following = np.full(num_nodes, -1)
        following[tails] = heads
        first, second = self.ends.T
        return np.isin(tails, np.where(following[first] == second, first, second))

    def describe(self, index: int, labels: Labels) -> str:
        first, second = labels.at(self.ends[index])
        if self.is_directed[index]:
            return f"the fixed leg from {first} to {second}"
        return f"the fixed leg between {first} and {second}"

    @cached_property
    def _edges(self) -> Array:
        return np.unique(np.sort(self.ends, axis=1), axis=0)


def _walk(neighbours: dict[int, list[int]], first: int) -> list[int]:
    """Return the nodes along one chain, and take them out of `neighbours`."""
    path = [first]
    while onward := [node for node in neighbours.pop(path[-1]) if node in neighbours]:
        path.append(onward[0])
    return path


@dataclass(frozen=True)
class Groups:
    """A route finishes one group before it begins another."""

    of_node: Array
    labels: list[Label | None]
    """A stop that is in no group counts as a group of its own, which has no label."""
    are_in_order: bool = False
    """They must then come in the order of their numbers."""

    @classmethod
    def of(cls, given: Iterable[Any], cluster: Array, cluster_labels: Labels) -> Self:
        named = [None if label is None else as_label(label) for label in listed(given, "groups")]
        if len(named) != len(cluster):
            raise InputError(
                f"groups must name the group of each of {len(cluster)} nodes, "
                f"but has {len(named)} entries"
            )
        numbers: dict[tuple[Label | None, int], int] = {}
        keys = [
            (label, own if label is None else -1)
            for label, own in zip(named, cluster.tolist(), strict=True)
        ]
        of_node = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        of_cluster = np.empty(len(cluster_labels), np.int32)
        of_cluster[cluster] = of_node
        if (is_split := of_cluster[cluster] != of_node).any():
            name = cluster_labels[cluster[is_split.argmax()]]
            raise InputError(f"the nodes of cluster {name} are in different groups")
        return cls(of_node, [label for label, _ in numbers])

    def first_resumed(self, route: Array) -> Label | None:
        """Return a group that the route leaves and later enters again, if there is one."""
        along = self.of_node[route]
        stretches = np.bincount(along[np.diff(along, prepend=-1) != 0])
        return self.labels[stretches.argmax()] if stretches.max() > 1 else None
