"""The size of the dynamic program, found without building it."""

import random
from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.problem import Problem

UNCOUNTABLE = 1e30
INT32_MAGNITUDE = 2**28
_FRONTIER_STEPS = 600_000
_BYTES_PER_SET_WORD = 48
"""Two masks, repeated in about three pieces of a sharded layer."""


class Estimate(NamedTuple):
    sets: float
    states: float
    """For one pass."""
    exact: bool
    passes: int
    bytes: float
    seconds: float
    """Of one core, for all passes: a rough figure, which only has to rank the options."""
    seconds_a_state: float

    def describe(self) -> str:
        if self.states >= UNCOUNTABLE:
            return f"more than {UNCOUNTABLE:.0e} states"
        count = (
            f"{self.states:,.0f}"
            if self.exact and self.states < 1e15
            else f"about {self.states:.2g}"
        )
        return f"{count} states and about {self.bytes / 1e9:.3g} GB"


def anchored(problem: Problem) -> Problem:
    """A cycle that may be cut anywhere is cut at its smallest cluster."""
    if not problem.cyclic:
        return problem
    smallest = int(np.bincount(problem.cluster).argmin())
    return problem.constrained(start_cluster=problem.cluster_labels[smallest])


def origins(problem: Problem) -> list[int]:
    """The first node of each pass. A closed route must know where it returns to; -1 is any."""
    if not problem.closed:
        return [-1]
    first = np.flatnonzero(problem.order.earliest == 0)
    return [int(node) for cluster in first for node in problem.members[cluster]]


def value_type(problem: Problem) -> type[np.int32] | type[np.float64]:
    small = problem.integral and problem.magnitude < INT32_MAGNITUDE and problem.rates is None
    return np.int32 if small else np.float64


def estimate(problem: Problem) -> Estimate:
    problem = anchored(problem)
    order, sizes = problem.order, np.array([len(nodes) for nodes in problem.members])
    sets, states, exact = _count(order.later, sizes[order.sequence].tolist())
    slots, nodes = (_in_play(problem, weights) for weights in (np.ones_like(sizes), sizes))
    item, passes = np.dtype(value_type(problem)).itemsize, len(origins(problem))
    stored = states * item + sets * _BYTES_PER_SET_WORD * -(-slots.max() // 64)
    working = nodes.max() ** 2 * item + 4 * slots.max() * problem.stops
    a_state = 1e-9 * float(item * (4 + 0.025 * nodes.mean()) + 180 / sizes.mean())
    seconds = passes * (states * a_state + 5e-9 * float((nodes**2).sum()) + 6e-4 * problem.stops)
    return Estimate(sets, states, exact, passes, float(stored + working), seconds, a_state)


def _in_play(problem: Problem, weights: Array) -> Array:
    """At each step, the total weight of the clusters that may be left or entered."""
    order, length = problem.order, problem.stops + 2
    arriving = np.bincount(order.earliest, weights, length)
    return np.cumsum(arriving - np.bincount(order.latest + 2, weights, length))[: problem.stops]


def _count(later: list[int], sizes: list[int]) -> tuple[float, float, bool]:
    """The numbers of down-closed sets and of states, and whether they are exact.

    Clusters are taken in or left out in topological order. Partial sets that bar the same later
    clusters have the same completions, so they are counted together: O(k) groups under type I
    precedence. A state is a set and a node that can come next, and a cluster can come next exactly
    if it was left out without being barred. Too many groups are thinned out without bias.
    """
    groups, exact = {0: (1.0, 0.0)}, True
    limit, rng = max(200, _FRONTIER_STEPS // len(sizes)), random.Random(0)
    for bars, size in zip(later, sizes, strict=True):
        following: dict[int, tuple[float, float]] = {}
        for barred, (sets, states) in groups.items():
            choices = [(barred, states)]
            if not barred & 1:
                choices.append((barred | bars, states + sets * size))
            for mask, gained in choices:
                other_sets, other_states = following.get(mask >> 1, (0.0, 0.0))
                following[mask >> 1] = (other_sets + sets, other_states + gained)
        groups = following
        total_sets, total_states = map(sum, zip(*groups.values(), strict=True))
        if total_states >= UNCOUNTABLE:
            return total_sets, UNCOUNTABLE, False
        if len(groups) > limit:
            groups, exact = _thinned(groups, limit, rng), False
    return total_sets, total_states, exact


def _thinned(
    groups: dict[int, tuple[float, float]], limit: int, rng: random.Random
) -> dict[int, tuple[float, float]]:
    """Keep each group with a chance that grows with its promise, and scale it up to match."""
    promise = {
        mask: sets * 1.3 ** min((~mask).bit_count(), 500) for mask, (sets, _) in groups.items()
    }
    share = sum(promise.values()) / limit
    chances = {mask: min(1.0, max(value / share, 0.05)) for mask, value in promise.items()}
    return {
        mask: (sets / chances[mask], states / chances[mask])
        for mask, (sets, states) in groups.items()
        if rng.random() < chances[mask] or chances[mask] == 1.0
    } or groups
