"""Raises the bound on a large plain tour by subgradient ascent."""

import math

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.bounds import (
    arborescence,
    ascent,
    constrained_spanning,
    full_pricing,
    spanning,
    tiles,
)
from tourq_solvers.bounds.ascent import Ascent
from tourq_solvers.bounds.full_pricing import Charges, Offers
from tourq_solvers.kernels import spatial
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import unreduced
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.ascent import (
    Ascend,
    AscendInTile,
    PriceArcs,
    SpanPoints,
    multipliers_blob,
    multipliers_blobs,
    offers_blob,
    offers_blobs,
    state_blob,
)
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.bounds import BoundReport
from tourq_workers.tasks import runs
from tourq_workers.tasks.needs import graph_kernels
from tourq_workers.tasks.tour_inputs import load_preprocessed, undirected_cycle


@runs(Ascend, graph_kernels, warm_ups.one_tree, warm_ups.ascent)
def ascend(context: Context, task: Ascend) -> Outcome[BoundReport]:
    graph, first_tour, _ = load_preprocessed(context)
    bound = None
    if task.turn == 0:
        state = ascent.start(graph, first_tour)
    else:
        saved = context.load(state_blob(task.turn - 1))
        parts = [Offers(**arrays) for arrays in context.load_all(offers_blobs(task.turn - 1))]
        offers = full_pricing.combined(parts)
        reduced_bound = full_pricing.reduced_bound(_charges(saved), offers)
        bound = context.derived(Cycle).route_bound(unreduced(graph, reduced_bound))
        state = Ascent(*(saved[name] for name in Ascent._fields))
        state = ascent.with_arcs(state, offers.tails, np.arange(len(first_tour)))
    outcome = Outcome(BoundReport(infeasible=bound == math.inf), bound=bound)
    if task.turn < task.turns:
        steps = range(task.turn * task.steps_per_turn, (task.turn + 1) * task.steps_per_turn)
        ascent.climb(graph, state, steps, task.turns * task.steps_per_turn, context.should_stop)
        sets = arborescence.nested_sets(ascent.in_arcs(graph, state), state.multipliers)
        charges = full_pricing.charges_of(sets, state.multipliers)
        outcome.blobs = {state_blob(task.turn): state._asdict() | charges._asdict()}
    return outcome


@runs(PriceArcs, graph_kernels, warm_ups.one_tree, warm_ups.ascent)
def price_arcs(context: Context, task: PriceArcs) -> Outcome[EmptyReport]:
    charges = _charges(context.load(state_blob(task.turn)))
    n = len(charges.order)
    first = context.unit * n // task.parts
    end = (context.unit + 1) * n // task.parts
    offers = full_pricing.least_offers(load_preprocessed(context).graph, charges, first, end)
    return Outcome(EmptyReport(), blobs={offers_blob(task.turn, context.unit): offers._asdict()})


@runs(AscendInTile, graph_kernels, warm_ups.one_tree, warm_ups.ascent)
def ascend_in_tile(context: Context, task: AscendInTile) -> Outcome[EmptyReport]:
    nodes, multipliers = tiles.multipliers_in(
        undirected_cycle(context),
        context.derived(spatial.tree_of),
        task.tiles + context.unit,
        task.steps,
        context.should_stop,
    )
    arrays = {"nodes": nodes, "multipliers": multipliers}
    return Outcome(EmptyReport(), blobs={multipliers_blob(context.unit): arrays})


@runs(SpanPoints, graph_kernels, warm_ups.one_tree, warm_ups.ascent)
def span_points(context: Context, task: SpanPoints) -> Outcome[BoundReport]:
    cycle = context.derived(Cycle)
    multipliers = np.zeros(context.problem.size)
    for tile in context.load_all(multipliers_blobs()):
        multipliers[tile["nodes"]] = tile["multipliers"]
    if cycle.is_penalised:
        bound = constrained_spanning.route_bound(context.problem, multipliers, context.should_stop)
        return Outcome(BoundReport(infeasible=False), bound=bound)
    tree = context.derived(spatial.tree_of)
    bound = spanning.tour_bound(cycle, tree, multipliers, context.should_stop)
    return Outcome(BoundReport(infeasible=False), bound=cycle.route_bound(bound))


def _charges(saved: dict[str, Array]) -> Charges:
    return Charges(*(saved[name] for name in Charges._fields))
