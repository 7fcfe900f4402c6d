"""Barketau's sampler: draw a tour with probability proportional to its transformed cost.

An arc weighs c'(u, v) = top − c(u, v), where top = (1 + η)·c_max, and a tour weighs the sum of its
arcs. See Barketau, "Polynomial randomized algorithm for the asymmetric travelling salesman
problem".
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.costs import Costs, cost, costs_of, cycle_cost
from tourq_solvers.jit import inline, kernel, step
from tourq_solvers.problem import Problem
from tourq_solvers.rng import below, branch, pick, shuffle, uniform


class Law(NamedTuple):
    costs: Costs
    top: float
    heaviest: float
    leaving: Array
    entering: Array
    """The total weight of the arcs out of each node, and into it."""


def law_of(problem: Problem, eta: float) -> Law:
    """Set up the weights in O(n²).

    A negative c_max is raised by η·|c_max|, which keeps weights non-negative. Where every weight
    would be zero, all tours cost the same and are made equally likely.
    """
    costs = costs_of(problem)
    return Law(costs, *_totals(costs, eta))


@kernel
def _totals(costs: Costs, eta: float) -> tuple[float, float, Array, Array]:
    n = costs.nodes
    leaving, entering = np.zeros(n), np.zeros(n)
    low, high = np.inf, -np.inf
    for u in range(n):
        for v in range(n):
            if u != v:
                arc = cost(costs, u, v)
                low, high = min(low, arc), max(high, arc)
                leaving[u] += arc
                entering[v] += arc
    top = high + eta * abs(high) if low < high else max(high, 0.0) * 2 + 1
    for u in range(n):
        leaving[u] = (n - 1) * top - leaving[u]
        entering[u] = (n - 1) * top - entering[u]
    return top, top - low, leaving, entering


@inline
def _weight(law: Law, u: int, v: int) -> float:
    return law.top - cost(law.costs, u, v)


@step
def _draw_through_arc(law: Law, rng: Array, tour: Array) -> None:
    """Draw an arc by its weight, then a uniform tour through it. O(n).

    Every arc lies on (n − 2)! tours, so a tour's probability is proportional to its weight.
    """
    n = len(tour)
    tail = pick(rng, law.leaving, 0)
    tour[0], tour[tail] = tour[tail], tour[0]
    # Rejection needs few tries unless nearly all of the row's weight sits on a few arcs.
    at = 0
    for _ in range(16):
        at = 1 + below(rng, n - 1)
        if uniform(rng) * law.heaviest < _weight(law, tail, tour[at]):
            break
    else:
        left = uniform(rng) * law.leaving[tail]
        for at in range(1, n):
            left -= _weight(law, tail, tour[at])
            if left < 0:
                break
    tour[1], tour[at] = tour[at], tour[1]
    shuffle(rng, tour, 2, n)


@step
def _draw_by_vertex(law: Law, rng: Array, tour: Array, sums: Array, weights: Array) -> None:
    """The paper's form: choose each next vertex by the total weight of the tours through it. O(n²).

    With m vertices left, the mean weight of the tours that go on to v is the path so far, the step
    to v, and 1/(m − 1) of all arcs that can follow: those among the m that do not enter v, and
    those that return to the first vertex from any but v. `sums[v]` is the weight into v from the m.
    """
    n, first = len(tour), tour[0]
    path = 0.0
    for v in range(n):
        sums[v] = law.entering[v]
    for k in range(1, n - 1):
        last = tour[k - 1]
        if k > 1:
            sums[first] -= _weight(law, last, first)
        ahead = sums[first]
        for i in range(k, n):
            weights[i] = _weight(law, last, tour[i])
            sums[tour[i]] -= weights[i]
            ahead += sums[tour[i]]
        for i in range(k, n):
            v = tour[i]
            weights[i] += path + (ahead - sums[v] - _weight(law, v, first)) / (n - k - 1)
        chosen = pick(rng, weights, k)
        tour[k], tour[chosen] = tour[chosen], tour[k]
        path += _weight(law, last, tour[k])


@kernel
def sample(law: Law, by_vertex: bool, seed: Array, first: int, count: int) -> tuple[Array, Array]:
    """Make runs `first` to `first + count`; return their costs and the earliest cheapest tour.

    Each run has its own random stream, so the way that runs are grouped changes nothing.
    """
    n = law.costs.nodes
    tour, best = np.empty(n, np.int32), np.empty(n, np.int32)
    sums, weights = np.empty(n), np.empty(n)
    totals, lowest = np.empty(count), np.inf
    rng = np.empty(1, np.uint64)
    for run in range(count):
        branch(seed, first + run, rng)
        for v in range(n):
            tour[v] = v
        if by_vertex:
            _draw_by_vertex(law, rng, tour, sums, weights)
        elif n > 2:
            _draw_through_arc(law, rng, tour)
        totals[run] = cycle_cost(law.costs, tour)
        if totals[run] < lowest:
            lowest = totals[run]
            tour, best = best, tour
    return totals, best
