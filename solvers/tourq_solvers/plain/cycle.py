"""Any plain problem as the search for a cheapest cycle through all nodes."""

import math

import numpy as np

from tourq_solvers import routes
from tourq_solvers.arrays import Array
from tourq_solvers.costs import costs_of
from tourq_solvers.problem import Problem

ROUNDING = 2.0**-44
"""A bound is lowered by this share of the sizes of its terms: 256 times the error of one sum."""


class Cycle:
    """A route with free or fixed ends is closed through one more node, the depot.

    A "tour" is a cycle here, and a "route" is an answer to the problem.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.costs = problem, costs_of(problem)
        self.symmetric, self.whole = problem.arcs.symmetric, problem.arcs.whole
        self._ends = problem.start_cluster, problem.end_cluster  # each node is its own cluster
        fixed = [node for node in self._ends if node is not None]
        self.has_depot = not problem.closed or len(fixed) == 2
        self.size = problem.size + self.has_depot
        self.offset = 0.0 if problem.visit_costs is None else math.fsum(problem.visit_costs)
        """A route costs this much more than its tour."""
        self.potentials = np.zeros(self.size)
        """Taken off both ends of each symmetric edge, these bring the depot's costs near zero."""
        if not self.has_depot:
            return
        depot, missing = self.costs.depot, self.costs.missing
        if problem.closed:
            self.offset += min(float(problem.arc_costs(fixed[1], fixed[0])), missing)
        for row, node in enumerate(self._ends):
            allowed = fixed if self.symmetric else [] if node is None else [node]
            if allowed:
                depot[row] = missing
                depot[row, allowed] = 0
        if self.symmetric and len(fixed) == 1:  # every tour pays `missing` once, at its free end
            self.offset -= missing
            self.potentials[-1] = missing

    def route(self, tour: Array) -> Array | None:
        """None if the tour takes a missing arc or has the wrong ends."""
        if self.has_depot:
            tour = np.roll(tour, -tour.argmax())[1:]
            if self.symmetric and (tour[-1] == self._ends[0] or tour[0] == self._ends[1]):
                tour = tour[::-1]
        route = routes.rotated(self.problem, tour)
        return None if routes.violation(self.problem, route) else route

    def tour(self, route: Array) -> Array:
        return np.append(route, [self.problem.size] * self.has_depot).astype(np.int32)

    def route_bound(self, bound: float) -> float:
        """What a bound on tours says of routes; infinity if it shows that there is none."""
        total = (math.ceil(bound) if self.whole else bound) + self.offset
        if not self.problem.integral:
            total -= ROUNDING * (abs(bound) + abs(self.offset))
        return math.inf if total > self.costs.missing / 2 else total
