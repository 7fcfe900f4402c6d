"""Bounds a route through points by the cheapest spanning tree that keeps its ties.

That tree holds every fixed leg. With groups, it spans each group by itself, and then joins them.
"""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.bounds import spanning
from tourq_solvers.constraints.groups.constraint import Groups
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.kernels import spatial
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.plain.cycle import Cycle


def route_bound(problem: Spec, multipliers: Array, should_stop: ShouldStop) -> float:
    """Return a bound for a problem with penalties. Beside fixed legs, groups are left out."""
    cycle = Cycle(problem.stated)
    legs, groups = FixedLegs.find(problem.stated), Groups.find(problem.stated)
    leaders = np.arange(problem.size)
    tied: Array | None = np.empty(0)
    closing_move_may_be_tied = problem.closed and cycle.has_depot
    if legs is not None and not closing_move_may_be_tied and not legs.chains.is_circle.any():
        chains = legs.chains
        leaders[chains.nodes] = chains.nodes[np.searchsorted(chains.chain, chains.chain)]
        tails, heads, _ = chains.legs()
        tied = problem.stated.arc_costs(tails, heads) + multipliers[tails] + multipliers[heads]
    elif groups is not None:
        apart = spatial.tree_of(problem)
        tied = spanning.edges(cycle, apart, multipliers, leaders, groups.of_node, should_stop)
        leaders = np.unique(groups.of_node, return_index=True)[1][groups.of_node]
    tree = spatial.tree_of(problem.stated)
    free = spanning.edges(cycle, tree, multipliers, leaders, np.zeros_like(leaders), should_stop)
    if tied is None or free is None:
        return -np.inf
    if len(free) == 0:
        bound = spanning.tour_bound(cycle, tree, multipliers, should_stop)
    else:
        bound = spanning.closed(cycle, multipliers, np.r_[tied, free], free.max())
    return cycle.route_bound(bound) - (0.0 if legs is None else legs.waived_cost(problem.stated))
