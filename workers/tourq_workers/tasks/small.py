"""Takes a small plain tour from its first tour to its proof, in one task."""

import math
from functools import partial

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.branch_and_cut import held_karp
from tourq_solvers.branch_and_cut.bounding import Goal, raise_bound
from tourq_solvers.branch_and_cut.relaxation import Relaxation
from tourq_solvers.branch_and_cut.subproblems import Subproblem
from tourq_solvers.branch_and_cut.tree import Tree
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.plain import assignment, eax, search
from tourq_solvers.search.plain.assignment import Guide
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import Graph
from tourq_solvers.search.plain.order import is_kept
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.kernels.groups import Need
from tourq_workers.messages.proof import RelaxationReport, guide_blob
from tourq_workers.messages.small import MIN_NODES_TO_DIVE, SmallReport, SolveSmall
from tourq_workers.tasks import preprocessing, proof, runs
from tourq_workers.tasks.needs import (
    ASSIGNMENT_KERNELS,
    POPULATION_KERNELS,
)
from tourq_workers.tasks.tour_inputs import best_known_tour, in_order, sample_tour

_NOISE_RANGE = (0.1, 1.0)
_MAX_GENERATIONS = 40
_MAX_RELAXATION_SECONDS = 0.5


def _assignment_kernels(problem: Spec) -> list[Need]:
    if problem.arcs.symmetric:
        return []
    return ASSIGNMENT_KERNELS if problem.size >= MIN_NODES_TO_DIVE else [warm_ups.auction]


@runs(SolveSmall, *POPULATION_KERNELS, warm_ups.relaxation, warm_ups.combs, _assignment_kernels)
def solve_small(context: Context, task: SolveSmall) -> Outcome[SmallReport]:
    cycle = context.derived(Cycle)
    if cycle.symmetric:
        preprocessed = preprocessing.by_nearest_neighbour(context)
    else:
        dives = cycle.problem.size >= MIN_NODES_TO_DIVE
        preprocessed = preprocessing.by_assignment(
            context, assignment.solve(cycle, never_stop), dives
        )
    graph = preprocessed.graph
    best = best_known_tour(context, preprocessed)
    sample_tour(context, best)

    lp = Relaxation(graph)
    lp.load(proof.starting_model(preprocessed, best))
    relaxed = raise_bound(lp, Goal(), _MAX_RELAXATION_SECONDS, context.should_stop)
    guide = None
    if preprocessed.guide is not None:
        guide = held_karp.guide(graph, relaxed.duals, preprocessed.guide.heads[:, -1])
    generations = 0
    if relaxed.tour is not None and is_kept(cycle.order, relaxed.tour):
        best = eax.cheapest(graph, [best, relaxed.tour])
    else:
        best, generations = _evolved(context, graph, guide, best, task.tours)
    sample_tour(context, best)

    root_bound = proof.route_bound(context, graph, relaxed.bound)
    max_easy_cost = root_bound + held_karp.easy_gap(lp, relaxed.duals)
    lp.seconds = 0.0
    tree = Tree(cycle, lp, [Subproblem(relaxed.bound, lp.model())], best)
    cost = proof.route_bound(context, graph, tree.cutoff)
    is_good_enough = cost - root_bound < (task.target_gap or 0) * abs(cost)
    if relaxed.is_final and cost <= max_easy_cost and not is_good_enough:
        tree.search(task.branching_seconds, context.should_stop)
    searched = proof.tree_outcome(context, tree, None)
    bound = min([searched.report.closed_bound] + [each.bound for each in searched.report.bundles])
    blobs = searched.blobs | preprocessed.as_blobs()
    guide_name = None
    if guide is not None:
        guide_name = guide_blob(context.number)
        blobs[guide_name] = guide._asdict()
    proved = RelaxationReport(
        **dict(searched.report),
        held_karp_bound=root_bound if relaxed.is_final else None,
        max_easy_cost=max_easy_cost,
        guide=guide_name,
    )
    report = SmallReport(generations=generations, proof=proved)
    route = cycle.route(best if tree.tour is None else tree.tour)
    return Outcome(report, solution=Solution.of_route(route), bound=bound, blobs=blobs)


def _evolved(
    context: Context, graph: Graph, guide: Guide | None, best: Array, population: int
) -> tuple[Array, int]:
    """Return the best tour of one population, and its number of generations."""
    rng = context.generator()
    noises = np.geomspace(*_NOISE_RANGE, population).tolist()
    cycle = context.derived(Cycle)
    tours = search.initial_population(cycle, graph, guide, noises, rng, context.should_stop)
    tours = np.array([in_order(context, graph, tour) for tour in tours])
    everyone = np.arange(len(tours))
    sample = partial(sample_tour, context)
    total_generations = 0
    for blocks in (False, True):
        limits = (_MAX_GENERATIONS, math.inf)
        tours, costs, generations, _ = search.evolve(
            graph, cycle.order, tours, everyone, blocks, limits, rng, context.should_stop, sample
        )
        total_generations += generations
        tours[costs.argmax()] = best = eax.cheapest(graph, [best, tours[costs.argmin()]]).copy()
    return best, total_generations
