"""Bertsekas's auction for the assignment problem, in which the tails of arcs bid for heads.

SciPy's solver does not return its duals, copies the matrix into float64 and cannot be interrupted.
An auction's prices give a valid bound at every moment.

Work is counted in arcs looked at. It only sizes budgets, and never affects a bound's validity.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.jit.compiling import kernel, step
from tourq_solvers.kernels.costs import Costs, cost, may_cost_less
from tourq_solvers.kernels.selection import keep_if_among_least
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import OUT, Graph, reduced_costs

_SHORTLIST_LENGTH = 16
_HEADS_PER_BLOCK = 32
_EPSILON_FACTOR = 6
"""Epsilon, the minimum bid increment, changes by this factor from one round to the next."""

_WORK_PER_SHORTLISTED_ARC = 2
"""An arc on a shortlist counts as this many arcs of a scan through a row."""
_WORK_BETWEEN_CHECKS = 20_000_000
_WORK_PER_NODE_BETWEEN_CHECKS = 2_000
"""The smaller of these two limits decides when `solve` next looks at the auction's progress."""
_RANDOM_AUCTION_WORK_PER_NODE = 20_000


class Auction(NamedTuple):
    prices: Array
    """A tail pays a head's price on top of the cost of the arc."""
    owner: Array
    """The tail that holds each head, or -1."""
    waiting: Array
    """A stack of the tails that hold no head."""
    heads: Array
    """Shape (nodes, width), like `arc_costs`: the shortlist of heads that each tail bids for."""
    arc_costs: Array
    floors: Array
    """A lower bound on cost plus price outside each shortlist. It holds since prices only rise."""


class Assignment(NamedTuple):
    bound: float
    """No assignment, and so no tour, costs less."""
    potentials: Array
    """The duals, of shape (2, nodes) like `Graph.potentials`."""
    successor: Array | None
    """Shape (nodes,), or None if the auction was stopped before its first complete assignment."""


class Guide(NamedTuple):
    """The arcs out of each node that a relaxation favours, from which initial tours are built."""

    heads: Array
    """Shape (nodes, width + 1): heads, cheapest first. The last column is a complete assignment."""
    prices: Array
    """The reduced costs of those arcs, in the same shape."""


@step
def _refill_shortlist(costs: Costs, auction: Auction, tail: int) -> None:
    """List the tail's cheapest heads at the current prices, in O(n)."""
    n = len(auction.prices)
    heads = auction.heads[tail]
    keys = auction.arc_costs[tail]
    for i in range(len(keys)):
        keys[i] = np.inf
    for first, end in ((tail + 1, n), (0, tail)):  # Starting after the tail spreads out the ties.
        for low in range(first, end, _HEADS_PER_BLOCK):
            high = min(low + _HEADS_PER_BLOCK, end)
            if may_cost_less(costs, tail, low, high, auction.prices, keys[-1]):
                for head in range(low, high):
                    key = cost(costs, tail, head) + auction.prices[head]
                    if key < keys[-1]:
                        keep_if_among_least(heads, keys, head, key)
    auction.floors[tail] = keys[-1]
    for i in range(len(keys)):
        keys[i] = cost(costs, tail, heads[i])


@kernel
def _bid(
    costs: Costs, auction: Auction, num_waiting: int, epsilon: float, budget: int
) -> tuple[int, int]:
    """Let the waiting tails outbid others until none waits or the budget is spent.

    Return how many still wait, and the work done.
    """
    work = 0
    while num_waiting > 0 and work < budget:
        tail = auction.waiting[num_waiting - 1]
        best = np.inf
        second = np.inf
        choice = 0
        for i in range(auction.heads.shape[1]):
            value = auction.arc_costs[tail, i] + auction.prices[auction.heads[tail, i]]
            second = min(second, max(best, value))
            if value < best:
                best = value
                choice = auction.heads[tail, i]
        work += _WORK_PER_SHORTLISTED_ARC * auction.heads.shape[1]
        if best > auction.floors[tail]:
            _refill_shortlist(costs, auction, tail)
            work += len(auction.prices)
            continue
        auction.prices[choice] += min(second, auction.floors[tail]) - best + epsilon
        outbid = auction.owner[choice]
        auction.owner[choice] = tail
        auction.waiting[num_waiting - 1] = outbid
        if outbid < 0:
            num_waiting -= 1
    return num_waiting, work


@kernel
def _set_opening_prices(costs: Costs, auction: Auction) -> None:
    """Price each head so that its cheapest arc is free, and make the shortlists."""
    n = len(auction.prices)
    for tail in range(n):
        for head in range(n):
            if head != tail:
                auction.prices[head] = max(auction.prices[head], -cost(costs, tail, head))
    for tail in range(n):
        _refill_shortlist(costs, auction, tail)


def solve(cycle: Cycle, should_stop: ShouldStop) -> Assignment:
    """Run auctions with an ever smaller epsilon (epsilon scaling).

    The result is exact for integer costs, unless the caller stops the work or it exceeds about a
    hundred passes over the arcs.
    """
    n = cycle.size
    width = min(_SHORTLIST_LENGTH, n - 1)
    auction = _new_auction(np.zeros((n, width), np.int32), np.zeros((n, width)))
    auction.prices[:] = -np.inf
    _set_opening_prices(cycle.costs, auction)

    spread = float(np.median(auction.floors - _cheapest_offers(auction)))
    exact_epsilon = 1 / (n + 1) if cycle.costs.whole else 1e-12 * spread
    min_epsilon = max(exact_epsilon, 8 * cycle.costs.tolerance / n, 1e-300)
    epsilon = max(spread / 4, 1.0 if cycle.costs.whole else min_epsilon)
    work_left = 100 * n * n + 10**9
    price_war_work = 4 * n * n + 1000 * n
    work_per_call = min(_WORK_BETWEEN_CHECKS, _WORK_PER_NODE_BETWEEN_CHECKS * n)
    successor = None
    while not should_stop():
        auction.owner[:] = -1
        auction.waiting[:] = np.arange(n)
        num_waiting = n
        # A smaller raise would be lost in the rounding of the prices.
        min_epsilon = max(min_epsilon, 2.0**-48 * np.abs(auction.prices).max())
        epsilon = max(epsilon, min_epsilon)
        work_at_epsilon = 0
        while num_waiting > 0 and not should_stop():
            num_waiting, work = _bid(cycle.costs, auction, num_waiting, epsilon, work_per_call)
            work_left -= work
            work_at_epsilon += work
            if successor is None and work_at_epsilon > price_war_work:
                epsilon *= _EPSILON_FACTOR  # Larger raises end a price war sooner.
                work_at_epsilon = 0
            elif successor is not None and work_left < 0:
                break
        if num_waiting > 0:
            break
        successor = auction.owner.argsort().astype(np.int32)
        if epsilon <= min_epsilon:
            break
        epsilon /= _EPSILON_FACTOR

    centre = np.median(auction.prices)
    potentials = np.stack((_cheapest_offers(auction) - centre, centre - auction.prices))
    margin = ROUNDING_MARGIN * (np.abs(potentials).sum() + n * abs(centre))
    return Assignment(float(potentials.sum() - margin), potentials, successor)


def guide(graph: Graph, assigned: Array) -> Guide:
    assigned_prices = reduced_costs(graph, np.arange(len(assigned), dtype=np.int32), assigned)
    return Guide(np.c_[graph.near[OUT], assigned], np.c_[graph.near_cost[OUT], assigned_prices])


def random_assignment(costs: Costs, guide: Guide, noise: float, rng: np.random.Generator) -> Array:
    """Return the successors of a near-cheapest assignment, with up to `noise` added to each arc."""
    n = len(guide.heads)
    prices = guide.prices + noise * rng.random(guide.prices.shape)
    prices[:, -1] += noise  # The assigned arc may be listed twice. Do not give it two draws.
    auction = _new_auction(guide.heads, prices)
    rng.shuffle(auction.waiting)
    num_waiting, _ = _bid(costs, auction, n, noise / 2, _RANDOM_AUCTION_WORK_PER_NODE * n)
    if num_waiting > 0:
        return guide.heads[:, -1].astype(np.int32)
    return auction.owner.argsort().astype(np.int32)


def _new_auction(heads: Array, arc_costs: Array) -> Auction:
    n = len(heads)
    return Auction(
        prices=np.zeros(n),
        owner=np.full(n, -1, np.int32),
        waiting=np.arange(n, dtype=np.int32),
        heads=heads,
        arc_costs=arc_costs,
        floors=np.full(n, np.inf),
    )


def _cheapest_offers(auction: Auction) -> Array:
    """Return, for each tail, a lower bound on the cost plus the price of any of its arcs."""
    shortlisted = (auction.arc_costs + auction.prices[auction.heads]).min(axis=1)
    return np.asarray(np.minimum(shortlisted, auction.floors))
