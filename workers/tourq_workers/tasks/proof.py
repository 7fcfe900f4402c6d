"""Raises the bound on a plain tour to Held and Karp's, and then by branch and cut."""

import math

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.branch_and_cut import held_karp, subproblems
from tourq_solvers.branch_and_cut.bounding import Goal, raise_bound
from tourq_solvers.branch_and_cut.relaxation import Model, Relaxation
from tourq_solvers.branch_and_cut.subproblems import Subproblem
from tourq_solvers.branch_and_cut.tree import Tree
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import Graph, unreduced
from tourq_storage.blobs import Blobs
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.proof import (
    Bundle,
    ProofReport,
    RelaxationReport,
    SearchSubtree,
    TightenRelaxation,
    bundle_blob,
    guide_blob,
)
from tourq_workers.tasks import runs
from tourq_workers.tasks.needs import graph_kernels
from tourq_workers.tasks.tour_inputs import (
    Preprocessed,
    best_known_tour,
    load_preprocessed,
    route_of,
)

_MIN_PIECES = 2
"""A task splits what it leaves open, so that the next stage can be wider."""
_MAX_SUBPROBLEMS_PER_BUNDLE = 32


@runs(TightenRelaxation, graph_kernels, warm_ups.relaxation)
def tighten_relaxation(context: Context, task: TightenRelaxation) -> Outcome[RelaxationReport]:
    preprocessed = load_preprocessed(context)
    graph = preprocessed.graph
    if task.bundle is None:
        best = best_known_tour(context, preprocessed)
        root = Subproblem(-math.inf, starting_model(preprocessed, best))
    else:
        (root,) = subproblems.unpacked(context.load(task.bundle))
    lp = Relaxation(graph)
    lp.load(root.model)
    bounded = raise_bound(lp, Goal(), task.work_seconds, context.should_stop)
    root = Subproblem(max(root.bound, bounded.bound), lp.model())
    bundles, blobs = _bundled(context, graph, [root])
    guide = None
    if preprocessed.guide is not None and not context.should_stop():
        guide = guide_blob(context.number)
        assigned = preprocessed.guide.heads[:, -1]
        blobs[guide] = held_karp.guide(graph, bounded.duals, assigned)._asdict()
    report = RelaxationReport(
        taken=task.bundle,
        bundles=bundles,
        closed_bound=math.inf,
        branching_seconds=0,
        nodes=0,
        held_karp_bound=bundles[0].bound if bounded.is_final else None,
        max_easy_cost=bundles[0].bound + held_karp.easy_gap(lp, bounded.duals),
        guide=guide,
    )
    route = None if bounded.tour is None else route_of(context, graph, bounded.tour)
    return Outcome(report, solution=Solution.of_route(route), bound=bundles[0].bound, blobs=blobs)


@runs(SearchSubtree, graph_kernels, warm_ups.relaxation, warm_ups.combs)
def search_subtree(context: Context, task: SearchSubtree) -> Outcome[ProofReport]:
    preprocessed = load_preprocessed(context)
    roots = subproblems.unpacked(context.load(task.bundle))
    best = best_known_tour(context, preprocessed)
    tree = Tree(context.derived(Cycle), Relaxation(preprocessed.graph), roots, best)
    tree.search(task.work_seconds, context.should_stop)
    return tree_outcome(context, tree, task.bundle)


def starting_model(preprocessed: Preprocessed, best: Array) -> Model:
    successors = [np.roll(tour, -1)[tour.argsort()] for tour in (preprocessed.first_tour, best)]
    if preprocessed.guide is not None:
        successors.append(preprocessed.guide.heads[:, -1])
    return held_karp.starting_model(preprocessed.graph, successors)


def tree_outcome(context: Context, tree: Tree, taken: str | None) -> Outcome[ProofReport]:
    bundles, blobs = _bundled(context, tree.lp.graph, tree.open_subproblems())
    report = ProofReport(
        taken=taken,
        bundles=bundles,
        closed_bound=route_bound(context, tree.lp.graph, tree.closed_bound),
        branching_seconds=tree.lp.seconds,
        nodes=tree.nodes,
    )
    route = None if tree.tour is None else context.derived(Cycle).route(tree.tour)
    return Outcome(report, solution=Solution.of_route(route), blobs=blobs)


def route_bound(context: Context, graph: Graph, reduced_bound: float) -> float:
    return context.derived(Cycle).route_bound(unreduced(graph, reduced_bound))


def _bundled(
    context: Context, graph: Graph, by_bound: list[Subproblem]
) -> tuple[tuple[Bundle, ...], Blobs]:
    """Bundle the subproblems round-robin, so that each bundle has some of the lowest bounds."""
    pieces = max(_MIN_PIECES, math.ceil(len(by_bound) / _MAX_SUBPROBLEMS_PER_BUNDLE))
    bundles = []
    blobs: Blobs = {}
    for piece, lowest in enumerate(by_bound[:pieces]):
        name = bundle_blob(context.number, piece)
        bundles.append(Bundle(blob=name, bound=route_bound(context, graph, lowest.bound)))
        blobs[name] = subproblems.packed(by_bound[piece::pieces])
    return tuple(bundles), blobs
