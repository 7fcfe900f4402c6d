"""Kotov's algorithm for two arc costs. If a tour of cheap arcs exists, it aims for 2n/3 of them.

See Kotov, "The asymmetric travelling salesman problem with arc lengths 1 or 2". `cheap` is a
boolean (n, n) matrix with a false diagonal. Paths are arrays of successors, with -1 for none.

`kept` holds the cheap arcs of an optimal assignment in that form. A vertex is red if it lies on a
cycle of two kept arcs, and blue otherwise. `mate` is the paper's matching M; see `_matching`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import rustworkx
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from tourq_solvers.base.arrays import Array

_FIRST_SAMPLE_DEGREE = 2
"""The blossom algorithm first gets this many random edges per red vertex, and more on a retry."""
_SAMPLE_GROWTH = 8


class Construction(NamedTuple):
    """The tour, and the counts that appear in the paper's analysis."""

    tour: Array
    groups: dict[str, int]
    """The number of the paper's groups of each kind."""
    red: int
    uncovered: int
    """The number of unmatched red vertices, which the paper's theorem wrongly claims is zero.
    """
    path_arcs: int
    """The number of cheap arcs in the groups' paths, before those are joined."""


def assignment(cheap: Array) -> Array:
    """Return each vertex's successor in an assignment with the most cheap arcs."""
    if len(cheap) == 1:
        return np.zeros(1, np.int64)
    prices = np.where(cheap, 0.0, 1.0)
    np.fill_diagonal(prices, np.inf)
    return np.asarray(linear_sum_assignment(prices)[1])


def construct(cheap: Array, assigned: Array) -> Construction:
    """Run steps 2 to 5 of the paper's algorithm on an optimal assignment, and join the paths."""
    n = len(cheap)
    vertices = np.arange(n)
    kept = np.where(cheap[vertices, assigned], assigned, -1)
    red = (kept >= 0) & (kept[kept] == vertices)
    mate = _matching(cheap, kept, red)
    successor = np.full(n, -1)
    groups = Counter(R_cycle=0, R_chain=0, RB=0)
    blue_runs = list(_paths_and_cycles(np.where(red, -1, kept), np.flatnonzero(~red)))
    run_of = {vertex: index for index, run in enumerate(blue_runs) for vertex in run}
    attached = defaultdict(list)
    for chain, is_cycle in _red_chains(kept, mate, red):
        to_blue = [vertex for vertex in chain if mate[vertex] >= n]
        if len(chain) == 2 and to_blue:  # By lemmas 3 and 4, one edge joins the cycle to a group.
            attached[run_of[mate[to_blue[0]] % n]].append(to_blue[0])
        else:
            _lay_red_group(cheap, chain, is_cycle, successor)
            groups["R_cycle" if is_cycle else "R_chain"] += 1
    for index, run in enumerate(blue_runs):
        _lay_mixed_group(run, attached[index], kept, mate, successor)
        groups["RB"] += 1
    return Construction(
        tour=_join_paths(cheap, successor),
        groups=dict(groups),
        red=int(np.count_nonzero(red)),
        uncovered=int(np.count_nonzero(mate[red] < 0)),
        path_arcs=int(np.count_nonzero(successor >= 0)),
    )


def _matching(cheap: Array, kept: Array, red: Array) -> Array:
    """Return each red vertex's mate in a maximum-weight matching of G^A, or -1.

    In G^A, red vertex v keeps its number. Blue vertex v has two copies: n + v for arcs from red
    vertices, and 2n + v for arcs to them. The blossom algorithm is too slow for millions of edges,
    so it gets a sample, which grows until the matching covers as many as a bipartite relaxation.
    """
    n = len(cheap)
    reds = np.flatnonzero(red)
    leaving = cheap[reds]
    entering = cheap[:, reds].T
    edges = np.hstack(((leaving | entering) & red, leaving & ~red, entering & ~red))
    edges[np.arange(len(reds)), kept[reds]] = False
    relaxed = maximum_bipartite_matching(csr_array(edges), perm_type="column")
    max_covered = np.count_nonzero(relaxed >= 0)
    if not edges[:, n:].any():  # Edges between red vertices cover an even number of them.
        max_covered -= max_covered % 2

    mate = np.full(n, -1)
    rng = np.random.default_rng(0)
    sample_degree = _FIRST_SAMPLE_DEGREE
    max_degree = edges.sum(axis=1).max(initial=0)
    while np.count_nonzero(mate >= 0) < max_covered:
        pairs = {
            (vertex, other)
            for vertex, other in zip(reds.tolist(), relaxed.tolist(), strict=True)
            if other >= 0
        }
        for vertex, row in zip(reds.tolist(), edges, strict=True):
            sampled = rng.permutation(np.flatnonzero(row))[:sample_degree]
            pairs.update((vertex, other) for other in sampled.tolist())
        mate = _blossom_matching(n, pairs)
        if sample_degree >= max_degree:
            break
        sample_degree *= _SAMPLE_GROWTH
    return mate


def _blossom_matching(n: int, pairs: set[tuple[int, int]]) -> Array:
    """Return the mates in a matching of these edges of G^A that covers the most red vertices."""
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph(multigraph=False)
    vertices = np.unique(list(pairs))
    graph.add_nodes_from([None] * len(vertices))
    ends = np.searchsorted(vertices, sorted(pairs)).tolist()
    # An edge weighs as much as it has red ends.
    graph.add_edges_from([(a, b, 2 if vertices[b] < n else 1) for a, b in ends])
    mate = np.full(n, -1)
    for pair in rustworkx.max_weight_matching(graph, weight_fn=int):
        vertex, other = sorted(vertices[list(pair)])
        mate[vertex] = other
        if other < n:
            mate[other] = vertex
    return mate


def _red_chains(kept: Array, mate: Array, red: Array) -> Iterator[tuple[list[int], bool]]:
    """Yield each component of G^M without its blue vertices, and whether it is a cycle.

    The components are chains and cycles that alternate between red cycles and edges of M.
    """
    unvisited = set(np.flatnonzero(red).tolist())
    ends = [vertex for vertex in sorted(unvisited) if not 0 <= mate[vertex] < len(mate)]
    for first in [*ends, *sorted(unvisited)]:
        chain = []
        vertex = first
        while vertex in unvisited:
            chain += [vertex, int(kept[vertex])]
            unvisited -= set(chain[-2:])
            vertex = int(mate[chain[-1]])
        if chain:
            yield chain, vertex == first


def _lay_red_group(cheap: Array, chain: list[int], is_cycle: bool, successor: Array) -> None:
    """Traverse the group the way most edges of M point, keeping cheap arcs (lemmas 1 and 2)."""
    walks = [np.array(chain), np.array(chain[::-1])]
    if is_cycle:
        walks = [np.append(walk, walk[0]) for walk in walks]
    walk = max(walks, key=lambda walk: cheap[walk[:-1], walk[1:]].sum())
    usable = cheap[walk[:-1], walk[1:]]
    if is_cycle and usable.all():
        usable[-1] = False
    successor[walk[:-1][usable]] = walk[1:][usable]


def _lay_mixed_group(
    run: list[int], reds: list[int], kept: Array, mate: Array, successor: Array
) -> None:
    """Apply lemma 5 to a blue cycle or path and the red cycles that M joins to it at `reds`."""
    n = len(kept)
    linked = reds
    if len(run) > len(reds):  # In case 1 the blue arcs stay, and a cycle opens at one red cycle.
        successor[run] = kept[run]
        is_cycle = kept[run[-1]] >= 0
        if is_cycle and reds:
            linked = [reds[0]]
            blue = mate[reds[0]] % n
            last = blue if mate[reds[0]] >= 2 * n else run[run.index(blue) - 1]
        else:
            linked = []
            last = run[-1]
        successor[last] = -1
    successor[reds] = kept[reds]
    for vertex in linked:
        blue = mate[vertex] % n
        if mate[vertex] >= 2 * n:
            successor[blue] = vertex
        else:
            successor[kept[vertex]] = vertex
            successor[vertex] = blue


def _paths_and_cycles(successor: Array, vertices: Array) -> Iterator[list[int]]:
    """Yield the paths among these vertices, and then the cycles."""
    unvisited = set(vertices.tolist())
    path_starts = np.setdiff1d(vertices, successor)
    for vertex in [*path_starts.tolist(), *vertices.tolist()]:
        run = []
        while vertex in unvisited:
            unvisited.remove(vertex)
            run.append(vertex)
            vertex = int(successor[vertex])
        if run:
            yield run


def _join_paths(cheap: Array, successor: Array) -> Array:
    """Return one tour of the paths, linked by cheap arcs until no more fit.

    A path that is a lone red cycle may run either way, and takes the way that links better.
    """
    paths = list(_paths_and_cycles(successor, np.arange(len(cheap))))
    starts = np.array([path[0] for path in paths])
    ends = np.array([path[-1] for path in paths])
    for index, path in enumerate(paths):
        if len(path) == 2 and cheap[path[1], path[0]]:
            other_starts = np.delete(starts, index)
            other_ends = np.delete(ends, index)
            forward_links, backward_links = (
                np.count_nonzero([cheap[other_ends, first].any(), cheap[last, other_starts].any()])
                for first, last in (path, path[::-1])
            )
            if backward_links > forward_links:
                path.reverse()
                starts[index], ends[index] = path

    following = np.full(len(paths), -1)
    has_no_predecessor = np.ones(len(paths), bool)
    # The first and last of some linked paths point at each other, so that no link closes a cycle.
    far_end = np.arange(len(paths))
    for index in range(len(paths)):
        options = cheap[ends[index], starts] & has_no_predecessor
        options[far_end[index]] = False
        if options.any():
            chosen = options.argmax()
            following[index] = chosen
            has_no_predecessor[chosen] = False
            first = far_end[index]
            last = far_end[chosen]
            far_end[first] = last
            far_end[last] = first
    order = [index for run in _paths_and_cycles(following, np.arange(len(paths))) for index in run]
    return np.array([vertex for index in order for vertex in paths[index]], np.int32)
