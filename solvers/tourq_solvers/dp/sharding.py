"""How a wide layer is split: by the membership pattern of its sets on a few chosen slots.

A step adds one cluster, so with b slots chosen, a shard is fed by at most b + 1 of the shards
before it.
"""

import math
from collections.abc import Sequence

_MOST_SLOTS = 12
_LOPSIDED = 0.35
_LOYALTY = 0.1


def chosen_slots(shares: Sequence[float], shards: float, before: Sequence[int] = ()) -> list[int]:
    """Slots for about this many shards, given the share of the sets that hold each slot.

    Slots that halve the layer are best. Those used before are favoured, since every change of slot
    doubles the number of pieces that a shard is gathered from.
    """
    if shards <= 1:
        return []
    skew = {slot: abs(share - 0.5) for slot, share in enumerate(shares) if 0 < share < 1}
    ranked = sorted(skew, key=lambda slot: skew[slot] - _LOYALTY * (slot in before))
    wanted = math.ceil(math.log2(shards))
    wanted += any(skew[slot] > _LOPSIDED for slot in ranked[:wanted])
    return sorted(ranked[: min(wanted, _MOST_SLOTS)])
