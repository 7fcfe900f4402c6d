"""A bound for routes with time windows. It is weak, but cheap enough for any size."""

import math

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, row_blocks
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.spec import Spec


def first_bound(problem: Spec, should_stop: ShouldStop) -> float:
    """Sum each cluster's cheapest visit and its cheapest incoming arc that can be on time."""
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
        terms[0, terms[0].argmax()] = 0  # No arc leads into the first stop.
    if terms.max() == np.inf:
        return math.inf
    bound = math.fsum(terms.flat) - ROUNDING_MARGIN * float(np.abs(terms).sum())
    if timing.minimises_finish:
        # No route ends before each cluster's window has opened and its service is over.
        ends = np.full(problem.stops, np.inf)
        np.minimum.at(ends, problem.cluster, timing.earliest + timing.service)
        return max(bound + float(timing.earliest.min()), float(ends.max()))
    return bound
