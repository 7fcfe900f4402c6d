"""Beam search for the rest of a route, where the order is too loose for any bound to guide it.

A beam that ranks by cost alone takes the cheap arcs first, and pays for that near the end. So the
tail is the part most worth finding anew, and a short tail affords a wide beam. Each search ranks
states by its own random mix of two guesses, so that many can run side by side.
"""

import numpy as np
from numpy.random import Generator

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop, never_stop
from tourq_solvers.dp import beam
from tourq_solvers.dp.layers import Layer
from tourq_solvers.dp.program import Program, Pruning
from tourq_solvers.kernels.condensed import least_costs
from tourq_solvers.model import routes
from tourq_solvers.model.spec import Spec
from tourq_solvers.problem import Problem
from tourq_solvers.search.plain import assignment
from tourq_solvers.search.plain.cycle import Cycle

_TAIL_SHARES = (0.15, 1.0)
_DUAL_FACTORS = (0.0, 1.3)
_URGENCY_FACTORS = (0.0, 3.5)
_OUTLIER_SHARE = 0.01


class TailSearch:
    def __init__(self, problem: Spec) -> None:
        self._program = Program(problem)
        problem = self._program.problem
        on_clusters = Cycle(Problem.derived(least_costs(problem)))
        duals = assignment.solve(on_clusters, never_stop).potentials.sum(axis=0)
        # The duals guess what each stop will cost. They can be huge at the ends, which lack arcs.
        self._duals = duals.clip(*np.quantile(duals, (_OUTLIER_SHARE, 1 - _OUTLIER_SHARE)))
        # The second guess is how many others a stop holds up, scaled to the spread of the duals.
        successors = problem.stops - 1 - problem.order.latest
        self._urgency = successors * self._duals.std() / (successors.std() or 1.0)

    def redone(
        self, route: Array, states: int, rng: Generator, should_stop: ShouldStop
    ) -> Array | None:
        """Return a route that begins as this one does, from a beam that makes so many states."""
        program = self._program
        problem = program.problem
        route = routes.rotated(problem, route)
        tail = int(rng.uniform(*_TAIL_SHARES) * problem.stops)
        kept = max(1, problem.stops - tail)
        weights = rng.uniform(*_DUAL_FACTORS) * self._duals
        weights += rng.uniform(*_URGENCY_FACTORS) * self._urgency
        ranking = Pruning(np.zeros((1, problem.size)), weights, np.inf)
        width = max(1, 2 * states // max(tail, 1) ** 2)  # A state is followed by half of the tail.

        layers = {kept: program.layer_of(route[:kept])}
        for number in range(kept, problem.stops):
            layer = layers[number]
            layer = program.next_layer(number, layer, program.sets(number, layer), None)
            if should_stop() or len(layer.values) == 0:
                return None
            outlook = program.outlook(number + 1, ranking)
            layers[number + 1] = beam.narrowed(layer, outlook, width).layer

        def fetch(number: int, _: Array) -> Layer:
            return layers[number] if number >= kept else program.layer_of(route[:number])

        return program.trace(int(route[0]) if problem.closed else -1, fetch)
