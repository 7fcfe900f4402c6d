"""The steps of the search as whole operations, each of which can be stopped between kernels."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from tourq_solvers import c_approx, spatial
from tourq_solvers.arrays import Array
from tourq_solvers.costs import INTS, REALS
from tourq_solvers.plain import assignment, child, eax
from tourq_solvers.plain.ab_cycles import new_cycles
from tourq_solvers.plain.assignment import Guide
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.plain.graph import Graph
from tourq_solvers.plain.local_search import descend, kick_and_descend, nearest_neighbour
from tourq_solvers.plain.ring import QUEUED, WORK, Ring, path_of, ring_of
from tourq_solvers.rng import stream_from

Stopped: TypeAlias = Callable[[], bool]

_STEPS_BETWEEN_CHECKS = 2_000_000
_NODES_BETWEEN_CHECKS = 50_000
_C_OPTIMAL_NODES = 3_000
_WHIM = 10
_CLEARLY = 0.75
_BARREN_GENERATIONS = 2


def first_tour(cycle: Cycle, graph: Graph, rng: Generator) -> Array:
    return nearest_neighbour(graph, _sweep(cycle), stream_from(rng), 2**20)


def improved(graph: Graph, tour: Array, stopped: Stopped) -> Array:
    """The tour at a local optimum."""
    return _descended(graph, ring_of(tour, len(tour)), stopped).tour


def improved_path(graph: Graph, path: Array, steps: int, rng: Generator, stopped: Stopped) -> Array:
    """The path after chained local search, with its ends in place."""
    ring = _descended(graph, ring_of(path, graph.near.shape[1], is_path=True), stopped)
    while ring.counters[WORK] < steps and not stopped():
        kick_and_descend(graph, ring, stream_from(rng), ring.counters[WORK] + _STEPS_BETWEEN_CHECKS)
    return path_of(ring)


def founders(
    cycle: Cycle,
    graph: Graph,
    guide: Guide | None,
    noises: list[float | None],
    rng: Generator,
    stopped: Stopped,
) -> Array:
    """Varied local optima, one for each noise.

    A noise is how far to shake the guide's assignment before patching it, in units of a fifth-best
    arc's price. None, or no guide, asks for nearest neighbour. The first is a C-optimal cycle.
    """
    sweep, scratch = _sweep(cycle), child.new_child(cycle.size)
    tours: list[Array] = []
    for noise in noises:
        tour = None if tours else _c_optimal(cycle, rng)
        if tour is None and guide is not None and noise is not None:
            usable = guide.prices[:, 4][guide.prices[:, 4] < graph.costs.missing / 4]
            unit = float(np.median(usable)) if len(usable) else graph.costs.missing / cycle.size
            noise = max(noise * unit, 0.5 * cycle.whole, graph.costs.tolerance)
            tour = child.patched(graph, scratch, assignment.shaken(graph.costs, guide, noise, rng))
        if tour is None:
            tour = nearest_neighbour(graph, sweep, stream_from(rng), _WHIM)
        tours.append(improved(graph, tour, stopped))
        if stopped():
            break
    return np.array(tours)


def guide_helps(cycle: Cycle, graph: Graph, guide: Guide, bound: float, rng: Generator) -> bool:
    """Whether guided founders come clearly nearer to the bound. If not, they only lack variety."""
    _, guided, unguided = eax.tour_costs(
        graph, founders(cycle, graph, guide, [None, 0.3, None], rng, bool)
    )
    return bool(guided - bound < _CLEARLY * (unguided - bound))


def evolved(
    graph: Graph,
    population: Array,
    own: Array,
    blocks: bool,
    limits: tuple[int, int],
    rng: Generator,
    stopped: Stopped,
) -> tuple[Array, Array, int, int]:
    """Breed the tours `own` among themselves, up to the limits on generations and on work.

    Edges are counted over the whole population, so islands keep it diverse as one population would.
    Returns the tours, their costs, and the generations and work that it took.
    """
    n, tours = population.shape[1], population[own]
    census, totals = eax.census_of(population, graph.symmetric), eax.tour_costs(graph, tours)
    scratch, cycles, stream = child.new_child(n), new_cycles(n), stream_from(rng)
    generations, barren, at_once = 0, 0, max(1, _NODES_BETWEEN_CHECKS // n)
    while generations < limits[0] and scratch.counters[child.WORK] < limits[1] and not stopped():
        order, before = rng.permutation(len(tours)), totals.sum()
        pairs = np.column_stack((order, np.roll(order, 1)))
        for low in range(0, len(pairs), at_once):
            if not stopped():
                eax.cross(
                    graph,
                    census,
                    scratch,
                    cycles,
                    tours,
                    totals,
                    pairs[low : low + at_once],
                    blocks,
                    stream,
                )
        generations, barren = generations + 1, barren + (totals.sum() == before)
        if barren == _BARREN_GENERATIONS:
            break
    return tours, eax.tour_costs(graph, tours), generations, int(scratch.counters[child.WORK])


def _descended(graph: Graph, ring: Ring, stopped: Stopped) -> Ring:
    while True:
        descend(graph, ring, ring.counters[WORK] + _STEPS_BETWEEN_CHECKS)
        if not ring.counters[QUEUED] or stopped():
            return ring


def _sweep(cycle: Cycle) -> Array:
    """All nodes, with points that lie together near each other."""
    nodes = np.arange(cycle.size, dtype=np.int32)
    if spatial.is_spatial(cycle.problem):
        nodes[: cycle.problem.size] = spatial.tree_of(spatial.embedded(cycle.problem)).indices
    return nodes


def _c_optimal(cycle: Cycle, rng: Generator) -> Array | None:
    matrix = {INTS: cycle.costs.ints, REALS: cycle.costs.reals}.get(cycle.costs.kind)
    if (
        matrix is None
        or cycle.has_depot
        or cycle.problem.arcs.missing
        or cycle.size > _C_OPTIMAL_NODES
    ):
        return None
    start = int(rng.integers(cycle.size))
    return c_approx.c_optimal(matrix, matrix.sum(axis=0, dtype=np.float64), start, start)[:-1]
