"""The steps of the search as whole operations, each of which can be stopped between kernels."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tourq_solvers import routes
from tourq_solvers.arrays import Array
from tourq_solvers.clustered.annealing import Walk, anneal, built
from tourq_solvers.clustered.condensed import least_costs
from tourq_solvers.clustered.limits import is_condensable
from tourq_solvers.clustered.model import model_of
from tourq_solvers.clustered.route import new_route
from tourq_solvers.dp.program import Program
from tourq_solvers.precedence import window_pairs
from tourq_solvers.problem import Problem
from tourq_solvers.rng import stream_from

_WORK_BETWEEN_CHECKS = 3_000_000
_RISES_SAMPLED = 400
_WINDOW_RELAXATIONS = 1e9
_WIDEST_WINDOW = 10
_WINDOW_STOPS = 1_200


class Search:
    """What all runs on one problem share. It works on "nodes": routes with any depot in front."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.least = least_costs(problem) if is_condensable(problem) else None
        self.model = model_of(problem, self.least)
        self._depot = int(not problem.closed)

    def nodes(self, route: Array) -> Array:
        return np.append([self.problem.size] * self._depot, route).astype(np.int32)

    def route(self, nodes: Array) -> Array | None:
        """None if the nodes take a missing arc."""
        route = nodes[self._depot :]
        return None if routes.violation(self.problem, route) else route

    def fresh(self, rng: Generator) -> Array:
        """Insert the clusters in a random order that keeps to the precedence."""
        problem, order = self.problem, self.problem.order
        # The middle of a cluster's positions grows by at least 1 along the order.
        keys = (order.earliest + order.latest) / 2 + rng.random(problem.stops) * 0.99
        sequence = np.append([problem.stops] * self._depot, keys.argsort()).astype(np.int32)
        return built(self.model, new_route(self.model), sequence, stream_from(rng))

    def typical_rise(self, walk: Walk, rng: Generator, stopped: Callable[[], bool]) -> float:
        """Descend for a moment, and return a small but usual cost of a move that fails.

        Temperatures are measured in this, so they suit any scale and any offset of the costs.
        """
        scratch, found = new_route(self.model), np.empty(0)
        work = min(_WORK_BETWEEN_CHECKS, 100 * self.problem.size**3)
        for _ in range(10):
            rises = np.zeros(_RISES_SAMPLED)
            anneal(self.model, scratch, walk, 0.0, work, rises, stream_from(rng))
            found = np.append(found, rises[rises > 0])
            if len(found) >= _RISES_SAMPLED or stopped():
                break
        return float(np.quantile(found, 0.25)) if len(found) else 0.0

    def cool(
        self,
        walk: Walk,
        hot: float,
        cold: float,
        work: float,
        rng: Generator,
        stopped: Callable[[], bool],
    ) -> None:
        """Anneal from one temperature down to the other."""
        scratch, steps = new_route(self.model), max(4, int(work // _WORK_BETWEEN_CHECKS))
        for temperature in np.geomspace(hot, cold, steps) if cold > 0 else np.zeros(steps):
            if not stopped():
                anneal(
                    self.model,
                    scratch,
                    walk,
                    temperature,
                    int(work / steps),
                    np.empty(0),
                    stream_from(rng),
                )

    def best_within_window(self, route: Array, stopped: Callable[[], bool]) -> Array:
        """The best route in which no cluster passes k or more others (Balas and Simonetti).

        This is the exact dynamic program under type I precedence on the route's own order, with
        the largest k that is cheap.
        """
        problem = self.problem
        sizes = np.bincount(problem.cluster).astype(float)
        widths = [
            k
            for k in range(2, _WIDEST_WINDOW + 1)
            if 2**k * k * k * (sizes**2).sum() <= _WINDOW_RELAXATIONS
        ]
        if not widths or problem.stops > _WINDOW_STOPS:
            return route
        pairs = window_pairs(problem.cluster[route], np.full(len(route), widths[-1]))
        pairs = np.vstack((pairs, problem.order.pairs))  # fixing the start would renumber any k
        origin = int(route[0]) if problem.closed else -1
        narrowed = problem.constrained(
            precedence=map(problem.cluster_labels.at, pairs),
            start=problem.labels[origin] if problem.closed else None,
            closed=problem.closed,
        )
        better = Program(narrowed).solve(origin, stopped)
        return route if better is None else better
