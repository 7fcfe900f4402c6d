"""Adaptive large neighbourhood search under simulated annealing."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.clustered.exchange import descend, kick
from tourq_solvers.clustered.model import Model
from tourq_solvers.clustered.rebuild import insert, take_strings
from tourq_solvers.clustered.route import (
    LENGTH,
    QUEUED,
    WORK,
    Route,
    choose_nodes,
    load,
    total_cost,
)
from tourq_solvers.jit import kernel, step
from tourq_solvers.rng import below, pick, shuffle, uniform

STRINGS, SEGMENT, SCATTERED, KICKS = range(4)
_MOST_TAKEN = 30
_MEMORY = 0.002
_LEAST_WEIGHT = 0.003


class Walk(NamedTuple):
    """The state of one annealing run."""

    current: Array
    best: Array
    weights: Array
    """By move: how often it has lately led downhill."""


def new_walk(nodes: Array) -> Walk:
    return Walk(nodes.copy(), nodes.copy(), np.full(4, 0.05))


@kernel
def built(model: Model, route: Route, sequence: Array, rng: Array) -> Array:
    """A route from inserting the clusters in this topological order, and then improving it."""
    for cluster in sequence:
        route.position[cluster] = -1
    route.counters[LENGTH] = 0
    for cluster in sequence:
        insert(model, route, cluster, 0.0, True, rng)
    _settle(model, route, rng)
    return route.nodes.copy()


@step
def _settle(model: Model, route: Route, rng: Array) -> None:
    descend(model, route)
    if len(model.nodes) > len(route.nodes):
        choose_nodes(model, route, below(rng, len(route.nodes)))


@step
def _perturb(model: Model, route: Route, move: int, temperature: float, rng: Array) -> None:
    m = len(route.nodes)
    if move == KICKS and m > 1:
        for _ in range(1 + below(rng, 3)):
            kick(model, route, rng)
    else:
        wanted = 1 + below(rng, 1 + below(rng, min(m, _MOST_TAKEN + _MOST_TAKEN // 2)))
        longest = 1 if move == SCATTERED else wanted if move == SEGMENT else min(wanted, 8)
        count = take_strings(model, route, wanted, longest, move == SCATTERED, rng)
        shuffle(rng, route.taken, 0, count)
        noise = temperature * 8 * uniform(rng) ** 3 + 4 * model.costs.tolerance
        for i in range(count):
            insert(model, route, route.taken[i], noise, False, rng)
    if (len(model.rates) or len(model.entry)) and below(rng, 2):
        route.counters[QUEUED] = 0  # exchanges see only the fixed costs, and would undo the move
    _settle(model, route, rng)


@kernel
def anneal(
    model: Model, route: Route, walk: Walk, temperature: float, work: int, rises: Array, rng: Array
) -> float:
    """Walk on at one temperature for this much work, and return the best cost.

    `rises` is filled, as far as there are any, with the cost increases that moves proposed.
    """
    load(model, route, walk.best)
    best, seen, end = total_cost(model, route), 0, route.counters[WORK] + work
    load(model, route, walk.current)
    current = total_cost(model, route)
    tolerance = model.costs.tolerance * len(route.nodes)
    while route.counters[WORK] < end:
        move = pick(rng, walk.weights, 0)
        load(model, route, walk.current)
        _perturb(model, route, move, temperature, rng)
        rise = total_cost(model, route) - current
        route.counters[WORK] += 100
        walk.weights[move] += _MEMORY * (_LEAST_WEIGHT + (rise < -tolerance) - walk.weights[move])
        if tolerance < rise < model.costs.missing / 4 and seen < len(rises):
            rises[seen], seen = rise, seen + 1
        if rise <= tolerance - temperature * np.log(1 - uniform(rng)):
            current += rise
            for i in range(len(route.nodes)):
                walk.current[i] = route.nodes[i]
            if current < best - tolerance:
                best = current
                for i in range(len(route.nodes)):
                    walk.best[i] = route.nodes[i]
    return best
