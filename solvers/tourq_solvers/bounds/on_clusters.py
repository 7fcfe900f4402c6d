"""Bounds from `least`, the cheapest arc from each cluster to each: shape (clusters, clusters)."""

import math

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.kernels.condensed import adjacency, least_move_costs, least_visit_costs
from tourq_solvers.model.spec import Spec
from tourq_solvers.problem import Problem


def cheapest_steps(problem: Spec, least: Array | None) -> float:
    """Sum each cluster's cheapest visit and cheapest arc in. It is weak, but always available."""
    if least is None:
        arrivals = np.full(problem.stops, problem.arcs.low)
    else:
        arrivals = np.minimum(least.min(axis=0), problem.arcs.high)
    arrivals = least_move_costs(problem, arrivals)
    if not problem.closed or problem.stops == 1:
        arrivals[arrivals.argmax()] = 0
    terms = np.append(arrivals, _cheapest_visits(problem))
    return math.fsum(terms) - ROUNDING_MARGIN * np.abs(terms).sum()


def relaxed_tour(problem: Spec, least: Array) -> Spec:
    """Return a plain TSP with a node for each cluster, and the arcs that precedence allows.

    Its optimum is a lower bound on all routes. An open route is closed by an arc of cost 0.
    """
    can_follow, can_return = adjacency(problem)
    costs = np.where(can_follow, least_move_costs(problem, least), np.inf)
    return_costs = least if problem.closed else 0.0
    costs = np.where(can_return, np.minimum(costs, return_costs), costs)
    return Problem.derived(costs, visit_costs=_cheapest_visits(problem))


def _cheapest_visits(problem: Spec) -> Array:
    visits = least_visit_costs(problem)
    return np.array([visits[nodes].min() for nodes in problem.members])
