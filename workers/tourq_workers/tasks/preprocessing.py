"""Makes the first tour of a plain problem, and the graph on which all later tasks work."""

import math

from tourq_solvers.bounds import full_pricing
from tourq_solvers.model.solution import Solution
from tourq_solvers.search.plain import (
    assignment,
    branching_dive,
    candidates,
    child,
    eax,
    greedy,
    search,
    symmetry,
)
from tourq_solvers.search.plain.assignment import Assignment
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import graph_from_all_arcs, unreduced
from tourq_solvers.search.regions import merging, splitting
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.base import EmptyReport
from tourq_workers.messages.preprocessing import (
    FirstTour,
    PreprocessingReport,
    SolveAssignment,
    StopgapTour,
)
from tourq_workers.tasks import runs
from tourq_workers.tasks.tour_inputs import Preprocessed, incumbent_tour, route_of


@runs(FirstTour)
def first_tour(context: Context, task: FirstTour) -> Outcome[PreprocessingReport]:
    return _preprocessing_outcome(context, by_nearest_neighbour(context), None, task.surveys)


@runs(StopgapTour)
def stopgap_tour(context: Context, task: StopgapTour) -> Outcome[EmptyReport]:
    graph, tour, _ = by_nearest_neighbour(context)
    return Outcome(EmptyReport(), solution=Solution.of_route(route_of(context, graph, tour)))


@runs(SolveAssignment)
def solve_assignment(context: Context, task: SolveAssignment) -> Outcome[PreprocessingReport]:
    cycle = context.derived(Cycle)
    if task.surveys and (graph := symmetry.symmetric_graph(cycle)) is not None:
        tour = greedy.greedy_tour(cycle, graph, symmetry.best_ends(cycle, graph))
        tour, _ = merging.cheaper_direction(graph, tour)
        bound = cycle.route_bound(unreduced(graph, full_pricing.first_bound(graph, tour)))
        return _preprocessing_outcome(context, Preprocessed(graph, tour, None), bound, surveys=True)

    solved = assignment.solve(cycle, context.should_stop)
    bound = cycle.route_bound(solved.bound)
    if solved.successor is None or context.should_stop():
        report = PreprocessingReport(
            infeasible=bound == math.inf, symmetric=False, has_geometry=False
        )
        return Outcome(report, bound=bound)
    return _preprocessing_outcome(context, by_assignment(context, solved), bound, task.surveys)


def by_assignment(context: Context, solved: Assignment, dives: bool = True) -> Preprocessed:
    assert solved.successor is not None
    graph = graph_from_all_arcs(context.derived(Cycle).costs, False, solved.potentials)
    if dives:
        tour = branching_dive.best_tour(graph, solved.successor, context.should_stop)
    else:
        tour = child.patch_cycles(
            graph, child.new_child(context.derived(Cycle).size), solved.successor
        )
    tour = search.local_optimum(graph, tour, context.should_stop)
    return Preprocessed(graph, tour, assignment.guide(graph, solved.successor))


def by_nearest_neighbour(context: Context) -> Preprocessed:
    cycle = context.derived(Cycle)
    graph = candidates.by_cost(cycle)
    tours = [search.first_tour(cycle, graph, context.generator())]
    if (given := incumbent_tour(context)) is not None:
        tours.append(given)
    cheapest = eax.cheapest(graph, tours)
    return Preprocessed(graph, search.local_optimum(graph, cheapest, context.should_stop), None)


def _preprocessing_outcome(
    context: Context, preprocessed: Preprocessed, bound: float | None, surveys: bool
) -> Outcome[PreprocessingReport]:
    cycle = context.derived(Cycle)
    graph = preprocessed.graph
    report = PreprocessingReport(
        infeasible=bound == math.inf,
        symmetric=graph.symmetric,
        has_geometry=surveys and splitting.has_geometry(graph, splitting.node_map(cycle, graph)),
    )
    route = route_of(context, graph, preprocessed.first_tour)
    return Outcome(
        report, solution=Solution.of_route(route), bound=bound, blobs=preprocessed.as_blobs()
    )
