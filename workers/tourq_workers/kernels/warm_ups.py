"""The groups of kernels. Each function loads or compiles its group, by a call on a tiny problem.

Kernels that share steps are in one group, so that different processes can compile different groups.
The slowest to compile come first, so that those processes finish together.

The imports are inside the functions, since importing Numba alone takes longer than a tiny job.
"""

from typing import TYPE_CHECKING

import numpy as np

from tourq_solvers.base.stopping import never_stop
from tourq_solvers.dp.values import value_type
from tourq_solvers.model.spec import Spec
from tourq_solvers.problem import Problem
from tourq_workers.kernels.groups import group

if TYPE_CHECKING:
    from tourq_solvers.dp.program import Program
    from tourq_solvers.search.plain.cycle import Cycle
    from tourq_solvers.search.plain.graph import Graph

_NODES = 40
_TOUR = np.arange(_NODES, dtype=np.int32)


def _matrix_problem(is_real: bool = False, nodes: int = _NODES) -> Problem:
    costs = np.random.default_rng(0).integers(1, 99, (nodes, nodes))
    return Problem(costs / 7 if is_real else costs)


def _cycle() -> "Cycle":
    from tourq_solvers.search.plain.cycle import Cycle

    return Cycle(_matrix_problem())


def _points() -> "Cycle":
    from tourq_solvers.search.plain.cycle import Cycle

    return Cycle(Problem(points=np.random.default_rng(0).random((_NODES, 2))))


def _made_up_graph() -> "Graph":
    """Return a graph whose lists no kernel has made, so that no group compiles another's."""
    from tourq_solvers.search.plain.graph import empty_graph

    graph = empty_graph(_cycle().costs, False, np.zeros((2, _NODES)))
    graph.near[:] = (_TOUR[:, None] + 1 + np.arange(graph.near.shape[2])) % _NODES
    graph.near_cost[:] = 99
    return graph


def _timed_problem() -> Problem:
    return _matrix_problem(nodes=3).constrained(windows={})


def _step_and_narrow(program: "Program") -> None:
    from tourq_solvers.dp import beam, layers
    from tourq_solvers.dp.program import blind_pruning

    first = program.first_layer(0)
    second = program.next_layer(1, first, program.sets(1, first), None)
    list(program.shards(2, second, []))
    layers.rows_inside(first, np.zeros(65, np.int64), first.before[0])
    beam.narrowed(second, program.outlook(2, blind_pruning(program.problem, np.inf)), 1)


def _has_real_values(problem: Spec) -> bool:
    return value_type(problem) is not np.int32


def _has_real_matrix(problem: Spec) -> bool:
    if problem.matrix is None:
        return not problem.arcs.whole or problem.arcs.high >= 2**31 - 1
    return problem.matrix.dtype != np.int32


def _fleet_problem() -> Problem:
    return _matrix_problem(nodes=5).constrained(vehicles=2, capacity=3, demands=1)


@group()
def fleet_search() -> None:
    from tourq_solvers.search.fleet import loading, model, search

    rng = np.random.default_rng(0)
    own = search.Search(model.model_of(_fleet_problem()))
    routes, spare = own.region(own.first_routes(rng), 1, 0, rng)
    own.quenched(routes, 1_000, rng, never_stop)
    loading.empty_route(loading.loaded(own.model, routes, spare, rng), 1)


@group()
def annealing() -> None:
    from tourq_solvers.search.clustered.annealing import new_trajectory
    from tourq_solvers.search.clustered.search import Search

    search = Search(_matrix_problem(nodes=3))
    rng = np.random.default_rng(0)
    nodes = search.with_best_nodes(search.random_start(rng))
    search.cool(new_trajectory(nodes), 1.0, 1.0, 100, rng, never_stop)


@group()
def crossover() -> None:
    from tourq_solvers.search.plain import child, order, search

    graph = _made_up_graph()
    tours = np.array([_TOUR, child.patch_cycles(graph, child.new_child(_NODES), _TOUR ^ 1)])
    rng = np.random.default_rng(0)
    search.evolve(graph, order.no_order(), tours, np.arange(2), False, (1, 1), rng, never_stop)


@group(is_real=_has_real_values)
def dp(is_real: bool) -> None:
    from tourq_solvers.dp.program import Program

    _step_and_narrow(Program(_matrix_problem(is_real, nodes=3)))


@group()
def timed_dp() -> None:
    from tourq_solvers.dp.timed_program import TimedProgram

    _step_and_narrow(TimedProgram(_timed_problem()))


@group()
def timed_annealing() -> None:
    from tourq_solvers.search.timed.search import TimedSearch

    search = TimedSearch(_timed_problem())
    rng = np.random.default_rng(0)
    search.cool(search.new_trajectory(search.random_start(rng)), 1.0, 1.0, 100, rng, never_stop)


@group()
def combs() -> None:
    from tourq_solvers.branch_and_cut.separation import CombFinder
    from tourq_solvers.branch_and_cut.shrinking import Support

    support = Support(_TOUR, np.roll(_TOUR, 1), np.ones(_NODES))
    CombFinder(np.zeros((0, _NODES), np.int8)).violated_by(support, _NODES)


@group()
def relaxation() -> None:
    """HiGHS is not run, since its settings for threads would stick to the caller's thread."""
    from tourq_solvers.branch_and_cut import cuts, pricing, subtours
    from tourq_solvers.branch_and_cut.shrinking import Support

    graph = _made_up_graph()
    heads = np.roll(_TOUR, 1)
    subtours.violated_sets(_NODES, Support(_TOUR, heads, np.ones(_NODES)), 1)
    no_cuts = np.zeros((0, 2 * _NODES), np.int8)
    cuts.rows_of(no_cuts, _NODES, _TOUR, heads)
    duals = pricing.duals_of(_NODES, np.zeros(2 * _NODES), no_cuts, np.zeros(0), np.zeros(0))
    pricing.offer(graph, duals, None)
    pricing.prices_of(graph, duals, _TOUR)
    pricing.arcs_below(graph, duals, None, 0.0, 1)


@group()
def local_search() -> None:
    from tourq_solvers.search.plain import search

    search.local_optimum(_made_up_graph(), _TOUR, never_stop)


@group()
def walks() -> None:
    from tourq_solvers.bounds import walks

    problem = _matrix_problem(nodes=6).constrained(start=0)
    walks.ascend(problem, np.zeros(6), 0.0, 1.0, never_stop)


@group()
def graph() -> None:
    from tourq_solvers.search.plain import candidates, eax, search
    from tourq_solvers.search.plain.graph import reduced_costs

    cycle = _cycle()
    graph = candidates.by_cost(cycle)
    reduced_costs(graph, _TOUR, _TOUR)
    eax.cheapest(graph, [search.first_tour(cycle, graph, np.random.default_rng(0))])


@group()
def auction() -> None:
    from tourq_solvers.search.plain import assignment

    assignment.solve(_cycle(), never_stop)


@group()
def ascent() -> None:
    from tourq_solvers.bounds import full_pricing, spanning, tiles
    from tourq_solvers.kernels import spatial
    from tourq_solvers.search.plain import candidates

    cycle = _points()
    tree = spatial.tree_of(cycle.problem)
    multipliers = tiles.multipliers_in(cycle, tree, 1, 1, never_stop)[1]
    spanning.tour_bound(cycle, tree, multipliers, never_stop)
    full_pricing.first_bound(candidates.by_cost(cycle), _TOUR)


@group()
def regions() -> None:
    from tourq_solvers.search.plain import candidates, greedy
    from tourq_solvers.search.regions import merging, solving, splitting
    from tourq_solvers.search.regions.changes import Change

    rng = np.random.default_rng(0)
    for cycle in (_points(), _cycle()):
        graph = candidates.by_cost(cycle)
        candidates.among(cycle, graph, _TOUR, 2, True)
        greedy.greedy_tour(cycle, graph, [])
        (region,) = splitting.split(cycle, cycle.symmetric, _TOUR, [_TOUR])
        for effort in (solving.Effort(0, 1000), solving.Effort(2, 0)):
            changes = solving.improve(cycle, region, cycle.symmetric, effort, rng, never_stop)
        edge = _TOUR[None, :2]
        merging.merged(cycle, graph, _TOUR, 0.0, [*changes, Change(edge, edge, 0.0)])


@group()
def reordering() -> None:
    from tourq_solvers.search.plain import order, reordering

    reordering.repaired(_made_up_graph(), order.order_of(np.array([[2, 1]]), 0, None, False), _TOUR)


@group()
def node_bound() -> None:
    from tourq_solvers.bounds.node_bound.network import network_of
    from tourq_solvers.bounds.node_bound.relaxation import Relaxation

    Relaxation(network_of(_matrix_problem()), _TOUR).raise_bound(0.0, never_stop)


@group()
def cluster_regions() -> None:
    from tourq_solvers.kernels.costs import cost_table
    from tourq_solvers.search.clustered.model import model_of
    from tourq_solvers.search.regions import cluster_changes

    model = model_of(_matrix_problem(), None)
    cost_table(model.costs, _TOUR, _TOUR)
    cluster_changes.improvements(model, np.empty((0, 2), int), _TOUR, _TOUR ^ 1)


@group()
def dive() -> None:
    from tourq_solvers.search.plain import branching_dive

    branching_dive.best_tour(_made_up_graph(), _TOUR ^ 1, never_stop)


@group()
def kicks() -> None:
    from tourq_solvers.search.plain import search

    rng = np.random.default_rng(0)
    search.chained_local_search(_made_up_graph(), _TOUR, 10_000, rng, never_stop)


@group()
def sampler() -> None:
    from tourq_solvers.jit import rng
    from tourq_solvers.papers import barketau

    law = barketau.law_of(_matrix_problem(), 0.5)
    barketau.sample(law, False, rng.stream(0), 0, 1)


@group(is_real=_has_real_matrix)
def c_optimal(is_real: bool) -> None:
    from tourq_solvers.kernels.costs import dense
    from tourq_solvers.papers import c_approx

    c_approx.c_optimal(dense(_matrix_problem(is_real)), np.zeros(_NODES), 0, 0)


@group(is_real=_has_real_matrix)
def c_refinements(is_real: bool) -> None:
    from tourq_solvers.kernels.costs import dense
    from tourq_solvers.papers import c_approx

    matrix = dense(_matrix_problem(is_real))
    c_approx.refine_all(matrix, np.append(_TOUR, _TOUR[:1]), c_approx.halving_spans(_NODES))


@group()
def one_tree() -> None:
    from tourq_solvers.bounds import one_tree

    one_tree.tour_bound(_cycle().costs, np.zeros(_NODES))


@group()
def fleet_exact() -> None:
    from tourq_solvers.bounds.fleet import exact
    from tourq_solvers.search.fleet.model import model_of

    problem = _fleet_problem()
    exact.best_solution(problem, model_of(problem))


@group()
def fleet_bound() -> None:
    from tourq_solvers.bounds.fleet.omissions import Omissions
    from tourq_solvers.bounds.fleet.relaxation import Relaxation
    from tourq_solvers.search.fleet.model import model_of

    problem = _fleet_problem()
    Relaxation(problem, model_of(problem), Omissions.of(problem)).bound(500.0, 1e5, never_stop)


@group()
def fleet_model() -> None:
    from tourq_solvers.kernels.costs import arc_costs
    from tourq_solvers.search.fleet.model import model_of

    arc_costs(model_of(_fleet_problem()).costs, _TOUR[:2], _TOUR[1:3])
