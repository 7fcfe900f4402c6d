"""The operations by which tasks run the search. Each can be stopped between kernels."""

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.constraints.precedence.constraint import band_pairs, with_pairs
from tourq_solvers.dp.timed_program import program_of
from tourq_solvers.jit.rng import stream_from
from tourq_solvers.kernels.condensed import least_costs
from tourq_solvers.kernels.costs import arc_costs
from tourq_solvers.model import routes
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare import big_m, repair
from tourq_solvers.prepare.limits import is_condensable
from tourq_solvers.search.clustered.annealing import (
    Trajectory,
    anneal,
    build_by_insertion,
    choose_all_nodes,
    new_trajectory,
)
from tourq_solvers.search.clustered.model import model_of
from tourq_solvers.search.clustered.route import new_route

_WORK_BETWEEN_CHECKS = 3_000_000
"""Annealing does about this much work before it asks whether to stop."""
_MIN_TEMPERATURES = 4
"""Cooling passes through at least this many temperatures, however little work it is given."""

_RISES_SAMPLED = 400
_MAX_SAMPLING_ROUNDS = 10
_TYPICAL_RISE_QUANTILE = 0.25

_MAX_BAND_RELAXATIONS = 1e9
"""The band is kept narrow enough that its dynamic program relaxes at most about this many arcs."""
_MAX_BAND_WIDTH = 10
_MAX_BAND_STOPS = 1_200
"""Longer routes skip `best_within_band`."""


class Search:
    """What all runs on one problem share. Here "nodes" are a route with any depot in front."""

    def __init__(self, problem: Spec) -> None:
        self.problem = problem
        self.least_costs = least_costs(problem) if is_condensable(problem) else None
        """The cheapest arcs, of shape (clusters, clusters), or None if there are too many."""
        self.model = model_of(big_m.rescaled(problem).problem, self.least_costs)
        self.pairs = problem.order.pairs
        """Shape (pairs, 2). They include those that put a start first and an end last."""
        self._max_band_width = _MAX_BAND_WIDTH

    def nodes(self, route: Array) -> Array:
        if not self.problem.closed:
            route = np.append(self.problem.size, route)
        return np.array(route, np.int32)

    def route(self, nodes: Array) -> Array | None:
        """Return the nodes without any depot, or None if they are not feasible."""
        route = nodes if self.problem.closed else nodes[1:]
        return None if routes.violation(self.problem, route) else route

    def fixed_cost(self, nodes: Array) -> float:
        """Sum the move and visit costs, counting a missing arc at its big-M cost."""
        moves = arc_costs(self.model.costs, nodes, np.roll(nodes, -1))
        return routes.total(moves + self.model.visit_costs[nodes])

    def with_best_nodes(self, route: Array) -> Array:
        nodes = choose_all_nodes(self.model, new_route(self.model), self.nodes(route))
        return nodes[-self.problem.stops :]

    def new_trajectory(self, nodes: Array) -> Trajectory:
        return new_trajectory(nodes)

    def random_start(self, rng: Generator) -> Array:
        """Insert the clusters in a random order that keeps to the precedence; return the nodes."""
        problem = self.problem
        # A successor's middle position is at least 1 higher, so noise below 1 keeps precedence.
        middles = (problem.order.earliest + problem.order.latest) / 2
        sequence = (middles + rng.random(problem.stops) * 0.99).argsort()
        if not problem.closed:
            sequence = np.append(problem.stops, sequence)  # The depot's cluster goes first.
        scratch = new_route(self.model)
        nodes = build_by_insertion(self.model, scratch, sequence.astype(np.int32), stream_from(rng))
        if problem.stated is problem:
            return nodes
        route = repair.repaired(problem.stated, nodes[-problem.stops :])
        return nodes if route is None else self.nodes(route)

    def typical_rise(
        self, trajectory: Trajectory, rng: Generator, should_stop: ShouldStop
    ) -> float:
        """Descend briefly, and return the lower quartile of the cost rises of worsening moves.

        Temperatures are multiples of this, so they suit any scale and any offset of the costs.
        """
        scratch = new_route(self.model)
        work = self._brief_work()
        found = np.empty(0)
        for _ in range(_MAX_SAMPLING_ROUNDS):
            rises = np.zeros(_RISES_SAMPLED)
            anneal(self.model, scratch, trajectory, 0.0, work, rises, stream_from(rng))
            found = np.append(found, rises[rises > 0])
            if len(found) >= _RISES_SAMPLED or should_stop():
                break
        return float(np.quantile(found, _TYPICAL_RISE_QUANTILE)) if len(found) > 0 else 0.0

    def cool(
        self,
        trajectory: Trajectory,
        hot: float,
        cold: float,
        work: float,
        rng: Generator,
        should_stop: ShouldStop,
    ) -> None:
        steps = max(_MIN_TEMPERATURES, int(work // _WORK_BETWEEN_CHECKS))
        step_work = int(work / steps)
        temperatures = np.geomspace(hot, cold, steps) if cold > 0 else np.zeros(steps)
        for temperature in temperatures:
            if should_stop():
                break
            self._anneal(trajectory, temperature, step_work, rng)

    def best_within_band(self, route: Array, should_stop: ShouldStop) -> Array:
        """Return the best route in which no cluster passes k or more others (Balas and Simonetti).

        This is the exact dynamic program, with each cluster made to precede those that come k or
        more places after it in the route. It takes the largest k that is cheap.
        """
        problem = self.problem
        sizes = np.bincount(problem.cluster).astype(float)
        cheap_widths = [
            k
            for k in range(2, self._max_band_width + 1)
            if 2**k * k * k * (sizes**2).sum() <= _MAX_BAND_RELAXATIONS
        ]
        if not cheap_widths or problem.stops > _MAX_BAND_STOPS:
            return route
        pairs = band_pairs(problem.cluster[route], np.full(len(route), cheap_widths[-1]))
        # The problem's own order goes in as pairs, since fixing a start changes what its k means.
        pairs = np.vstack((pairs, problem.order.pairs))
        origin = int(route[0]) if problem.closed else -1
        if problem.closed:
            problem = problem.with_ends(origin, None, closed=True)
        better = program_of(with_pairs(problem, pairs)).solve(origin, should_stop)
        return route if better is None else better

    def _anneal(
        self, trajectory: Trajectory, temperature: float, work: int, rng: Generator
    ) -> None:
        scratch = new_route(self.model)
        anneal(self.model, scratch, trajectory, temperature, work, np.empty(0), stream_from(rng))

    def _brief_work(self) -> int:
        return min(_WORK_BETWEEN_CHECKS, 100 * self.problem.size**3)  # A tiny problem needs less.
