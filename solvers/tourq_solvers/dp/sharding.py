"""Splitting a wide layer into shards of equal size, each of which is fed by few others.

Each bit has a code, and a set's shard is the exclusive or of the codes of its bits. The bits of one
code form a class, so the shard tells whether the set holds an odd or an even number from each
class. Either is about as likely as the other, in sparse layers too, which keeps the shards equal.
A step adds one bit, so with c classes a shard is fed by at most c shards of the layer before.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_MAX_DIGITS = 12
_TOLERATED_BIAS = 0.2
"""The previous codes are kept unless new ones would lower the worst bias by more than this."""


class ShardSizes(NamedTuple):
    min_states: int
    """A layer is split to give workers more tasks, but only into shards of about this size."""
    max_states: int
    min_shards: int
    """A layer gets this many, if it has enough states for them."""

    def shards_for(self, states: float) -> float:
        return max(states / self.max_states, min(states / self.min_states, self.min_shards))


def shard_codes(shares: Sequence[float], shards: float, previous: Sequence[int] = ()) -> list[int]:
    """Return each bit's code for about this many shards, given the share of sets that hold it.

    The previous layer's codes are favoured, since after a change every shard feeds all others.
    """
    digits = min(math.ceil(math.log2(max(shards, 1))), _MAX_DIGITS)
    if digits == 0 or not shares:
        return []
    fresh = _with_digits([0] * len(shares), shares, digits)
    if not previous:
        return fresh
    kept = _with_digits([code % (1 << digits) for code in previous], shares, digits)
    is_as_wide = max(kept).bit_length() >= max(fresh).bit_length()
    if is_as_wide and _worst_bias(kept, shares) <= _worst_bias(fresh, shares) + _TOLERATED_BIAS:
        return kept
    return fresh


def _with_digits(codes: list[int], shares: Sequence[float], digits: int) -> list[int]:
    """Add binary digits to the codes. Each splits the class whose bits vary most into halves."""
    variances = [share * (1 - share) for share in shares]

    def variance_to_split_off(bits: list[int]) -> float:
        return sum(sorted(variances[bit] for bit in bits)[:-1])

    for digit in range(max(codes).bit_length(), digits):
        widest = max(_classes(codes), key=variance_to_split_off)
        if variance_to_split_off(widest) == 0:
            break
        for bit in sorted(widest, key=lambda bit: -variances[bit])[1::2]:
            codes[bit] |= 1 << digit
    return codes


def _worst_bias(codes: Sequence[int], shares: Sequence[float]) -> float:
    """A class's bias is 0 if odd and even counts are equally likely, and 1 if one is certain."""
    return max(math.prod(abs(1 - 2 * shares[bit]) for bit in bits) for bits in _classes(codes))


def _classes(codes: Sequence[int]) -> Iterable[list[int]]:
    bits_by_code = defaultdict(list)
    for bit, code in enumerate(codes):
        bits_by_code[code].append(bit)
    return bits_by_code.values()
