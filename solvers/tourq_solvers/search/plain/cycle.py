"""A plain problem, perhaps with a few precedence pairs, as a cheapest cycle through all nodes."""

import math

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.kernels.costs import FROM_DEPOT, TO_DEPOT, costs_of
from tourq_solvers.model import routes
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare import big_m, few_pairs, repair
from tourq_solvers.search.plain.order import Order, order_of, orientation_of, oriented


class Cycle:
    """The mapping between routes, which answer the problem, and tours, which are cycles.

    An open route, or one with both ends fixed, is closed through an extra node, the depot. A tour
    is an int32 array of shape (size,) that includes any depot.
    """

    def __init__(self, problem: Spec) -> None:
        self._rescaled = big_m.rescaled(problem)
        problem = self.problem = few_pairs.with_implied_ends(self._rescaled.problem)
        self.costs = costs_of(problem)
        self.symmetric = problem.arcs.symmetric
        # In a plain problem each node is its own cluster.
        self._start = problem.start_cluster
        self._end = problem.end_cluster
        self.fixed_ends = [node for node in (self._start, self._end) if node is not None]
        self.has_depot = not problem.closed or len(self.fixed_ends) == 2
        self.is_penalised = problem.stated is not problem
        self.size = problem.size + 1 if self.has_depot else problem.size
        self.offset = 0.0 if problem.visit_costs is None else math.fsum(problem.visit_costs)
        """A route costs this much more than its tour."""
        self.potentials = np.zeros(self.size)
        """Shape (size,). Subtracted at both ends of an edge, they cancel a big-M at the depot."""
        if self.has_depot:
            self._connect_depot()
        self.order = self._order()

    def route(self, tour: Array) -> Array | None:
        """Return the tour's route, or None if it takes a missing arc or breaks a precedence."""
        route = self._unchecked_route(tour)
        return None if routes.violation(self.problem, route) else route

    def with_legs_and_groups(self, tour: Array) -> Array:
        """Return the tour, repaired where possible if it breaks a fixed leg or a group."""
        if not self.is_penalised:
            return tour
        route = repair.repaired(self.problem.stated, self._unchecked_route(tour))
        return tour if route is None else self.tour(route)

    def tour(self, route: Array) -> Array:
        if self.has_depot:
            route = np.append(route, self.problem.size)
        return np.array(route, np.int32)

    def route_bound(self, bound: float) -> float:
        """Turn a bound on tours into one on routes, or infinity if it proves infeasibility."""
        if not bound > -math.inf:
            return -math.inf
        total = (math.ceil(bound) if self.costs.whole else bound) + self.offset
        if not self.problem.integral:
            total -= ROUNDING_MARGIN * (abs(bound) + abs(self.offset))
        if total > 2 * self.problem.stated.magnitude:
            return math.inf
        return self._rescaled.original_bound(total)

    def _unchecked_route(self, tour: Array) -> Array:
        if len(self.order.pairs) > 0:
            tour = oriented(tour, orientation_of(self.order, tour))
        if self.has_depot:
            depot_position = tour.argmax()
            tour = np.roll(tour, -depot_position)[1:]
            if self.symmetric and (tour[-1] == self._start or tour[0] == self._end):
                tour = tour[::-1]
        return routes.rotated(self.problem, tour)

    def _order(self) -> Order:
        first = self._start if self._start is not None else self._end
        last = None
        if self.has_depot and self._start is not None:
            last = self.problem.size
        elif self.has_depot:
            first, last = self.problem.size, self._end
        return order_of(few_pairs.inner_pairs(self.problem), first, last, self.symmetric)

    def _connect_depot(self) -> None:
        """Make the depot's arcs missing, except those that put the fixed ends next to it."""
        missing = self.costs.missing
        if self.problem.closed:  # The depot replaces the arc from the end to the start.
            self.offset += min(float(self.problem.arc_costs(self._end, self._start)), missing)
        for row, node in ((FROM_DEPOT, self._start), (TO_DEPOT, self._end)):
            if self.symmetric:
                allowed = self.fixed_ends
            elif node is not None:
                allowed = [node]
            else:
                allowed = []
            if allowed:
                self.costs.depot[row] = missing
                self.costs.depot[row, allowed] = 0
        if self.symmetric and len(self.fixed_ends) == 1:  # The free end always pays a missing arc.
            self.offset -= missing
            self.potentials[-1] = missing
