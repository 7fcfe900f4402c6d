"""Random numbers for kernels. A stream is a SplitMix64 state: one uint64 in an array."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, step

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def stream(*keys: int) -> Array:
    """Return the stream that belongs to these keys, such as a seed and a unit of work."""
    return np.random.SeedSequence(keys).generate_state(1, np.uint64)


def stream_from(generator: np.random.Generator) -> Array:
    return generator.integers(0, 2**64, 1, np.uint64)


@inline
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def start_substream(parent: Array, index: int, child: Array) -> None:
    child[0] = _mix(parent[0] + np.uint64(index) * _GOLDEN_GAMMA)


@inline
def _bits(rng: Array) -> np.uint64:
    rng[0] += _GOLDEN_GAMMA
    return _mix(rng[0])


@inline
def uniform(rng: Array) -> float:
    """Draw a float in [0, 1)."""
    return int(np.int64(_bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Array, limit: int) -> int:
    """Draw an integer in [0, limit), for a limit up to 2^22. The bias is at most 2^-42."""
    return int(np.int64(((_bits(rng) >> np.uint64(22)) * np.uint64(limit)) >> np.uint64(42)))


@step
def shuffle(rng: Array, values: Array, low: int, high: int) -> None:
    """Put `values[low:high]` in uniformly random order."""
    for i in range(high - 1, low, -1):
        j = low + below(rng, i - low + 1)
        values[i], values[j] = values[j], values[i]


@step
def weighted_index(rng: Array, weights: Array, low: int) -> int:
    """Draw an index from `low` on, with probability proportional to its weight."""
    total = 0.0
    for i in range(low, len(weights)):
        total += weights[i]
    remaining = uniform(rng) * total
    for i in range(low, len(weights) - 1):
        remaining -= weights[i]
        if remaining < 0:
            return i
    return len(weights) - 1
