"""The assignment problem, by Bertsekas's auction.

SciPy's solver is not used here because it keeps its duals to itself, copies the matrix into
float64 and cannot be interrupted. An auction's prices give a valid bound at every moment.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.costs import Costs, cost
from tourq_solvers.jit import kernel, step
from tourq_solvers.plain.cycle import ROUNDING, Cycle
from tourq_solvers.plain.graph import OUT, Graph, offer, reduced_costs

_SHORTLIST = 16
_WORK_BETWEEN_CHECKS = 20_000_000
_SCALING = 6


class Auction(NamedTuple):
    prices: Array
    owner: Array
    """The tail that holds each head, or -1."""
    waiting: Array
    heads: Array
    arc_costs: Array
    floors: Array
    """Each tail's shortlist. No other head costs less than the floor, since prices only rise."""


class Assignment(NamedTuple):
    bound: float
    potentials: Array
    successor: Array | None
    """None if the auction was stopped before it first assigned everyone."""


class Guide(NamedTuple):
    """Promising arcs out of each node, cheapest first. The last column is a whole assignment."""

    heads: Array
    prices: Array


@step
def _shortlist(costs: Costs, auction: Auction, tail: int) -> None:
    n, heads, keys = len(auction.prices), auction.heads[tail], auction.arc_costs[tail]
    for i in range(len(keys)):
        keys[i] = np.inf
    for shift in range(tail + 1, tail + n):  # from the tail on, so that ties spread out
        head = shift if shift < n else shift - n
        key = cost(costs, tail, head) + auction.prices[head]
        if key < keys[-1]:
            offer(heads, keys, head, key)
    auction.floors[tail] = keys[-1]
    for i in range(len(keys)):
        keys[i] = cost(costs, tail, heads[i])


@kernel
def _bid(
    costs: Costs, auction: Auction, waiting: int, epsilon: float, budget: int
) -> tuple[int, int]:
    """Let the waiting tails outbid others until none waits. Returns how many do, and the work."""
    work = 0
    while waiting and work < budget:
        tail = auction.waiting[waiting - 1]
        best, second, choice = np.inf, np.inf, 0
        for i in range(auction.heads.shape[1]):
            value = auction.arc_costs[tail, i] + auction.prices[auction.heads[tail, i]]
            second = min(second, max(best, value))
            if value < best:
                best, choice = value, auction.heads[tail, i]
        work += 2 * auction.heads.shape[1]
        if best > auction.floors[tail]:
            _shortlist(costs, auction, tail)
            work += len(auction.prices)
            continue
        auction.prices[choice] += min(second, auction.floors[tail]) - best + epsilon
        auction.waiting[waiting - 1], auction.owner[choice] = auction.owner[choice], tail
        waiting -= auction.waiting[waiting - 1] < 0
    return waiting, work


@kernel
def _open(costs: Costs, auction: Auction) -> None:
    """Price each head so that its cheapest arc is free, and make the shortlists."""
    n = len(auction.prices)
    for tail in range(n):
        for head in range(n):
            if head != tail:
                auction.prices[head] = max(auction.prices[head], -cost(costs, tail, head))
    for tail in range(n):
        _shortlist(costs, auction, tail)


def solve(cycle: Cycle, stopped: Callable[[], bool]) -> Assignment:
    """Exact for integer costs, unless stopped or past a limit of a hundred passes over the arcs."""
    n, width = cycle.size, min(_SHORTLIST, cycle.size - 1)
    auction = _new_auction(np.zeros((n, width), np.int32), np.zeros((n, width)))
    auction.prices[:] = -np.inf
    _open(cycle.costs, auction)
    spread = float(np.median(auction.floors - _cheapest(auction)))
    finest = max(
        1 / (n + 1) if cycle.whole else 1e-12 * spread, 8 * cycle.costs.tolerance / n, 1e-300
    )
    epsilon, successor, budget = max(spread / 4, finest), None, 100 * n * n + 10**9
    while not stopped():
        auction.owner[:], auction.waiting[:], waiting = -1, np.arange(n), n
        finest = max(finest, 2.0**-48 * np.abs(auction.prices).max())
        epsilon, spent = max(epsilon, finest), 0
        while waiting and not stopped():
            waiting, work = _bid(
                cycle.costs, auction, waiting, epsilon, min(_WORK_BETWEEN_CHECKS, 2000 * n)
            )
            budget, spent = budget - work, spent + work
            if successor is None and spent > 4 * n * n + 1000 * n:  # a price war: raise the stakes
                epsilon, spent = epsilon * _SCALING, 0
            elif successor is not None and budget < 0:
                break
        if waiting:
            break
        successor = auction.owner.argsort().astype(np.int32)
        if epsilon <= finest:
            break
        epsilon /= _SCALING
    centre = np.median(auction.prices)
    potentials = np.stack((_cheapest(auction) - centre, centre - auction.prices))
    margin = ROUNDING * (np.abs(potentials).sum() + n * abs(centre))
    return Assignment(float(potentials.sum() - margin), potentials, successor)


def guide(graph: Graph, assigned: Array) -> Guide:
    own = reduced_costs(graph, np.arange(len(assigned), dtype=np.int32), assigned)
    return Guide(np.c_[graph.near[OUT], assigned], np.c_[graph.near_cost[OUT], own])


def shaken(costs: Costs, guide: Guide, noise: float, rng: np.random.Generator) -> Array:
    """A random assignment on the guide's arcs, within about `noise` an arc of the cheapest."""
    n = len(guide.heads)
    prices = guide.prices + noise * rng.random(guide.prices.shape)
    prices[:, -1] += noise  # it may be listed twice, and must not win for that
    auction = _new_auction(guide.heads, prices)
    rng.shuffle(auction.waiting)
    waiting, _ = _bid(costs, auction, n, noise / 2, 20_000 * n)
    return (guide.heads[:, -1] if waiting else auction.owner.argsort()).astype(np.int32)


def _new_auction(heads: Array, arc_costs: Array) -> Auction:
    n = len(heads)
    waiting = np.arange(n, dtype=np.int32)
    return Auction(
        np.zeros(n), np.full(n, -1, np.int32), waiting, heads, arc_costs, np.full(n, np.inf)
    )


def _cheapest(auction: Auction) -> Array:
    """For each tail, a value that no arc's cost and price add up to less than."""
    listed = (auction.arc_costs + auction.prices[auction.heads]).min(axis=1)
    return np.asarray(np.minimum(listed, auction.floors))
