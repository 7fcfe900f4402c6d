"""Breeds a small population in one region, from its founders until it stalls."""

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.jit.rng import stream_from
from tourq_solvers.search.plain import child, eax, search
from tourq_solvers.search.plain.ab_cycles import new_cycles
from tourq_solvers.search.plain.assignment import Guide
from tourq_solvers.search.plain.graph import Graph
from tourq_solvers.search.plain.local_search import nearest_neighbour
from tourq_solvers.search.plain.order import no_order

_SKIP_ONE_IN = 3
"""Unguided founders pass over one in this many nearest neighbours, so that they differ."""
_NOISE_RANGE = (1.0, 3.0)
"""Guided founders stray this far, as `search.guided_tour` counts. Closer ones are too alike."""
_GENERATIONS_BETWEEN_CHECKS = 2
_MIN_PROGRESS_PER_GENERATION = 0.02
"""A population has stalled if its mean cost closes less than this share of the way to its best."""


def bred(
    graph: Graph, guide: Guide | None, population: int, rng: Generator, should_stop: ShouldStop
) -> Array:
    """Return the best tour that comes of the present order and this many fresh founders.

    The present order would soon take over so small a population, so it joins only when that turns
    from single AB-cycles to blocks. Until then it gives no edges, but a symmetric one takes them.
    """
    n = graph.near.shape[1]
    present = np.arange(n, dtype=np.int32)
    scratch = child.new_child(n)
    cycles = new_cycles(n)
    stream = stream_from(rng)
    free = no_order()
    founders = []
    for noise in rng.uniform(*_NOISE_RANGE, population):
        if guide is None:
            tour = nearest_neighbour(graph, present, stream, _SKIP_ONE_IN)
        else:
            tour = search.guided_tour(graph, guide, noise, scratch, rng)
        founders.append(search.local_optimum(graph, tour, should_stop))
        if should_stop():
            return present
    tours = np.array([*founders, present])
    costs = eax.tour_costs(graph, tours)
    no_census = eax.census_of(tours[-1:], graph.symmetric)
    no_census.entropy[:] = 0

    for blocks in (False, True):
        if blocks:
            worst = costs[:-1].argmax()
            tours[worst] = tours[-1]
            costs[worst] = costs[-1]
        census = eax.census_of(tours[:-1], graph.symmetric)
        while not should_stop():
            mean_before = costs[:-1].mean()
            orders = [rng.permutation(population) for _ in range(_GENERATIONS_BETWEEN_CHECKS)]
            pairs = np.column_stack((np.ravel(orders), np.roll(orders, 1, axis=1).ravel()))
            eax.cross(graph, free, census, scratch, cycles, tours, costs, pairs, blocks, stream)
            if graph.symmetric and not blocks:
                pairs = np.column_stack((np.full(population, population), orders[0]))
                eax.cross(
                    graph, free, no_census, scratch, cycles, tours, costs, pairs, True, stream
                )
            progress = (mean_before - costs[:-1].mean()) / _GENERATIONS_BETWEEN_CHECKS
            spread = costs[:-1].mean() - costs[:-1].min()
            if spread <= 0 or progress <= _MIN_PROGRESS_PER_GENERATION * spread:
                break
    return np.asarray(tours[costs.argmin()])
