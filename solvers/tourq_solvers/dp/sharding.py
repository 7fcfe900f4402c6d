"""A wide layer is split by the membership pattern of its sets on a few chosen slots.

A step adds one cluster, so with b slots chosen, a shard is fed by at most b + 1 of the shards
before it.
"""

import math
from collections.abc import Sequence

_MAX_CHOSEN_SLOTS = 12
_MAX_BALANCED_SKEW = 0.35
"""A slot's skew is how far its share is from a half. Past this skew, one more slot is chosen."""
_REUSE_BONUS = 0.1
"""A slot that split the layer before is ranked as if its skew were this much smaller."""


def chosen_slots(shares: Sequence[float], shards: float, previous: Sequence[int] = ()) -> list[int]:
    """Choose slots for about this many shards, given the share of the sets that hold each slot.

    Slots that halve the layer are best. The previous ones are favoured, since every change of slot
    doubles the number of pieces that a shard is gathered from.
    """
    if shards <= 1:
        return []
    skew = {slot: abs(share - 0.5) for slot, share in enumerate(shares) if 0 < share < 1}

    def rank(slot: int) -> float:
        return skew[slot] - _REUSE_BONUS if slot in previous else skew[slot]

    ranked = sorted(skew, key=rank)
    wanted = math.ceil(math.log2(shards))
    if any(skew[slot] > _MAX_BALANCED_SKEW for slot in ranked[:wanted]):
        wanted += 1
    return sorted(ranked[: min(wanted, _MAX_CHOSEN_SLOTS)])
