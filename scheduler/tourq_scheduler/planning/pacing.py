"""How long the tasks of a search last, and how long a search goes on without a better route."""

import math

MIN_NODES_FOR_WIDE_SEARCH = 1_000
"""From this size on, the search is wide: it has many small islands, for many workers."""

_MIN_FRUITLESS_ROUNDS = 2
_MAX_EXTRA_ROUNDS = 8
_FIRST_BOUND_SHARE_OF_LIMIT = 0.07
_MAX_FIRST_BOUND_SECONDS = 4.0


def task_seconds(nodes: int) -> float:
    """Return how long a task should last to hide the cost of handing tours of this size around."""
    return min(2.0, max(0.2, nodes / 10_000))


def seconds_for_a_first_bound(time_limit: float) -> float:
    """Return the work for a one-off task. It is brief, since the search's stage waits for it."""
    return min(_MAX_FIRST_BOUND_SECONDS, _FIRST_BOUND_SHARE_OF_LIMIT * time_limit)


def max_rounds_without_improvement(time_limit: float) -> int:
    """Allow one more round for a limit over a minute, and another each time that it triples."""
    extra_rounds = 0
    while extra_rounds < _MAX_EXTRA_ROUNDS and time_limit > 60 * 3**extra_rounds:
        extra_rounds += 1
    return _MIN_FRUITLESS_ROUNDS + extra_rounds


def power_of_two_from(value: float) -> int:
    """Return the least of 1, 2, 4, … that is at least this value."""
    return 1 << math.ceil(math.log2(max(value, 1)))


def power_of_two_near(value: float) -> int:
    return 1 << round(math.log2(max(value, 1)))
