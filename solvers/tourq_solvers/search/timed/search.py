"""The operations of the clustered search, adapted to time windows."""

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array, row_blocks
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.jit.rng import stream_from
from tourq_solvers.kernels.costs import costs_of
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.construction import by_windows
from tourq_solvers.problem import Problem
from tourq_solvers.search.clustered.annealing import Trajectory
from tourq_solvers.search.clustered.search import Search
from tourq_solvers.search.timed.annealing import Clock, anneal, new_timetable

_MAX_BAND_WIDTH = 7
"""Pareto fronts multiply the work of `best_within_band`, so its band is narrower here."""
_MAX_NODES_FOR_BAND_PROGRAM = 400
_STOPS_PER_DESCENT = 20
_DESCENT_TEMPERATURE = 0.1
"""In typical rises. At a temperature of zero, the last few late stops can stay late for long."""
_FOLLOWERS = 16
_REACH_IN_TIME_ORDER = 500
"""Followers are looked for among the nearest clusters, and this many on either side in time."""
_WAITING_WEIGHT = 0.2
_LATENESS_WEIGHT = 10.0
"""A follower is ranked by its cost, and by the waiting and the lateness that it cannot avoid."""
_FINISH_WEIGHT = 4.0
"""If the objective is the finish time, it weighs this many times the costs, which only guide."""


class TimedSearch(Search):
    def __init__(self, problem: Spec) -> None:
        super().__init__(problem)
        self._timing = timing = TimeWindows.of(problem)
        self._max_band_width = _MAX_BAND_WIDTH if problem.size <= _MAX_NODES_FOR_BAND_PROGRAM else 0
        self._first_nodes = np.array([nodes[0] for nodes in problem.members])
        cost_per_time = self._cost_per_time()
        followers = self._followers(cost_per_time)
        self._typical_rise = self._typical_difference(followers)
        self.clock = Clock(
            times=costs_of(
                problem.stated if timing.travel is None else Problem.derived(timing.travel)
            ),
            pace=timing.pace,
            earliest=np.append(timing.earliest, 0.0),
            latest=np.append(timing.latest + timing.tolerance / 2, np.inf),
            service=np.append(timing.service, 0.0),
            cost_per_time=cost_per_time,
            finish_weight=_FINISH_WEIGHT * cost_per_time if timing.minimises_finish else 0.0,
            followers=np.vstack((followers, followers[:1])).astype(np.int32),
            num_fixed_at_end=int(problem.end_cluster is not None),
        )

    def new_trajectory(self, nodes: Array) -> Trajectory:
        """Start a run whose `weights` are each cluster's penalty weight for lateness."""
        return Trajectory(nodes.copy(), nodes.copy(), np.ones(self.problem.stops + 1))

    def random_start(self, rng: Generator) -> Array:
        return self.nodes(by_windows(self.problem, rng))

    def typical_rise(
        self, trajectory: Trajectory, rng: Generator, should_stop: ShouldStop
    ) -> float:
        """Descend briefly, and for longer while the route is still late."""
        temperature = _DESCENT_TEMPERATURE * self._typical_rise
        for _ in range(1 + self.problem.stops // _STOPS_PER_DESCENT):
            self.cool(trajectory, temperature, temperature, self._brief_work(), rng, should_stop)
            if should_stop() or self.route(trajectory.best) is not None:
                break
        return self._typical_rise

    def _anneal(
        self, trajectory: Trajectory, temperature: float, work: int, rng: Generator
    ) -> None:
        if len(trajectory.current) > 1:
            table = new_timetable(trajectory)
            anneal(self.model, self.clock, table, trajectory, temperature, work, stream_from(rng))

    def _cost_per_time(self) -> float:
        tails = self._first_nodes[:, None]
        heads = self._first_nodes[self._near_clusters()]
        costs = np.abs(self.problem.stated.arc_costs(tails, heads))
        exists = costs < np.inf
        total_cost = costs[exists].sum()
        total_time = self._timing.travel_times(self.problem, tails, heads)[exists].sum()
        return float(total_cost / total_time) if total_cost > 0 and total_time > 0 else 1.0

    def _near_clusters(self) -> Array:
        return np.hstack(list(self.model.near[:, : self.problem.stops]))

    def _followers(self, cost_per_time: float) -> Array:
        problem = self.problem
        timing = self._timing
        earliest, latest = timing.earliest[self._first_nodes], timing.latest[self._first_nodes]
        in_time_order = np.lexsort((latest, earliest))
        span = min(2 * _REACH_IN_TIME_ORDER, problem.stops)
        lowest = (np.argsort(in_time_order) - _REACH_IN_TIME_ORDER).clip(0, problem.stops - span)
        near = self._near_clusters()
        followers = np.empty((problem.stops, min(_FOLLOWERS, span)), int)
        for rows in row_blocks(problem.stops):
            own = np.arange(problem.stops)[rows, None]
            pool = np.sort(np.c_[near[rows], in_time_order[lowest[own] + np.arange(span)]])
            tails, heads = self._first_nodes[own], self._first_nodes[pool]
            with np.errstate(invalid="ignore"):  # A missing arc gives NaN, which sorts last.
                durations = timing.service[tails] + timing.travel_times(problem, tails, heads)
                waiting = np.maximum(earliest[pool] - durations - latest[own], 0)
                lateness = np.maximum(earliest[own] + durations - latest[pool], 0)
                delays = _WAITING_WEIGHT * waiting + _LATENESS_WEIGHT * lateness
                keys = problem.arc_costs(tails, heads) + cost_per_time * delays
            keys[(pool == own) | (np.diff(pool, prepend=-1) == 0)] = np.inf
            best = keys.argsort(kind="stable")[:, : followers.shape[1]]
            followers[rows] = np.take_along_axis(pool, best, axis=1)
        return followers

    def _typical_difference(self, followers: Array) -> float:
        """Return by how much a good follower's cost typically differs from the best follower's."""
        best = self._first_nodes[followers[:, : _FOLLOWERS // 2]]
        costs = self.problem.stated.arc_costs(self._first_nodes[:, None], best)
        with np.errstate(invalid="ignore"):
            differences = np.abs(costs - costs[:, :1])
        differences = differences[(differences > 0) & (differences < np.inf)]
        return float(np.median(differences)) if len(differences) > 0 else 1.0


def search_of(problem: Spec) -> Search:
    return Search(problem) if TimeWindows.find(problem) is None else TimedSearch(problem)
