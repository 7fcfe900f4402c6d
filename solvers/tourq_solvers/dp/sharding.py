"""Splitting a wide layer into shards, by which of a few chosen bits each set holds.

A step adds one cluster, so with b bits chosen, a shard is fed by at most b + 1 earlier shards.
"""

import math
from collections.abc import Sequence

_MAX_CHOSEN_BITS = 12
_MAX_BALANCED_SKEW = 0.35
"""A bit's skew is how far its share of the sets is from a half. Past this, one more is chosen."""
_REUSE_BONUS = 0.1
"""A bit that split the layer before is ranked as if its skew were this much smaller."""


def chosen_bits(shares: Sequence[float], shards: float, previous: Sequence[int] = ()) -> list[int]:
    """Choose bits for about this many shards, given the share of the sets that hold each bit.

    Bits that halve the layer are best. The previous ones are favoured, since each bit that
    changes doubles the number of pieces that a shard is gathered from.
    """
    if shards <= 1:
        return []
    skew = {bit: abs(share - 0.5) for bit, share in enumerate(shares) if 0 < share < 1}

    def rank(bit: int) -> float:
        return skew[bit] - _REUSE_BONUS if bit in previous else skew[bit]

    ranked = sorted(skew, key=rank)
    wanted = math.ceil(math.log2(shards))
    if any(skew[bit] > _MAX_BALANCED_SKEW for bit in ranked[:wanted]):
        wanted += 1
    return sorted(ranked[: min(wanted, _MAX_CHOSEN_BITS)])
