"""The Held–Karp bound: the sub-tour relaxation, by rounds of cuts and pricing."""

import math
from collections.abc import Callable

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.bounds.pricing import Duals, price_all, price_listed
from tourq_solvers.bounds.relaxation import Relaxation
from tourq_solvers.plain import assignment
from tourq_solvers.plain.assignment import Guide
from tourq_solvers.plain.cycle import ROUNDING, Cycle
from tourq_solvers.plain.graph import Graph, reduced_costs, scanned

_FIRST_NEIGHBOURS = 4
_PRICED_A_NODE = 5
_ROUNDS_BETWEEN_PRICING = 6
_UNEVENNESS = 8
"""A node may have this many times its share of the core's arcs."""


def first_arcs(graph: Graph, successors: list[Array]) -> dict[str, Array]:
    """The arcs to begin with: the best candidates, and those of known tours or assignments."""
    nodes, near = np.arange(graph.near.shape[1]), graph.near[..., :_FIRST_NEIGHBOURS]
    owners = np.repeat(nodes, near.shape[2])
    tails, heads = [owners, *(nodes for _ in successors)], [near[0].ravel(), *successors]
    if not graph.symmetric:
        tails, heads = [*tails, near[1].ravel()], [*heads, owners]
    return {"tails": np.concatenate(tails), "heads": np.concatenate(heads)}


def tighten(
    lp: Relaxation, budget: float, stopped: Callable[[], bool]
) -> tuple[float, Duals, bool]:
    """Work for about `budget`. Returns a reduced bound, its duals, and whether it is final."""
    rounds = 0
    while True:
        solved = lp.solve(lambda: lp.work > 2 * budget or stopped()) and lp.feasible
        rounds += 1
        leaving = not solved or lp.work > budget or stopped()
        due = leaving or rounds % _ROUNDS_BETWEEN_PRICING == 0
        if solved and due:
            lp.drop_slack_cuts()
        cuts = lp.separate() if solved else lp.feasible
        if cuts and not due:
            continue
        duals, lp.work = lp.duals(), lp.work + 5e-9 * lp.n**2
        bound, tails, heads, prices, _ = _priced(lp.graph, duals, 0.0, _PRICED_A_NODE)
        useful = solved & (prices < -1e-7 * np.abs(lp.lengths[lp.values > 0.1]).sum() / lp.n)
        final = not lp.add_arcs(tails[useful], heads[useful]) and not cuts
        if final or leaving:
            return bound, duals, final


def from_scratch(cycle: Cycle, budget: float, stopped: Callable[[], bool]) -> float:
    """The assignment bound of a cycle, raised towards Held–Karp for about `budget`."""
    bound, potentials, successor = assignment.solve(cycle, stopped)
    if successor is None or stopped() or cycle.route_bound(bound) == np.inf:
        return bound
    graph = scanned(cycle.costs, False, potentials, cycle.whole)
    any_tour = np.roll(np.arange(cycle.size), -1)
    reduced, _, _ = tighten(
        Relaxation(graph, first_arcs(graph, [successor, any_tour])), budget, stopped
    )
    return max(bound, unreduced(graph, reduced))


def unreduced(graph: Graph, bound: float) -> float:
    """A bound on costs, from one on reduced costs."""
    return (
        bound
        + math.fsum(graph.potentials.flat)
        - ROUNDING / 16 * float(np.abs(graph.potentials).sum())
    )


def core(
    graph: Graph, duals: Duals, cutoff: float, most: int
) -> tuple[dict[str, Array], float, float]:
    """Reduced-cost fixing: at most `most` arcs, the bound, and a ceiling.

    Every tour that costs less than the ceiling uses only these arcs. The ceiling is `cutoff` if few
    enough arcs survive that.
    """
    n, bound = graph.near.shape[1], _priced(graph, duals, 0.0, 1)[0]
    width = min(n, _UNEVENNESS * most // n)
    _, tails, heads, prices, complete = _priced(graph, duals, max(cutoff - bound, 0.0), width)
    if len(prices) > most:
        complete = min(complete, np.partition(prices, most)[most])
    kept = prices < complete
    ceiling = cutoff if complete >= cutoff - bound else float(bound + complete)
    return {"tails": tails[kept], "heads": heads[kept]}, bound, ceiling


def guide(graph: Graph, duals: Duals, assigned: Array) -> Guide:
    """The directed arcs that the duals favour. Unlike the assignment's, they know of sub-tours."""
    nodes = np.arange(len(assigned), dtype=np.int32)
    _, heads, prices = price_all(graph, duals, np.inf, graph.near.shape[2])
    own = price_listed(duals, nodes, assigned, reduced_costs(graph, nodes, assigned))
    return Guide(np.c_[heads, assigned], np.c_[prices, own])


def _priced(
    graph: Graph, duals: Duals, below: float, width: int
) -> tuple[float, Array, Array, Array, float]:
    """The bound, the cheapest arcs with their prices, and the price up to which that is all."""
    negative, heads, values = price_all(graph, duals, below, width)
    tails, places = np.nonzero(values < below)
    bound = duals.constant.item() + negative * (1 + ROUNDING * len(heads))
    return bound, tails, heads[tails, places], values[tails, places], float(values[:, -1].min())
