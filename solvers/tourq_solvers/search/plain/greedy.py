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
_ROUNDS_IN_A_TILE = 5
_ENTRY = -1
_EXIT = 1


def greedy_tour(cycle: Cycle, graph: Graph, ends: list[int], edges: Array | None = None) -> Array:
    """Return the greedy tour of a symmetric graph, in which the depot is next to these `ends`.

    When the candidate edges are used up, the ends of the paths get new candidates among themselves.
    No edge joins two groups until each of them is one path. `edges` from `first_edges` take the
    place of the graph's candidates.
    """
    paths = _Paths(cycle.size, _roles(cycle))
    depot = cycle.problem.size
    if ends:
        paths.join(np.full(len(ends), depot, np.int32), np.array(ends, np.int32))

    nodes = np.arange(depot, dtype=np.int32)
    crosses_groups = cycle.costs.penalties.toll == 0

    def join_shortest(near: Array, lengths: Array) -> int:
        is_affordable = crosses_groups | (lengths < cycle.costs.ordinary)
        return paths.join_shortest(nodes, near, lengths, (near != depot) & is_affordable)

    if edges is None:
        join_shortest(*(each[OUT, :depot, :_NEIGHBOURS] for each in (graph.near, graph.near_cost)))
    else:
        paths.join(*np.ascontiguousarray(edges.T))
    width = _NEIGHBOURS
    is_stuck = False
    while True:
        nodes = paths.ends_among(nodes)
        if is_stuck and paths.roles.any() and width < _MAX_NEIGHBOURS:
            width *= 4  # The nearby ends may be all entries or all exits, so look further.
        elif len(nodes) < 2 or (is_stuck and crosses_groups):
            break
        elif is_stuck:
            crosses_groups = True
        near = candidates.among(cycle, graph, nodes, width, crosses_groups)
        is_stuck = join_shortest(near, _lengths(graph, nodes, near)) == 0

    _close_paths(paths.links, paths.far_end)
    return cycle.with_legs_and_groups(cycles_of(paths.links)[0])


def first_edges(cycle: Cycle, graph: Graph, tile: Array) -> Array:
    """Return most of the greedy tour's edges among a compact set of points. Shape (edges, 2).

    Tiles do this side by side, and leave the long edges to `greedy_tour`. The problem must have
    no fixed legs or groups.
    """
    tile = tile[~np.isin(tile, cycle.fixed_ends)]
    paths = _Paths(len(tile), np.zeros(len(tile), np.int32))
    loose = np.arange(len(tile), dtype=np.int32)
    place = np.empty(cycle.size, np.int32)
    place[tile] = loose
    for _ in range(_ROUNDS_IN_A_TILE):
        if len(loose) < 2:
            break
        near = candidates.among(cycle, graph, tile[loose], _NEIGHBOURS, True)
        lengths = _lengths(graph, tile[loose], near)
        paths.join_shortest(loose, place[near], lengths, np.ones(near.shape, bool))
        loose = paths.ends_among(loose)
    tails, sides = np.nonzero(paths.links > np.arange(len(tile))[:, None])
    return np.column_stack((tile[tails], tile[paths.links[tails, sides]]))


class _Paths:
    """Paths that grow by joining. For the arrays, see `_join_paths`."""

    def __init__(self, size: int, roles: Array) -> None:
        self.links = np.full((size, 2), NO_LINK, np.int32)
        self.far_end = np.arange(size, dtype=np.int32)
        self.roles = roles

    def join(self, tails: Array, heads: Array) -> int:
        return _join_paths(self.links, self.far_end, self.roles, tails, heads)

    def join_shortest(self, nodes: Array, near: Array, lengths: Array, is_usable: Array) -> int:
        """Try the usable edges, shortest first. The last three have shape (nodes, candidates)."""
        usable = np.flatnonzero(is_usable)
        by_length = usable[_stable_order(lengths.ravel()[usable])]
        return self.join(nodes[by_length // near.shape[1]], near.ravel()[by_length])

    def ends_among(self, nodes: Array) -> Array:
        return nodes[self.far_end[nodes] >= 0]


def _lengths(graph: Graph, nodes: Array, near: Array) -> Array:
    return reduced_costs(graph, np.repeat(nodes, near.shape[1]), near.ravel()).reshape(near.shape)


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
