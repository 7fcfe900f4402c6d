"""Routing clusters of points by the plain search, for one choice of nodes at a time.

Annealing removes stops one by one, so it is slow to improve a route with many fixed legs.
Lin–Kernighan moves whole legs, and its tour is a far better start.
"""

import dataclasses

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.constraints.groups.constraint import Groups
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.kernels import kd_tree, spatial
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare import construction
from tourq_solvers.prepare.penalties import penalised
from tourq_solvers.problem import Problem
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.plain import candidates, greedy, search
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import NEIGHBOURS

_SHARES_OF_STEPS = (0.1, 0.2, 0.7)
"""Each round has better nodes than the one before, and so is worth more work."""


def best_route(whole: Search, steps: int, rng: Generator, should_stop: ShouldStop) -> Array | None:
    """Optimise the order and the nodes in turn, ignoring any precedence until the end."""
    problem = whole.problem.stated
    legs = FixedLegs.of(problem)
    chosen = np.array([nodes[0] for nodes in problem.members], np.int32)
    chosen[problem.cluster[legs.ends]] = legs.ends
    order = None
    for share in _SHARES_OF_STEPS:
        single = _with_only(problem, chosen)
        order = _plain_route(single, order, int(share * steps), rng, should_stop)
        if order is None:
            return None
        route = whole.with_best_nodes(chosen[order])
        chosen[problem.cluster[route]] = route
    if problem.ordered:
        ranks = np.argsort(problem.cluster[route])
        route = whole.with_best_nodes(chosen[construction.by_rank(problem, ranks)])
    return route


def _with_only(problem: Spec, chosen: Array) -> Spec:
    """Return the problem on the chosen node of each cluster, with its fixed legs and groups."""
    assert problem.points is not None
    legs = FixedLegs.of(problem)
    single = Problem(
        points=problem.points[chosen],
        metric=problem.metric,
        start=problem.start_cluster,
        end=problem.end_cluster,
        closed=problem.closed,
    )
    single = single.with_constraint(dataclasses.replace(legs, ends=problem.cluster[legs.ends]))
    if (groups := Groups.find(problem)) is not None:
        single = single.with_constraint(dataclasses.replace(groups, of_node=groups.of_node[chosen]))
    return single


def _plain_route(
    single: Spec, route: Array | None, steps: int, rng: Generator, should_stop: ShouldStop
) -> Array | None:
    """Improve the route, or without one the greedy tour."""
    cycle = Cycle(penalised(single))
    undirected = Cycle(penalised(single, ignores_directions=True))
    tree = spatial.tree_of(undirected.problem)
    near = np.empty((single.size, NEIGHBOURS), np.int32)
    near[tree.nodes] = kd_tree.neighbours(tree, 0, single.size, NEIGHBOURS)
    graph = candidates.from_lists(undirected, near)
    if route is None:
        ends = undirected.fixed_ends if undirected.has_depot else []
        tour = cycle.with_legs_and_groups(greedy.greedy_tour(undirected, graph, ends))
    else:
        tour = cycle.tour(route)
    if not cycle.symmetric:
        graph = candidates.as_directed(cycle, graph)
    tour = search.chained_local_search(graph, tour, steps, rng, should_stop)
    return cycle.route(cycle.with_legs_and_groups(tour))
