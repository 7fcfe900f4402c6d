"""The Held–Karp bound, and then branch and cut.

Each task works for about `budget` seconds, continues from the blob `saved`, leaves its state as
`save`, and says in "next" which task should follow.
"""

import math

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.bounds import held_karp, one_tree
from tourq_solvers.bounds.branching import Tree
from tourq_solvers.bounds.pricing import Duals
from tourq_solvers.bounds.relaxation import Relaxation
from tourq_solvers.plain import candidates, eax
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.plain.graph import Graph
from tourq_solvers.problem import Problem
from tourq_workers.context import Context, Outcome
from tourq_workers.tasks.plain import incumbent_tours, load_graph, with_bound

_TREE_EDGES_A_SECOND = 2e8
_ASCENT_NODES_A_SECOND = 1e6
_REAL_STEP = 5e-10
"""With real costs, a tour is only better if it saves this share: half of what `optimal` allows."""
_PROMISING = 0.5
"""Branching is tried if its arcs account for this share of the gap."""


def ascent(context: Context, saved: str | None, save: str, budget: float) -> Outcome:
    graph, stored = load_graph(context)
    n = len(stored["tour"])
    state = (
        context.load(saved)[0]
        if saved
        else {"penalties": np.zeros(n), "drift": np.zeros(n), "step": np.zeros(1, int)}
    )
    low = int(state["step"][0])
    high = state["step"][0] = min(
        one_tree.ASCENT_STEPS, low + math.ceil(budget * _ASCENT_NODES_A_SECOND / n)
    )
    one_tree.ascend(
        graph, stored["tour"], state["penalties"], state["drift"], range(low, high), context.stopped
    )
    if high < one_tree.ASCENT_STEPS:
        return Outcome({"next": "ascent"}, blobs={save: state})
    prim = one_tree.begun(state["penalties"] - graph.potentials[0])
    return Outcome({"next": "tree"}, blobs={save: prim._asdict()})


def tree(context: Context, saved: str, save: str, budget: float) -> Outcome:
    cycle, prim = context.derived(Cycle), one_tree.Prim(**context.load(saved)[0])
    bound = one_tree.grow(cycle.costs, prim, budget * _TREE_EDGES_A_SECOND, context.stopped)
    outcome = Outcome({"next": "tree" if bound is None else None}, blobs={save: prim._asdict()})
    return with_bound(outcome, cycle, bound)


def relax(context: Context, saved: str | None, save: str, budget: float) -> Outcome:
    """Rounds of cuts and pricing on the linear program."""
    graph, stored = load_graph(context)
    if saved:
        state, _ = context.load(saved)
    else:
        known = [
            np.roll(tour, -1)[tour.argsort()]
            for tour in (stored["tour"], *incumbent_tours(context))
        ]
        state = held_karp.first_arcs(
            graph, known if graph.symmetric else [*known, stored["heads"][:, -1]]
        )
    lp = Relaxation(graph, state)
    bound, duals, final = held_karp.tighten(lp, budget, context.stopped)
    outcome = Outcome({"next": "fix" if final else "relax"}, blobs={f"{save}lp": lp.saved()})
    outcome.blobs[f"{save}prices"] = duals._asdict()
    if not graph.symmetric and not context.stopped():
        outcome.output["guide"] = name = f"guide/{context.number}/"
        outcome.blobs[name] = held_karp.guide(graph, duals, stored["heads"][:, -1].copy())._asdict()
    return _with_reduced_bound(context, outcome, graph, bound)


def fix(context: Context, saved: str, save: str, budget: float, most: int) -> Outcome:
    """Reduced-cost fixing against the best tour, which gives the root of a tree."""
    (graph, _), (relaxed, duals) = load_graph(context), context.load(saved)
    cutoff, _ = _cutoff(context, graph)
    arcs, bound, ceiling = held_karp.core(graph, Duals(**duals), cutoff, most)
    if ceiling - bound < _PROMISING * (cutoff - bound) and context.incumbent() is not None:
        return Outcome({"next": None, "work": 0.0})
    arcs["cuts"] = relaxed["cuts"]
    state = arcs | Tree.root(bound) | {"ceiling": np.array([ceiling])}
    return _searched(context, graph, state, save, budget)


def branch(context: Context, saved: str, save: str, budget: float) -> Outcome:
    return _searched(context, load_graph(context)[0], context.load(saved)[0], save, budget)


def _searched(
    context: Context, graph: Graph, state: dict[str, Array], save: str, budget: float
) -> Outcome:
    cycle, ceiling, (cutoff, step) = (
        context.derived(Cycle),
        state["ceiling"],
        _cutoff(context, graph),
    )
    tree = Tree(graph, state, min(cutoff, ceiling.item()), step)
    tree.search(budget, context.stopped)
    too_few_arcs = tree.tour is None and ceiling.item() < cutoff
    following = "branch" if not tree.exhausted else "fix" if too_few_arcs else None
    outcome = Outcome(
        {"next": following, "work": tree.lp.work, "nodes": tree.nodes},
        route=None if tree.tour is None else cycle.route(tree.tour),
        blobs={save: tree.saved() | {"ceiling": ceiling}},
    )
    return _with_reduced_bound(context, outcome, graph, tree.bound)


def _cutoff(context: Context, graph: Graph) -> tuple[float, float]:
    """The reduced cost that a tour must stay below to be of interest, and how much it must save."""
    cycle, tours = context.derived(Cycle), incumbent_tours(context)
    if not tours:
        return 0.75 * cycle.costs.missing - cycle.offset - math.fsum(
            graph.potentials.flat
        ), 0.99 * cycle.whole
    total = eax.tour_costs(graph, np.array(tours))[0]
    step = 0.99 if cycle.whole else _REAL_STEP * abs(total + cycle.offset)
    return total - step - math.fsum(graph.potentials.flat), step


def _with_reduced_bound(context: Context, outcome: Outcome, graph: Graph, bound: float) -> Outcome:
    return with_bound(outcome, context.derived(Cycle), held_karp.unreduced(graph, bound))


def warm_up() -> None:
    graph = candidates.by_cost(Cycle(Problem(abs(np.arange(6) - np.arange(6)[:, None]))))
    one_tree.ascend(graph, np.arange(6, dtype=np.int32), np.zeros(6), np.zeros(6), range(1), bool)
    lp = Relaxation(graph, held_karp.first_arcs(graph, []))
    held_karp.tighten(lp, 1.0, bool)
    Tree(graph, lp.saved() | Tree.root(0.0), math.inf, 0.0).search(1.0, bool)
