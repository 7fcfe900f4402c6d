"""Evolving a small population in one region until it stalls."""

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
"""Nearest neighbour skips one in this many candidates, so that the initial tours differ."""
_NOISE_RANGE = (1.0, 3.0)
"""The noise for `search.guided_tour`. With less, the initial tours are too alike."""
_GENERATIONS_BETWEEN_CHECKS = 2
_MIN_PROGRESS_PER_GENERATION = 0.02
"""Evolution ends when a generation closes less than this share of the gap from mean to best."""


def evolved(
    graph: Graph, guide: Guide | None, population: int, rng: Generator, should_stop: ShouldStop
) -> Array:
    """Evolve `population` new tours beside the current tour 0, 1, 2, …, and return the best.

    The current tour would soon take over so small a population. So it joins only in the second
    phase, when the crossover turns from single AB-cycles to blocks. Until then it passes on no
    edges, but with symmetric costs it receives edges from the others.
    """
    n = graph.near.shape[1]
    current = np.arange(n, dtype=np.int32)
    scratch = child.new_child(n)
    cycles = new_cycles(n)
    stream = stream_from(rng)
    free = no_order()
    initial_tours = []
    for noise in rng.uniform(*_NOISE_RANGE, population):
        if guide is None:
            tour = nearest_neighbour(graph, current, stream, _SKIP_ONE_IN)
        else:
            tour = search.guided_tour(graph, guide, noise, scratch, rng)
        initial_tours.append(search.local_optimum(graph, tour, should_stop))
        if should_stop():
            return current
    tours = np.array([*initial_tours, current])
    costs = eax.tour_costs(graph, tours)
    zeros = eax.edge_counts(tours[-1:], graph.symmetric)
    zeros.entropy[:] = 0  # The current tour selects its child by gain alone.

    for blocks in (False, True):
        if blocks:
            worst = costs[:-1].argmax()
            tours[worst] = tours[-1]
            costs[worst] = costs[-1]
        counts = eax.edge_counts(tours[:-1], graph.symmetric)
        while not should_stop():
            mean_before = costs[:-1].mean()
            orders = [rng.permutation(population) for _ in range(_GENERATIONS_BETWEEN_CHECKS)]
            pairs = np.column_stack((np.ravel(orders), np.roll(orders, 1, axis=1).ravel()))
            eax.cross(graph, free, counts, scratch, cycles, tours, costs, pairs, blocks, stream)
            if graph.symmetric and not blocks:
                pairs = np.column_stack((np.full(population, population), orders[0]))
                eax.cross(graph, free, zeros, scratch, cycles, tours, costs, pairs, True, stream)
            progress = (mean_before - costs[:-1].mean()) / _GENERATIONS_BETWEEN_CHECKS
            spread = costs[:-1].mean() - costs[:-1].min()
            if spread <= 0 or progress <= _MIN_PROGRESS_PER_GENERATION * spread:
                break
    return np.asarray(tours[costs.argmin()])
