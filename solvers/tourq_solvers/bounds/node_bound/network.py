"""The nodes and arcs on which the relaxation is stated. An open route is closed by a depot."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.kernels.condensed import adjacency, flattened, least_visit_costs
from tourq_solvers.kernels.costs import Costs, costs_of
from tourq_solvers.model.spec import Spec


class Network(NamedTuple):
    costs: Costs
    cluster: Array
    starts: Array
    """Cluster c has nodes[starts[c]:starts[c + 1]]."""
    nodes: Array
    """These are the nodes that a route may use."""
    visit_costs: Array
    can_follow: Array
    """This says which cluster may come directly after which."""
    head_offset: int
    """Arcs leave node v at port v and arrive at port v + this. Undirected edges have 0."""


def network_of(problem: Spec) -> Network:
    members = problem.members
    cluster = problem.cluster
    visit_costs = least_visit_costs(problem)
    can_follow, can_return = adjacency(problem)
    if problem.closed:
        can_follow |= can_return
    else:
        members = [*members, np.array([problem.size])]
        cluster = np.append(cluster, problem.stops)
        visit_costs = np.append(visit_costs, 0.0)
        can_follow = np.pad(can_follow, (0, 1))
        can_follow[-1, :-1] = problem.order.earliest == 0
        can_follow[:-1, -1] = problem.order.latest == problem.stops - 1
    np.fill_diagonal(can_follow, False)
    is_directed = not problem.arcs.symmetric or problem.ordered
    if not is_directed:
        can_follow = can_follow | can_follow.T
    starts, nodes = flattened(members)
    return Network(
        costs=costs_of(problem),
        cluster=cluster.astype(np.int32),
        starts=starts,
        nodes=nodes,
        visit_costs=np.array(visit_costs, float),
        can_follow=can_follow,
        head_offset=len(cluster) if is_directed else 0,
    )
