"""Rounds of cuts and pricing solve the sub-tour relaxation, which gives the Held–Karp bound.

A budget is counted as `Relaxation.estimated_seconds` is.
"""

import math
from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.bounds.pricing import Duals, price_all, price_listed
from tourq_solvers.bounds.relaxation import Relaxation
from tourq_solvers.plain import assignment
from tourq_solvers.plain.assignment import Guide
from tourq_solvers.plain.cycle import ROUNDING_MARGIN, Cycle
from tourq_solvers.plain.graph import IN, OUT, Graph, graph_from_all_arcs, reduced_costs
from tourq_solvers.stopping import ShouldStop

_FIRST_NEIGHBOURS = 4
"""The relaxation begins with this many candidate arcs of each node."""
_MAX_NEW_ARCS_PER_NODE = 5
"""One round of pricing adds at most this many arcs out of a node."""
_ROUNDS_BETWEEN_PRICING = 6
_MIN_RELATIVE_PRICE = 1e-7
"""An arc is added if its price is negative by this share of the mean arc of the solution."""
_MAX_BUDGET_OVERRUN = 2
"""A solve that is under way is interrupted at this many times the budget."""
_MAX_CORE_SHARES_PER_NODE = 8
"""A node may have this many times its share of the core's arcs."""

_PRICING_SECONDS_PER_ARC = 5e-9
"""Pricing takes this many seconds for each ordered pair of nodes.

The rate is a fit to one core of the benchmark machine, and `benchmarks.rates` compares the estimate
with the clock. It only sizes budgets, and never affects whether a bound is valid.
"""


class _PricedArcs(NamedTuple):
    """One pass over all arcs finds a bound and the cheapest arcs."""

    bound: float
    tails: Array
    heads: Array
    prices: Array
    complete_below: float
    """Every arc with a lower price than this is listed."""


def first_arcs(graph: Graph, successors: list[Array]) -> dict[str, Array]:
    """Return the arcs to begin with: the best candidates, and those of tours or assignments."""
    nodes = np.arange(graph.near.shape[1])
    near = graph.near[..., :_FIRST_NEIGHBOURS]
    owners = np.repeat(nodes, near.shape[2])
    tails = [owners]
    heads = [near[OUT].ravel()]
    for successor in successors:
        tails.append(nodes)
        heads.append(successor)
    if not graph.symmetric:
        tails.append(near[IN].ravel())
        heads.append(owners)
    return {"tails": np.concatenate(tails), "heads": np.concatenate(heads)}


def tighten(lp: Relaxation, budget: float, should_stop: ShouldStop) -> tuple[float, Duals, bool]:
    """Work for about `budget`. Return a reduced bound, its duals, and whether it is final."""

    def should_interrupt() -> bool:
        return lp.estimated_seconds > _MAX_BUDGET_OVERRUN * budget or should_stop()

    rounds = 0
    while True:
        solved = lp.solve(should_interrupt) and lp.feasible
        rounds += 1
        is_last_round = not solved or lp.estimated_seconds > budget or should_stop()
        pricing_is_due = is_last_round or rounds % _ROUNDS_BETWEEN_PRICING == 0
        if solved:
            if pricing_is_due:
                lp.drop_slack_cuts()
            may_need_cuts = lp.separate() > 0
        else:
            may_need_cuts = lp.feasible  # The solve was interrupted, unless it was infeasible.
        if may_need_cuts and not pricing_is_due:
            continue

        duals = lp.duals()
        priced = _price(lp.graph, duals, 0.0, _MAX_NEW_ARCS_PER_NODE)
        lp.estimated_seconds += _PRICING_SECONDS_PER_ARC * lp.n**2
        num_new_arcs = 0
        if solved:
            solution_size = np.abs(lp.lengths[lp.values > 0.1]).sum()
            useful = priced.prices < -_MIN_RELATIVE_PRICE * solution_size / lp.n
            num_new_arcs = lp.add_arcs(priced.tails[useful], priced.heads[useful])
        is_final = num_new_arcs == 0 and not may_need_cuts
        if is_final or is_last_round:
            return priced.bound, duals, is_final


def from_scratch(cycle: Cycle, budget: float, should_stop: ShouldStop) -> float:
    """Return the assignment bound of a cycle, raised towards Held–Karp for about `budget`."""
    bound, potentials, successor = assignment.solve(cycle, should_stop)
    if successor is None or should_stop() or cycle.route_bound(bound) == np.inf:
        return bound
    graph = graph_from_all_arcs(cycle.costs, False, potentials)
    any_tour = np.roll(np.arange(cycle.size), -1)  # Its arcs keep the relaxation feasible.
    lp = Relaxation(graph, first_arcs(graph, [successor, any_tour]))
    reduced_bound, _, _ = tighten(lp, budget, should_stop)
    return max(bound, unreduced(graph, reduced_bound))


def unreduced(graph: Graph, bound: float) -> float:
    """Turn a bound on reduced costs into a bound on costs."""
    margin = ROUNDING_MARGIN / 16 * float(np.abs(graph.potentials).sum())
    return bound + math.fsum(graph.potentials.flat) - margin


def fix_by_reduced_cost(
    graph: Graph, duals: Duals, cutoff: float, max_arcs: int
) -> tuple[dict[str, Array], float, float]:
    """Fix arcs by reduced cost. Return at most `max_arcs` that survive, the bound, and a ceiling.

    Every tour that costs less than the ceiling uses only these arcs. The ceiling is `cutoff` if few
    enough arcs survive that.
    """
    n = graph.near.shape[1]
    bound = _price(graph, duals, 0.0, 1).bound
    gap = cutoff - bound
    width = min(n, _MAX_CORE_SHARES_PER_NODE * max_arcs // n)
    priced = _price(graph, duals, max(gap, 0.0), width)
    price_limit = priced.complete_below
    if len(priced.prices) > max_arcs:
        price_limit = min(price_limit, np.partition(priced.prices, max_arcs)[max_arcs])
    kept = priced.prices < price_limit
    ceiling = cutoff if price_limit >= gap else float(bound + price_limit)
    return {"tails": priced.tails[kept], "heads": priced.heads[kept]}, bound, ceiling


def guide(graph: Graph, duals: Duals, assigned: Array) -> Guide:
    """Return the arcs that the duals favour. Unlike the assignment's, these know of sub-tours."""
    nodes = np.arange(len(assigned), dtype=np.int32)
    _, heads, prices = price_all(graph, duals, np.inf, graph.near.shape[2])
    assigned_prices = price_listed(duals, nodes, assigned, reduced_costs(graph, nodes, assigned))
    return Guide(np.c_[heads, assigned], np.c_[prices, assigned_prices])


def _price(graph: Graph, duals: Duals, threshold: float, width: int) -> _PricedArcs:
    """Price all arcs, and list each tail's `width` cheapest under `threshold`."""
    negative_total, heads, prices = price_all(graph, duals, threshold, width)
    tails, ranks = np.nonzero(prices < threshold)
    return _PricedArcs(
        bound=duals.constant.item() + negative_total * (1 + ROUNDING_MARGIN * len(heads)),
        tails=tails,
        heads=heads[tails, ranks],
        prices=prices[tails, ranks],
        complete_below=float(prices[:, -1].min()),
    )
