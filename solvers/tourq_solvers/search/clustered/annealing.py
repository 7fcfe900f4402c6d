"""Adaptive large neighbourhood search, with acceptance by simulated annealing."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import kernel, step
from tourq_solvers.jit.rng import below, shuffle, uniform, weighted_index
from tourq_solvers.search.clustered.exchange import descend, kick
from tourq_solvers.search.clustered.model import Model
from tourq_solvers.search.clustered.rebuild import insert, remove_strings
from tourq_solvers.search.clustered.route import (
    LENGTH,
    QUEUED,
    WORK,
    Route,
    choose_nodes,
    load,
    total_cost,
)

# A move removes and reinserts short strings, long segments or scattered stops, or else it kicks.
_NUM_MOVES = 4
_STRINGS, _SEGMENTS, _SCATTERED, _KICKS = range(_NUM_MOVES)

_MAX_REMOVED = 45
_MAX_STRING_LENGTH = 8
_MAX_KICKS = 3
_MAX_NOISE_IN_TEMPERATURES = 8
"""Reinsertion adds noise to the costs: up to this many times the temperature, mostly far less."""

_INITIAL_WEIGHT = 0.05
_MIN_WEIGHT = 0.003
"""A move that never improves the route sinks to this weight, so it is still tried."""
_LEARNING_RATE = 0.002
"""Each use of a move shifts its weight by this share of the way to that use's reward."""

_WORK_PER_MOVE = 100
"""Overhead of each move, on top of its steps. The module `route` explains the unit."""


class Trajectory(NamedTuple):
    """The state of one annealing run. Its routes are int32 nodes, with any depot in front."""

    current: Array
    best: Array
    weights: Array
    """How often each kind of move has lately improved the route. Moves are drawn by these."""


def new_trajectory(nodes: Array) -> Trajectory:
    return Trajectory(nodes.copy(), nodes.copy(), np.full(_NUM_MOVES, _INITIAL_WEIGHT))


@kernel
def build_by_insertion(model: Model, route: Route, sequence: Array, rng: Array) -> Array:
    """Insert the clusters in this topological order, improve the route, and return its nodes."""
    for cluster in sequence:
        route.position[cluster] = -1
    route.counters[LENGTH] = 0
    for cluster in sequence:
        insert(model, route, cluster, 0.0, True, rng)
    _improve(model, route, rng)
    return route.nodes.copy()


@kernel
def choose_all_nodes(model: Model, route: Route, nodes: Array) -> Array:
    """Return the best node of each cluster, keeping the clusters' order and the first node."""
    load(model, route, nodes)
    for cluster in range(len(nodes)):
        route.changed[cluster] = True
    choose_nodes(model, route, 0)
    return route.nodes.copy()


@step
def _improve(model: Model, route: Route, rng: Array) -> None:
    """Improve the order around the changed clusters, and then the choice of their nodes."""
    descend(model, route)
    has_choice_of_nodes = len(model.nodes) > len(route.nodes)
    if has_choice_of_nodes:
        choose_nodes(model, route, below(rng, len(route.nodes)))


@step
def _remove_and_reinsert(
    model: Model, route: Route, move: int, temperature: float, rng: Array
) -> None:
    # The second draw, below the first, favours small removals.
    limit = 1 + below(rng, min(len(route.nodes), _MAX_REMOVED))
    wanted = 1 + below(rng, limit)
    if move == _SCATTERED:
        max_length = 1
    elif move == _SEGMENTS:
        max_length = wanted
    else:
        max_length = min(wanted, _MAX_STRING_LENGTH)
    num_removed = remove_strings(model, route, wanted, max_length, move == _SCATTERED, rng)
    shuffle(rng, route.removed, 0, num_removed)
    noise = temperature * _MAX_NOISE_IN_TEMPERATURES * uniform(rng) ** 3
    noise += 4 * model.costs.tolerance  # This breaks ties even at a temperature of zero.
    for i in range(num_removed):
        insert(model, route, route.removed[i], noise, False, rng)


@step
def _make_move(model: Model, route: Route, move: int, temperature: float, rng: Array) -> None:
    if move == _KICKS and len(route.nodes) > 1:
        for _ in range(1 + below(rng, _MAX_KICKS)):
            kick(model, route, rng)
    else:
        _remove_and_reinsert(model, route, move, temperature, rng)
    route_dependent = len(model.rates) > 0 or len(model.entry_costs) > 0
    if route_dependent and below(rng, 2) == 1:
        route.counters[QUEUED] = 0  # Exchanges ignore those costs, and would undo the move.
    _improve(model, route, rng)


@kernel
def anneal(
    model: Model,
    route: Route,
    trajectory: Trajectory,
    temperature: float,
    work: int,
    rises: Array,
    rng: Array,
) -> float:
    """Continue the trajectory at one temperature for this much work, and return the best cost.

    The cost increases of worsening moves, accepted or not, are written to `rises` until it is full.
    """
    load(model, route, trajectory.best)
    best_cost = total_cost(model, route)
    until_work = route.counters[WORK] + work
    load(model, route, trajectory.current)
    current_cost = total_cost(model, route)
    tolerance = model.costs.tolerance * len(route.nodes)
    num_rises = 0
    while route.counters[WORK] < until_work:
        move = weighted_index(rng, trajectory.weights, 0)
        load(model, route, trajectory.current)
        _make_move(model, route, move, temperature, rng)
        rise = total_cost(model, route) - current_cost
        route.counters[WORK] += _WORK_PER_MOVE
        reward = 1.0 if rise < -tolerance else 0.0
        trajectory.weights[move] += _LEARNING_RATE * (
            _MIN_WEIGHT + reward - trajectory.weights[move]
        )
        if tolerance < rise < model.costs.ordinary and num_rises < len(rises):
            rises[num_rises] = rise
            num_rises += 1
        if rise <= tolerance - temperature * np.log(1 - uniform(rng)):
            current_cost += rise
            for i in range(len(route.nodes)):
                trajectory.current[i] = route.nodes[i]
            if current_cost < best_cost - tolerance:
                best_cost = current_cost
                for i in range(len(route.nodes)):
                    trajectory.best[i] = route.nodes[i]
    return best_cost
