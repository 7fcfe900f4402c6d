"""Raises the bound on a plain tour to Held and Karp's, and then by branch and cut."""

import math

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.bounds import held_karp
from tourq_solvers.bounds.branching import Tree
from tourq_solvers.bounds.pricing import Duals
from tourq_solvers.bounds.relaxation import Relaxation
from tourq_solvers.plain import candidates, eax
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.plain.graph import Graph
from tourq_solvers.problem import Problem
from tourq_solvers.stopping import never_stop
from tourq_workers.context import Blobs, Context, Outcome
from tourq_workers.messages.proof import (
    BranchingReport,
    ContinueBranching,
    RelaxationReport,
    StartBranching,
    TightenRelaxation,
    duals_blob,
    guide_blob,
    state_blob,
)
from tourq_workers.tasks import runs
from tourq_workers.tasks.tour_inputs import Groundwork, incumbent_tour, load_groundwork

_MIN_WHOLE_SAVING = 0.99
"""With whole costs, a better tour saves at least 1, less a margin for rounding."""
_MIN_REAL_SAVING_SHARE = 5e-10
"""With real costs, a tour is only better if it saves this share: half of what `optimal` allows."""
_MIN_GAP_SHARE_TO_BRANCH = 0.5
"""Branching is tried only if its arcs account for this share of the gap."""


@runs(TightenRelaxation)
def tighten_relaxation(context: Context, task: TightenRelaxation) -> Outcome[RelaxationReport]:
    groundwork = load_groundwork(context)
    graph = groundwork.graph
    if task.previous_stage is None:
        relaxation = Relaxation(graph, _first_arcs(context, groundwork))
    else:
        relaxation = Relaxation(graph, context.load(state_blob(task.previous_stage)))
    reduced_bound, duals, finished = held_karp.tighten(
        relaxation, task.work_seconds, context.should_stop
    )
    blobs: Blobs = {
        state_blob(task.stage): relaxation.saved(),
        duals_blob(task.stage): duals._asdict(),
    }
    guide_stage = None
    if groundwork.guide is not None and not context.should_stop():
        guide_stage = task.stage
        assigned = groundwork.guide.heads[:, -1].copy()
        blobs[guide_blob(task.stage)] = held_karp.guide(graph, duals, assigned)._asdict()
    bound = _route_bound(context, graph, reduced_bound)
    report = RelaxationReport(
        finished=finished, guide_stage=guide_stage, infeasible=bound == math.inf
    )
    return Outcome(report, bound=bound, blobs=blobs)


@runs(StartBranching)
def start_branching(context: Context, task: StartBranching) -> Outcome[BranchingReport]:
    graph = load_groundwork(context).graph
    duals = Duals(**context.load(duals_blob(task.relaxation_stage)))
    cutoff, _ = _cutoff_and_saving(context, graph)
    arcs, bound, ceiling = held_karp.fix_by_reduced_cost(graph, duals, cutoff, task.max_arcs)
    is_hopeless = ceiling - bound < _MIN_GAP_SHARE_TO_BRANCH * (cutoff - bound)
    if is_hopeless and context.incumbent() is not None:
        report = BranchingReport(
            has_open_nodes=False, needs_more_arcs=False, work_seconds=0, nodes=0, infeasible=False
        )
        return Outcome(report)
    arcs["cuts"] = context.load(state_blob(task.relaxation_stage))["cuts"]
    return _branch(context, task, graph, arcs | Tree.root(bound) | {"ceiling": np.array([ceiling])})


@runs(ContinueBranching)
def continue_branching(context: Context, task: ContinueBranching) -> Outcome[BranchingReport]:
    state = context.load(state_blob(task.previous_stage))
    return _branch(context, task, load_groundwork(context).graph, state)


def _first_arcs(context: Context, groundwork: Groundwork) -> dict[str, Array]:
    tours = [groundwork.first_tour]
    if (best := incumbent_tour(context)) is not None:
        tours.append(best)
    successors = [np.roll(tour, -1)[tour.argsort()] for tour in tours]
    if groundwork.guide is not None:
        successors.append(groundwork.guide.heads[:, -1])
    return held_karp.first_arcs(groundwork.graph, successors)


def _branch(
    context: Context,
    task: StartBranching | ContinueBranching,
    graph: Graph,
    state: dict[str, Array],
) -> Outcome[BranchingReport]:
    """Search the saved tree. Every tour below its ceiling uses only the tree's arcs."""
    ceiling = state["ceiling"].item()
    cutoff, min_saving = _cutoff_and_saving(context, graph)
    tree = Tree(graph, state, min(cutoff, ceiling), min_saving)
    tree.search(task.work_seconds, context.should_stop)
    bound = _route_bound(context, graph, tree.bound)
    report = BranchingReport(
        has_open_nodes=not tree.exhausted,
        needs_more_arcs=tree.tour is None and ceiling < cutoff,
        work_seconds=tree.lp.estimated_seconds,
        nodes=tree.nodes,
        infeasible=bound == math.inf,
    )
    return Outcome(
        report,
        route=None if tree.tour is None else context.derived(Cycle).route(tree.tour),
        bound=bound,
        blobs={state_blob(task.stage): tree.saved() | {"ceiling": state["ceiling"]}},
    )


def _cutoff_and_saving(context: Context, graph: Graph) -> tuple[float, float]:
    """Return the reduced cost that a tour must stay below, and how much a better one must save."""
    cycle = context.derived(Cycle)
    best = incumbent_tour(context)
    potentials = math.fsum(graph.potentials.flat)
    if best is None:  # Any tour without a missing arc is of interest.
        cutoff = 0.75 * cycle.costs.missing - cycle.offset - potentials
        return cutoff, _MIN_WHOLE_SAVING if cycle.costs.whole else 0.0
    cost = eax.tour_costs(graph, np.array([best]))[0]
    saving = (
        _MIN_WHOLE_SAVING
        if cycle.costs.whole
        else _MIN_REAL_SAVING_SHARE * abs(cost + cycle.offset)
    )
    return cost - saving - potentials, saving


def _route_bound(context: Context, graph: Graph, reduced_bound: float) -> float:
    return context.derived(Cycle).route_bound(held_karp.unreduced(graph, reduced_bound))


def warm_up() -> None:
    graph = candidates.by_cost(Cycle(Problem(abs(np.arange(6) - np.arange(6)[:, None]))))
    relaxation = Relaxation(graph, held_karp.first_arcs(graph, []))
    held_karp.tighten(relaxation, 1.0, never_stop)
    Tree(graph, relaxation.saved() | Tree.root(0.0), math.inf, 0.0).search(1.0, never_stop)
