"""Estimating the size of the dynamic program without building it."""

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

_BUCKET_BUDGET = 600_000
"""`_count` looks at about this many buckets of partial sets, summed over all clusters."""
_MIN_BUCKET_LIMIT = 200
"""However many clusters there are, this many buckets are kept without sampling."""
_GROWTH_PER_FREE_CLUSTER = 1.3
"""Sampling guesses that each cluster not barred multiplies a bucket's completions by this."""
_MAX_FREE_CLUSTERS = 500
"""That guess counts at most this many clusters, so that it does not overflow."""
_MIN_SURVIVAL_CHANCE = 0.05

_BYTES_PER_SET_WORD = 48
"""A set has two masks, which are repeated in about three pieces of a sharded layer."""

# These constants convert counts into time. They are fits to one core of the benchmark machine, and
# `benchmarks.throughput` compares the estimate with the clock. They only size budgets and rank the
# options, and never affect whether a route is correct.
_NANOSECONDS_PER_VALUE_BYTE = 4
"""Storing and moving a state takes this long for each byte of its value."""
_NANOSECONDS_PER_MOVE_BYTE = 0.025
"""Finding a state's value takes this long for each byte of its row of move costs."""
_NANOSECONDS_PER_BLOCK = 180
"""Grouping one block by its set takes this long. The block's states share that time."""
_SECONDS_PER_MOVE_TABLE_CELL = 5e-9
_SECONDS_PER_LAYER = 6e-4


class Estimate(NamedTuple):
    """The size of one problem's dynamic program. The counts and bytes are for one pass."""

    sets: float
    states: float
    exact: bool
    """Whether the down-closed sets and the states were counted, and not sampled."""
    passes: int
    """One for each of the `origins`."""
    bytes: float
    table_bytes: float
    """The part of `bytes` that the tables take, however few states there are."""
    table_seconds: float
    """The time that one pass needs to make the tables."""
    seconds: float
    """The time of all passes on one core. It only has to be good enough to rank the options."""
    seconds_per_state: float

    def describe(self) -> str:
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
    problem = anchored(problem)
    sizes = np.array([len(nodes) for nodes in problem.members])
    sets, states, exact = _count(problem.order.later, sizes[problem.order.mask_order].tolist())
    passes = len(origins(problem))
    num_bits = _in_play(problem, np.ones_like(sizes)).max()
    nodes_in_play = _in_play(problem, sizes)

    value_bytes = np.dtype(value_type(problem)).itemsize
    layer_bytes = states * value_bytes + sets * _BYTES_PER_SET_WORD * math.ceil(num_bits / 64)
    move_table_bytes = nodes_in_play.max() ** 2 * value_bytes
    bit_table_bytes = 4 * num_bits * problem.stops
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

    Each cluster in topological order is either taken into a set or left out, which bars its
    successors. Partial sets that bar the same later clusters have the same completions, so they
    share a bucket: O(k) buckets under type I precedence. A state is a set and a node that can come
    next, which are those of the clusters left out but not barred. If there are too many buckets, an
    unbiased sample of them is kept.
    """
    # A bucket's key is the mask of the clusters that it bars, with the next cluster in bit 0.
    buckets = {0: (1.0, 0.0)}
    exact = True
    max_buckets = max(_MIN_BUCKET_LIMIT, _BUCKET_BUDGET // len(sizes))
    rng = random.Random(0)
    for successors, size in zip(later, sizes, strict=True):
        next_buckets: dict[int, tuple[float, float]] = {}
        for barred, (sets, states) in buckets.items():
            choices = [(barred, states)]
            if not barred & 1:
                choices.append((barred | successors, states + sets * size))
            for mask, new_states in choices:
                other_sets, other_states = next_buckets.get(mask >> 1, (0.0, 0.0))
                next_buckets[mask >> 1] = (other_sets + sets, other_states + new_states)
        buckets = next_buckets
        total_sets = sum(sets for sets, _ in buckets.values())
        total_states = sum(states for _, states in buckets.values())
        if total_states >= _UNCOUNTABLE:
            return total_sets, _UNCOUNTABLE, False
        if len(buckets) > max_buckets:
            buckets = _sampled(buckets, max_buckets, rng)
            exact = False
    return total_sets, total_states, exact


def _sampled(
    buckets: dict[int, tuple[float, float]], max_buckets: int, rng: random.Random
) -> dict[int, tuple[float, float]]:
    """Keep each bucket with a chance that grows with its likely completions, and scale it up."""
    completions = {}
    for mask, (sets, _) in buckets.items():
        free_clusters = min((~mask).bit_count(), _MAX_FREE_CLUSTERS)
        completions[mask] = sets * _GROWTH_PER_FREE_CLUSTER**free_clusters
    fair_share = sum(completions.values()) / max_buckets
    survivors = {}
    for mask, (sets, states) in buckets.items():
        chance = min(1.0, max(completions[mask] / fair_share, _MIN_SURVIVAL_CHANCE))
        if mask == 0:  # This set has taken every cluster so far, and all later layers come from it.
            chance = 1.0
        if rng.random() < chance:
            survivors[mask] = (sets / chance, states / chance)
    return survivors or buckets
