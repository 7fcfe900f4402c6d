"""How many tours each round of evolution has, and on how many islands."""

from tourq_scheduler.planning.pacing import MIN_NODES_FOR_WIDE_SEARCH, power_of_two_near

FIRST_POPULATIONS = (24, 112, 300)
"""The first rounds' populations in a wide search, after which each round triples them.

A smaller problem goes from the first straight to `usual_tours`, and then doubles that.
"""

_FIRST_DIRECTED_POPULATIONS = (24, 64, 480)
_MAX_NODES_FOR_DIRECTED_POPULATIONS = 1_500
"""Directed costs need a larger third round, which up to this size still takes only seconds."""

_USUAL_TOURS_PER_NODE = 0.3
_USUAL_TOURS_RANGE = (44, 340)
_CUBED_NODES_PER_DIRECTED_TOUR = 32_000
"""A small directed problem's population is nodes³ / this, as it needs far more tours than a
symmetric one. The cube keeps the smallest problems quick."""
_MAX_TOURS_PER_NODE = 3
_MAX_TOURS_OF_WIDE_SEARCH = 38_400
_MAX_NODES_IN_POPULATION = 100_000_000
_MIN_TOURS_PER_ISLAND = 6
_NODES_PER_ISLAND = 100_000
"""An island's size counts tours times nodes. A smaller one would not repay a task's overhead."""
_MAX_USUAL_ISLANDS = 64
_MAX_NODES_PER_ISLAND = 400_000
"""Past `_MAX_USUAL_ISLANDS`, islands grow to this size before more are added. Larger islands need
to exchange tours less often."""
_MIN_NODES_FOR_TWO_ISLANDS = 12_000
_MIN_NODES_FOR_FOUR_ISLANDS = 400_000
_NODES_PER_EARLY_ISLAND = 45_000
_MAX_EARLY_ISLANDS = 16
"""The first rounds are brief, so they get smaller islands, up to this many, to use more workers."""


def tours_in_round(nodes: int, symmetric: bool, round_number: int) -> int:
    first = FIRST_POPULATIONS
    if not symmetric and nodes <= _MAX_NODES_FOR_DIRECTED_POPULATIONS:
        first = _FIRST_DIRECTED_POPULATIONS
    if nodes < MIN_NODES_FOR_WIDE_SEARCH and round_number > 0:
        tours = usual_tours(nodes, symmetric) * 2 ** (round_number - 1)
    elif round_number < len(first):
        tours = first[round_number]
    else:
        tours = first[-1] * 3 ** (round_number - len(first) + 1)
    return int(min(tours, max_tours(nodes)))


def usual_tours(nodes: int, symmetric: bool) -> int:
    """Return the size of a population that seldom leaves a better tour to be found."""
    tours = round(_USUAL_TOURS_PER_NODE * nodes)
    if nodes >= MIN_NODES_FOR_WIDE_SEARCH:
        return min(tours, max_tours(nodes))
    if not symmetric:
        tours = nodes**3 // _CUBED_NODES_PER_DIRECTED_TOUR
    fewest, most = _USUAL_TOURS_RANGE
    return min(max(fewest, tours), most)


def max_tours(nodes: int) -> int:
    if nodes >= MIN_NODES_FOR_WIDE_SEARCH:
        return min(_MAX_TOURS_OF_WIDE_SEARCH, _MAX_NODES_IN_POPULATION // nodes)
    return max(FIRST_POPULATIONS[-1], _MAX_TOURS_PER_NODE * nodes)


def island_count(nodes: int, tours: int, wanted: int | None) -> int:
    if wanted is not None:
        islands = wanted
    elif nodes >= MIN_NODES_FOR_WIDE_SEARCH:
        size = tours * nodes
        early_islands = min(max(size / _NODES_PER_EARLY_ISLAND, 4), _MAX_EARLY_ISLANDS)
        usual_islands = min(size / _NODES_PER_ISLAND, _MAX_USUAL_ISLANDS)
        islands = power_of_two_near(max(early_islands, usual_islands, size / _MAX_NODES_PER_ISLAND))
    elif tours * nodes < _MIN_NODES_FOR_TWO_ISLANDS:
        islands = 1
    elif tours * nodes < _MIN_NODES_FOR_FOUR_ISLANDS:
        islands = 2
    else:
        islands = max(4, tours // 150 * 2)
    return min(islands, tours // _MIN_TOURS_PER_ISLAND)
