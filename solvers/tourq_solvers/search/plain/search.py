"""The operations that tasks call. Each can be stopped between two kernel calls."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop, never_stop
from tourq_solvers.jit.rng import stream_from
from tourq_solvers.kernels import spatial
from tourq_solvers.kernels.costs import INT_MATRIX, REAL_MATRIX
from tourq_solvers.papers import c_approx
from tourq_solvers.search.plain import assignment, child, eax
from tourq_solvers.search.plain.ab_cycles import new_cycles
from tourq_solvers.search.plain.assignment import Guide
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import Graph
from tourq_solvers.search.plain.local_search import descend, kick_and_descend, nearest_neighbour
from tourq_solvers.search.plain.order import Order
from tourq_solvers.search.plain.ring import QUEUED, WORK, Ring, ring_of

_WORK_BETWEEN_CHECKS = 2_000_000
"""Local search does this much work before it asks whether to stop."""
_CROSSED_NODES_BETWEEN_CHECKS = 50_000
"""Evolution crosses tours with this many nodes in all before it asks whether to stop."""
_MAX_C_OPTIMAL_NODES = 3_000
"""A C-optimal cycle takes O(n²), so larger problems go without one."""
_FIRST_TOUR_SKIP_ONE_IN = 2**20
"""So large that the first tour almost always takes the nearest free neighbour."""
_SKIP_ONE_IN = 10
"""Nearest neighbour skips one in this many candidates, so that the initial tours differ."""
_NOISE_UNIT_COLUMN = 4
"""The unit of noise is the median reduced cost in this column of the guide: the fifth-best arcs."""
_TRIAL_NOISE = 0.3
_MAX_GUIDED_GAP_RATIO = 0.75
"""A guide helps if its tour's gap to the bound is below this share of an unguided tour's gap."""
_MAX_GENERATIONS_WITHOUT_IMPROVEMENT = 2
"""A call of `evolve` ends after this many generations, in all, that improve no tour."""


def first_tour(cycle: Cycle, graph: Graph, rng: Generator) -> Array:
    spatial_order = _spatial_order(cycle)
    tour = nearest_neighbour(graph, spatial_order, stream_from(rng), _FIRST_TOUR_SKIP_ONE_IN)
    return cycle.with_legs_and_groups(tour)


def local_optimum(graph: Graph, tour: Array, should_stop: ShouldStop) -> Array:
    ring = ring_of(tour)
    _descend_to_optimum(graph, ring, should_stop)
    return ring.tour


def chained_local_search(
    graph: Graph, tour: Array, steps: int, rng: Generator, should_stop: ShouldStop
) -> Array:
    """Descend to a local optimum, then kick and descend until `steps` work is done in all."""
    ring = ring_of(tour)
    _descend_to_optimum(graph, ring, should_stop)
    while ring.counters[WORK] < steps and not should_stop():
        until_work = min(steps, ring.counters[WORK] + _WORK_BETWEEN_CHECKS)
        kick_and_descend(graph, ring, stream_from(rng), until_work)
    return ring.tour


def guided_tour(
    graph: Graph, guide: Guide, noise: float, scratch: child.Child, rng: Generator
) -> Array:
    """Return a tour patched from a random assignment. For `noise`, see `_NOISE_UNIT_COLUMN`."""
    noise_as_cost = _noise_as_cost(graph, guide, noise)
    successor = assignment.random_assignment(graph.costs, guide, noise_as_cost, rng)
    return child.patch_cycles(graph, scratch, successor)


def initial_population(
    cycle: Cycle,
    graph: Graph,
    guide: Guide | None,
    noises: list[float | None],
    rng: Generator,
    should_stop: ShouldStop,
) -> Array:
    """Return varied local optima, one for each noise unless stopped. Shape (tours, nodes).

    A tour is built by nearest neighbour if its noise or the guide is None. The first tour is a
    C-optimal cycle where the problem allows one.
    """
    spatial_order = _spatial_order(cycle)
    scratch = child.new_child(cycle.size)
    tours: list[Array] = []
    for noise in noises:
        if not tours and _allows_c_optimal(cycle):
            tour = _c_optimal_tour(cycle, rng)
        elif guide is not None and noise is not None:
            tour = guided_tour(graph, guide, noise, scratch, rng)
        else:
            tour = nearest_neighbour(graph, spatial_order, stream_from(rng), _SKIP_ONE_IN)
        tours.append(local_optimum(graph, cycle.with_legs_and_groups(tour), should_stop))
        if should_stop():
            break
    return np.array(tours)


def guide_helps(cycle: Cycle, graph: Graph, guide: Guide, bound: float, rng: Generator) -> bool:
    """Say whether guided tours are enough nearer to the bound to make up for being less varied."""
    # The first tour is left out of the comparison, since it may be a C-optimal cycle.
    tours = initial_population(cycle, graph, guide, [None, _TRIAL_NOISE, None], rng, never_stop)
    _, guided_cost, unguided_cost = eax.tour_costs(graph, tours)
    return bool(guided_cost - bound < _MAX_GUIDED_GAP_RATIO * (unguided_cost - bound))


def evolve(
    graph: Graph,
    order: Order,
    population: Array,
    island: Array,
    blocks: bool,
    limits: tuple[int, float],
    rng: Generator,
    should_stop: ShouldStop,
    on_best_tour: Callable[[Array], None] = lambda _: None,
) -> tuple[Array, Array, int, int]:
    """Evolve the rows `island` of the population, up to the limits on generations and on work.

    Edges are counted over the whole population, so that separate islands still keep it diverse.
    Return the island's tours, their costs, and the generations and work that were used.
    """
    max_generations, max_work = limits
    n = population.shape[1]
    tours = population[island]
    totals = eax.tour_costs(graph, tours)
    counts = eax.edge_counts(population, graph.symmetric)
    scratch = child.new_child(n)
    cycles = new_cycles(n)
    stream = stream_from(rng)
    pairs_per_call = max(1, _CROSSED_NODES_BETWEEN_CHECKS // n)
    generations = 0
    generations_without_improvement = 0
    while (
        generations < max_generations
        and generations_without_improvement < _MAX_GENERATIONS_WITHOUT_IMPROVEMENT
        and scratch.counters[child.WORK] < max_work
        and not should_stop()
    ):
        on_best_tour(tours[totals.argmin()])
        total_before = totals.sum()
        shuffled = rng.permutation(len(tours))
        pairs = np.column_stack((shuffled, np.roll(shuffled, 1)))
        for low in range(0, len(pairs), pairs_per_call):
            if should_stop():
                break
            batch = pairs[low : low + pairs_per_call]
            eax.cross(graph, order, counts, scratch, cycles, tours, totals, batch, blocks, stream)
        generations += 1
        if totals.sum() == total_before:
            generations_without_improvement += 1
    return tours, eax.tour_costs(graph, tours), generations, int(scratch.counters[child.WORK])


def _descend_to_optimum(graph: Graph, ring: Ring, should_stop: ShouldStop) -> None:
    while True:
        descend(graph, ring, ring.counters[WORK] + _WORK_BETWEEN_CHECKS)
        if ring.counters[QUEUED] == 0 or should_stop():
            return


def _spatial_order(cycle: Cycle) -> Array:
    """Return all nodes in an order that keeps nearby points together."""
    nodes = np.arange(cycle.size, dtype=np.int32)
    if cycle.problem.is_spatial:
        nodes[: cycle.problem.size] = spatial.scipy_tree(spatial.embedded(cycle.problem)).indices
    return nodes


def _noise_as_cost(graph: Graph, guide: Guide, noise: float) -> float:
    """Convert noise into a cost, which is at least large enough to break ties."""
    prices = guide.prices[:, _NOISE_UNIT_COLUMN]
    ordinary = prices[prices < graph.costs.ordinary]
    unit = float(np.median(ordinary)) if len(ordinary) > 0 else graph.costs.missing / len(prices)
    tie_breaking = 0.5 if graph.costs.whole else 0.0
    return max(noise * unit, tie_breaking, graph.costs.tolerance)


def _allows_c_optimal(cycle: Cycle) -> bool:
    return (
        cycle.costs.kind in (INT_MATRIX, REAL_MATRIX)
        and not cycle.has_depot
        and not cycle.is_penalised
        and not cycle.problem.arcs.missing
        and cycle.size <= _MAX_C_OPTIMAL_NODES
    )


def _c_optimal_tour(cycle: Cycle, rng: Generator) -> Array:
    matrix = cycle.costs.ints if cycle.costs.kind == INT_MATRIX else cycle.costs.reals
    start = int(rng.integers(cycle.size))
    return c_approx.c_optimal(matrix, matrix.sum(axis=0, dtype=np.float64), start, start)[:-1]
