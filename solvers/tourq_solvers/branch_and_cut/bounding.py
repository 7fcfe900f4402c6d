"""The cutting-plane loop: rounds of separation and pricing that raise one subproblem's bound."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.branch_and_cut import pricing, separation, work
from tourq_solvers.branch_and_cut.pricing import Duals
from tourq_solvers.branch_and_cut.relaxation import Relaxation
from tourq_solvers.branch_and_cut.separation import CombFinder

_INTEGRALITY_TOLERANCE = 1e-6
_ROUNDS_BETWEEN_PRICING = 5
_ROUNDS_TO_JUDGE_PROGRESS = 3
_COMB_ROUNDS_BELOW_ROOT = 2
_MIN_RELATIVE_PRICE = 1e-7
"""An arc is added if its price is below minus this share of the solution's mean arc cost."""
_MAX_BUDGET_OVERRUN = 2
"""A solve that is under way is interrupted at this many times the budget."""


class Goal(NamedTuple):
    cutoff: float = np.inf
    """Only tours that cost less are of interest."""
    allowed: Array | None = None
    """The only arcs that such tours can use. None allows all."""
    combs: CombFinder | None = None


class Bounded(NamedTuple):
    bound: float
    duals: Duals
    priced_bound: float
    """The bound from `duals`. `bound` is the best of all rounds, and may be higher."""
    is_final: bool
    """No cut or arc is left to add, or the bound has reached the cutoff."""
    is_fractional: bool
    """The last solution is fractional and below the cutoff, so it can be branched on."""
    tour: Array | None
    """The last solution that was a tour."""


def raise_bound(lp: Relaxation, goal: Goal, budget: float, should_stop: ShouldStop) -> Bounded:
    """Run until the bound is final or `lp.seconds` reaches the budget. `lp` keeps its solution."""

    def should_interrupt() -> bool:
        return lp.seconds > _MAX_BUDGET_OVERRUN * budget or should_stop()

    bound = -np.inf
    tour = None
    objectives: list[float] = []
    objective_at_last_purge = -np.inf
    while True:
        is_solved = lp.solve(should_interrupt)
        objectives.append(lp.objective())
        is_open = is_solved and objectives[-1] < goal.cutoff
        is_fractional = is_open and fractional_arcs(lp).size > 0
        new_cuts = separation.subtour_cuts(lp) if is_open else lp.cuts[:0]
        if is_open and not is_fractional and len(new_cuts) == 0:
            tour = _tour_of(lp)
        if is_fractional and goal.combs is not None and _wants_combs(lp, objectives, goal):
            new_cuts = np.concatenate((new_cuts, goal.combs.violated(lp)))
        is_last_round = not is_solved or lp.seconds > budget or should_stop()
        if len(new_cuts) > 0 and not is_last_round and len(objectives) % _ROUNDS_BETWEEN_PRICING:
            lp.add_cuts(new_cuts)
            continue

        duals = lp.duals()
        offer = pricing.offer(lp.graph, duals, goal.allowed)
        lp.seconds += work.pricing(lp.n**2 if goal.allowed is None else 5 * len(goal.allowed))
        bound = max(bound, offer.bound)
        new_arcs = _worth_adding(lp, offer)
        is_final = bound >= goal.cutoff or (is_solved and len(new_cuts) + len(new_arcs) == 0)
        has_worked = len(objectives) > 1 or not is_solved  # Extend the LP even on a tiny budget.
        if is_final or (is_last_round and (has_worked or should_stop())):
            return Bounded(bound, duals, offer.bound, is_final, is_fractional, tour)
        model = lp.model()
        # Drop slack cuts only after progress, or the same cuts could be dropped and added forever.
        if is_open and objectives[-1] > objective_at_last_purge:
            objective_at_last_purge = objectives[-1]
            model = model.without_slack_cuts()
        lp.load(model.with_arcs(new_arcs))
        lp.add_cuts(new_cuts)


def fractional_arcs(lp: Relaxation) -> Array:
    return np.flatnonzero(np.abs(lp.values - np.rint(lp.values)) > _INTEGRALITY_TOLERANCE)


def _wants_combs(lp: Relaxation, objectives: list[float], goal: Goal) -> bool:
    """Say whether to look for combs, given the objective of each round so far."""
    if not lp.is_root:
        return len(objectives) <= _COMB_ROUNDS_BELOW_ROOT
    if len(objectives) <= _ROUNDS_TO_JUDGE_PROGRESS:
        return True
    recent = objectives[-1 - _ROUNDS_TO_JUDGE_PROGRESS :]
    min_gain = separation.effort_for(lp.ports, lp.n).min_progress * (goal.cutoff - recent[-1])
    return recent[-1] - min(recent) > min_gain


def _worth_adding(lp: Relaxation, offer: pricing.Offer) -> Array:
    solution_size = np.abs(lp.lengths[lp.values > 0.1]).sum()
    useful = offer.prices < -_MIN_RELATIVE_PRICE * solution_size / lp.n
    useful &= ~np.isin(offer.arcs, lp.arcs[lp.values > 0.5], assume_unique=True, kind="sort")
    arcs = offer.arcs[useful][np.argsort(offer.prices[useful], kind="stable")]
    return arcs[~np.isin(arcs, lp.arcs, assume_unique=True, kind="sort")][: 5 * lp.n]


def _tour_of(lp: Relaxation) -> Array | None:
    """Return the tour that the last solution's arcs form, or None if they form none."""
    used = lp.values > 0.5
    neighbours: list[list[int]] = [[] for _ in range(lp.n)]
    for tail, head in zip(lp.tails[used].tolist(), lp.heads[used].tolist(), strict=True):
        neighbours[tail].append(head)
        if lp.graph.symmetric:
            neighbours[head].append(tail)
    tour = [0]
    visited = {0}
    while unvisited := [node for node in neighbours[tour[-1]] if node not in visited]:
        tour.append(unvisited[0])
        visited.add(unvisited[0])
    return np.array(tour, np.int32) if len(tour) == used.sum() == lp.n else None
