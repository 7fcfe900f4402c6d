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
    """Shape (clusters + 1,). Cluster c has nodes[starts[c]:starts[c + 1]]."""
    nodes: Array
    """The nodes that a route may use, sorted by cluster."""
    visit_costs: Array
    """Shape (nodes,), like `cluster`. Both include any depot."""
    can_follow: Array
    """Shape (clusters, clusters). Entry [a, b] says whether b may come directly after a."""
    head_offset: int
    """Degree row v counts arcs out of v, and row v + head_offset arcs in. Zero if undirected."""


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
