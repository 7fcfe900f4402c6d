"""A bound for a route with time windows that is weak, but at hand for any size."""

import math

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, row_blocks
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.spec import Spec


def first_bound(problem: Spec, should_stop: ShouldStop) -> float:
    """Add up each cluster's cheapest arrival that its window allows, in O(n²)."""
    problem = problem.stated
    timing = TimeWindows.of(problem)
    nodes = np.arange(problem.size)
    arrivals = np.full(problem.size, np.inf)
    for rows in row_blocks(problem.size):
        if should_stop():
            return -math.inf
        tails = nodes[rows, None]
        costs = problem.arc_costs(tails, nodes)
        times = (
            timing.pace * costs
            if timing.travel is None
            else timing.travel_times(problem, tails, nodes)
        )
        is_usable = (timing.earliest + timing.service)[tails] + times <= (
            timing.latest + timing.tolerance
        )
        is_usable &= (problem.cluster[tails] != problem.cluster) & (costs < np.inf)
        prices = times if timing.minimises_finish else costs
        arrivals = np.minimum(arrivals, prices.min(axis=0, where=is_usable, initial=np.inf))

    visits = timing.service if timing.minimises_finish else problem.visit_costs
    terms = np.full((2, problem.stops), np.inf)
    np.minimum.at(terms[0], problem.cluster, arrivals)
    np.minimum.at(terms[1], problem.cluster, 0.0 if visits is None else visits)
    if not problem.closed or problem.stops == 1:
        terms[0, terms[0].argmax()] = 0
    if terms.max() == np.inf:
        return math.inf
    bound = math.fsum(terms.flat) - ROUNDING_MARGIN * float(np.abs(terms).sum())
    if timing.minimises_finish:
        return max(bound + float(timing.earliest.min()), _last_opening(problem))
    return bound


def _last_opening(problem: Spec) -> float:
    """No route is over before each cluster has opened and been served."""
    timing = TimeWindows.of(problem)
    ends = np.full(problem.stops, np.inf)
    np.minimum.at(ends, problem.cluster, timing.earliest + timing.service)
    return float(ends.max())
