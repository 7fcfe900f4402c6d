"""Lower bounds for the general model, from the cheapest arcs between clusters."""

import math

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.clustered.condensed import adjacency, move_floors, node_floors
from tourq_solvers.plain.cycle import ROUNDING
from tourq_solvers.problem import Problem


def cheapest_steps(problem: Problem, least: Array | None) -> float:
    """Each cluster's cheapest visit, and the cheapest arc into it: weak, and always at hand."""
    arrivals = np.full(problem.stops, problem.arcs.low)
    if least is not None:
        arrivals = np.minimum(least.min(axis=0), problem.arcs.high)
    arrivals = move_floors(problem, arrivals)
    if not problem.closed or problem.stops == 1:
        arrivals[arrivals.argmax()] = 0
    terms = np.append(arrivals, _visits(problem))
    return math.fsum(terms) - ROUNDING * np.abs(terms).sum()


def relaxed_tour(problem: Problem, least: Array) -> Problem:
    """A plain tour through the clusters, on the arcs that the precedence leaves.

    No route costs less than its optimum. An open route is closed by a free arc.
    """
    follows, returns = adjacency(problem)
    costs = np.where(follows, move_floors(problem, least), np.inf)
    costs = np.where(returns, np.minimum(costs, least if problem.closed else 0.0), costs)
    return Problem(costs, visit_costs=_visits(problem))


def _visits(problem: Problem) -> Array:
    floors = node_floors(problem)
    return np.array([floors[nodes].min() for nodes in problem.members])
