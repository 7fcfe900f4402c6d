"""The greedy tour: add the shortest edges that give no node degree three and close no cycle."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.search.plain import candidates
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import OUT, Graph, reduced_costs
from tourq_solvers.search.plain.links import NO_LINK, cycles_of, link

_NEIGHBOURS = 2
"""Later candidates may be long edges that bridge gaps, and would be taken before unlisted ones."""
_MAX_NEIGHBOURS = 32
_ENTRY = -1
_EXIT = 1


def greedy_tour(cycle: Cycle, graph: Graph, ends: list[int]) -> Array:
    """Return the greedy tour of a symmetric graph, in which the depot is next to these `ends`.

    When the candidate edges are used up, the ends of the paths get new candidates among themselves.
    No edge joins two groups until each of them is one path.
    """
    links = np.full((cycle.size, 2), NO_LINK, np.int32)
    far_end = np.arange(cycle.size, dtype=np.int32)
    roles = _roles(cycle)
    depot = cycle.problem.size
    if ends:
        depots = np.full(len(ends), depot, np.int32)
        _join_paths(links, far_end, roles, depots, np.array(ends, np.int32))

    nodes = np.arange(depot, dtype=np.int32)
    near = graph.near[OUT, :depot, :_NEIGHBOURS]
    lengths = graph.near_cost[OUT, :depot, :_NEIGHBOURS]
    crosses_groups = cycle.costs.penalties.toll == 0
    width = _NEIGHBOURS
    while True:
        tails = np.repeat(nodes, near.shape[1])
        heads = near.ravel()
        is_affordable = crosses_groups | (lengths.ravel() < cycle.costs.ordinary)
        usable = np.flatnonzero((heads != depot) & is_affordable)
        by_length = usable[_stable_order(lengths.ravel()[usable])]
        num_joined = _join_paths(links, far_end, roles, tails[by_length], heads[by_length])
        is_first_round = len(nodes) == depot
        nodes = nodes[(links[nodes, 0] == NO_LINK) | (links[nodes, 1] == NO_LINK)]
        is_stuck = num_joined == 0 and not is_first_round
        if is_stuck and roles.any() and width < _MAX_NEIGHBOURS:
            width *= 4  # The nearby ends may be all entries or all exits, so look further.
        elif len(nodes) < 2 or (is_stuck and crosses_groups):
            break
        elif is_stuck:
            crosses_groups = True
        near = candidates.among(cycle, graph, nodes, width, crosses_groups)
        lengths = reduced_costs(graph, np.repeat(nodes, near.shape[1]), near.ravel())

    _close_paths(links, far_end)
    return cycle.with_legs_and_groups(cycles_of(links)[0])


def _roles(cycle: Cycle) -> Array:
    """Mark the first node of each chain of one-way legs _ENTRY, its last _EXIT, and others 0."""
    roles = np.zeros(cycle.size, np.int32)
    if (legs := FixedLegs.find(cycle.problem.stated)) is not None:
        tails, heads, is_directed = legs.chains.legs()
        roles[tails[is_directed]] += _ENTRY
        roles[heads[is_directed]] += _EXIT
    return roles


def _stable_order(lengths: Array) -> Array:
    """Sort by length to about seven digits, and then by index, at the speed of an integer sort."""
    bits = (lengths - lengths.min(initial=0)).astype(np.float32).view(np.int32).astype(np.int64)
    return np.sort((bits << 32) | np.arange(len(lengths))) & 0xFFFFFFFF


@kernel
def _join_paths(links: Array, far_end: Array, roles: Array, tails: Array, heads: Array) -> int:
    """Add, in turn, each edge that joins the ends of two paths, and return their number.

    `far_end` maps each end of a path to the other, and inner nodes to -1. A path with a one-way leg
    has an entry and an exit, and no join may give a path two entries or two exits.
    """
    num_joined = 0
    for i in range(len(tails)):
        tail = tails[i]
        head = heads[i]
        a = far_end[tail]
        b = far_end[head]
        if a >= 0 and b >= 0 and a != head and roles[a] * roles[b] <= 0:
            roles[a] = roles[a] or -roles[b]
            roles[b] = -roles[a]
            link(links, tail, head)
            far_end[tail] = far_end[head] = -1
            far_end[a] = b
            far_end[b] = a
            num_joined += 1
    return num_joined


def _close_paths(links: Array, far_end: Array) -> None:
    """Chain the paths that are left into one cycle. There are seldom more than two."""
    firsts = np.flatnonzero(far_end >= np.arange(len(far_end)))
    for last, first in zip(far_end[firsts], np.roll(firsts, -1), strict=True):
        links[last, np.argmax(links[last] == NO_LINK)] = first
        links[first, np.argmax(links[first] == NO_LINK)] = last
