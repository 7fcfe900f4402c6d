"""Fixed legs that share stops form paths, which are called chains."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array


class Chains(NamedTuple):
    """All chains of a problem. A chain with a one-way leg is listed in that leg's direction."""

    nodes: Array
    """The nodes of all chains, one chain after the other."""
    chain: Array
    """For each of those nodes, the number of its chain."""
    is_directed: Array
    is_circle: Array
    """Both have shape (chains,). A circle also has a leg from its last node to its first."""

    def legs(self) -> tuple[Array, Array, Array]:
        """Return the tail and the head of each leg, and whether it must be taken that way."""
        places = np.arange(len(self.nodes))
        is_last = np.diff(self.chain, append=-1) != 0
        following = np.where(is_last, np.searchsorted(self.chain, self.chain), places + 1)
        is_leg = ~is_last | self.is_circle[self.chain]
        heads = self.nodes[following[is_leg]]
        return self.nodes[is_leg], heads, self.is_directed[self.chain[is_leg]]


def chains_of(edges: Array, one_way_legs: Array) -> Chains:
    """Join edges, each listed once, into chains. `one_way_legs` (tail, head) give directions."""
    neighbours: dict[int, list[int]] = {}
    for first, second in edges.tolist():
        neighbours.setdefault(first, []).append(second)
        neighbours.setdefault(second, []).append(first)
    arcs = set(map(tuple, one_way_legs.tolist()))
    path_ends = [node for node, others in neighbours.items() if len(others) == 1]
    nodes: list[int] = []
    lengths, is_directed, is_circle = [], [], []
    for first in [*path_ends, *neighbours]:  # Nodes left after the paths lie on circles.
        if first not in neighbours:
            continue
        is_circle.append(len(neighbours[first]) == 2)
        path = _follow(neighbours, first)
        steps = list(zip(path, path[1:] + path[: is_circle[-1]], strict=False))
        runs_backward = any((head, tail) in arcs for tail, head in steps)
        is_directed.append(runs_backward or not arcs.isdisjoint(steps))
        nodes += path[::-1] if runs_backward else path
        lengths.append(len(path))
    chain = np.repeat(np.arange(len(lengths)), lengths)
    return Chains(np.array(nodes), chain, np.array(is_directed), np.array(is_circle))


def _follow(neighbours: dict[int, list[int]], first: int) -> list[int]:
    """Return the nodes along one chain, and take them out of `neighbours`."""
    path = [first]
    while onward := [node for node in neighbours.pop(path[-1]) if node in neighbours]:
        path.append(onward[0])
    return path
