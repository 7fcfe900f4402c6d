"""How a caller interrupts a long operation between two kernels."""

from collections.abc import Callable
from typing import TypeAlias

ShouldStop: TypeAlias = Callable[[], bool]
"""An operation calls this now and then, and returns what it has as soon as the answer is true."""


def never_stop() -> bool:
    return False
