"""A bound for points, from the minimum spanning tree that respects fixed legs or groups.

That tree contains every fixed leg. With groups, it spans each group and then joins the groups.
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
    """Return a bound for a penalised problem. Groups are used only if fixed legs are not."""
    cycle = Cycle(problem.stated)
    legs, groups = FixedLegs.find(problem.stated), Groups.find(problem.stated)
    leaders = np.arange(problem.size)
    forced: Array | None = np.empty(0)
    depot_may_replace_leg = problem.closed and cycle.has_depot
    if legs is not None and not depot_may_replace_leg and not legs.chains.is_circle.any():
        chains = legs.chains
        leaders[chains.nodes] = chains.nodes[np.searchsorted(chains.chain, chains.chain)]
        tails, heads, _ = chains.legs()
        forced = problem.stated.arc_costs(tails, heads) + multipliers[tails] + multipliers[heads]
    elif groups is not None:
        by_group = spatial.tree_of(problem)
        forced = spanning.edges(cycle, by_group, multipliers, leaders, groups.of_node, should_stop)
        leaders = np.unique(groups.of_node, return_index=True)[1][groups.of_node]
    tree = spatial.tree_of(problem.stated)
    free = spanning.edges(cycle, tree, multipliers, leaders, np.zeros_like(leaders), should_stop)
    if forced is None or free is None:
        return -np.inf
    if len(free) == 0:
        bound = spanning.tour_bound(cycle, tree, multipliers, should_stop)
    else:
        bound = spanning.tree_bound(cycle, multipliers, np.r_[forced, free], free.max())
    return cycle.route_bound(bound) - (0.0 if legs is None else legs.waived_cost(problem.stated))
