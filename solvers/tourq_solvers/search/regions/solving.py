"""Solving one region as a small tour problem, numbered so that its current tour is 0, 1, 2, …"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.kernels.costs import cost_table, with_forced_edges
from tourq_solvers.problem import Problem
from tourq_solvers.search.plain import assignment, candidates, search
from tourq_solvers.search.plain.assignment import Guide
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import NEIGHBOURS, Graph, graph_from_all_arcs
from tourq_solvers.search.regions.changes import Change, improvements
from tourq_solvers.search.regions.evolution import evolved
from tourq_solvers.search.regions.splitting import Region

_MIN_PATHS = 8


class Effort(NamedTuple):
    """The size of the population. If it is 0, chained local search runs for the given work."""

    population: int
    steps_per_node: float


def improve(
    whole: Cycle,
    region: Region,
    symmetric: bool,
    effort: Effort,
    rng: Generator,
    should_stop: ShouldStop,
) -> list[Change]:
    """Search the region, and return the changes that make the whole tour cheaper."""
    if len(region.firsts) < _MIN_PATHS:
        return []
    guide = None
    if symmetric:
        nodes, partner = _path_ends(region)
        tails = heads = nodes
        graph = _undirected_graph(whole, nodes, partner)
    else:
        heads, tails = region
        partner = np.full(len(heads), -1)
        graph, guide = _directed_graph(whole, region, should_stop)

    current = np.arange(len(heads), dtype=np.int32)
    if effort.population > 0:
        order = evolved(graph, guide, effort.population, rng, should_stop)
    else:
        steps = int(effort.steps_per_node * len(current))
        order = search.chained_local_search(graph, current, steps, rng, should_stop)

    found = []
    for removed, added, gain in improvements(graph, current, order):
        breaks_a_path = (partner[removed[:, 0]] == removed[:, 1]).any()
        if not breaks_a_path:
            removed = np.column_stack((tails[removed[:, 0]], heads[removed[:, 1]]))
            added = np.column_stack((tails[added[:, 0]], heads[added[:, 1]]))
            found.append(Change(removed, added, gain))
    return found


def _path_ends(region: Region) -> tuple[Array, Array]:
    """Return the ends of the paths in tour order, and the index of each one's other end, or -1."""
    is_long = region.firsts != region.lasts
    is_listed = np.column_stack((np.ones_like(is_long), is_long))
    nodes = np.column_stack(region)[is_listed]
    last_ends = np.cumsum(is_listed.sum(axis=1))[is_long] - 1
    partner = np.full(len(nodes), -1, np.int32)
    partner[last_ends] = last_ends - 1
    partner[last_ends - 1] = last_ends
    return nodes, partner


def _undirected_graph(whole: Cycle, nodes: Array, partner: Array) -> Graph:
    """Make each path two nodes with a forced edge between them, so that it can be reversed."""
    problem = whole.problem
    if not problem.is_spatial or problem.size in nodes:
        table = _table(whole, nodes, nodes)
        small = Cycle(Problem.derived(table + table.T))  # Any term p(head) − p(tail) cancels.
        costs = with_forced_edges(small.costs, partner)
        potentials = np.zeros((2, len(nodes)))
        return graph_from_all_arcs(costs, True, potentials, whole.costs.penalties.toll)
    return candidates.of_points(whole, nodes, NEIGHBOURS, partner)


def _directed_graph(
    whole: Cycle, region: Region, should_stop: ShouldStop
) -> tuple[Graph, Guide | None]:
    """Contract each path to one node. An arc leads from one path's end to another's start."""
    small = Cycle(Problem.derived(_table(whole, region.lasts, region.firsts)))
    solved = assignment.solve(small, should_stop)
    graph = graph_from_all_arcs(small.costs, False, solved.potentials, whole.costs.penalties.toll)
    return graph, None if solved.successor is None else assignment.guide(graph, solved.successor)


def _table(whole: Cycle, tails: Array, heads: Array) -> Array:
    table = cost_table(whole.costs, tails, heads)
    table[table >= whole.costs.missing] = np.inf
    return table
