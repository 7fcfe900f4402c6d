"""The dynamic program with time windows. It uses the precedence and missing arcs they imply."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.constraints.windows.narrowing import narrowed
from tourq_solvers.dp.beam import Outlook
from tourq_solvers.dp.layers import Layer, Sets
from tourq_solvers.dp.program import Ending, Program, Pruning
from tourq_solvers.dp.timed_layers import VALUES_PER_POINT, Windows, extend_timed_layer
from tourq_solvers.model.spec import Spec


class TimedProgram(Program):
    values_per_state = VALUES_PER_POINT

    def __init__(self, problem: Spec) -> None:
        relaxed, self._deadlines, _ = narrowed(problem, TimeWindows.of(problem))
        super().__init__(relaxed)
        self._timing = TimeWindows.of(relaxed)

    def first_layer(self, origin: int) -> Layer:
        layer = super().first_layer(origin)
        nodes = self._nodes(0)
        starts = self._timing.earliest[nodes]
        costs = layer.values
        if self._timing.minimises_finish:
            costs = np.where(costs < self._unreachable, starts + self._timing.service[nodes], costs)
        return layer._replace(values=np.column_stack((costs, starts)).ravel())

    def next_layer(self, number: int, layer: Layer, sets: Sets, pruning: Pruning | None) -> Layer:
        transition = self._transition(number, pruning)
        return extend_timed_layer(sets, layer.values, transition, self._windows(number))

    def outlook(self, number: int, pruning: Pruning) -> Outlook:
        """Make only costs decide the beam's scores.

        A state's values are a cost and a start time, and the beam takes the least of each value
        plus its bound on the rest of the route. So the start time gets an infinite bound.
        """
        outlook = super().outlook(number, pruning)
        never = np.full_like(outlook.remainders, np.inf)
        return outlook._replace(remainders=np.column_stack((outlook.remainders, never)).ravel())

    def _ending_before(self, ending: Ending, nodes: Array, values: Array) -> Ending | None:
        timing = self._timing
        costs, starts = values.reshape(-1, VALUES_PER_POINT).T
        if ending.node >= 0:
            deadline = min(ending.start, timing.latest[ending.node] + timing.tolerance / 2)
            travel = timing.travel_times(self.problem, nodes, ending.node)
            durations = timing.service[nodes] + travel
            costs = costs + self.problem.arc_costs(nodes, ending.node)
            costs[starts + durations > deadline] = np.inf
        best = np.lexsort((starts, nodes, costs))[0]
        if costs[best] == np.inf:
            return None
        return Ending(int(nodes[best]), start=float(starts[best]))

    def _windows(self, number: int) -> Windows:
        problem = self.problem
        timing = self._timing
        nodes = self._nodes(number)
        clusters = self._occupant[number]
        is_ahead = self._earliest > number
        if problem.closed:
            is_ahead[problem.start_cluster] = True
        deadlines = self._deadlines[nodes]
        deadlines[np.arange(len(nodes)), problem.cluster[nodes]] = np.inf
        in_play = np.where(self._is_open(number), deadlines[:, clusters], np.inf)
        urgent_bits = in_play.argsort(axis=1)
        return Windows(
            durations=timing.service[nodes] + timing.travel_times(problem, nodes, nodes[:, None]),
            earliest=timing.earliest[nodes],
            latest=np.minimum(
                timing.latest[nodes] + timing.tolerance / 2,
                deadlines.min(axis=1, where=is_ahead, initial=np.inf),
            ),
            urgent_bits=urgent_bits,
            deadlines=np.take_along_axis(in_play, urgent_bits, axis=1),
            counts_waiting=timing.minimises_finish,
        )


def program_of(problem: Spec) -> Program:
    return Program(problem) if TimeWindows.find(problem) is None else TimedProgram(problem)
