"""Turning fixed legs and groups into penalties on arcs, so that any search can keep them.

A fixed leg earns a bonus, and a move between groups pays a toll. A route that keeps its fixed legs
and groups earns every bonus and pays the fewest tolls. A constant visit cost on cluster 0 cancels
those, so such a route has its stated cost, and any other costs more. A bound on the penalised
problem therefore holds for the stated one.

A closed route with one fixed end (the "gate") must not have that stop in the middle of its group.
The route's closing move at the gate pays only half the toll, so it is cheapest to change groups
there. If the groups have an order, a move between two that are not adjacent in it pays double.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.groups.constraint import Groups
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.constraints.precedence.constraint import Precedence
from tourq_solvers.costs.arc_summary import ArcSummary
from tourq_solvers.model.features import PLAIN_FEATURES, Feature
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.few_pairs import are_few
from tourq_solvers.prepare.penalty_table import (
    FIRST_LEG,
    GATE,
    GATE_IN,
    GATE_OUT,
    GROUP,
    NEXT_GROUP,
    PREVIOUS_GROUP,
    SECOND_LEG,
    Penalties,
    empty_table,
    penalty,
)

_PENALTY_IN_SPREADS = 8
"""Any leg or group can be repaired with three new moves, so half a penalty must outweigh three
times the spread of the costs."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Penalised(Spec):
    """A problem with penalties for fixed legs and groups, and the same best routes and costs.

    Its routes go through `repair.repaired` before they count as routes of the stated problem.
    """

    original: Spec
    penalties: Penalties
    is_two_way: bool
    """The penalties are the same in both directions of each arc."""

    @property
    def stated(self) -> Spec:
        return self.original

    def arc_costs(self, tails: Any, heads: Any) -> Array:
        extra: Array = penalty(self.penalties, tails, heads)
        return self.stated.arc_costs(tails, heads) + extra

    @cached_property
    def arcs(self) -> ArcSummary:
        stated = self.stated.arcs
        return stated._replace(
            low=stated.low - self.penalties.bonus,
            high=stated.high + self.penalties.toll,
            symmetric=stated.symmetric and self.is_two_way,
        )

    @cached_property
    def magnitude(self) -> float:
        _, bonus, toll = self.penalties
        return self.stated.magnitude + 2 * self.stops * (bonus + toll)


def for_search(problem: Spec) -> Spec:
    """Return the problem that plans and tasks work on."""
    if FixedLegs.find(problem) is None and Groups.find(problem) is None:
        return problem
    return penalised(problem)


def penalised(problem: Spec, ignores_directions: bool = False) -> Penalised:
    legs, groups = FixedLegs.find(problem), Groups.find(problem)
    relaxed = problem.without(FixedLegs, Groups)
    # Symmetric costs are searched far faster, so precedence enforces directions where it can.
    is_two_way = True
    if _num_directed(problem) > 0 and not ignores_directions and not _can_reverse(problem):
        is_only_a_ring = _is_a_ring_of_groups(problem) and _num_directed(problem) == 1
        if legs is not None and _has_few_one_way_legs(problem, legs):
            relaxed = _with_legs_directed_by_precedence(relaxed, legs)
        elif groups is not None and is_only_a_ring and problem.ordered:
            relaxed = _with_groups_directed_by_precedence(relaxed, groups)
        else:
            is_two_way = False

    table = empty_table(problem.size)
    amount = _penalty_size(problem)
    offset = 0.0  # Added to a feasible route's penalised cost, this gives its stated cost.
    if legs is not None:
        offset += amount * _enter_legs(table, legs, is_two_way)
    if groups is not None:
        offset -= amount * _enter_groups(table, problem, groups, is_two_way)
    if legs is not None:
        offset -= legs.waived_cost(problem)
    visit_costs = np.where(problem.cluster == 0, offset, 0.0)
    if problem.visit_costs is not None:
        visit_costs += problem.visit_costs

    return Penalised(
        **relaxed.replace(visit_costs=visit_costs).fields(),
        original=problem,
        penalties=Penalties(table, bonus=amount if legs else 0.0, toll=amount if groups else 0.0),
        is_two_way=is_two_way,
    )


def penalties_of(problem: Spec) -> Penalties:
    if isinstance(problem, Penalised):
        return problem.penalties
    return Penalties(empty_table(0), bonus=0.0, toll=0.0)


def _with_legs_directed_by_precedence(problem: Spec, legs: FixedLegs) -> Spec:
    """Put each one-way chain's first node before its last."""
    chains = legs.chains
    directed = np.flatnonzero(chains.is_directed)
    firsts = chains.nodes[np.searchsorted(chains.chain, directed)]
    lasts = chains.nodes[np.searchsorted(chains.chain, directed, side="right") - 1]
    pairs = np.column_stack((firsts, lasts))
    if problem.cyclic:  # Start at the first chain, and make it end before the second begins.
        problem = problem.with_ends(int(firsts[0]), None, None)
        pairs[0] = lasts[0], firsts[1]
    return problem.with_constraint(Precedence(pairs))


def _with_groups_directed_by_precedence(problem: Spec, groups: Groups) -> Spec:
    """Set the ring's direction: put a stop of the second group before one of the last group."""
    _, firsts = np.unique(groups.of_node, return_index=True)
    known = Precedence.of(problem)
    pairs = np.vstack((known.pairs, problem.cluster[firsts[[1, -1]]]))
    return problem.with_constraint(Precedence(pairs, known.k))


def _enter_legs(table: Array, legs: FixedLegs, is_two_way: bool) -> int:
    """Fill in the legs, and return their number."""
    tails, heads, is_directed = legs.chains.legs()
    table[tails, FIRST_LEG] = heads
    goes_back = ~is_directed | is_two_way
    table[heads[goes_back], SECOND_LEG] = tails[goes_back]
    return len(tails)


def _enter_groups(table: Array, problem: Spec, groups: Groups, is_two_way: bool) -> float:
    """Fill in the groups and any gate, and return the number of tolls that a route must pay."""
    count = len(groups.labels)
    if count == 1:
        return 0
    table[:, GROUP] = groups.of_node
    if groups.are_in_order:
        period = count if problem.closed else count + 1
        table[:, NEXT_GROUP] = (groups.of_node + 1) % period
        if is_two_way:
            table[:, PREVIOUS_GROUP] = (groups.of_node - 1) % period
    if not problem.closed:
        return count - 1
    gate = _gate(problem)
    if gate is None:
        return count
    side = GATE_IN if gate == problem.start_cluster else GATE_OUT
    table[problem.cluster == gate, GATE] = GATE_IN | GATE_OUT if is_two_way else side
    return count - 0.5


def _penalty_size(problem: Spec) -> float:
    """Return the size of the bonus and the toll.

    A small penalty keeps sums precise, and is enough if a few moves can repair any leg or group.
    Where other constraints may prevent those moves, it must exceed the cost of a whole route.
    """
    legs, groups = FixedLegs.find(problem), Groups.find(problem)
    spread = problem.arcs.high - problem.arcs.low
    if problem.visit_costs is not None:
        spread += float(np.ptp(problem.visit_costs))
    has_other_rules = any(not isinstance(each, FixedLegs | Groups) for each in problem.constraints)
    if legs is not None and groups is not None:
        first, second = groups.of_node[legs.ends].T
        has_other_rules |= bool((first != second).any())
    if has_other_rules or problem.arcs.missing:
        spread = max(spread, problem.magnitude)
    if groups is not None and groups.are_in_order:
        spread *= len(groups.labels)  # Sorting the groups may change one move for each.
    if spread == 0:
        spread = 1.0
    # A power of two adds no rounding error of its own.
    return 2.0 ** math.ceil(math.log2(_PENALTY_IN_SPREADS * spread))


def _fixed_ends(problem: Spec) -> list[int]:
    return [end for end in (problem.start_cluster, problem.end_cluster) if end is not None]


def _gate(problem: Spec) -> int | None:
    """Return the cluster of a closed route's only fixed end, if others are in its group."""
    groups, ends = Groups.find(problem), _fixed_ends(problem)
    if groups is None or not problem.closed or len(ends) != 1:
        return None
    is_gate = problem.cluster == ends[0]
    is_in_its_group = groups.of_node == groups.of_node[is_gate.argmax()]
    return ends[0] if (is_in_its_group & ~is_gate).any() else None


def _num_directed(problem: Spec) -> int:
    """Count the rules that a reversed route would break: one-way chains, a gate and a ring."""
    legs = FixedLegs.find(problem)
    directed_chains = 0 if legs is None else int(legs.chains.is_directed.sum())
    return directed_chains + (_gate(problem) is not None) + _is_a_ring_of_groups(problem)


def _is_a_ring_of_groups(problem: Spec) -> bool:
    """Say whether the groups have an order that a closed route could also go round backwards."""
    groups = Groups.find(problem)
    return groups is not None and groups.are_in_order and problem.closed and len(groups.labels) > 2


def _has_few_one_way_legs(problem: Spec, legs: FixedLegs) -> bool:
    """Say whether a symmetric problem is plain but for a few one-way chains, off its ends."""
    if problem.features - PLAIN_FEATURES != {Feature.FIXED_LEGS} or not problem.arcs.symmetric:
        return False
    chains = legs.chains
    on_one_way_chains = chains.nodes[chains.is_directed[chains.chain]]
    is_at_an_end = np.isin(on_one_way_chains, _fixed_ends(problem)).any()
    return not is_at_an_end and are_few(_num_directed(problem), problem.size)


def _can_reverse(problem: Spec) -> bool:
    """Say whether a route that breaks the only directed rule can be repaired by reversing it."""
    max_fixed_ends = 1 if problem.closed else 0
    is_reversible = problem.arcs.symmetric and len(_fixed_ends(problem)) <= max_fixed_ends
    has_other_rules = bool(problem.without(FixedLegs, Groups).constraints)
    return is_reversible and not has_other_rules and _num_directed(problem) <= 1
