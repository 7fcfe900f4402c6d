"""Barketau's sampler draws a tour with probability proportional to its transformed cost.

An arc weighs c'(u, v) = top − c(u, v), where top = (1 + η)·c_max, and a tour weighs the sum of its
arcs. See Barketau, "Polynomial randomized algorithm for the asymmetric travelling salesman
problem".
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.jit.rng import below, shuffle, start_substream, uniform, weighted_index
from tourq_solvers.kernels.costs import Costs, cost, costs_of, cycle_cost
from tourq_solvers.model.spec import Spec

_REJECTION_TRIES = 16
"""Rejection sampling needs few tries, unless nearly all of a row's weight sits on a few arcs."""


class Law(NamedTuple):
    """The probability distribution over tours."""

    costs: Costs
    top: float
    """An arc's weight is `top` minus its cost."""
    heaviest: float
    """The largest weight of an arc."""
    leaving: Array
    """Shape (nodes,): the total weight of the arcs out of each node."""
    entering: Array
    """Shape (nodes,): the total weight of the arcs into each node."""


def law_of(problem: Spec, eta: float) -> Law:
    """Set up the weights in O(n²).

    A negative c_max is raised by η·|c_max|, which keeps weights non-negative. Where every weight
    would be zero, all tours cost the same and are made equally likely.
    """
    costs = costs_of(problem)
    return Law(costs, *_weight_totals(costs, eta))


@kernel
def _weight_totals(costs: Costs, eta: float) -> tuple[float, float, Array, Array]:
    n = costs.nodes
    leaving = np.zeros(n)
    entering = np.zeros(n)
    low = np.inf
    high = -np.inf
    for u in range(n):
        for v in range(n):
            if u != v:
                arc = cost(costs, u, v)
                low = min(low, arc)
                high = max(high, arc)
                leaving[u] += arc
                entering[v] += arc
    # If all arcs cost the same, any top above that cost will do.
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
    """Draw an arc by its weight, then a uniform tour through it, in O(n).

    Every arc lies on (n − 2)! tours, so a tour's probability is proportional to its weight.
    """
    n = len(tour)
    tail = weighted_index(rng, law.leaving, 0)
    tour[0], tour[tail] = tour[tail], tour[0]
    chosen = 0
    for _ in range(_REJECTION_TRIES):
        chosen = 1 + below(rng, n - 1)
        if uniform(rng) * law.heaviest < _weight(law, tail, tour[chosen]):
            break
    else:
        remaining = uniform(rng) * law.leaving[tail]
        for chosen in range(1, n):
            remaining -= _weight(law, tail, tour[chosen])
            if remaining < 0:
                break
    tour[1], tour[chosen] = tour[chosen], tour[1]
    shuffle(rng, tour, 2, n)


@step
def _draw_by_vertex(law: Law, rng: Array, tour: Array, sums: Array, weights: Array) -> None:
    """Choose each next vertex by the total weight of the tours through it, as the paper does.

    With m vertices left, the mean weight of the tours that go on to v is the path so far, plus the
    arc to v, plus 1/(m − 1) of all arcs that can follow. Those are the arcs among the m that do not
    enter v, and the arcs back to the first vertex from any but v. `sums[v]` is the weight into v
    from the m. A tour takes O(n²).
    """
    n = len(tour)
    first = tour[0]
    path_weight = 0.0
    for v in range(n):
        sums[v] = law.entering[v]
    for k in range(1, n - 1):
        last = tour[k - 1]
        if k > 1:
            sums[first] -= _weight(law, last, first)
        open_weight = sums[first]
        for i in range(k, n):
            weights[i] = _weight(law, last, tour[i])
            sums[tour[i]] -= weights[i]
            open_weight += sums[tour[i]]
        for i in range(k, n):
            v = tour[i]
            weight_after_v = open_weight - sums[v] - _weight(law, v, first)
            weights[i] += path_weight + weight_after_v / (n - k - 1)
        chosen = weighted_index(rng, weights, k)
        tour[k], tour[chosen] = tour[chosen], tour[k]
        path_weight += _weight(law, last, tour[k])


@kernel
def sample(law: Law, by_vertex: bool, seed: Array, first: int, count: int) -> tuple[Array, Array]:
    """Draw `count` runs from number `first` on. Return their costs and the first cheapest tour.

    Each run has its own random stream, so the result does not depend on how runs are batched.
    """
    n = law.costs.nodes
    tour = np.empty(n, np.int32)
    best = np.empty(n, np.int32)
    sums = np.empty(n)
    weights = np.empty(n)
    totals = np.empty(count)
    lowest = np.inf
    rng = np.empty(1, np.uint64)
    for run in range(count):
        start_substream(seed, first + run, rng)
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
