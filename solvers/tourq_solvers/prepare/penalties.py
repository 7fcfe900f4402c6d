"""Fixed legs and groups become part of the costs, so that any search can keep them.

A fixed leg earns a bonus, and a move between groups pays a toll. A route that keeps its ties earns
every bonus and pays the fewest tolls. One visit cost makes up for those, so that route costs what
its user says, and any other costs more. A bound therefore holds for the user's problem as it is.

A closed route with one fixed end must not run through that stop in the middle of its group. The
move that closes the route there pays half the toll, which makes that the cheapest place for it.
Where the groups have an order, a move to any but a neighbour in that order pays twice.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.costs.arc_summary import ArcSummary
from tourq_solvers.model.features import PLAIN_FEATURES, Feature
from tourq_solvers.prepare.few_pairs import are_few
from tourq_solvers.problem import Problem

# These are the columns of `Penalties.table`. A node without a leg has -1 for it, and so
# does one whose group has no place in an order.
FIRST_LEG, SECOND_LEG, GROUP, GATE, NEXT_GROUP, PREVIOUS_GROUP = range(6)
LEGS = slice(FIRST_LEG, SECOND_LEG + 1)
_GATE_IN = 1
_GATE_OUT = 2

_PRICE_IN_SPREADS = 8
"""Three new moves restore any tie, so half a price must outweigh three spreads of the costs."""


class Penalties(NamedTuple):
    ties: Array
    """This has a row for each node, or none at all."""
    bonus: float
    toll: float


def no_penalties() -> Penalties:
    return Penalties(_no_ties(0), 0.0, 0.0)


def penalties_among(penalties: Penalties, nodes: Array) -> Penalties:
    """Return the penalties between some of the nodes, which are numbered anew."""
    if len(penalties.table) == 0:
        return penalties
    new_number = np.full(len(penalties.table) + 1, -1, np.int32)
    new_number[nodes] = np.arange(len(nodes))
    ties = penalties.table[nodes]
    ties[:, LEGS] = new_number[ties[:, LEGS]]
    return penalties._replace(ties=ties)


def _no_ties(num_nodes: int) -> Array:
    ties = np.full((num_nodes, 6), -1, np.int32)
    ties[:, [GROUP, GATE]] = 0
    return ties


def penalty(penalties: Penalties, tail: Any, head: Any) -> Any:
    """This uses only operators, so it serves arrays and also compiles for scalars."""
    ties = penalties.table
    earns = (ties[tail, FIRST_LEG] == head) | (ties[tail, SECOND_LEG] == head)
    if penalties.toll == 0:
        return -penalties.bonus * earns
    pays = ties[tail, GROUP] != ties[head, GROUP]
    pays_half = ((ties[head, GATE] & _GATE_IN) | (ties[tail, GATE] & _GATE_OUT)) != 0
    pays_twice = (
        (ties[tail, NEXT_GROUP] >= 0)
        & (ties[tail, NEXT_GROUP] != ties[head, GROUP])
        & (ties[tail, PREVIOUS_GROUP] != ties[head, GROUP])
    )
    return penalties.toll * pays * (1 - 0.5 * pays_half + pays_twice) - penalties.bonus * earns


class Penalised(Problem):
    """This problem has no ties, but the same best routes as the stated one, at the same cost.

    Its routes go through `repair.repaired` before they count as routes of the stated problem.
    """

    def __init__(self, problem: Problem, ignores_directions: bool = False) -> None:
        vars(self).update(vars(problem), legs=None, groups=None)
        for derived in ("arcs", "magnitude", "integral"):
            vars(self).pop(derived, None)
        self._stated = problem
        self._is_two_way = ignores_directions or _can_turn_round(problem)
        if not self._is_two_way and _has_few_one_way_legs(problem):
            self._is_two_way = True
            self._direct_legs_by_precedence()
        if not self._is_two_way and _has_ordered_ring(problem):
            self._is_two_way = True
            self._direct_groups_by_precedence()
        price = _price(problem)
        ties = _no_ties(problem.size)
        self.offset = price * (self._enter_legs(ties) - self._enter_groups(ties))
        self.offset -= cost_of_free_legs(problem)
        """A route that keeps its ties costs this much more than its moves and its own visits."""
        self.penalties = Penalties(
            ties,
            bonus=0.0 if problem.legs is None else price,
            toll=0.0 if problem.groups is None else price,
        )
        self.visit_costs = np.where(problem.cluster == 0, self.offset, 0.0)
        if problem.visit_costs is not None:
            self.visit_costs += problem.visit_costs

    @property
    def stated(self) -> Problem:
        return self._stated

    def arc_costs(self, tails: Any, heads: Any) -> Array:
        extra: Array = penalty(self.penalties, tails, heads)
        return self.stated.arc_costs(tails, heads) + extra

    @cached_property
    def arcs(self) -> ArcSummary:
        stated = self.stated.arcs
        return stated._replace(
            low=stated.low - self.penalties.bonus,
            high=stated.high + self.penalties.toll,
            symmetric=stated.symmetric and (self._is_two_way or _directions(self.stated) == 0),
        )

    @cached_property
    def magnitude(self) -> float:
        _, bonus, toll = self.penalties
        return self.stated.magnitude + 2 * self.stops * (bonus + toll)

    def _direct_legs_by_precedence(self) -> None:
        """Put each chain's first node before its last, so that the costs can stay symmetric."""
        assert self.stated.legs is not None
        chains = self.stated.legs.chains
        directed = np.flatnonzero(chains.is_directed)
        firsts = chains.nodes[np.searchsorted(chains.chain, directed)]
        lasts = chains.nodes[np.searchsorted(chains.chain, directed, side="right") - 1]
        self.precedence = np.column_stack((firsts, lasts))
        if self.stated.cyclic:  # It begins with one chain, which is over before the next.
            self.start = self.start_cluster = int(firsts[0])
            self.precedence[0] = lasts[0], firsts[1]
        for derived in ("order", "members"):
            vars(self).pop(derived, None)

    def _direct_groups_by_precedence(self) -> None:
        """Put a stop of the first group after the start's before one of the last."""
        assert self.stated.groups is not None
        _, firsts = np.unique(self.stated.groups.of_node, return_index=True)
        self.precedence = np.vstack((self.precedence, self.cluster[firsts[[1, -1]]]))
        vars(self).pop("order", None)

    def _enter_legs(self, ties: Array) -> int:
        """Fill in the legs, and return their number."""
        if self.stated.legs is None:
            return 0
        tails, heads, is_directed = self.stated.legs.chains.legs()
        ties[tails, FIRST_LEG] = heads
        is_two_way = ~is_directed | self._is_two_way
        ties[heads[is_two_way], SECOND_LEG] = tails[is_two_way]
        return len(tails)

    def _enter_groups(self, ties: Array) -> float:
        """Fill in the groups and any gate, and return the number of tolls that a route must pay."""
        groups = self.stated.groups
        if groups is None or len(groups.labels) == 1:
            return 0
        ties[:, GROUP] = groups.of_node
        if groups.are_in_order:
            count = len(groups.labels) if self.closed else len(groups.labels) + 1
            ties[:, NEXT_GROUP] = (groups.of_node + 1) % count
            if self._is_two_way or _directions(self.stated) == 0:
                ties[:, PREVIOUS_GROUP] = (groups.of_node - 1) % count
        if not self.closed:
            return len(groups.labels) - 1
        gate = _gate(self.stated)
        if gate is None:
            return len(groups.labels)
        side = _GATE_IN if gate == self.start_cluster else _GATE_OUT
        ties[self.cluster == gate, GATE] = _GATE_IN | _GATE_OUT if self._is_two_way else side
        return len(groups.labels) - 0.5


def for_search(problem: Problem) -> Problem:
    """Return the problem that plans and tasks work on."""
    if problem.legs is None and problem.groups is None:
        return problem
    return Penalised(problem)


def penalties_of(problem: Problem) -> Penalties:
    return problem.penalties if isinstance(problem, Penalised) else no_penalties()


def cost_of_free_legs(problem: Problem) -> float:
    if problem.legs is None or not problem.legs.are_free:
        return 0.0
    tails, heads, _ = problem.legs.chains.legs()
    return math.fsum(problem.arc_costs(tails, heads))


def _price(problem: Problem) -> float:
    """A low price keeps sums precise, but serves only where nothing can keep a tie broken."""
    spread = problem.arcs.high - problem.arcs.low
    if problem.visit_costs is not None:
        spread += float(np.ptp(problem.visit_costs))
    if (
        _has_legs_between_groups(problem)
        or problem.arcs.missing
        or problem.ordered
        or problem.timing is not None
    ):
        spread = max(spread, problem.magnitude)
    if problem.groups is not None and problem.groups.are_in_order:
        spread *= len(problem.groups.labels)  # Sorting them may change a move for each.
    if spread == 0:
        spread = 1.0
    # A power of two adds no rounding of its own.
    return 2.0 ** math.ceil(math.log2(_PRICE_IN_SPREADS * spread))


def _has_legs_between_groups(problem: Problem) -> bool:
    if problem.legs is None or problem.groups is None:
        return False
    first, second = problem.groups.of_node[problem.legs.ends].T
    return bool((first != second).any())


def _gate(problem: Problem) -> int | None:
    """Return the cluster of a closed route's only fixed end, if it shares its group."""
    ends = [end for end in (problem.start_cluster, problem.end_cluster) if end is not None]
    if problem.groups is None or not problem.closed or len(ends) != 1:
        return None
    is_gate = problem.cluster == ends[0]
    is_in_its_group = problem.groups.of_node == problem.groups.of_node[is_gate.argmax()]
    return ends[0] if (is_in_its_group & ~is_gate).any() else None


def _directions(problem: Problem) -> int:
    """Count the ties that hold in one direction only."""
    directed_chains = 0 if problem.legs is None else int(problem.legs.chains.is_directed.sum())
    return directed_chains + (_gate(problem) is not None) + _is_a_ring_of_groups(problem)


def _is_a_ring_of_groups(problem: Problem) -> bool:
    """Say whether the groups have an order that a closed route could also go round backwards."""
    groups = problem.groups
    return groups is not None and groups.are_in_order and problem.closed and len(groups.labels) > 2


def _has_ordered_ring(problem: Problem) -> bool:
    """Say whether that is the only direction, in a problem that has precedence anyway."""
    return _is_a_ring_of_groups(problem) and _directions(problem) == 1 and problem.ordered


def _has_few_one_way_legs(problem: Problem) -> bool:
    """Say whether a symmetric problem is plain but for those, none of which is at a fixed end."""
    if problem.legs is None or problem.features - PLAIN_FEATURES != {Feature.FIXED_LEGS}:
        return False
    chains = problem.legs.chains
    ends = [end for end in (problem.start_cluster, problem.end_cluster) if end is not None]
    is_at_an_end = np.isin(chains.nodes[chains.is_directed[chains.chain]], ends).any()
    count = _directions(problem)
    return (
        problem.arcs.symmetric and not is_at_an_end and count > 0 and are_few(count, problem.size)
    )


def _can_turn_round(problem: Problem) -> bool:
    """Say whether a route that keeps its one direction backwards can simply be reversed."""
    fixed_ends = (problem.start_cluster is not None) + (problem.end_cluster is not None)
    is_reversible = problem.arcs.symmetric and fixed_ends <= (1 if problem.closed else 0)
    is_unordered = not problem.ordered and problem.timing is None
    return is_reversible and is_unordered and _directions(problem) <= 1
