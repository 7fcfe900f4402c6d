"""How hard the sweeps of a long tour work on each region, level by level.

The number of regions is a power of two, so that it divides evenly among typical worker counts.
"""

from typing import NamedTuple

from tourq_scheduler.planning.pacing import power_of_two_from, power_of_two_near
from tourq_workers import throughput

MAX_POPULATION = 300
_SYMMETRIC_POPULATIONS = (9, 11, 13, 16, 24, 36, 54, 80, 120, 190, MAX_POPULATION)
"""At first, another sweep with new borders gains more than a much larger population."""
_HUGE_TOUR_POPULATIONS = (10, 20, 40, 80, 160, MAX_POPULATION)
"""A huge tour gets fewer sweeps, since all other workers are idle during each merge."""
_DIRECTED_POPULATIONS = (16, 22, 31, 44, 61, 86, 120, 170, 240, MAX_POPULATION)

_MIN_REGIONS = 4
_NODES_PER_SYMMETRIC_REGION = 3_000
_MIN_REGIONS_OF_A_HUGE_TOUR = 64
_MIN_NODES_OF_A_HUGE_TOUR = _MIN_REGIONS_OF_A_HUGE_TOUR * _NODES_PER_SYMMETRIC_REGION // 2
_MIN_NODES_PER_DIRECTED_REGION = 250
_DIRECTED_NODES_PER_TOUR = 8
"""Directed evolution slows down more with a region's size, so regions grow with the population."""
_MAX_NODES_PER_DIRECTED_REGION = 1_500

_DESCENT_SWEEPS = 2
_NODES_PER_DESCENT_REGION = 10_000
_DESCENT_STEPS_PER_NODE = 400
"""A descent stops by itself, after about this much work."""
_KICK_STEPS_PER_NODE = 2_000


class Level(NamedTuple):
    regions: int
    population: int
    steps_per_node: int
    task_seconds: float

    @property
    def is_descent(self) -> bool:
        return self.population == 0 and self.steps_per_node == 0


def directed_level(nodes: int, number: int, allowed_task_seconds: float) -> Level:
    population = _at_level(_DIRECTED_POPULATIONS, number)
    size = _MIN_NODES_PER_DIRECTED_REGION + _DIRECTED_NODES_PER_TOUR * population
    size = min(size, _MAX_NODES_PER_DIRECTED_REGION)
    regions = power_of_two_near(max(nodes / size, _MIN_REGIONS))
    seconds = population * (nodes / regions) ** 2 / throughput.DIRECTED_REGION_WORK_PER_SECOND
    if seconds > allowed_task_seconds:
        return Level(2 * regions, population, 0, seconds / 4)
    return Level(regions, population, 0, seconds)


def symmetric_level(nodes: int, number: int) -> Level:
    regions = _symmetric_regions(nodes)
    is_huge = nodes >= _MIN_NODES_OF_A_HUGE_TOUR
    population = _at_level(_HUGE_TOUR_POPULATIONS if is_huge else _SYMMETRIC_POPULATIONS, number)
    seconds = population * nodes / regions / throughput.SYMMETRIC_REGION_WORK_PER_SECOND
    return Level(regions, population, 0, seconds)


def level_of_a_rough_tour(nodes: int, number: int) -> Level:
    """A tour that is not yet a local optimum gets descents and kicks before any population."""
    if number > _DESCENT_SWEEPS:
        return symmetric_level(nodes, number - _DESCENT_SWEEPS - 1)
    seconds_per_step = nodes / throughput.LOCAL_SEARCH_STEPS_PER_SECOND
    if number < _DESCENT_SWEEPS:
        regions = power_of_two_from(nodes / _NODES_PER_DESCENT_REGION)
        return Level(regions, 0, 0, _DESCENT_STEPS_PER_NODE * seconds_per_step / regions)
    regions = _symmetric_regions(nodes)
    seconds = _KICK_STEPS_PER_NODE * seconds_per_step / regions
    return Level(regions, 0, _KICK_STEPS_PER_NODE, seconds)


def _symmetric_regions(nodes: int) -> int:
    fewest = _MIN_REGIONS_OF_A_HUGE_TOUR if nodes >= _MIN_NODES_OF_A_HUGE_TOUR else _MIN_REGIONS
    return power_of_two_near(max(nodes / _NODES_PER_SYMMETRIC_REGION, fewest))


def _at_level(populations: tuple[int, ...], number: int) -> int:
    return populations[min(number, len(populations) - 1)]
