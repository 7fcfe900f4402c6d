"""These functions find the size of the dynamic program without building it."""

import math
import random
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.dp.values import value_type
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import anchored

_UNCOUNTABLE = 1e30
"""Counting stops at this many states."""

_GROUP_BUDGET = 600_000
"""Counting looks at about this many groups of partial sets, over all clusters."""
_MIN_GROUP_LIMIT = 200
"""However many clusters there are, this many groups are kept without thinning."""
_GROWTH_PER_FREE_CLUSTER = 1.3
"""Thinning guesses that each cluster not barred multiplies a group's completions by this."""
_MAX_FREE_CLUSTERS = 500
"""That guess counts at most this many clusters, so that it does not overflow."""
_MIN_SURVIVAL_CHANCE = 0.05

_BYTES_PER_SET_WORD = 48
"""A set has two masks, which are repeated in about three pieces of a sharded layer."""

# These rates convert counts into time. They are fits to one core of the benchmark machine, and
# `benchmarks.throughput` compares the estimate with the clock. They only size budgets and rank the
# options, and never affect whether a route is correct.
_NANOSECONDS_PER_VALUE_BYTE = 4
"""Storing and moving a state takes this long for each byte of its value."""
_NANOSECONDS_PER_MOVE_BYTE = 0.025
"""Finding a state's value takes this long for each byte of its row of move costs."""
_NANOSECONDS_PER_BLOCK = 180
"""Filing the states of one set and one last cluster takes this long, and they share the time."""
_SECONDS_PER_MOVE_TABLE_CELL = 5e-9
_SECONDS_PER_LAYER = 6e-4


class Estimate(NamedTuple):
    """This says how large the program of one problem is."""

    sets: float
    """One pass has this many down-closed sets."""
    states: float
    """One pass has this many states."""
    exact: bool
    """This says whether the sets and states were counted, and not sampled."""
    passes: int
    """The program runs once for each of this many origins."""
    bytes: float
    """One pass needs this much memory."""
    table_bytes: float
    """Of that, the tables take this much, however few states there are."""
    table_seconds: float
    """Making them takes one pass this long."""
    seconds: float
    """All passes take one core about this long. The figure only has to rank the options."""
    seconds_per_state: float
    """One state takes one core about this long."""

    def describe(self) -> str:
        """Return the size as a phrase for a message."""
        if self.states >= _UNCOUNTABLE:
            return f"more than {_UNCOUNTABLE:.0e} states"
        if self.exact and self.states < 1e15:
            count = f"{self.states:,.0f}"
        else:
            count = f"about {self.states:.2g}"
        return f"{count} states and about {self.bytes / 1e9:.3g} GB"


def origins(problem: Spec) -> list[int]:
    """Return the first node of each pass, since a closed route must know where it returns to.

    An open route needs one pass from -1, which stands for any node.
    """
    if not problem.closed:
        return [-1]
    first = np.flatnonzero(problem.order.earliest == 0)
    return [int(node) for cluster in first for node in problem.members[cluster]]


def estimate(problem: Spec) -> Estimate:
    """Count the program's sets and states, and estimate its memory and time from them."""
    problem = anchored(problem)
    sizes = np.array([len(nodes) for nodes in problem.members])
    sets, states, exact = _count(problem.order.later, sizes[problem.order.sequence].tolist())
    passes = len(origins(problem))
    bits = _in_play(problem, np.ones_like(sizes)).max()
    nodes_in_play = _in_play(problem, sizes)

    value_bytes = np.dtype(value_type(problem)).itemsize
    layer_bytes = states * value_bytes + sets * _BYTES_PER_SET_WORD * math.ceil(bits / 64)
    move_table_bytes = nodes_in_play.max() ** 2 * value_bytes
    bit_table_bytes = 4 * bits * problem.stops
    table_bytes = float(move_table_bytes + bit_table_bytes)

    per_byte = _NANOSECONDS_PER_VALUE_BYTE + _NANOSECONDS_PER_MOVE_BYTE * nodes_in_play.mean()
    seconds_per_state = 1e-9 * float(value_bytes * per_byte + _NANOSECONDS_PER_BLOCK / sizes.mean())
    table_cells = float((nodes_in_play**2).sum())
    table_seconds = _SECONDS_PER_MOVE_TABLE_CELL * table_cells + _SECONDS_PER_LAYER * problem.stops
    return Estimate(
        sets=sets,
        states=states,
        exact=exact,
        passes=passes,
        bytes=layer_bytes + table_bytes,
        table_bytes=table_bytes,
        table_seconds=table_seconds,
        seconds=passes * (states * seconds_per_state + table_seconds),
        seconds_per_state=seconds_per_state,
    )


def _in_play(problem: Spec, weights: Array) -> Array:
    """Return, for each step, the total weight of the clusters that may be left or entered."""
    length = problem.stops + 2
    arriving = np.bincount(problem.order.earliest, weights, length)
    leaving = np.bincount(problem.order.latest + 2, weights, length)
    return np.cumsum(arriving - leaving)[: problem.stops]


def _count(later: list[int], sizes: list[int]) -> tuple[float, float, bool]:
    """Return the numbers of down-closed sets and of states, and whether they are exact.

    Clusters are taken in or left out in topological order. Partial sets that bar the same later
    clusters have the same completions, so they are counted together: O(k) groups under type I
    precedence. A state is a set and a node that can come next, and a cluster can come next exactly
    if it was left out without being barred. Too many groups are thinned out without bias.
    """
    # A group's key is the mask of the clusters that it bars, with the next cluster in bit 0.
    groups = {0: (1.0, 0.0)}
    exact = True
    max_groups = max(_MIN_GROUP_LIMIT, _GROUP_BUDGET // len(sizes))
    rng = random.Random(0)
    for successors, size in zip(later, sizes, strict=True):
        next_groups: dict[int, tuple[float, float]] = {}
        for barred, (sets, states) in groups.items():
            choices = [(barred, states)]
            if not barred & 1:
                choices.append((barred | successors, states + sets * size))
            for mask, new_states in choices:
                other_sets, other_states = next_groups.get(mask >> 1, (0.0, 0.0))
                next_groups[mask >> 1] = (other_sets + sets, other_states + new_states)
        groups = next_groups
        total_sets = sum(sets for sets, _ in groups.values())
        total_states = sum(states for _, states in groups.values())
        if total_states >= _UNCOUNTABLE:
            return total_sets, _UNCOUNTABLE, False
        if len(groups) > max_groups:
            groups = _thinned(groups, max_groups, rng)
            exact = False
    return total_sets, total_states, exact


def _thinned(
    groups: dict[int, tuple[float, float]], max_groups: int, rng: random.Random
) -> dict[int, tuple[float, float]]:
    """Keep each group with a chance that grows with its likely completions, and scale it up."""
    completions = {}
    for mask, (sets, _) in groups.items():
        free_clusters = min((~mask).bit_count(), _MAX_FREE_CLUSTERS)
        completions[mask] = sets * _GROWTH_PER_FREE_CLUSTER**free_clusters
    fair_share = sum(completions.values()) / max_groups
    survivors = {}
    for mask, (sets, states) in groups.items():
        chance = min(1.0, max(completions[mask] / fair_share, _MIN_SURVIVAL_CHANCE))
        if rng.random() < chance:
            survivors[mask] = (sets / chance, states / chance)
    if not survivors:
        return groups
    return survivors
