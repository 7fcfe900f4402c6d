"""The search for a plain tour.

The first stage stores the blob "graph". After it, stage s leaves its tours in "tours/s/unit".
"""

import math
from typing import Any

import numpy as np

from tourq_solvers import routes
from tourq_solvers.arrays import Array
from tourq_solvers.plain import assignment, candidates, child, eax, search
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.plain.graph import Graph, scanned
from tourq_solvers.problem import Problem
from tourq_workers import tasks
from tourq_workers.context import Context, Outcome

_GRAPH_ARRAYS = ("potentials", "near", "near_cost")


def first(context: Context) -> Outcome:
    """A good tour at once: nearest neighbour or the user's tour, and local search."""
    cycle = context.derived(Cycle)
    graph = candidates.by_cost(cycle)
    tours = np.array(
        [search.first_tour(cycle, graph, context.generator()), *incumbent_tours(context)]
    )
    tour = search.improved(graph, tours[eax.tour_costs(graph, tours).argmin()], context.stopped)
    return Outcome(
        route=cycle.route(tour), blobs=_stored(graph, tour=tour) if cycle.symmetric else {}
    )


def assign(context: Context) -> Outcome:
    """The assignment problem: a bound, the reduced costs for all later work, and a patched tour."""
    cycle = context.derived(Cycle)
    solved = assignment.solve(cycle, context.stopped)
    outcome = with_bound(Outcome(), cycle, solved.bound)
    if solved.successor is not None and not context.stopped():
        graph = scanned(cycle.costs, False, solved.potentials, cycle.whole)
        tour = child.patched(graph, child.new_child(cycle.size), solved.successor)
        tour = search.improved(graph, tour, context.stopped)
        outcome.route, outcome.blobs = (
            cycle.route(tour),
            _stored(graph, tour=tour, **assignment.guide(graph, solved.successor)._asdict()),
        )
    return outcome


def found(
    context: Context,
    stage: int,
    size: int,
    guide: str,
    bound: float,
    noise: tuple[float, float, float],
    invite: bool,
) -> Outcome:
    """An island's first tours. With `invite`, one island takes in the best tour so far.

    `noise` is the range of the founders' noises, and the share of founders that are not guided.
    """
    (graph, _), rng, (stored,) = load_graph(context), context.generator(), context.load(guide)
    arcs = None if graph.symmetric else assignment.Guide(stored["heads"], stored["prices"])
    cycle, (low, high, unguided) = context.derived(Cycle), noise
    if arcs and not search.guide_helps(cycle, graph, arcs, bound - cycle.offset, rng):
        arcs = None
    noises = [
        None if rng.random() < unguided else low * (high / low) ** rng.random() for _ in range(size)
    ]
    tours = search.founders(cycle, graph, arcs, noises, rng, context.stopped)
    for tour in incumbent_tours(context) if invite and context.unit == 0 else ():
        tours[-1] = tour
    return _island(context, stage, tours, eax.tour_costs(graph, tours), {})


def evolve(
    context: Context, stage: int, islands: int, blocks: bool, invite: bool, limits: tuple[int, int]
) -> Outcome:
    """Some generations of one island. Tours are dealt to the islands anew at every stage."""
    graph, _ = load_graph(context)
    population = np.concatenate(
        [blob["tours"] for blob in context.load(f"tours/{stage - 1}/")], dtype=np.int32
    )
    for tour in incumbent_tours(context) if invite else ():
        population[0] = tour
    own = np.random.default_rng((context.seed, stage)).permutation(len(population))[
        context.unit :: islands
    ]
    tours, totals, generations, work = search.evolved(
        graph, population, own, blocks, limits, context.generator(), context.stopped
    )
    return _island(context, stage, tours, totals, {"generations": generations, "work": work})


def region(context: Context, stage: int, regions: int, steps: int, fresh: bool) -> Outcome:
    """Chained local search on one stretch of a very long tour, whose cuts move at every stage.

    The first region also reports the whole tour, which holds what all gained in the stage before.
    """
    graph, stored = load_graph(context)
    if fresh:
        tour = [*incumbent_tours(context), stored["tour"]][0]
    else:
        pieces = sorted(context.load(f"tours/{stage - 1}/"), key=lambda piece: piece["unit"].item())
        tour = np.concatenate([piece["path"] for piece in pieces])
    shift = np.random.default_rng((context.seed, stage)).integers(len(tour))
    paths = np.array_split(np.roll(tour, shift), regions)
    path = paths[context.unit] = search.improved_path(
        graph, paths[context.unit], steps, context.generator(), context.stopped
    )
    route = context.derived(Cycle).route(np.concatenate(paths)) if context.unit == 0 else None
    return Outcome(
        route=route,
        blobs={f"tours/{stage}/{context.unit}": {"path": path, "unit": np.array([context.unit])}},
    )


def polished(context: Context, kind: str, params: dict[str, Any]) -> Outcome:
    """Another task, and then local search on its tour."""
    outcome = tasks.named(kind)(context, **params)
    assert outcome.route is not None
    outcome.output["cost_before_polish"] = routes.cost(context.problem, outcome.route)
    graph = context.derived(_polishing_graph)
    outcome.route = search.improved(graph, outcome.route, context.stopped)
    outcome.output["cost_after_polish"] = routes.cost(context.problem, outcome.route)
    return outcome


def load_graph(context: Context) -> tuple[Graph, dict[str, Array]]:
    cycle, (stored,) = context.derived(Cycle), context.load("graph")
    return Graph(cycle.costs, cycle.symmetric, *(stored[name] for name in _GRAPH_ARRAYS)), stored


def incumbent_tours(context: Context) -> list[Array]:
    """The best tour before this stage, if there is one."""
    route = context.incumbent()
    return [] if route is None else [context.derived(Cycle).tour(route)]


def with_bound(outcome: Outcome, cycle: Cycle, bound: float | None) -> Outcome:
    """Add a bound on the cycle's tours to the outcome."""
    if bound is not None and bound > -math.inf:
        if (on_routes := cycle.route_bound(bound)) == math.inf:
            outcome.output["infeasible"] = True
        else:
            outcome.bound = on_routes
    return outcome


def _stored(graph: Graph, **more: Array) -> dict[str, Any]:
    return {"graph": {name: getattr(graph, name) for name in _GRAPH_ARRAYS} | more}


def _island(
    context: Context, stage: int, tours: Array, totals: Array, output: dict[str, Any]
) -> Outcome:
    compact = tours.astype(np.min_scalar_type(tours.shape[1]))
    return Outcome(
        output | {"best": totals.min(), "mean": totals.mean()},
        route=context.derived(Cycle).route(tours[totals.argmin()]),
        blobs={f"tours/{stage}/{context.unit}": {"tours": compact}},
    )


def _polishing_graph(problem: Problem) -> Graph:
    return candidates.by_cost(Cycle(problem))


def warm_up() -> None:
    rng = np.random.default_rng(0)
    for unit in (1, 0.5):
        cycle = Cycle(Problem(unit * rng.integers(1, 99, (12, 12))))
        solved = assignment.solve(cycle, bool)
        graph = scanned(cycle.costs, False, solved.potentials, cycle.whole)
        assert solved.successor is not None
        child.patched(graph, child.new_child(cycle.size), solved.successor)
        tours = search.founders(cycle, graph, None, [None, None], rng, bool)
    search.evolved(graph, tours, np.arange(2), False, (1, 1), rng, bool)
    search.improved_path(graph, tours[0], 5000, rng, bool)
